"""The `reduced` family: a longer circuit, some of whose vertices are taken as Clifford and rewritten away."""

import numpy as np

from fdgen.algebra.streams import Stream, integers, permutation
from fdgen.errors import InputError, RunError
from fdgen.generators.cell import Cell, knob_value
from fdgen.generators.reduced_wires_simplifier import CLIFFORD, REMOVED, MarkedGraph, simplified
from fdgen.generators.wires import CIRCUIT_MOVES, edge_budget, grow
from fdgen.generators.wires_families_sparse import check_circuit
from fdgen.generators.wires_wires_grown import FIRST_END, SECOND_END, Grown, graph_of
from fdgen.model.graph import Graph
from fdgen.model.graph_graph_roles import INPUT, INTERNAL, OUTPUT
from fdgen.model.weights_graph_limits import MAX_SPARSE_VERTICES


def check_reduced(cell: Cell) -> None:
    check_circuit(cell)
    size = _circuit_size(cell)
    if size > MAX_SPARSE_VERTICES:
        raise InputError(
            f"the circuit that is reduced may have at most {MAX_SPARSE_VERTICES:,} vertices, "
            f"but n = {cell.n:,} and clifford = {cell.clifford:g} need {size:,}"
        )


def sample_reduced(cell: Cell, stream: Stream) -> Graph:
    reduced = simplified(_draw_circuit(cell, stream), cell.d)
    if reduced is None:
        raise RunError(f"a graph of the cell {cell} fills in too much as it is reduced; lower clifford, degree or n")
    return graph_of(cell, _shuffled(cell, reduced, stream))


def _circuit_size(cell: Cell) -> int:
    """The number of vertices that leaves n once the share `clifford` of the internal ones is removed."""
    share = knob_value(cell.clifford)
    return cell.n + round(cell.n_internal * share / (1 - share))


def _draw_circuit(cell: Cell, stream: Stream) -> MarkedGraph:
    """A circuit with n vertices besides its Clifford ones."""
    size = _circuit_size(cell)
    grown = grow(cell, stream, CIRCUIT_MOVES, n=size, order=np.arange(size), budget=edge_budget(cell, size))
    roles = np.full(size, INTERNAL, np.uint8)
    roles[grown.inputs] = INPUT
    roles[grown.outputs] |= OUTPUT

    n_clifford = size - cell.n
    internal = np.flatnonzero(roles == INTERNAL)
    clifford = internal[permutation(stream, len(internal))[:n_clifford]]
    roles[clifford] = CLIFFORD
    # The X-like label (0, z) becomes the Pauli label (z, r) for a uniform r, which lies in the same plane.
    labels = grown.labels
    labels[clifford, 0] = labels[clifford, 1]
    labels[clifford, 1] = integers(stream, cell.d, n_clifford)
    return MarkedGraph(edges=grown.edges, labels=labels, roles=roles)


def _shuffled(cell: Cell, reduced: MarkedGraph, stream: Stream) -> Grown:
    """The vertices that are left, numbered from 0 in a random order. The edges are renumbered in place."""
    remaining = np.flatnonzero(reduced.roles != REMOVED)
    old_numbers = remaining[permutation(stream, cell.n)]
    new_numbers = np.zeros(len(reduced.roles), np.int32)
    new_numbers[old_numbers] = np.arange(cell.n)
    edges = reduced.edges
    edges[:, FIRST_END] = new_numbers[edges[:, FIRST_END]]
    edges[:, SECOND_END] = new_numbers[edges[:, SECOND_END]]
    roles = reduced.roles[old_numbers]
    return Grown(
        edges=edges,
        labels=reduced.labels[old_numbers],
        inputs=np.flatnonzero(roles & INPUT),
        outputs=np.flatnonzero(roles & OUTPUT),
    )
