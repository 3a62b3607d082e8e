"""The `uniform` family, in which every graph with flow has the same chance. docs/uniform.md has the proof.

The moves of `moves.py` build the graph, and their Paulis come in *layers*. The members of a layer commute with each
other, and each must wait for some member of the layer before. A graph has only one such sequence of layers, though it
may have many orders. That is what makes it possible to draw each graph equally often.

A *try* proposes a size, and draws that many *pieces*: uniform Paulis, each with a kind. If they form a layer, it is
kept with the chance that the rest of the graph can follow it. A few tries give a layer, whatever n is.

With more outputs than inputs, some internal vertices are *fresh*: they start a new wire, as inputs do. Such a graph is
proposed with those vertices as inputs, and kept if they are the ones that its own flow singles out.
"""

import itertools
from dataclasses import replace
from decimal import Decimal
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from fdgen.algebra import Array, read_only
from fdgen.algebra.dense import matmul, rank, submatrix
from fdgen.algebra.fields import finite_field
from fdgen.algebra.jit import i64, kernel_costing, routine
from fdgen.algebra.streams import Stream, below, integers, one_below, permutation, random_matrix
from fdgen.errors import InputError
from fdgen.finders.auto import AUTO
from fdgen.generators.cell import Cell, is_connected_if_asked
from fdgen.generators.counting import binary_digits, chances_of_fresh, size_ratios
from fdgen.generators.moves import (
    NO_SHEAR,
    Draft,
    Moves,
    beta_of,
    carry_past,
    commute,
    draw_boundary,
    empty_moves,
    free_outputs_in,
    graph_in_order,
    insert_internal,
    internal_in,
    mix_outputs,
    on_fewer_wires,
    outputs_in,
)
from fdgen.model.graph import OpenGraph, field_of, held_adjacency

# The proposals that a graph takes grow faster than any power of |O| - |I|, and the sooner the smaller d is.
_MOST_SPARE_OUTPUTS_PER_D = 16
_MOST_SPARE_OUTPUTS = 256
_DIGIT = 2**32
_DIGITS_OF_A_RATIO = 5


def sample_uniform(cell: Cell, stream: Stream) -> OpenGraph:
    while True:
        order = permutation(stream, cell.n)
        fresh = _draw_fresh_count(cell, stream)
        graph = _proposal(cell, stream, order, fresh)
        if _are_the_fresh_ones(cell, order, graph, fresh) and is_connected_if_asked(graph, cell):
            return graph


def check_uniform(cell: Cell) -> None:
    spare = cell.n_outputs - cell.n_inputs
    most_spare = min(_MOST_SPARE_OUTPUTS_PER_D * cell.d, _MOST_SPARE_OUTPUTS)
    if spare > most_spare:
        raise InputError(
            f"family 'uniform' takes at most {most_spare:,} more outputs than inputs at d = {cell.d}, got {spare:,}; "
            "no quick way is known to draw such graphs uniformly, but family 'dense' takes any"
        )
    if cell.connected and cell.n_free == 0:
        raise InputError("connected needs an output that is no input; without one, hardly any graph is connected")
    if cell.negatives == "matched" and cell.d == 2 and cell.n_free == 1:
        raise InputError(
            "uniform qubit graphs with one output that is no input are so regular that simple statistics tell the "
            'verdict; ask for more outputs or an odd d, or for negatives = "changed" where a leak does no harm'
        )


# From moves to a graph


def _proposal(cell: Cell, stream: Stream, order: Array, fresh: int) -> OpenGraph:
    """A uniform one of the graphs in which the inputs and the first `fresh` internal vertices use up the wires."""
    wires = cell.n_only_inputs + fresh
    internal = internal_in(cell, order)
    square = on_fewer_wires(replace(cell, n_inputs=cell.n_inputs + fresh), wires)
    inputs = np.append(order[: cell.n_only_inputs], internal[:fresh])
    square_order = np.concatenate([inputs, outputs_in(cell, order), internal[fresh:]])

    draft = draw_boundary(square, stream, square_order)
    insert_internal(square, square_order, draft, draw_uniform_moves(square, stream))
    # The moves favour some of the graphs that have their Paulis. These two steps go to any of those alike.
    draft = _sheared(draft, stream, outputs_in(cell, order), wires)
    mix_outputs(cell, order, draft, stream, wires=wires)

    labels_of_fresh = 1 + integers(stream, cell.d**2 - 1, fresh)
    draft.labels[internal[:fresh]] = np.column_stack(np.divmod(labels_of_fresh, cell.d))
    return graph_in_order(cell, order, draft)


