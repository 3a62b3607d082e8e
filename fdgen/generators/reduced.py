"""The `reduced` family: a circuit whose Clifford vertices are rewritten away, as a ZX simplifier does.

A Clifford vertex is a Pauli vertex with λX ≠ 0. Each rule turns one into Z, which can be removed.
"""

import numpy as np

from fdgen.algebra import linked
from fdgen.algebra.fields import finite_field
from fdgen.algebra.jit import Array, i64, kernel_costing, routine
from fdgen.algebra.linked import COLUMN, COUNT, DONE, HEAD, NEXT, ROW, VALUE, Allowance, Linked
from fdgen.algebra.streams import Stream, integers, permutation
from fdgen.errors import RunError
from fdgen.generators.cell import Cell
from fdgen.generators.sparse import graph_of
from fdgen.generators.wires import Grown, grow
from fdgen.model.graph import INPUT, OUTPUT, Graph

_CLIFFORD, _GONE = 4, 8  # In place of a role.
_MOST_ENTRIES = 2**26


def circuit_size(cell: Cell) -> int:
    share = cell.clifford or 0
    return cell.n + round(cell.n_internal * share / (1 - share))


def sample_reduced(cell: Cell, stream: Stream) -> Graph:
    size = circuit_size(cell)
    circuit = grow(cell, stream, np.arange(size), round((cell.degree or 0) * size / 2), size)
    roles = np.zeros(size, np.uint8)
    roles[: cell.n_inputs] = INPUT
    roles[circuit.outputs] |= OUTPUT
    clifford = np.flatnonzero(roles == 0)[permutation(stream, size - cell.n_boundary)[: size - cell.n]]
    roles[clifford] = _CLIFFORD
    circuit.labels[clifford] = np.column_stack([circuit.labels[clifford, 1], integers(stream, cell.d, len(clifford))])
    edges, labels, roles = _simplified(cell, circuit, roles)
    kept, number = np.flatnonzero(roles != _GONE)[permutation(stream, cell.n)], np.zeros(size, np.int32)
    number[kept] = np.arange(cell.n)
    edges[:, :2] = number[edges[:, :2]]
    inputs, outputs = (np.flatnonzero(roles[kept] & side) for side in (INPUT, OUTPUT))
    return graph_of(cell, inputs, Grown(edges, labels[kept], outputs))


def _simplified(cell: Cell, circuit: Grown, given_roles: Array) -> tuple[Array, Array, Array]:
    def attempt(allowed: Allowance) -> tuple[int, tuple[Array, Array, Array]]:
        labels, roles, inverses = circuit.labels.copy(), given_roles.copy(), finite_field(cell.d).inverses
        status, nodes = _simplify(cell.d, inverses, np.ascontiguousarray(circuit.edges), labels, roles, allowed)
        is_edge = (nodes[:, ROW] >= 0) & (nodes[:, ROW] < nodes[:, COLUMN])
        return status, (nodes[:, : VALUE + 1][is_edge], labels, roles)

    found = linked.within(Allowance(_MOST_ENTRIES, 2**30 + 2**11 * len(given_roles)), 3 * len(circuit.edges), attempt)
    if found is None:
        raise RunError(f"a graph of the cell {cell} fills in too much as it is reduced; lower clifford, degree or n")
    return found


@kernel_costing(lambda d, inverses, edges, *_: 300 * len(edges), patience=2)
def _simplify(
    d: int, inverses: Array, edges: Array, labels: Array, roles: Array, allowance: Allowance
) -> tuple[int, Array]:
    """Gadgets are made only when no other rule applies."""
    graph = linked.new_linked(d, len(roles), len(roles), allowance, i64(0))
    for edge in edges:
        linked.insert(graph, i64(edge[0]), i64(edge[1]), i64(edge[2]))
        linked.insert(graph, i64(edge[1]), i64(edge[0]), i64(edge[2]))
    for makes_gadgets in (False, True):
        has_changed = True
        while has_changed:
            has_changed = False
            for vertex in range(len(roles)):
                if roles[vertex] == _CLIFFORD and linked.outcome(graph) == DONE:
                    has_changed |= _rewrite(graph, inverses, labels, roles, vertex, makes_gadgets)
    return linked.outcome(graph), graph.nodes[1 : linked.used_nodes(graph) + 1]


@routine
def _rewrite(graph: Linked, inverses: Array, labels: Array, roles: Array, vertex: int, makes_gadgets: bool) -> bool:
    d, x, z = graph.d, labels[vertex, 0], labels[vertex, 1]
    if z:  # Complementing by x/z makes it Z; or it is Z already.
        _add_product(graph, labels, vertex, x * inverses[z] % d, vertex)
        _remove(graph, roles, vertex)
        return True
    edge = _edge_to_pivot_on(graph, labels, roles, vertex, makes_gadgets)
    if edge == 0:
        return False
    other, weight = i64(graph.nodes[edge, COLUMN]), i64(graph.nodes[edge, VALUE])
    linked.remove(graph, edge)
    linked.remove(graph, linked.node_at(graph, other, vertex))
    _add_product(graph, labels, vertex, d - i64(inverses[weight]), other)
    _add_product(graph, labels, other, d - i64(inverses[weight]), vertex)
    # A pivot swaps the two neighbourhoods. So the other vertex lives on in this one's place.
    labels[vertex, 0], labels[vertex, 1] = labels[other, 1] * inverses[weight] % d, -weight * labels[other, 0] % d
    roles[vertex] = roles[other]
    _remove(graph, roles, other)
    if roles[vertex] == _CLIFFORD and labels[vertex, 0] == 0:
        _remove(graph, roles, vertex)
    return True


@routine
def _edge_to_pivot_on(graph: Linked, labels: Array, roles: Array, vertex: int, makes_gadgets: bool) -> int:
    """To a Pauli X; or else an X-like vertex, which becomes a gadget; or else any non-input. The sparsest, or 0."""
    size = len(roles)
    best, least, node = i64(0), size * (3 if makes_gadgets else 1), graph.rows[vertex, HEAD]
    while node:
        other = graph.nodes[node, COLUMN]
        is_pauli_x = roles[other] == _CLIFFORD and labels[other, 1] == 0
        rank = 0 if is_pauli_x else 1 if roles[other] == 0 and labels[other, 0] == 0 else 2
        if not roles[other] & INPUT and rank * size + i64(graph.rows[other, COUNT]) < least:
            best, least = i64(node), rank * size + i64(graph.rows[other, COUNT])
        node = graph.nodes[node, NEXT]
    return best


@routine
def _add_product(graph: Linked, labels: Array, first: int, factor: int, second: int) -> None:
    """G += factor G[first] G[second]ᵀ. What falls on the diagonal shears the labels instead."""
    node = graph.rows[first, HEAD]
    while node and factor and linked.outcome(graph) == DONE:
        row = i64(graph.nodes[node, COLUMN])
        linked.add_row(graph, row, factor * graph.nodes[node, VALUE] % graph.d, second)
        loop = linked.node_at(graph, row, row)
        if loop:
            labels[row, 1] = (labels[row, 1] - graph.nodes[loop, VALUE] * labels[row, 0]) % graph.d
            linked.remove(graph, loop)
        node = graph.nodes[node, NEXT]


@routine
def _remove(graph: Linked, roles: Array, vertex: int) -> None:
    linked.remove_row(graph, vertex)
    linked.remove_column(graph, vertex)
    roles[vertex] = _GONE
