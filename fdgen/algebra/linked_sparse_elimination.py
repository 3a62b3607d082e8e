"""Gaussian elimination of a sparse matrix, always in a column that the fewest rows hold."""

from typing import NamedTuple

import numpy as np

from fdgen.algebra import linked
from fdgen.algebra.arrays import Array
from fdgen.algebra.compressed import Compressed
from fdgen.algebra.fields import Field
from fdgen.algebra.jit import i64, kernel_costing, routine, step
from fdgen.algebra.linked import BELOW, COLUMN, COUNT, DONE, HEAD, NEXT, ROW, Allowance, Linked
from fdgen.algebra.linked_sparse_rings import file_column, new_rings, take_sparsest


class Span(NamedTuple):
    """What is known of the span of a matrix's first rows, its generators."""

    rank: int
    holds: Array  # For each of the later rows, whether it lies in the span.


class _SpanProblem(NamedTuple):
    d: int
    inverses: Array
    matrix: Compressed
    width: int
    generators: int


class _Eliminated(NamedTuple):
    outcome: int  # As from `linked.outcome`. The other fields mean something only if it is DONE.
    rank: int  # The rank of the generators.
    entries_left: Array  # How many entries each row still has.


def span_of(field: Field, matrix: Compressed, width: int, generators: int, allowance: Allowance) -> Span | None:
    """The span of the first `generators` rows. None when fill-in exceeds the allowance."""
    problem = _SpanProblem(field.d, field.inverses, matrix, width, generators)

    def attempt(allowed: Allowance) -> tuple[int, Span]:
        eliminated = _eliminate(problem, allowed)
        is_in_span = eliminated.entries_left[generators:] == 0
        return eliminated.outcome, Span(eliminated.rank, holds=is_in_span)

    entries_with_some_fill_in = len(matrix.columns) * 5 // 4
    ending, span = linked.within(allowance, entries_with_some_fill_in, attempt)
    return span if ending == DONE else None


def _cost(problem: _SpanProblem, allowance: Allowance) -> float:
    return 30 * len(problem.matrix.columns)


@kernel_costing(_cost)
def _eliminate(problem: _SpanProblem, allowance: Allowance) -> _Eliminated:
    """Only generators give pivots. So a later row ends up empty just when it lies in their span."""
    matrix = _as_linked(problem, allowance)
    rings = new_rings(problem.width)
    for column in range(problem.width):
        file_column(rings, column, i64(matrix.columns[column, COUNT]))

    touched = np.empty(problem.width, np.int32)
    rank = 0
    while linked.outcome(matrix) == DONE:
        column = take_sparsest(rings)
        if column < 0:
            break
        pivot = _node_in_shortest_row(matrix, column, problem.generators)
        if pivot:
            linked.clear_column(matrix, problem.inverses, pivot)
            _drop_pivot_row(matrix, i64(matrix.nodes[pivot, ROW]), rings, touched)
            rank += 1
    return _Eliminated(linked.outcome(matrix), rank, matrix.rows[:, COUNT])


@step
def _as_linked(problem: _SpanProblem, allowance: Allowance) -> Linked:
    starts, columns, values = problem.matrix
    height = len(starts) - 1
    none_uncounted = i64(0)
    matrix = linked.new_linked(problem.d, height, problem.width, allowance, none_uncounted)
    for row in range(height):
        for place in range(starts[row], starts[row + 1]):
            linked.insert(matrix, row, i64(columns[place]), i64(values[place]))
    return matrix


@routine
def _node_in_shortest_row(matrix: Linked, column: int, generators: int) -> int:
    """The column's node in the shortest of the generators, or 0."""
    best = i64(0)
    fewest_entries = len(matrix.columns) + 1
    node = matrix.columns[column, HEAD]
    while node:
        row = matrix.nodes[node, ROW]
        if row < generators and matrix.rows[row, COUNT] < fewest_entries:
            best = i64(node)
            fewest_entries = i64(matrix.rows[row, COUNT])
        node = matrix.nodes[node, BELOW]
    return best


@routine
def _drop_pivot_row(matrix: Linked, row: int, rings: Array, touched: Array) -> None:
    """Remove a row that has served, and file its columns again: no other column's count has changed.

    `touched` is room for listing those columns.
    """
    touched_count = 0
    node = matrix.rows[row, HEAD]
    while node:
        touched[touched_count] = matrix.nodes[node, COLUMN]
        touched_count += 1
        node = matrix.nodes[node, NEXT]
    linked.remove_row(matrix, row)
    for column in touched[:touched_count]:
        file_column(rings, i64(column), i64(matrix.columns[column, COUNT]))
