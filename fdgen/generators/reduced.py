"""The `reduced` family: a longer circuit, some of whose vertices are taken as Clifford and rewritten away.

A Clifford vertex is a Pauli vertex with λX ≠ 0. As in a ZX simplifier, a local complementation or a pivot turns it
into Z, which can be removed. The sampler draws the circuit, simplifies it, and shuffles the vertices that are left.
"""

from typing import NamedTuple

import numpy as np

from fdgen.algebra import Array, linked
from fdgen.algebra.fields import finite_field
from fdgen.algebra.jit import i64, kernel_costing, routine, step
from fdgen.algebra.linked import COLUMN, COUNT, DONE, HEAD, NEXT, ROW, VALUE, Allowance, Linked
from fdgen.algebra.streams import Stream, integers, permutation
from fdgen.errors import InputError, RunError
from fdgen.generators.cell import Cell, knob_value
from fdgen.generators.wires import (
    CIRCUIT_MOVES,
    FIRST_END,
    SECOND_END,
    WEIGHT,
    EdgeList,
    check_circuit,
    edge_budget,
    graph_of,
    grow,
)
from fdgen.model.graph import INPUT, INTERNAL, OUTPUT, Graph
from fdgen.model.weights import MAX_SPARSE_VERTICES

# These stand in place of a vertex's role. Neither has the bit of an input or of an output.
_CLIFFORD = 4
_REMOVED = 8

# The kinds of neighbour that a Pauli X can pivot with, the best first. The last two wait until gadgets may be made.
_PAULI_X, _X_LIKE, _OTHER_NON_INPUT = range(3)

_NO_NODE = 0
_MOST_ENTRIES = 2**26


class _MarkedGraph(NamedTuple):
    """A graph as a list of edges, in which a vertex's role may also be _CLIFFORD or _REMOVED."""

    edges: Array
    labels: Array
    roles: Array


def sample_reduced(cell: Cell, stream: Stream) -> Graph:
    reduced = _simplified(_draw_circuit(cell, stream), cell.d)
    if reduced is None:
        raise RunError(f"a graph of the cell {cell} fills in too much as it is reduced; lower clifford, degree or n")
    return graph_of(cell, _shuffled(cell, reduced, stream))


def check_reduced(cell: Cell) -> None:
    check_circuit(cell)
    size = _circuit_size(cell)
    if size > MAX_SPARSE_VERTICES:
        raise InputError(
            f"the circuit that is reduced may have at most {MAX_SPARSE_VERTICES:,} vertices, "
            f"but n = {cell.n:,} and clifford = {cell.clifford:g} need {size:,}"
        )


def _circuit_size(cell: Cell) -> int:
    """The number of vertices that leaves n once the share `clifford` of the internal ones is removed."""
    share = knob_value(cell.clifford)
    return cell.n + round(cell.n_internal * share / (1 - share))


def _draw_circuit(cell: Cell, stream: Stream) -> _MarkedGraph:
    """A circuit with n vertices besides its Clifford ones."""
    size = _circuit_size(cell)
    grown = grow(cell, stream, CIRCUIT_MOVES, n=size, order=np.arange(size), budget=edge_budget(cell, size))
    roles = np.full(size, INTERNAL, np.uint8)
    roles[grown.inputs] = INPUT
    roles[grown.outputs] |= OUTPUT

    n_clifford = size - cell.n
    internal = np.flatnonzero(roles == INTERNAL)
    clifford = internal[permutation(stream, len(internal))[:n_clifford]]
    roles[clifford] = _CLIFFORD
    # The X-like label (0, z) becomes the Pauli label (z, r) for a uniform r, which lies in the same plane.
    labels = grown.labels
    labels[clifford, 0] = labels[clifford, 1]
    labels[clifford, 1] = integers(stream, cell.d, n_clifford)
    return _MarkedGraph(edges=grown.edges, labels=labels, roles=roles)


