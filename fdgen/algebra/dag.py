"""Order in a directed graph given as a matrix, where entry [v, u] ≠ 0 puts u before v."""

import numpy as np

from fdgen.algebra.jit import Array, kernel, read_only


def dag_layers(matrix: Array) -> Array:
    """Each node's layer: 1 with nothing after it, else one above the highest after it.

    A node that lies on a cycle, or before one, gets -1.
    """
    return _peel(read_only(np.not_equal(matrix, 0, order="C")))


@kernel
def _peel(before: Array) -> Array:
    size = len(before)
    waiting, layer, ready = np.zeros(size, np.int32), np.empty(size, np.int32), np.empty(size, np.int64)
    layer[:] = -1
    for later in range(size):
        for node in range(size):
            waiting[node] += before[later, node]
    depth = 0
    while True:
        depth += 1
        count = 0
        for node in range(size):
            if waiting[node] == 0 and layer[node] < 0:
                layer[node], ready[count] = depth, node
                count += 1
        if count == 0:
            return layer
        for later in ready[:count]:
            for node in range(size):
                waiting[node] -= before[later, node]


def node_on_cycle(matrix: Array, layers: Array) -> int:
    """A node that lies on a cycle, given `dag_layers(matrix)` with a -1 in it."""
    blocked, seen = layers < 0, set()
    node = int(np.argmax(blocked))
    while node not in seen:
        seen.add(node)
        node = int(np.argmax(blocked & (matrix[:, node] != 0)))
    return node


def transitive_closure(matrix: Array) -> Array:
    """The transitive closure of a relation, as a boolean matrix, by Warshall's method on bits."""
    reach = np.packbits(matrix != 0, axis=1)
    for middle in range(len(reach)):
        through = reach[:, middle // 8] & (0x80 >> middle % 8) != 0
        reach[through] |= reach[middle]
    return np.unpackbits(reach, axis=1, count=len(reach)).astype(bool)
