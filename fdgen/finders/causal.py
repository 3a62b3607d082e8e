"""Causal flow: every measured vertex is X-like and is corrected by one neighbour alone.

The search works from the outputs backwards. A solved vertex that is no input, and that has just one unsolved
neighbour, corrects that neighbour. All the vertices that can be corrected in this way form the next layer.
"""

from typing import NamedTuple, overload

import numpy as np

from fdgen.algebra import Array
from fdgen.algebra.jit import i64, kernel_costing, routine, step
from fdgen.finders.method import Method
from fdgen.model.flow import AnyFlow, Entries, Flow, SparseFlow, sparse_flow
from fdgen.model.graph import INPUT, OUTPUT, Graph, OpenGraph, SparseGraph, check_is_graph, field_of, roles_of
from fdgen.model.vertices import ListedGraph, has_z_like_vertex, listed_graph


class _Solution(NamedTuple):
    """For each measured vertex: its layer, the one vertex that corrects it, and the weight with which that acts."""

    layer: Array
    corrector: Array
    weight: Array


def has_causal_flow(graph: Graph) -> bool:
    """Whether a graph has causal flow: a flow (the paper's Definition 2.7) with one corrector for each vertex.

    Every measured vertex must be X-like. A Pauli vertex with λX ≠ 0 counts as X-like.

    Parameters
    ----------
    graph : Graph
        Any graph.

    Returns
    -------
    bool
        Whether `find_causal_flow` would find one. This is quicker, since it builds no matrix.

    Raises
    ------
    InputError
        If `graph` is no graph.

    Examples
    --------
    >>> import fdgen
    >>> wire = fdgen.OpenGraph([[0, 2], [2, 0]], inputs=[0], outputs=[1], labels={0: (0, 1)}, d=5)
    >>> fdgen.has_causal_flow(wire)
    True
    """
    check_is_graph(graph)
    return _search(graph) is not None


@overload
def find_causal_flow(graph: OpenGraph) -> Flow | None: ...
@overload
def find_causal_flow(graph: SparseGraph) -> SparseFlow | None: ...
@overload
def find_causal_flow(graph: Graph) -> AnyFlow | None: ...
def find_causal_flow(graph: Graph) -> AnyFlow | None:
    """Find a causal flow: a flow (the paper's Definition 2.7) with one corrector for each vertex.

    The search is linear in the edges. The flow is seldom focused. No causal flow has lower layers, but another
    flow may, so its `maximally_delayed` is False.

    Parameters
    ----------
    graph : Graph
        Any graph. A Pauli vertex with λX ≠ 0 counts as X-like.

    Returns
    -------
    Flow, SparseFlow or None
        A `Flow` for an `OpenGraph`, and a `SparseFlow` for a `SparseGraph`. None if there is no causal flow.

    Raises
    ------
    InputError
        If `graph` is no graph.

    Examples
    --------
    >>> import fdgen
    >>> wire = fdgen.OpenGraph([[0, 2], [2, 0]], inputs=[0], outputs=[1], labels={0: (0, 1)}, d=5)
    >>> fdgen.find_causal_flow(wire).correction.tolist()
    [[3]]
    """
    return CAUSAL.find(graph)


def _find_on_matrix(graph: OpenGraph) -> Flow | None:
    solution = _search(graph)
    if solution is None:
        return None
    dtype = field_of(graph).dtype
    measured = graph.n - len(graph.outputs)
    correction = np.zeros((graph.n - len(graph.inputs), measured), dtype)
    order_matrix = np.zeros((measured, measured), dtype)
    _fill_matrices(graph.d, graph.labels, roles_of(graph), tuple(solution), (correction, order_matrix))
    return Flow(correction, order_matrix, solution.layer, graph)


def _find_on_edges(graph: SparseGraph) -> SparseFlow | None:
    solution = _search(graph)
    if solution is None:
        return None
    measured = graph.non_outputs
    entries = Entries(correctors=solution.corrector[measured], corrected=measured, weights=solution.weight[measured])
    return sparse_flow(graph, entries, solution.layer, maximally_delayed=False)


CAUSAL = Method(
    name="causal",
    on_matrix=_find_on_matrix,
    on_edges=_find_on_edges,
    takes_pauli=True,
    takes_more_outputs=True,
    is_causal=True,
    is_focused=False,
    is_delayed=False,
    is_canonical=False,
    is_counted=False,
    worst_case=None,
)


# The search


def _search(graph: Graph) -> _Solution | None:
    if has_z_like_vertex(graph):
        return None
    n = graph.n
    solution = _Solution(layer=np.zeros(n, np.int32), corrector=np.empty(n, np.int32), weight=np.empty(n, np.int32))
    solved_count = _solve(listed_graph(graph), *solution)
    return solution if solved_count == n else None