def _simplified(circuit: _MarkedGraph, d: int) -> _MarkedGraph | None:
    """The graph with one vertex removed for each Clifford vertex, or None if it gains too many edges on the way."""
    inverses = finite_field(d).inverses
    edges = np.ascontiguousarray(circuit.edges)

    def attempt(allowed: Allowance) -> tuple[int, _MarkedGraph]:
        copy = _MarkedGraph(edges=edges, labels=circuit.labels.copy(), roles=circuit.roles.copy())
        outcome, nodes = _simplify(d, inverses, copy, allowed)
        return outcome, copy._replace(edges=_edges_among(nodes))

    allowance = Allowance(entries=_MOST_ENTRIES, work=2**30 + 2**11 * len(circuit.roles))
    outcome, result = linked.within(allowance, 3 * len(edges), attempt)
    return result if outcome == DONE else None


def _edges_among(nodes: Array) -> Array:
    """Each edge once. A node starts with its row, its column and its value, which are the fields of an edge."""
    is_in_use = nodes[:, ROW] >= 0
    is_above_diagonal = nodes[:, ROW] < nodes[:, COLUMN]
    edges: Array = nodes[is_in_use & is_above_diagonal, : VALUE + 1]
    return edges


def _shuffled(cell: Cell, reduced: _MarkedGraph, stream: Stream) -> EdgeList:
    """The vertices that are left, numbered from 0 in a random order. The edges are renumbered in place."""
    remaining = np.flatnonzero(reduced.roles != _REMOVED)
    old_numbers = remaining[permutation(stream, cell.n)]
    new_numbers = np.zeros(len(reduced.roles), np.int32)
    new_numbers[old_numbers] = np.arange(cell.n)
    edges = reduced.edges
    edges[:, FIRST_END] = new_numbers[edges[:, FIRST_END]]
    edges[:, SECOND_END] = new_numbers[edges[:, SECOND_END]]
    roles = reduced.roles[old_numbers]
    return EdgeList(
        edges=edges,
        labels=reduced.labels[old_numbers],
        inputs=np.flatnonzero(roles & INPUT),
        outputs=np.flatnonzero(roles & OUTPUT),
    )


# Rewriting the Clifford vertices away


class _Rewriting(NamedTuple):
    """The graph while it is rewritten."""

    matrix: Linked  # G, with a node for each edge in the rows of both its ends.
    inverses: Array  # Of each element of the field.
    labels: Array
    roles: Array


def _simplifying_cost(d: int, inverses: Array, circuit: _MarkedGraph, allowance: Allowance) -> float:
    return 300 * len(circuit.edges)


@kernel_costing(_simplifying_cost, patience=2)
def _simplify(d: int, inverses: Array, circuit: _MarkedGraph, allowance: Allowance) -> tuple[int, Array]:
    """Change the circuit's labels and roles in place. Returns the `linked.outcome`, and the nodes of the new G."""
    edges, labels, roles = circuit
    n = len(roles)
    matrix = linked.new_linked(d, n, n, allowance, i64(0))
    for edge in edges:
        u = i64(edge[FIRST_END])
        v = i64(edge[SECOND_END])
        weight = i64(edge[WEIGHT])
        linked.insert(matrix, u, v, weight)
        linked.insert(matrix, v, u, weight)
    graph = _Rewriting(matrix, inverses, labels, roles)
    # Gadgets are made only when no other rule applies.
    for may_make_gadgets in (False, True):
        _rewrite_while_possible(graph, may_make_gadgets)
    return linked.outcome(matrix), matrix.nodes[1 : linked.used_nodes(matrix) + 1]


@step
def _rewrite_while_possible(graph: _Rewriting, may_make_gadgets: bool) -> None:
    has_changed = True
    while has_changed:
        has_changed = False
        for vertex in range(len(graph.roles)):
            if graph.roles[vertex] == _CLIFFORD and linked.outcome(graph.matrix) == DONE:
                has_changed |= _rewrite(graph, vertex, may_make_gadgets)


