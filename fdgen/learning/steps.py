"""The backward search for a flow, one step at a time.

The search starts with the outputs solved. An unsolved vertex is *ready* if it can be measured last among the unsolved
ones. Each step solves all the ready vertices, and they form the next layer. A step in which none is ready is a *stall*.

`steps` and `ready_vertices` give the right answers, for a model to learn. A *roll-out* runs the search with the model's
answers in their place.
"""

import itertools
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from fdgen.algebra import Array
from fdgen.corpus.row import Row
from fdgen.errors import InputError, brief
from fdgen.finders.auto import flow_or_stalled
from fdgen.finders.method import UNSOLVED, Stalled
from fdgen.model.conditions import last_vertices
from fdgen.model.graph import Graph, check_is_graph
from fdgen.support.text import counted

# A model for `roll_out`. It is given some graphs and, for each, which vertices are solved. It says which are ready.
StepFunction: TypeAlias = Callable[[list[Graph], list[Array]], Iterable[ArrayLike]]

# From this probability up a vertex counts as ready, just as a verdict counts as "flow" in `score`.
_READY_FROM = 0.5


# The right answers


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


# Rolling out a model


@dataclass(frozen=True, eq=False)
class RollOut:
    """Where a model's search ended on each graph, as `score` takes it.

    Attributes
    ----------
    verdicts : list of bool
        For each graph, whether the model solved every vertex. That is its claim that the graph has flow.
    layers : list of numpy.ndarray
        For each graph and each vertex, the number of the step that solved it. An output has 0, and a vertex that
        was never solved has -1.

    Examples
    --------
    >>> import fdgen
    >>> wire = fdgen.OpenGraph([[0, 2], [2, 0]], inputs=[0], outputs=[1], labels={0: (0, 1)}, d=5)
    >>> fdgen.roll_out([wire], lambda graphs, solved: [[0.9, 0.0]])
    RollOut(verdicts=[True], layers=[array([1, 0], dtype=int32)])
    """

    verdicts: list[bool]
    layers: list[Array]


def roll_out(graphs: Iterable[Graph | Row], model: StepFunction, *, progress: bool | None = False) -> RollOut:
    """Run the backward search (the paper's Theorem 5.1) on many graphs at once, and let a model make each step.

    Every vertex that the model calls ready is solved, rightly or not. A graph stops running when all of its vertices
    are solved, or when the model calls none ready. So the model is called at most once for each measured vertex of
    the largest graph.

    Parameters
    ----------
    graphs : iterable of Graph or Row
        The graphs. Of a row, the model is shown only the graph.
    model : callable
        It is called as `model(graphs, solved)`, with two lists for the graphs that are still running. Each entry of
        `solved` is a new Boolean array by vertex. It returns an array by vertex for each of those graphs, with bools
        or probabilities. From 0.5 up, a probability means ready. The entries of solved vertices are ignored.
    progress : bool or None, default False
        Whether to show a bar on standard error. None shows it when that is a terminal.

    Returns
    -------
    RollOut
        The verdicts and the layers, in the order of `graphs`.

    Raises
    ------
    InputError
        If an argument, or an answer of the model, is not as described. The model's own errors pass through.

    Examples
    --------
    A model that is always right scores 1.

    >>> import fdgen
    >>> from itertools import islice
    >>> config = {"data": {"d": 3, "n": 8, "io": [2, 2], "count": 1, "no_flow": 0.5}}
    >>> rows = list(islice(fdgen.stream(config), 10))
    >>> result = fdgen.roll_out(rows, lambda graphs, solved: map(fdgen.ready_vertices, graphs, solved))
    >>> scores = fdgen.score(rows, verdicts=result.verdicts, layers=result.layers)
    >>> scores["verdict_accuracy"], scores["layers_valid"]
    (1.0, 1.0)
    """
    from fdgen.support.progress import progress_bar, showing_progress  # Slow to import, and only needed here.

    if not isinstance(graphs, Iterable):
        raise InputError(f"graphs must be a list of graphs or of rows, got {brief(graphs)}")
    all_graphs = [graph_of(member) for member in graphs]
    if not callable(model):
        raise InputError(f"model must be a function of (graphs, solved), got {brief(model)}")
    layers = [_first_layers(graph) for graph in all_graphs]
    running = [index for index, layer in enumerate(layers) if UNSOLVED in layer]
    depth = 0
    with showing_progress(progress), progress_bar(len(running), "graphs") as bar:
        while running:
            depth += 1
            answers = model([all_graphs[index] for index in running], [layers[index] != UNSOLVED for index in running])
            still_running = []
            for index, answer in zip(running, _checked_answers(answers, len(running), depth), strict=True):
                layer = layers[index]
                is_ready = _ready_in(answer, is_unsolved=layer == UNSOLVED, place=f"graph {index} at step {depth}")
                layer[is_ready] = depth
                if is_ready.any() and UNSOLVED in layer:
                    still_running.append(index)
            bar.update(len(running) - len(still_running))
            running = still_running
    return RollOut(verdicts=[UNSOLVED not in layer for layer in layers], layers=layers)


def _first_layers(graph: Graph) -> Array:
    """Those before the first step, when just the outputs are solved."""
    layer = np.full(graph.n, UNSOLVED, np.int32)
    layer[list(graph.outputs)] = 0
    return layer


def _checked_answers(answers: Iterable[ArrayLike], count: int, depth: int) -> list[ArrayLike]:
    requirement = f"at step {depth} the model was given {counted(count, 'graph')}, and must return an array for each"
    is_one_number = getattr(answers, "ndim", None) == 0  # Such an array only seems to be iterable.
    if not isinstance(answers, Iterable) or isinstance(answers, str | bytes | Mapping) or is_one_number:
        raise InputError(f"{requirement}, but it returned {brief(answers)}")
    listed = list(itertools.islice(answers, count + 1))  # One more shows that there are too many, even without end.
    if len(listed) > count:
        raise InputError(f"{requirement}, but it returned more; one array for the vertices of all must be split")
    if len(listed) < count:
        raise InputError(f"{requirement}, but it returned {len(listed):,}")
    return listed


def _ready_in(answer: ArrayLike, *, is_unsolved: Array, place: str) -> Array:
    """For each vertex, whether it is unsolved and the answer calls it ready."""
    n = len(is_unsolved)
    requirement = f"the model's answer for {place} must have a bool or a probability for each of its {n} vertices"
    try:
        chances = np.asarray(answer)
    except (ValueError, TypeError, RuntimeError) as error:  # A tensor raises the last two if it has a gradient, say.
        raise InputError(f"{requirement}, but it is no array: {error}") from None
    if chances.dtype.kind not in "biuf":
        raise InputError(f"{requirement}, got {brief(answer)}")
    if chances.shape != (n,):
        raise InputError(f"{requirement}, so the shape ({n},), got the shape {chances.shape}")
    is_probability = (chances >= 0) & (chances <= 1)
    faulty = np.flatnonzero(is_unsolved & ~is_probability)
    if len(faulty) > 0:
        vertex = faulty[0]
        raise InputError(f"{requirement}, but vertex {vertex} has {chances[vertex]:g}; logits need a sigmoid first")
    is_ready: Array = is_unsolved & (chances >= _READY_FROM)
    return is_ready
