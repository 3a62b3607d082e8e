"""The paper's own constructions, and the naive sampler that its generator is meant to beat.

The family `paper` is the generator of Theorem 6.7. Each new vertex gets a uniform neighbourhood S, which is drawn again
until the insertion keeps the flow. The graph is then complemented about that vertex by a uniform weight.

The family `random` has independent edges and labels, and so may or may not have flow.

`lower_bound_graph` shows that flow finding is as hard as matrix inversion. It draws nothing, and is no family.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from fdgen.algebra import Array
from fdgen.algebra.dense import transitive_closure
from fdgen.algebra.fields import as_elements, finite_field, prime_dimension
from fdgen.algebra.jit import kernel_costing, routine
from fdgen.algebra.scalars import dot
from fdgen.algebra.streams import Stream, below, chance, nonzero, one_below, permutation
from fdgen.errors import InputError, RunError
from fdgen.finders.frontier import FRONTIER
from fdgen.generators.cell import Cell, knob_value
from fdgen.generators.moves import (
    Draft,
    draw_boundary,
    empty_draft,
    entry_count,
    graph_in_order,
    internal_in,
    renumbered,
)
from fdgen.model.flow import Flow, held_correction, held_order_matrix
from fdgen.model.graph import OpenGraph, field_of, held_adjacency
from fdgen.model.vertices import x_like_scales
from fdgen.model.weights import check_size
from fdgen.rewrites.local import local_complement
from fdgen.rewrites.z_like import insert_into_focused

# The attempts that a graph takes have a long tail, so the budget must be this many times their mean.
_BUDGET_IN_MEANS = 20

_OUT_OF_BUDGET = -1


# The family `paper`


class _OrderMaps(NamedTuple):
    """What decides whether a new vertex with the neighbourhood S closes a cycle in the order of measurement."""

    d: int
    # Each array has a row for every measured vertex. None depends on S, so they are set up once for all attempts.
    before: Array  # v must be measured before the new vertex if before[v]·S ≠ 0.
    after: Array  # v must be measured after the new vertex if after[v]·S ≠ 0.
    is_at_or_after: Array  # Entry [u, v] says whether u is v, or must already be measured after v.


def sample_paper(cell: Cell, stream: Stream) -> OpenGraph:
    graph, attempts = paper_with_attempts(cell, stream)
    if graph is None:
        raise RunError(f"a graph of the cell {cell} used up its {attempts:,} attempts; raise `attempts`")
    return graph


def paper_with_attempts(cell: Cell, stream: Stream) -> tuple[OpenGraph | None, int]:
    """A graph, or None when the budget ran out; and how many neighbourhoods were drawn."""
    budget = knob_value(cell.attempts)
    used = 0
    boundary = np.arange(cell.n_boundary)
    graph = graph_in_order(cell, boundary, draw_boundary(cell, stream, boundary))
    while graph.n < cell.n:
        flow = FRONTIER.find(graph)
        assert flow is not None
        neighbours = np.empty(graph.n, np.int64)
        attempts = _draw_until_acyclic(stream, _order_maps(graph, flow), budget - used, neighbours)
        if attempts == _OUT_OF_BUDGET:
            return None, budget
        used += attempts
        graph = _with_new_vertex(graph, flow, neighbours, stream)
    order = permutation(stream, cell.n)
    shuffled = renumbered(Draft(cell.d, held_adjacency(graph), graph.labels), order)
    return graph_in_order(cell, order, shuffled), used


def _order_maps(graph: OpenGraph, flow: Flow) -> _OrderMaps:
    """The new vertex's row and column of NC, as linear maps of S (the paper's Theorem 6.6)."""
    field = field_of(graph)
    measured = graph.non_outputs

    before = np.zeros((len(measured), graph.n), np.int64)
    before[:, graph.non_inputs] = held_correction(flow).T

    # The new vertex's correction touches each Z-like neighbour, and whatever corrects each X-like neighbour.
    z_like_neighbours = np.diag(graph.labels[measured, 0])
    through_x_like = field.negate(field.multiply(held_order_matrix(flow), x_like_scales(graph)))
    after = np.zeros((len(measured), graph.n), np.int64)
    after[:, measured] = z_like_neighbours + through_x_like

    is_at_or_after = transitive_closure(held_order_matrix(flow)) | np.eye(len(measured), dtype=bool)
    return _OrderMaps(d=graph.d, before=before, after=after, is_at_or_after=is_at_or_after)


def _drawing_cost(stream: Stream, maps: _OrderMaps, budget: int, neighbours: Array) -> float:
    n_measured = len(maps.before)
    expected_attempts = float(maps.d) ** min(n_measured - 2, 40)  # The cap keeps the power within a float.
    return maps.before.size * expected_attempts


@kernel_costing(_drawing_cost)
def _draw_until_acyclic(stream: Stream, maps: _OrderMaps, budget: int, neighbours: Array) -> int:
    """Draw into `neighbours` until they close no cycle. Returns the number of draws, or _OUT_OF_BUDGET."""
    for attempt in range(budget):
        for vertex in range(len(neighbours)):
            neighbours[vertex] = below(stream, maps.d)
        if not _closes_cycle(maps, neighbours):
            return attempt + 1
    return _OUT_OF_BUDGET


@routine
def _closes_cycle(maps: _OrderMaps, neighbours: Array) -> bool:
    """Whether some successor of the new vertex leads to a predecessor of it."""
    n_measured = len(maps.after)
    for successor in range(n_measured):
        if dot(maps.after[successor], neighbours, maps.d) == 0:
            continue
        for later in range(n_measured):
            if maps.is_at_or_after[later, successor] and dot(maps.before[later], neighbours, maps.d) != 0:
                return True
    return False


def _with_new_vertex(graph: OpenGraph, flow: Flow, neighbours: Array, stream: Stream) -> OpenGraph:
    """Insert a Z-like vertex whose neighbourhood is known to keep the flow, and complement about it."""
    new_vertex = graph.n
    label_x = 1 + one_below(stream, graph.d - 1)
    insertion = insert_into_focused(graph, flow, neighbours.astype(field_of(graph).dtype), label_x=label_x)
    assert insertion is not None
    gamma = one_below(stream, graph.d)
    return local_complement(insertion.graph.to_dense(), new_vertex, gamma)


def check_paper(cell: Cell) -> None:
    if cell.n_inputs != cell.n_outputs:
        raise InputError(
            f"family 'paper' needs equally many inputs and outputs, got {cell.n_inputs} and {cell.n_outputs}; "
            "family 'dense' takes any"
        )
    budget = knob_value(cell.attempts)
    power = _log10_expected_attempts(cell.d, cell.n_internal)
    if power > math.log10(budget / _BUDGET_IN_MEANS):
        expected = f"{10 ** (power % 1):.1f}e{int(power)}"  # The number itself may be too large for a float.
        raise InputError(
            f"family 'paper' expects about {expected} attempts per graph at d = {cell.d} "
            f"and n = {cell.n}, and `attempts` ({budget:,}) must be {_BUDGET_IN_MEANS} times that; "
            "family 'dense' reaches the same graphs with no retries"
        )


def _log10_expected_attempts(d: int, n_internal: int) -> float:
    """With b internal vertices present, about (b + 1) / d^b of the draws are accepted."""
    logarithms = [b * math.log10(d) - math.log10(b + 1) for b in range(max(n_internal, 1))]
    # The largest term is factored out of the sum, so that no power overflows.
    largest = max(logarithms)
    return largest + math.log10(sum(10 ** (logarithm - largest) for logarithm in logarithms))


# The family `random`


class _Chances(NamedTuple):
    edge: float  # That two vertices are adjacent.
    x_like: float  # That an internal vertex is X-like.


def sample_random(cell: Cell, stream: Stream) -> OpenGraph:
    order = permutation(stream, cell.n)
    return graph_in_order(cell, order, random_draft(cell, stream, order))


def random_draft(cell: Cell, stream: Stream, order: Array) -> Draft:
    chances = _Chances(edge=knob_value(cell.density), x_like=knob_value(cell.x_like))
    draft = empty_draft(cell.n, cell.d)
    _fill_random(stream, draft, chances, order[: cell.n_only_inputs], internal_in(cell, order))
    return draft


def _random_cost(stream: Stream, draft: Draft, chances: _Chances, inputs_only: Array, internal: Array) -> float:
    return entry_count(draft) + inputs_only.size + internal.size


@kernel_costing(_random_cost)
def _fill_random(stream: Stream, draft: Draft, chances: _Chances, inputs_only: Array, internal: Array) -> None:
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


def check_random(cell: Cell) -> None:
    if cell.no_flow:
        raise InputError(f"no_flow must be 0 in family 'random', which the finder labels; got {cell.no_flow:g}")


# The lower bound


def lower_bound_graph(matrix: ArrayLike, d: int) -> OpenGraph:
    """The graph whose flow-demand matrix M is the given matrix, from the paper's appendix on the lower bound.

    It has flow exactly when the matrix has a right inverse, and its correction matrix C is then such an inverse.

    Parameters
    ----------
    matrix : array_like
        A matrix of whole numbers, which are reduced mod d.
    d : int
        The dimension of the qudits, a prime below 65,536.

    Returns
    -------
    OpenGraph
        A bipartite graph with an input for each row, and after those an output for each column.
        The matrix gives the weights between them, and every input has the label (0, 1).

    Raises
    ------
    InputError
        If an argument is not as described, or the graph would have more than 16,384 vertices.

    Examples
    --------
    >>> import fdgen
    >>> graph = fdgen.lower_bound_graph([[1, 1], [0, 2]], d=5)
    >>> fdgen.find_flow(graph).correction.tolist()
    [[1, 2], [0, 3]]
    """
    block = as_elements(matrix, finite_field(prime_dimension(d)), "matrix")
    if block.ndim != 2:
        raise InputError(f"matrix must have two dimensions, got shape {block.shape}")
    height, width = block.shape
    n = height + width
    check_size(n)
    adjacency = np.zeros((n, n), block.dtype)
    adjacency[:height, height:] = block
    adjacency[height:, :height] = block.T
    inputs = range(height)
    return OpenGraph(adjacency, inputs=inputs, outputs=range(height, n), labels=dict.fromkeys(inputs, (0, 1)), d=d)