@routine
def _rewrite(graph: _Rewriting, vertex: int, may_make_gadgets: bool) -> bool:
    """Apply a rule at a Clifford vertex. Returns whether one applied."""
    label_x = graph.labels[vertex, 0]
    label_z = graph.labels[vertex, 1]
    if label_z != 0:
        # Complementing by λX / λZ makes the vertex Z. If it is Z already, the factor is 0.
        gamma = label_x * graph.inverses[label_z] % graph.matrix.d
        _add_product(graph, vertex, gamma, vertex)
        _remove_vertex(graph, vertex)
        return True
    node = _edge_to_pivot_on(graph, vertex, may_make_gadgets)
    if node == _NO_NODE:
        return False
    _pivot(graph, vertex, node)
    return True


@routine
def _edge_to_pivot_on(graph: _Rewriting, vertex: int, may_make_gadgets: bool) -> int:
    """The node of the vertex's edge to a non-input of the best kind, and then of the least degree; or _NO_NODE."""
    matrix = graph.matrix
    n = len(graph.roles)
    worst_kind = _OTHER_NON_INPUT if may_make_gadgets else _PAULI_X
    # A degree is below n, so the score kind * n + degree compares the kinds first.
    least_score = (worst_kind + 1) * n
    best = i64(_NO_NODE)
    node = matrix.rows[vertex, HEAD]
    while node:
        other = matrix.nodes[node, COLUMN]
        score = _kind_of_neighbour(graph, other) * n + i64(matrix.rows[other, COUNT])
        is_input = (graph.roles[other] & INPUT) != 0
        if score < least_score and not is_input:
            best = i64(node)
            least_score = score
        node = matrix.nodes[node, NEXT]
    return best


@routine
def _kind_of_neighbour(graph: _Rewriting, vertex: int) -> int:
    if graph.roles[vertex] == _CLIFFORD and graph.labels[vertex, 1] == 0:
        return _PAULI_X
    if graph.roles[vertex] == INTERNAL and graph.labels[vertex, 0] == 0:
        return _X_LIKE  # The pivot turns it into a phase gadget.
    return _OTHER_NON_INPUT


@step
def _pivot(graph: _Rewriting, vertex: int, node: int) -> None:
    """Pivot on the edge that has this node in the row of a Pauli X. That turns the X into Z, which is removed."""
    matrix, inverses, labels, roles = graph
    d = matrix.d
    other = i64(matrix.nodes[node, COLUMN])
    weight = i64(matrix.nodes[node, VALUE])
    inverse = i64(inverses[weight])
    linked.remove(matrix, node)
    linked.remove(matrix, linked.node_at(matrix, other, vertex))
    _add_product(graph, vertex, d - inverse, other)
    _add_product(graph, other, d - inverse, vertex)
    # A pivot swaps the two neighbourhoods. So the other vertex lives on in this one's place.
    labels[vertex, 0] = labels[other, 1] * inverse % d
    labels[vertex, 1] = -weight * labels[other, 0] % d
    roles[vertex] = roles[other]
    _remove_vertex(graph, other)
    other_became_z = roles[vertex] == _CLIFFORD and labels[vertex, 0] == 0
    if other_became_z:
        _remove_vertex(graph, vertex)


@routine
def _add_product(graph: _Rewriting, first: int, factor: int, second: int) -> None:
    """Add factor * G[first] G[second]ᵀ to G. What falls on the diagonal goes into the labels instead."""
    if factor == 0:
        return
    matrix = graph.matrix
    labels = graph.labels
    node = matrix.rows[first, HEAD]
    while node and linked.outcome(matrix) == DONE:
        row = i64(matrix.nodes[node, COLUMN])
        linked.add_row(matrix, row, factor * matrix.nodes[node, VALUE] % matrix.d, second)
        on_diagonal = linked.node_at(matrix, row, row)
        if on_diagonal:
            labels[row, 1] = (labels[row, 1] - matrix.nodes[on_diagonal, VALUE] * labels[row, 0]) % matrix.d
            linked.remove(matrix, on_diagonal)
        node = matrix.nodes[node, NEXT]


@routine
def _remove_vertex(graph: _Rewriting, vertex: int) -> None:
    linked.remove_row(graph.matrix, vertex)
    linked.remove_column(graph.matrix, vertex)
    graph.roles[vertex] = _REMOVED
