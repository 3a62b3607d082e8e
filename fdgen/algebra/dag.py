"""Order in a directed graph given as a matrix, where entry [v, u] ≠ 0 puts u before v."""

import numpy as np

from fdgen.algebra.arrays import Array, read_only
from fdgen.algebra.jit import kernel, routine

_NO_LAYER = -1


def dag_layers(matrix: Array) -> Array:
    """Each node's layer: 1 with nothing after it, else one above the highest after it.

    A node that lies on a cycle, or before one, gets -1.
    """
    is_arc = np.not_equal(matrix, 0, order="C")
    return _peel(read_only(is_arc.view(np.uint8)))


@kernel
def _peel(arcs: Array) -> Array:
    """Take off the nodes that have nothing left after them, a layer at a time. Each entry of `arcs` is 0 or 1."""
    size = len(arcs)
    layer = np.empty(size, np.int32)
    layer[:] = _NO_LAYER
    successors_left = np.zeros(size, np.int32)
    for later in range(size):
        for node in range(size):
            successors_left[node] += arcs[later, node]

    ready = np.empty(size, np.int64)
    depth = 0
    while True:
        depth += 1
        ready_count = _list_ready(successors_left, layer, ready)
        if ready_count == 0:
            return layer
        for later in ready[:ready_count]:
            layer[later] = depth
            for node in range(size):
                successors_left[node] -= arcs[later, node]


@routine
def _list_ready(successors_left: Array, layer: Array, ready: Array) -> int:
    """List and count the nodes that have no layer yet, and nothing left after them."""
    count = 0
    for node in range(len(layer)):
        if successors_left[node] == 0 and layer[node] == _NO_LAYER:
            ready[count] = node
            count += 1
    return count


def node_on_cycle(matrix: Array, layers: Array) -> int:
    """A node that lies on a cycle, given `dag_layers(matrix)` with a -1 in it.

    Every node without a layer has another such node after it. So a walk along them must come back to one.
    """
    has_no_layer = layers < 0
    node = _first_set(has_no_layer)
    seen = set()
    while node not in seen:
        seen.add(node)
        is_successor = matrix[:, node] != 0
        node = _first_set(has_no_layer & is_successor)
    return node


def _first_set(flags: Array) -> int:
    return int(np.argmax(flags))


def transitive_closure(matrix: Array) -> Array:
    """The transitive closure of a relation, as a boolean matrix, by Warshall's method on bits."""
    size = len(matrix)
    reach = np.packbits(matrix != 0, axis=1)
    for middle in range(size):
        byte, bit = divmod(middle, 8)
        bit_mask = 0b1000_0000 >> bit  # `packbits` puts the first of eight columns in the highest bit.
        reaches_middle = (reach[:, byte] & bit_mask) != 0
        reach[reaches_middle] |= reach[middle]
    return np.unpackbits(reach, axis=1, count=size).astype(bool)