@kernel_costing(lambda graph, *solution: len(graph.neighbours.columns) + graph.labels.size)
def _solve(graph: ListedGraph, layer: Array, corrector_of: Array, weight: Array) -> int:
    """Fill in the parts of a `_Solution` for as many vertices as can be solved, and count them with the outputs."""
    n = len(graph.roles)
    # For each vertex, the number of its unsolved neighbours, plus a barrier for as long as it may not correct.
    # So a vertex is ready to correct exactly when this is 1.
    unsolved_neighbours = np.empty(n, np.int32)
    solved = np.empty(n, np.int32)  # In the order of solving.
    ready = np.empty(n + 1, np.int32)
    solved_count = i64(0)
    for vertex in range(n):
        degree = graph.neighbours.starts[vertex + 1] - graph.neighbours.starts[vertex]
        unsolved_neighbours[vertex] = degree + _barrier(n)
        solved_count = _append_if(graph.roles[vertex] >= OUTPUT, solved, solved_count, vertex)

    layer_start = i64(0)
    depth = 0
    while layer_start < solved_count:
        ready_count = _count_as_solved(graph, solved[layer_start:solved_count], unsolved_neighbours, ready)
        layer_start = solved_count
        depth += 1
        for corrector in ready[:ready_count]:
            for place in range(graph.neighbours.starts[corrector], graph.neighbours.starts[corrector + 1]):
                vertex = graph.neighbours.columns[place]
                is_unsolved = layer[vertex] == 0 and graph.roles[vertex] < OUTPUT
                if is_unsolved:
                    layer[vertex] = depth
                    corrector_of[vertex] = corrector
                    weight[vertex] = _weight_to_correct(graph, vertex, graph.neighbours.values[place])
                    solved[solved_count] = vertex
                    solved_count += 1
    return solved_count


@step
def _count_as_solved(graph: ListedGraph, vertices: Array, unsolved_neighbours: Array, ready: Array) -> int:
    """Take in the latest layer. List the correctors that it makes ready, and return how many they are."""
    neighbours = graph.neighbours
    ready_count = i64(0)
    for vertex in vertices:
        for other in neighbours.columns[neighbours.starts[vertex] : neighbours.starts[vertex + 1]]:
            unsolved_neighbours[other] -= 1
            ready_count = _append_if(unsolved_neighbours[other] == 1, ready, ready_count, other)
        may_correct = not graph.roles[vertex] & INPUT
        if may_correct:
            unsolved_neighbours[vertex] -= _barrier(len(graph.roles))
            ready_count = _append_if(unsolved_neighbours[vertex] == 1, ready, ready_count, vertex)
    return ready_count


@routine
def _barrier(n: int) -> int:
    """A number that keeps a count of neighbours above 1, however many of them are solved."""
    return 2 * n


@routine
def _append_if(condition: bool, vertices: Array, count: int, vertex: int) -> int:
    """Return the new count. The vertex is written in either case, since a branch here would often be mispredicted."""
    vertices[count] = vertex
    return count + i64(condition)


@routine
def _weight_to_correct(graph: ListedGraph, vertex: int, edge_weight: int) -> int:
    """The weight with which a neighbour must act to correct the vertex across this edge."""
    label_x = graph.labels[vertex, 0]
    # A planar vertex needs the by-product Z^λZ. A Pauli one, which alone has λX ≠ 0 here, needs a shift by 1.
    needed = i64(graph.inverses[label_x]) if label_x else i64(graph.labels[vertex, 1])
    return needed * i64(graph.inverses[edge_weight]) % graph.d


# Writing C and NC


@kernel_costing(lambda d, labels, *_: labels.size)
def _fill_matrices(
    d: int, labels: Array, roles: Array, parts: tuple[Array, ...], matrices: tuple[Array, Array]
) -> None:
    """Fill in the zeroed C and NC. The tuples are plain, since a named one takes longer to pass than this to run."""
    solution = _Solution(*parts)
    correction, order_matrix = matrices
    among_correctors = _places_without(roles, INPUT)
    among_measured = _places_without(roles, OUTPUT)
    for vertex in range(len(roles)):
        if roles[vertex] >= OUTPUT:
            continue
        corrector = solution.corrector[vertex]
        weight = solution.weight[vertex]
        correction[among_correctors[corrector], among_measured[vertex]] = weight
        # Only a measured planar corrector has a row of N, which is -λZ at its own place.
        if roles[corrector] < OUTPUT and labels[corrector, 0] == 0:
            minus_label_z = d - labels[corrector, 1]
            order_matrix[among_measured[corrector], among_measured[vertex]] = minus_label_z * weight % d


@step
def _places_without(roles: Array, role: int) -> Array:
    """For each vertex that lacks the role, its place among those that lack it."""
    places = np.empty(len(roles), np.int64)
    count = 0
    for vertex in range(len(roles)):
        places[vertex] = count
        if not roles[vertex] & role:
            count += 1
    return places
