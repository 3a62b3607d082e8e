"""The `random` family: independent edges and labels, with or without flow."""

from typing import NamedTuple

from fdgen.algebra.arrays import Array
from fdgen.algebra.jit import kernel_costing
from fdgen.algebra.streams import Stream, below, chance, nonzero, permutation
from fdgen.errors import InputError
from fdgen.generators.cell import Cell, knob_value
from fdgen.generators.dense_families_draft import Draft, empty_draft, entry_count, graph_in_order, internal_in
from fdgen.model.graph import OpenGraph


class _Chances(NamedTuple):
    edge: float  # That two vertices are adjacent.
    x_like: float  # That an internal vertex is X-like.


def check_random(cell: Cell) -> None:
    if cell.no_flow:
        raise InputError(f"no_flow must be 0 in family 'random', which the finder labels; got {cell.no_flow:g}")


def sample_random(cell: Cell, stream: Stream) -> OpenGraph:
    order = permutation(stream, cell.n)
    inputs_only = order[: cell.n_inputs - cell.overlap]
    chances = _Chances(edge=knob_value(cell.density), x_like=knob_value(cell.x_like))
    draft = empty_draft(cell.n, cell.d)
    _fill(stream, draft, chances, inputs_only, internal_in(cell, order))
    return graph_in_order(cell, order, draft)


def _random_cost(stream: Stream, draft: Draft, chances: _Chances, inputs_only: Array, internal: Array) -> float:
    return entry_count(draft) + inputs_only.size + internal.size


@kernel_costing(_random_cost)
def _fill(stream: Stream, draft: Draft, chances: _Chances, inputs_only: Array, internal: Array) -> None:
    """Draw the edges, and then the labels. Inputs are always X-like, since a Z-like input rules out flow."""
    d, adjacency, labels = draft
    for u in range(len(adjacency)):
        for v in range(u):
            if chance(stream, chances.edge):
                adjacency[u, v] = adjacency[v, u] = nonzero(stream, d)
    for vertex in inputs_only:
        labels[vertex, 1] = nonzero(stream, d)
    for vertex in internal:
        if chance(stream, chances.x_like):
            labels[vertex, 1] = nonzero(stream, d)
        else:
            labels[vertex, 0] = nonzero(stream, d)
            labels[vertex, 1] = below(stream, d)
