"""The `dense` family, by the direct sampler: the moves of `moves.py`, each drawn uniformly and with no rejection.

Vertices come in *groups* that may share a layer. That puts linear conditions on the (q, t) of each later member of a
group, so those are drawn from a space that shrinks as the group grows. With the knob `layers`, the first members of the
groups also form a *chain*, in which each must wait for the one before. The Pauli vertices are inserted last.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from fdgen.algebra import Array
from fdgen.algebra.fields import finite_field
from fdgen.algebra.jit import i64, kernel_costing, routine, step
from fdgen.algebra.rows import add_multiple, entry, new_rows, pack_row, set_entry, unpack_row
from fdgen.algebra.scalars import Arithmetic, dot
from fdgen.algebra.streams import Stream, below, chance, chosen, nonzero, permutation
from fdgen.errors import InputError
from fdgen.finders.auto import AUTO
from fdgen.generators.cell import Cell, knob_value
from fdgen.generators.moves import (
    Draft,
    Moves,
    beta_of,
    carry_past,
    commute,
    draw_boundary,
    empty_draft,
    empty_moves,
    graph_in_order,
    insert_internal,
    internal_in,
    mix_outputs,
    on_fewer_wires,
    renumbered,
)
from fdgen.model.graph import OpenGraph, held_adjacency

# Where some vector of the space has β ≠ 0, at least a quarter do. So after this many misses, there is likely none.
_TRIES_FOR_X_LIKE = 48


def sample_dense(cell: Cell, stream: Stream) -> OpenGraph:
    order = permutation(stream, cell.n)
    if cell.pauli:
        return dense_with_pauli(cell, stream, order, draw_pauli_count(cell, stream))
    if cell.layers is not None and cell.n_inputs < cell.n_outputs:
        return _layered_with_spare_outputs(cell, stream, order)
    return dense_in_order(cell, stream, order)


def dense_with_pauli(cell: Cell, stream: Stream, order: Array, n_pauli: int) -> OpenGraph:
    """A graph with Pauli flow, in which the last `n_pauli` vertices of `order` are Pauli."""
    n_planar = cell.n - n_pauli
    planar = dense_in_order(replace(cell, n=n_planar), stream, np.arange(n_planar))
    draft = empty_draft(cell.n, cell.d)
    draft.adjacency[:n_planar, :n_planar] = held_adjacency(planar)
    draft.labels[:n_planar] = planar.labels
    insert_pauli(finite_field(cell.d).arithmetic, stream, draft, cell.n_inputs, n_planar)
    return graph_in_order(cell, order, renumbered(draft, order), pauli=order[n_planar:].tolist())


def dense_in_order(cell: Cell, stream: Stream, order: Array) -> OpenGraph:
    """A planar graph with flow, whose vertices have the roles and the order of insertion that `order` gives."""
    return graph_in_order(cell, order, _dense_draft(cell, stream, order))


def _dense_draft(cell: Cell, stream: Stream, order: Array) -> Draft:
    draft = draw_boundary(cell, stream, order)
    insert_internal(cell, order, draft, draw_moves(cell, stream))
    return draft


def _layered_with_spare_outputs(cell: Cell, stream: Stream, order: Array) -> OpenGraph:
    """Each spare output lets one vertex skip its wait. So the moves use only as many as the first group can take up."""
    layers = knob_value(cell.layers)
    has_inputs = cell.n_only_inputs > 0
    # One member must be left to wait for an input.
    wires = min(cell.n_only_inputs + cell.group_size - has_inputs, cell.n_free)
    while True:
        draft = _dense_draft(on_fewer_wires(cell, wires), stream, order)
        mix_outputs(cell, order, draft, stream, wires=wires)
        graph = graph_in_order(cell, order, draft)
        flow = AUTO.find(graph)
        assert flow is not None
        if flow.layer[internal_in(cell, order)].max() == layers and flow.depth == layers + has_inputs:
            return graph


def check_dense(cell: Cell) -> None:
    if cell.layers is not None:
        _check_layers(cell)
    if cell.stall is not None:
        _check_stall(cell)


def _check_layers(cell: Cell) -> None:
    layers = knob_value(cell.layers)
    if layers > cell.n_internal:
        raise InputError(f"layers must be at most the number of internal vertices, {cell.n_internal:,}, got {layers:,}")
    if cell.n_free == 0:
        raise InputError("layers needs an output that is no input; without one, every flow has a single layer")
    if cell.layer_width != 1:
        raise InputError("layers and layer_width both set the depth; give one of the two")
    if cell.pauli:
        raise InputError("layers cannot go with pauli, since inserting Pauli vertices changes the depth")
    if cell.negatives == "matched":
        raise InputError(
            "layers cannot go with matched negatives, since matching changes the depth; "
            'use layer_width, or negatives = "changed" where a leak does no harm'
        )


def _check_stall(cell: Cell) -> None:
    if cell.stall == 1:
        raise InputError("stall must be below 1, since a graph whose vertices are all solved has flow")
    if cell.no_flow == 0:
        raise InputError("stall is for graphs without flow; set no_flow = 1")
    if cell.n_free == 0:
        raise InputError("stall needs an output that is no input, at which the solved vertices can be added")
    if cell.layers is not None or cell.layer_width != 1 or cell.pauli:
        raise InputError("stall cannot go with layers, layer_width or pauli")
    if cell.negatives == "matched":
        raise InputError(
            "stall cannot go with matched negatives, since such graphs are easy to tell from those with flow; "
            'set no_flow = 1, or negatives = "changed" where a leak does no harm'
        )


# Drawing the moves


class _MovePlan(NamedTuple):
    x_like: float  # The chance that a vertex should turn X-like.
    leads_group: Array  # For each move, and for one beyond the last, whether it is the first of its group.
    has_followers: bool  # Whether any group has more than one member.
    is_chained: bool


class _Space(NamedTuple):
    """The vectors (q, t) that the next member of a group may have."""

    d: int
    n_free: int
    basis: Array  # Its first `rank` rows span the space. The rank is passed beside this record.
    condition: Array  # Room for one linear condition: a vector to which (q, t) must be orthogonal.


def draw_moves(cell: Cell, stream: Stream) -> Moves:
    """One move for each internal vertex of the cell."""
    plan = _MovePlan(
        x_like=knob_value(cell.x_like),
        leads_group=_group_starts(cell),
        has_followers=cell.group_size > 1,
        is_chained=cell.layers is not None,
    )
    moves = empty_moves(cell)
    _draw_moves(stream, plan, moves)
    return moves


def _group_starts(cell: Cell) -> Array:
    places = np.arange(cell.n_internal + 1)
    if cell.layers is None:
        is_start: Array = places % knob_value(cell.layer_width) == 0
    else:
        is_start = places * cell.layers % cell.n_internal < cell.layers  # The sizes then differ by at most one.
    is_start[-1] = True
    return is_start


def _moves_cost(stream: Stream, plan: _MovePlan, moves: Moves) -> float:
    count, size = moves.vectors.shape
    return float(count * (size**2 if plan.has_followers else size))


@kernel_costing(_moves_cost)
def _draw_moves(stream: Stream, plan: _MovePlan, moves: Moves) -> None:
    size = moves.vectors.shape[1]
    basis = np.empty((size + 1 if plan.has_followers else 0, size), np.int64)
    space = _Space(moves.d, moves.n_free, basis, np.empty(size, np.int64))
    rank = i64(size)
    group_takes_x_like = True
    # The Pauli of the chain's last vertex. The chain starts at the inputs, whose Paulis span those with t = 0.
    end_of_chain = np.zeros(size, np.int64)
    if plan.is_chained:
        end_of_chain[0] = 1
    for move in range(len(moves.vectors)):
        vector = moves.vectors[move]
        leads_group = plan.leads_group[move]
        joins_chain = leads_group and plan.is_chained
        if leads_group:
            _set_identity(basis)
            rank = size
            group_takes_x_like = moves.n_free > 0
        should_be_x_like = chance(stream, plan.x_like)
        is_x_like = should_be_x_like and group_takes_x_like

        _draw_vector(stream, space, rank, leads_group, vector)
        tries = 1
        while (is_x_like and beta_of(moves, vector) == 0) or (
            joins_chain and not _extends_chain(moves, end_of_chain, vector, is_x_like)
        ):
            if tries >= _TRIES_FOR_X_LIKE and not leads_group:
                is_x_like = False
                group_takes_x_like = False
            _draw_vector(stream, space, rank, leads_group, vector)
            tries += 1
        moves.a[move] = nonzero(stream, moves.d)
        moves.beta[move] = beta_of(moves, vector)
        moves.is_x_like[move] = is_x_like

        if joins_chain:
            for index in range(size):
                end_of_chain[index] = vector[index]
        if plan.is_chained:
            carry_past(moves, move, end_of_chain)
        if not plan.leads_group[move + 1]:
            rank = _narrow(space, rank, vector, is_x_like)


@routine
def _extends_chain(moves: Moves, end_of_chain: Array, vector: Array, is_x_like: bool) -> bool:
    # On one qubit, only one Pauli has β ≠ 0. If the chain ended in it, the next vertex could not be X-like.
    is_one_qubit = moves.d == 2 and moves.n_free == 1
    if is_one_qubit and not is_x_like and beta_of(moves, vector) != 0:
        return False
    return not commute(moves, end_of_chain, vector)


@step
def _set_identity(basis: Array) -> None:
    for row in range(len(basis)):
        for column in range(basis.shape[1]):
            basis[row, column] = 1 if row == column else 0


@routine
def _draw_vector(stream: Stream, space: _Space, rank: int, leads_group: bool, vector: Array) -> None:
    """Set `vector` to a uniform (q, t) of the space. The first of a group may have any vector."""
    size = len(vector)
    if leads_group:
        for index in range(size):
            vector[index] = below(stream, space.d)
    else:
        _clear(vector)
        for row in range(rank):
            factor = below(stream, space.d)
            for index in range(size):
                vector[index] += factor * space.basis[row, index]
        for index in range(size):
            vector[index] %= space.d


@routine
def _narrow(space: _Space, rank: int, vector: Array, is_x_like: bool) -> int:
    """Keep the (q', t') that do not order a later vertex against the one with this (q, t). Returns the new rank."""
    d, n_free, basis, condition = space
    first_free_t = len(vector) - n_free
    q = vector[:n_free]
    free_t = vector[first_free_t:]

    # A Z-like vertex demands t·q' = t'·q.
    _clear(condition)
    for index in range(n_free):
        condition[index] = (d - free_t[index]) % d  # The term -t·q'.
    if is_x_like:
        # An X-like one demands t'·q = 0. And its complementation projects every q' along q onto t·q' = 0,
        # before the earlier conditions see it. So the two terms must vanish separately.
        rank = _impose_condition(space, rank)
        _clear(condition)
    for index in range(n_free):
        condition[first_free_t + index] = q[index]  # The term t'·q.
    rank = _impose_condition(space, rank)

    if is_x_like:
        # The projection removes the direction (q, 0), so any multiple of that may be added.
        _clear(basis[rank])
        for index in range(n_free):
            basis[rank, index] = q[index]
        rank += 1
    return rank


@routine
def _impose_condition(space: _Space, rank: int) -> int:
    """Cut the space down to the vectors that are orthogonal to its `condition`. Returns the new rank."""
    d, _, basis, condition = space
    # The first row that breaks the condition is the pivot. It mends each later row that does, and is then dropped.
    pivot = -1
    pivot_value = 0
    for row in range(rank):
        value = dot(basis[row], condition, d)
        if value == 0:
            continue
        if pivot < 0:
            pivot = row
            pivot_value = value
        else:
            for index in range(len(condition)):
                basis[row, index] = (pivot_value * basis[row, index] + (d - value) * basis[pivot, index]) % d
    if pivot < 0:
        return rank
    for index in range(len(condition)):
        basis[pivot, index] = basis[rank - 1, index]
    return rank - 1


@routine
def _clear(vector: Array) -> None:
    for index in range(len(vector)):
        vector[index] = 0


# Inserting Pauli vertices


def draw_pauli_count(cell: Cell, stream: Stream) -> int:
    """Each internal vertex is Pauli with the chance `cell.pauli`, independently of the others."""
    is_pauli = chosen(stream, knob_value(cell.pauli), cell.n_internal)
    return int(np.count_nonzero(is_pauli))


def _pauli_cost(arithmetic: Arithmetic, stream: Stream, draft: Draft, n_inputs: int, n_planar: int) -> float:
    n = len(draft.labels)
    return 2 * (n - n_planar + 1) * n


@kernel_costing(_pauli_cost)
def insert_pauli(arithmetic: Arithmetic, stream: Stream, draft: Draft, n_inputs: int, n_planar: int) -> None:
    """Insert the vertices from `n_planar` on, which have no edges yet, as Pauli. The inputs are the lowest ones."""
    d, adjacency, labels = draft
    n = len(adjacency)
    rows = new_rows(arithmetic, n, n)
    for vertex in range(n_planar):
        pack_row(rows, vertex, adjacency[vertex])
    # Each comes as Z with any neighbourhood. The graph is then complemented about it, and about its partner.
    # docs/pauli-flow.md says why that keeps the flow.
    for vertex in range(n_planar, n):
        labels[vertex, 1] = nonzero(stream, d)
        partner = -1  # A uniform one of its neighbours that are no inputs, if it has any.
        candidates = 0
        for other in range(vertex):
            weight = below(stream, d)
            set_entry(rows, vertex, other, weight)
            set_entry(rows, other, vertex, weight)
            if weight and other >= n_inputs:
                # The k-th candidate takes over with the chance 1/k, which leaves each equally likely in the end.
                candidates += 1
                if below(stream, candidates) == 0:
                    partner = other
        _complement(arithmetic, rows, labels, vertex, below(stream, d))
        if partner >= 0:
            _complement(arithmetic, rows, labels, partner, below(stream, d))
    for vertex in range(n):
        unpack_row(rows, vertex, adjacency[vertex])


@routine
def _complement(arithmetic: Arithmetic, rows: Array, labels: Array, vertex: int, gamma: int) -> None:
    """Complement locally about the vertex by γ. What falls on the diagonal of G goes into the labels."""
    if gamma == 0:
        return
    d = arithmetic.d
    for other in range(len(labels)):
        factor = gamma * entry(rows, vertex, other) % d
        add_multiple(arithmetic, rows, other, factor, vertex)
        on_diagonal = entry(rows, other, other)
        labels[other, 1] = (labels[other, 1] - on_diagonal * labels[other, 0]) % d
        set_entry(rows, other, other, i64(0))
    labels[vertex, 0] = (labels[vertex, 0] - gamma * labels[vertex, 1]) % d
