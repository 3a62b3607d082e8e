"""Hashes of a graph: one that renumbering its vertices does not change, and one that it does.

The first comes from colour refinement. Each vertex starts with a colour, a 64-bit word, made from its role and
label. In each round it mixes in the colours of its neighbours, until a round tells no more vertices apart.
Splits are assigned from it, so changing anything here moves the rows of every dataset.
"""

import hashlib

import numpy as np

from fdgen.algebra import Array
from fdgen.algebra.compressed import Compressed, dense_or_compressed
from fdgen.algebra.jit import each, i64, kernel_costing, routine, step, summed, u64
from fdgen.model.graph import Graph, check_is_graph, roles_of, weights_of
from fdgen.model.vertices import pauli_mask

# Keeps the cost at O(n²) on long paths, where refinement would take n rounds.
_MOST_ROUNDS = 32
# Where the parts of a vertex's first colour start. Its role has the two lowest bits.
_LABEL_Z_BIT = 2
_LABEL_X_BIT = 18
_PAULI_BIT = 40


def fingerprint(graph: Graph) -> str:
    """A hash of a graph that renumbering its vertices does not change.

    It comes from colour refinement over roles, labels and weights. Isomorphic graphs always agree,
    in either storage. Others agree only when refinement cannot tell them apart.

    Parameters
    ----------
    graph : Graph
        Any graph.

    Returns
    -------
    str
        Sixteen hexadecimal digits, as in the dataset column `fingerprint`.

    Raises
    ------
    InputError
        If `graph` is no graph.

    Examples
    --------
    >>> import fdgen
    >>> wire = fdgen.OpenGraph([[0, 2], [2, 0]], inputs=[0], outputs=[1], labels={0: (0, 1)}, d=3)
    >>> renumbered = fdgen.OpenGraph([[0, 2], [2, 0]], inputs=[1], outputs=[0], labels={1: (0, 1)}, d=3)
    >>> fdgen.fingerprint(wire) == fdgen.fingerprint(renumbered)
    True
    """
    check_is_graph(graph)
    word = _refine(weights_of(graph).held, graph.labels, roles_of(graph), pauli_mask(graph), graph.d)
    return f"{word:016x}"


def graph_digest(graph: Graph) -> bytes:
    """A hash of the graph as it is numbered and held. The ids of imported rows come from it."""
    description: tuple[object, ...] = (graph.d, graph.inputs, graph.outputs)
    if graph.pauli:
        description = (*description, graph.pauli)
    state = hashlib.sha256(repr(description).encode())
    for array in (*weights_of(graph).arrays, graph.labels):
        state.update(np.ascontiguousarray(array).data)
    return state.digest()


# Colour refinement


def _refining_cost(weights: Array | Compressed, labels: Array, *others: object) -> float:
    if isinstance(weights, Compressed):
        return 10 * labels.size + 10 * len(weights.columns)
    return 10 * labels.size + weights.size / 10  # The interpreter takes a dense row as one step.


@kernel_costing(_refining_cost)
def _refine(weights: Array | Compressed, labels: Array, roles: Array, is_pauli: Array, d: int) -> int:
    n = len(roles)
    colours = np.empty(n, np.uint64)
    for vertex in range(n):
        label_bits = labels[vertex, 0] << _LABEL_X_BIT | labels[vertex, 1] << _LABEL_Z_BIT
        colours[vertex] = _mix(u64(i64(is_pauli[vertex]) << _PAULI_BIT | label_bits | roles[vertex]))
    refined = np.empty(n, np.uint64)
    hash_table = np.empty(2 * n + 1, np.uint64)
    distinct_before = 0
    for _ in range(_MOST_ROUNDS):
        _recolour(weights, colours, refined)
        colours, refined = refined, colours
        distinct = _count_distinct(colours, hash_table)
        if distinct == distinct_before:
            break
        distinct_before = distinct
    # A sum does not depend on the order of the vertices.
    total = u64(d)
    for colour in colours:
        total += u64(colour)
    return _mix(total)


def _recolour_dense(weights: Array, colours: Array, refined: Array) -> None:
    for vertex in range(len(colours)):
        total = u64(0)
        for other in each(len(colours)):
            total += _weighted(weights[vertex, other], colours[other])
        refined[vertex] = _mix(_mix(total) ^ colours[vertex])


def _recolour_sparse(weights: Compressed, colours: Array, refined: Array) -> None:
    for vertex in range(len(colours)):
        total = u64(0)
        for place in range(weights.starts[vertex], weights.starts[vertex + 1]):
            neighbour = u64(weights.columns[u64(place)])
            total += _weighted(weights.values[u64(place)], colours[neighbour])
        refined[vertex] = _mix(_mix(total) ^ colours[vertex])


_recolour = dense_or_compressed(_recolour_dense, _recolour_sparse)


@step
def _weighted(weight: int, colour: int) -> int:
    """What an edge adds to its end. It is not linear in the weight, so that weights 1 and 2 differ from a 3."""
    spread = u64(weight) * u64(0x9E3779B1)
    return summed((spread ^ (spread >> u64(15))) * colour)


@routine
def _mix(word: int) -> int:
    """The output function of SplitMix64."""
    word = word + u64(0x9E3779B97F4A7C15)
    word = (word ^ (word >> u64(30))) * u64(0xBF58476D1CE4E5B9)
    word = (word ^ (word >> u64(27))) * u64(0x94D049BB133111EB)
    return word ^ (word >> u64(31))


@routine
def _count_distinct(colours: Array, hash_table: Array) -> int:
    """A colour goes into the first free slot from its own on. A free slot holds zero."""
    size = u64(len(hash_table))
    hash_table[:] = 0
    count = 0
    for colour in colours:
        slot = colour % size
        while hash_table[slot] != 0 and hash_table[slot] != colour:
            slot = (slot + u64(1)) % size
        if hash_table[slot] == 0:
            count += 1
        hash_table[slot] = colour
    return count