def _sheared(draft: Draft, stream: Stream, outputs: Array, wires: int) -> Draft:
    """Add B S Bᵀ to G, for a uniform symmetric S. B joins the measured vertices to the last `wires` outputs."""
    field = finite_field(draft.d)
    b_transposed = draft.adjacency[outputs[len(outputs) - wires :]]
    b_transposed[:, outputs] = 0
    upper = np.triu(random_matrix(stream, field, wires, wires))
    symmetric = upper + np.triu(upper, 1).T
    adjacency = matmul(field, b_transposed.T, matmul(field, symmetric, b_transposed), addend=draft.adjacency)
    # What falls on the diagonal goes into the labels, as it does in a complementation.
    draft.labels[:, 1] = (draft.labels[:, 1] - draft.labels[:, 0] * adjacency.diagonal()) % draft.d
    np.fill_diagonal(adjacency, 0)
    return draft._replace(adjacency=adjacency)


# Fresh vertices


def _draw_fresh_count(cell: Cell, stream: Stream) -> int:
    if cell.n_inputs == cell.n_outputs:
        return 0
    chances = chances_of_fresh(cell)
    return next(fresh for fresh in reversed(range(len(chances))) if _happens(stream, chances[fresh]))


def _happens(stream: Stream, chance: Decimal) -> bool:
    """Whether a uniform number is below the chance. Its digits are drawn until one decides."""
    differences = (digit - one_below(stream, _DIGIT) for digit in binary_digits(chance))
    return next(filter(None, differences)) > 0


def _are_the_fresh_ones(cell: Cell, order: Array, graph: OpenGraph, fresh: int) -> bool:
    """Whether just the first few internal vertices start a wire, if all are measured by layer and then by number."""
    if fresh == 0:
        return True
    flow = AUTO.find(graph)
    assert flow is not None
    internal = internal_in(cell, order)
    by_time = np.lexsort((internal, -flow.layer[internal]))
    is_proposed = by_time < fresh
    # Each vertex adds one wire or none. So it is enough to count the wires after each run of vertices that are alike.
    ends_of_runs = 1 + np.flatnonzero(np.diff(is_proposed))
    for end in ends_of_runs:
        so_far = np.append(order[: cell.n_only_inputs], internal[by_time[:end]])
        to_come = np.append(internal[by_time[end:]], free_outputs_in(cell, order))
        wires = rank(field_of(graph), submatrix(held_adjacency(graph), so_far, to_come))
        if wires != cell.n_only_inputs + np.count_nonzero(is_proposed[:end]):
            return False
    return True


# Drawing the layers


class _Heap(NamedTuple):
    """The moves so far, and Paulis as they are named before the moves of the layer that is being tried."""

    moves: Moves
    half_ratios: Array  # Row m - 1 has the digits of ρ(m) / 2. The last row stands for all later ones.
    earlier: Array  # Room for the Paulis of the layer before.
    pieces: Array  # Room for those of the layer that is being tried.


def draw_uniform_moves(cell: Cell, stream: Stream) -> Moves:
    """One move for each internal vertex of the cell. It takes every free output for a wire."""
    moves = empty_moves(cell)
    moves.a[:] = 1 + integers(stream, cell.d - 1, cell.n_internal)
    if cell.n_free == 0:  # Every Pauli is then zero, and so Z-like.
        moves.vectors[:] = integers(stream, cell.d, moves.vectors.size).reshape(moves.vectors.shape)
        return moves
    half_ratios = _half_ratios(cell.d, cell.n_free)
    _draw_layers(stream, _Heap(moves, half_ratios, np.empty_like(moves.vectors), np.empty_like(moves.vectors)))
    return moves


@lru_cache(maxsize=1024)
def _half_ratios(d: int, wires: int) -> Array:
    digits = [
        list(itertools.islice(binary_digits(ratio, over=2), _DIGITS_OF_A_RATIO)) for ratio in size_ratios(d, wires)
    ]
    return read_only(np.array(digits, np.int64))


@kernel_costing(lambda stream, heap: 30 * heap.pieces.size)
def _draw_layers(stream: Stream, heap: _Heap) -> None:
    count = len(heap.pieces)
    start = i64(0)
    n_earlier = i64(0)
    while start < count:
        size = _propose_size(stream, heap, count - start)
        if (
            size > 0
            and _draw_layer(stream, heap, start, size, n_earlier)
            and _can_be_followed(stream, heap, start, size)
        ):
            for member in range(size):
                _copy_past(heap.moves, start, start + size, heap.pieces[member], heap.earlier[member])
            start += size
            n_earlier = size


