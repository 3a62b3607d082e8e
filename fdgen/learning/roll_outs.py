"""Running the backward search with a model's answers in place of the right ones."""

import itertools
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from fdgen.algebra.arrays import Array
from fdgen.corpus.row import Row
from fdgen.errors import InputError, brief
from fdgen.finders.outcomes import UNSOLVED
from fdgen.learning.steps import graph_of
from fdgen.model.graph import Graph
from fdgen.support.processes import progress_bar, showing_progress
from fdgen.support.text import counted

# It is given some graphs and, for each, which vertices are solved. It says for each which vertices are ready.
StepFunction: TypeAlias = Callable[[list[Graph], list[Array]], Iterable[ArrayLike]]

# From this probability up a vertex counts as ready, just as a verdict counts as "flow" in `score`.
READY_FROM = 0.5


@dataclass(frozen=True, eq=False)
class RollOut:
    """Where a model's search ended on each graph, in the form that `score` takes.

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
            for index, answer in zip(running, _one_for_each(answers, len(running), depth), strict=True):
                layer = layers[index]
                is_ready = _ready_in(answer, is_unsolved=layer == UNSOLVED, place=f"graph {index} at step {depth}")
                layer[is_ready] = depth
                if is_ready.any() and UNSOLVED in layer:
                    still_running.append(index)
            bar.update(len(running) - len(still_running))
            running = still_running
    return RollOut(verdicts=[UNSOLVED not in layer for layer in layers], layers=layers)


def _first_layers(graph: Graph) -> Array:
    layer = np.full(graph.n, UNSOLVED, np.int32)
    layer[list(graph.outputs)] = 0
    return layer


def _one_for_each(answers: Iterable[ArrayLike], count: int, depth: int) -> list[ArrayLike]:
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
    is_ready: Array = is_unsolved & (chances >= READY_FROM)
    return is_ready
