"""The backward search for a flow, one step at a time.

The search starts with the outputs solved. An unsolved vertex is *ready* if it can be measured last among the unsolved
ones. Each step solves all the ready vertices, and they form the next layer. A step in which none is ready is a *stall*.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from fdgen.algebra.arrays import Array
from fdgen.corpus.row import Row
from fdgen.errors import InputError, brief
from fdgen.finders.auto import flow_or_stalled
from fdgen.finders.outcomes import UNSOLVED, Stalled
from fdgen.model.conditions import last_vertices
from fdgen.model.graph import Graph
from fdgen.model.graph_graph_requirements import check_is_graph


@dataclass(frozen=True, eq=False)
class SearchStep:
    """One state of the backward search, and the right answer in that state.

    `steps` yields these.

    Attributes
    ----------
    solved : numpy.ndarray
        For each vertex, whether it is solved before this step. At first just the outputs are.
    ready : numpy.ndarray
        For each vertex, whether it is unsolved and can be measured last among the unsolved ones.
    is_complete : bool
        Whether `ready` has every such vertex. That is so except where the finder fell back on a causal flow, which
        happens only above 16,384 vertices. `ready` then has those that this flow corrects next.

    Examples
    --------
    >>> import fdgen
    >>> wire = fdgen.OpenGraph([[0, 2], [2, 0]], inputs=[0], outputs=[1], labels={0: (0, 1)}, d=5)
    >>> next(fdgen.steps(wire))
    SearchStep(solved=array([False,  True]), ready=array([ True, False]), is_complete=True)
    """

    solved: Array
    ready: Array
    is_complete: bool = True


def steps(row: Row | Graph) -> Iterator[SearchStep]:
    """The states of the backward search for a flow (the paper's Theorem 5.1), each with its ready vertices.

    Parameters
    ----------
    row : Row or Graph
        A row, whose steps follow from its stored layers; or a graph, which is solved first.

    Yields
    ------
    SearchStep
        One for each layer of measured vertices. A graph without flow has one more, in which nothing is ready.

    Raises
    ------
    InputError
        If `row` is neither a row nor a graph.
    RunError
        If a graph of more than 16,384 vertices fills in, as for `find_flow`.

    Examples
    --------
    Vertex 1 of this graph is corrected by the output, but nothing is left to correct vertex 0.

    >>> import fdgen
    >>> edges = [[0, 0, 0], [0, 0, 1], [0, 1, 0]]
    >>> graph = fdgen.OpenGraph(edges, inputs=[], outputs=[2], labels={0: "XY", 1: "XY"}, d=2)
    >>> for step in fdgen.steps(graph):
    ...     print(step.solved.nonzero()[0], step.ready.nonzero()[0])
    [2] [1]
    [1 2] []
    """
    if isinstance(row, Row):
        # A dataset lacks this column when it would be true in every row.
        return _steps_through(row.layer, is_complete=row.columns.get("maximally_delayed", True))
    outcome = flow_or_stalled(graph_of(row))
    return _steps_through(outcome.layer, is_complete=isinstance(outcome, Stalled) or outcome.maximally_delayed)


def graph_of(given: Row | Graph) -> Graph:
    """Wherever a graph is wanted for learning, a row may stand for it."""
    if isinstance(given, Row):
        return given.graph
    if not isinstance(given, Graph):
        raise InputError(f"a graph or a Row is needed, got {brief(given)}")
    return given


def _steps_through(layer: Array, *, is_complete: bool) -> Iterator[SearchStep]:
    for number in range(step_count(layer)):
        yield step_at(layer, number, is_complete=is_complete)


def step_count(layer: Array) -> int:
    """A graph without flow has a step after its last layer, which is the stall."""
    return int(layer.max(initial=0)) + bool((layer == UNSOLVED).any())


def step_at(layer: Array, number: int, *, is_complete: bool = True) -> SearchStep:
    """Steps are numbered from 0."""
    solved = (layer != UNSOLVED) & (layer <= number)
    return SearchStep(solved=solved, ready=layer == number + 1, is_complete=is_complete)


def ready_vertices(graph: Graph, solved: ArrayLike) -> Array:
    """The exact answer to one step of the backward search, in any state.

    A vertex is ready if some correction leaves its label on it, and nothing on any other unsolved vertex (the paper's
    Definition 2.7). Use this to label states that `steps` does not pass through, such as those that a model reaches.

    Parameters
    ----------
    graph : Graph
        Any graph.
    solved : array_like of bool
        For each vertex, whether it is solved. The outputs must be.

    Returns
    -------
    numpy.ndarray
        For each vertex, whether it is ready. A solved vertex is not.

    Raises
    ------
    InputError
        If an argument is not as described.
    RunError
        If the elimination for a graph of more than 16,384 vertices fills in.

    Examples
    --------
    >>> import fdgen
    >>> path = fdgen.OpenGraph([[0, 1, 0], [1, 0, 1], [0, 1, 0]], [0], [2], labels={0: "XY", 1: "XY"}, d=2)
    >>> fdgen.ready_vertices(path, [False, False, True]).tolist()
    [False, True, False]
    """
    is_unsolved = ~checked_solved(graph, solved)
    is_ready = np.zeros(graph.n, bool)
    is_ready[last_vertices(graph, is_unsolved)] = True
    return is_ready


def checked_solved(graph: Graph, solved: ArrayLike) -> Array:
    """A state of the search as a user gave it, as a new Boolean array."""
    check_is_graph(graph)
    refusal = f"solved must have a bool for each of {graph.n} vertices"
    try:
        flags = np.asarray(solved)
    except ValueError:
        raise InputError(f"{refusal}, got {brief(solved)}") from None
    holds_bools = flags.dtype == bool or flags.size == 0  # An empty list becomes an array of floats.
    if flags.shape != (graph.n,) or not holds_bools:
        raise InputError(f"{refusal}, got {flags.dtype} of shape {flags.shape}")
    for output in graph.outputs:
        if not flags[output]:
            raise InputError(f"every output counts as solved, but solved is false for {graph.names[output]!r}")
    return flags.astype(bool)
