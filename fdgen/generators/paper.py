"""The paper's generator (Theorem 6.7): draw a uniform neighbourhood until the insertion keeps the flow."""

import math

import numpy as np

from fdgen.algebra.dag import transitive_closure
from fdgen.algebra.jit import Array, kernel_costing, routine
from fdgen.algebra.scalars import dot
from fdgen.algebra.streams import Stream, below, one_below, permutation
from fdgen.errors import RunError
from fdgen.finders.frontier import find_frontier
from fdgen.generators.boundary import draw_boundary, graph_in_order
from fdgen.generators.cell import Cell
from fdgen.model.flow import Flow
from fdgen.model.graph import OpenGraph, field_of, submatrix
from fdgen.model.matrices import x_like_scales
from fdgen.rewrites.local import local_complement
from fdgen.rewrites.z_like import insert_into_focused


def log10_expected_attempts(d: int, n_internal: int) -> float:
    """With b internal vertices present, about (b + 1) / d^b of the draws are accepted."""
    terms = [b * math.log10(d) - math.log10(b + 1) for b in range(max(n_internal, 1))]
    largest = max(terms)
    return largest + math.log10(sum(10 ** (term - largest) for term in terms))


def sample_paper(cell: Cell, stream: Stream) -> OpenGraph:
    graph, attempts = paper_with_attempts(cell, stream)
    if graph is None:
        raise RunError(f"a graph of the cell {cell} used up its {attempts:,} attempts; raise `attempts`")
    return graph


def paper_with_attempts(cell: Cell, stream: Stream) -> tuple[OpenGraph | None, int]:
    """A graph, or None when the budget ran out; and how many neighbourhoods were drawn."""
    start, budget, used = np.arange(cell.n_boundary), cell.attempts or 0, 0
    graph = graph_in_order(cell, start, *draw_boundary(cell, stream, start))
    while graph.n < cell.n:
        flow = find_frontier(graph)
        assert flow is not None
        neighbours, attempts = _draw_neighbours(graph, flow, stream, budget - used)
        if attempts < 0:
            return None, budget
        used += attempts
        insertion = insert_into_focused(graph, flow, neighbours, multiple=1 + one_below(stream, cell.d - 1))
        assert insertion is not None
        graph = local_complement(insertion.graph, graph.n, one_below(stream, cell.d))
    order = permutation(stream, cell.n)
    origin = np.argsort(order)
    return graph_in_order(cell, order, submatrix(graph.adjacency, origin, origin), graph.labels[origin]), used


def _draw_neighbours(graph: OpenGraph, flow: Flow, stream: Stream, budget: int) -> tuple[Array, int]:
    """Who comes before and after the new vertex is linear in S, so the two maps are set up once."""
    field, measured = field_of(graph), graph.non_outputs
    before, after = np.zeros((2, len(measured), graph.n), np.int64)
    before[:, graph.non_inputs] = flow.correction.T
    through_x_like = field.negate(field.multiply(flow.order_matrix, x_like_scales(graph)))
    after[:, measured] = np.diag(graph.labels[measured, 0]) + through_x_like
    not_later = transitive_closure(flow.order_matrix) | np.eye(len(measured), dtype=bool)
    neighbours = np.empty(graph.n, np.int64)
    attempts = _draw_until_acyclic(stream, graph.d, before, after, not_later, budget, neighbours)
    return neighbours.astype(field.dtype), attempts


@kernel_costing(lambda stream, d, before, *_: before.size * float(d) ** min(len(before) - 2, 40))
def _draw_until_acyclic(
    stream: Stream, d: int, before: Array, after: Array, not_later: Array, budget: int, neighbours: Array
) -> int:
    """The number of draws until no successor of the new vertex leads to a predecessor, or -1."""
    for attempt in range(budget):
        for vertex in range(len(neighbours)):
            neighbours[vertex] = below(stream, d)
        if not _closes_cycle(before, after, not_later, neighbours, d):
            return attempt + 1
    return -1


@routine
def _closes_cycle(before: Array, after: Array, not_later: Array, neighbours: Array, d: int) -> bool:
    for successor in range(len(after)):
        if dot(after[successor], neighbours, d):
            for predecessor in range(len(after)):
                if not_later[predecessor, successor] and dot(before[predecessor], neighbours, d):
                    return True
    return False