@routine
def _propose_size(stream: Stream, heap: _Heap, left: int) -> int:
    """Size j has ρ / j times the chance of size j - 1, with the ρ of those then left. The other chances go to 0."""
    for size in range(1, left + 1):
        # With these chances to stop, the chance to go on is never above 1.
        if below(stream, 4 if size == 1 else 3) == 0:
            return size
        if size == left or below(stream, size + 1) >= 3 or not _ratio_over(stream, heap, left - size, i64(2)):
            break
    return 0


@routine
def _draw_layer(stream: Stream, heap: _Heap, start: int, size: int, n_earlier: int) -> bool:
    """Whether this many new pieces form a layer, each member of which must wait for the layer before."""
    for member in range(size):
        piece = heap.pieces[member]
        _draw_pauli(stream, heap.moves.d, piece)
        if start > 0 and _commutes_with_all(heap.moves, piece, heap.earlier, n_earlier):
            return False
        if not _joins_layer(stream, heap, start, member):
            return False
    return True


@routine
def _can_be_followed(stream: Stream, heap: _Heap, start: int, size: int) -> bool:
    """True with the share of the ways to go on in which no further vertex could have joined this layer."""
    moves = heap.moves
    left = len(heap.pieces) - start - size
    if left == 0:
        return True
    blocker = _first_with_a_pauli(moves, heap.pieces, size)
    if blocker < 0:
        return False
    # That share is an alternating sum, whose j-th term is the chance that j further pieces join in turn.
    for joined in range(left):
        piece = heap.pieces[size + joined]
        # The first piece would need the chance ρ, which is above 1. So it is drawn from the share 1/d that may join.
        if not _ratio_over(stream, heap, left - joined, moves.d if joined == 0 else joined + 1):
            return joined % 2 == 0
        _draw_pauli(stream, moves.d, piece)
        while joined == 0 and not commute(moves, piece, heap.pieces[blocker]):
            _draw_pauli(stream, moves.d, piece)
        if not _joins_layer(stream, heap, start, size + joined):
            return joined % 2 == 0
    return left % 2 == 0


@routine
def _joins_layer(stream: Stream, heap: _Heap, start: int, member: int) -> bool:
    """Draw the kind of this piece. If it can then join the pieces before it, write down its move."""
    moves = heap.moves
    piece = heap.pieces[member]
    if not _commutes_with_all(moves, piece, heap.pieces, member):
        return False
    move = start + member
    vector = moves.vectors[move]
    _copy_past(moves, start, move, piece, vector)
    moves.is_x_like[move] = below(stream, moves.d + 1) == 0
    moves.shear[move] = NO_SHEAR
    if moves.is_x_like[move] and beta_of(moves, vector) == 0:
        free_t = vector[len(vector) - moves.n_free :]
        output = _first_nonzero(free_t)
        if output < 0:
            return False
        moves.shear[move] = output
        vector[output] = (vector[output] - free_t[output]) % moves.d
    moves.beta[move] = beta_of(moves, vector)
    return True


@routine
def _ratio_over(stream: Stream, heap: _Heap, left: int, divisor: int) -> bool:
    """True with the chance ρ(left) / divisor, for a divisor from 2."""
    if below(stream, divisor) >= 2:
        return False
    row = min(left, len(heap.half_ratios)) - 1
    for digit in heap.half_ratios[row]:
        drawn = below(stream, _DIGIT)
        if drawn != digit:
            return bool(drawn < digit)
    return False


@routine
def _draw_pauli(stream: Stream, d: int, vector: Array) -> None:
    for index in range(len(vector)):
        vector[index] = below(stream, d)


@routine
def _copy_past(moves: Moves, first: int, stop: int, source: Array, target: Array) -> None:
    """Set the target to the source's Pauli, as it is named after the moves from `first` up to `stop`."""
    for index in range(len(source)):
        target[index] = source[index]
    for move in range(first, stop):
        carry_past(moves, move, target)


@routine
def _commutes_with_all(moves: Moves, piece: Array, others: Array, count: int) -> bool:
    for other in range(count):
        if not commute(moves, piece, others[other]):
            return False
    return True


@routine
def _first_with_a_pauli(moves: Moves, pieces: Array, count: int) -> int:
    """The first of these pieces whose Pauli is not zero, or -1."""
    for member in range(count):
        q = pieces[member, : moves.n_free]
        free_t = pieces[member, pieces.shape[1] - moves.n_free :]
        if _first_nonzero(q) >= 0 or _first_nonzero(free_t) >= 0:
            return member
    return -1


@routine
def _first_nonzero(vector: Array) -> int:
    for index in range(len(vector)):
        if vector[index] != 0:
            return index
    return -1
