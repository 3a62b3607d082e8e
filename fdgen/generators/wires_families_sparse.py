"""The `sparse` and `circuit` families. Both grow wires, and a circuit has no phase gadgets and no mixing."""

import numpy as np

from fdgen.algebra.streams import Stream, chosen, permutation
from fdgen.errors import InputError
from fdgen.generators.cell import Cell, knob_value
from fdgen.generators.dense_families_pauli import draw_pauli_count
from fdgen.generators.wires import CIRCUIT_MOVES, MoveChances, edge_budget, grow
from fdgen.generators.wires_wires_grown import graph_of
from fdgen.generators.wires_wires_pauli import insert_on_edges, turn_pauli
from fdgen.model.graph import Graph
from fdgen.model.weights_graph_limits import check_sparse_size

_MIXING_CHANCE = 0.2
_INSERTING_CHANCE = 0.5  # That a Pauli vertex is inserted on an edge, and is not a vertex of the wires.


def check_sparse(cell: Cell) -> None:
    degree = knob_value(cell.degree)
    if degree > 2 * max(cell.n_outputs, 1):
        raise InputError(f"degree can be at most twice the number of outputs, {cell.n_outputs}, got {degree:g}")
    if cell.storage == "edges":
        check_sparse_size(cell.n, edge_budget(cell, cell.n))


def check_circuit(cell: Cell) -> None:
    check_sparse(cell)
    if cell.n_internal and cell.n_outputs == cell.overlap:
        raise InputError(f"family {cell.family!r} needs an output that is not an input, to carry the internal vertices")


def sample_sparse(cell: Cell, stream: Stream) -> Graph:
    chances = MoveChances(x_like=knob_value(cell.x_like), mixing=_MIXING_CHANCE)
    if cell.pauli:
        return _with_pauli(cell, stream, chances, may_stay_z=True)
    return _planar(cell, stream, chances)


def sample_circuit(cell: Cell, stream: Stream) -> Graph:
    if cell.pauli:
        return _with_pauli(cell, stream, CIRCUIT_MOVES, may_stay_z=False)
    return _planar(cell, stream, CIRCUIT_MOVES)


def _planar(cell: Cell, stream: Stream, chances: MoveChances) -> Graph:
    order = permutation(stream, cell.n)
    grown = grow(cell, stream, chances, n=cell.n, order=order, budget=edge_budget(cell, cell.n))
    return graph_of(cell, grown)


def _with_pauli(cell: Cell, stream: Stream, chances: MoveChances, *, may_stay_z: bool) -> Graph:
    """Some of the Pauli vertices are vertices of the wires. The others are held back, and then inserted on edges."""
    order = permutation(stream, cell.n)
    n_pauli = draw_pauli_count(cell, stream)
    n_inserted = int(np.count_nonzero(chosen(stream, _INSERTING_CHANCE, n_pauli)))
    on_wires = order[: cell.n - n_inserted]
    inserted = order[cell.n - n_inserted :]

    budget = edge_budget(cell, cell.n) - n_inserted  # Each inserted vertex brings at least one more edge.
    grown = grow(cell, stream, chances, n=cell.n, order=on_wires, budget=budget)
    internal = np.setdiff1d(on_wires[cell.n_inputs :], grown.outputs)
    turned = turn_pauli(grown, stream, d=cell.d, candidates=internal, count=n_pauli - n_inserted)
    grown = insert_on_edges(grown, stream, d=cell.d, vertices=inserted, may_stay_z=may_stay_z)
    return graph_of(cell, grown, pauli=turned.tolist() + inserted.tolist())
