"""The questions that the step-wise model is trained on, with their right answers."""

import itertools
import logging
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from fdgen.algebra.arrays import Array
from fdgen.corpus.row import Row
from fdgen.errors import InputError
from fdgen.learning.steps import SearchStep, graph_of, ready_vertices, steps
from fdgen.learning.stepwise import Questions, Rules, questions_of, rules_of
from fdgen.model.graph import Graph
from fdgen.support.processes import progress_bar

# The states are held in memory together. This limits the sum of their vertices and their ends of edges.
_MOST_SIZE = 40_000_000
_MOST_ROWS = 20_000


class Lessons(NamedTuple):
    questions: Questions
    is_ready: Array  # The right answer to each.


class _Walked(NamedTuple):
    """One graph, and the steps that are taken from it."""

    rules: Rules
    steps: list[SearchStep]
    size: int


def lessons_of(rows: Iterable[Row | Graph], generator: np.random.Generator) -> Lessons:
    many_rules: list[Rules] = []
    all_steps: list[SearchStep] = []
    for walked in _as_many_as_fit(rows, generator):
        many_rules += [walked.rules] * len(walked.steps)
        all_steps += walked.steps
    if not all_steps:
        raise InputError("the step-wise model needs at least one graph with a measured vertex to train on")
    questions = questions_of(many_rules, [step.solved for step in all_steps])
    if len(questions) == 0:
        raise InputError("these graphs leave the step-wise model nothing to learn, as no vertex has a corrector")
    is_ready = np.concatenate([step.ready for step in all_steps])
    return Lessons(questions, is_ready[questions.vertices])


def _as_many_as_fit(rows: Iterable[Row | Graph], generator: np.random.Generator) -> list[_Walked]:
    """Every row, or else every second, or every fourth, and so on. So they are spread evenly over the cells."""
    kept: list[_Walked] = []
    size = 0
    stride = 1
    with progress_bar(None, "rows") as bar:
        for number, row in enumerate(rows):
            if number == _MOST_ROWS:  # The rows may have no end.
                logging.getLogger("fdgen").warning("the step-wise model takes only the first %s rows", f"{number:,}")
                break
            if number % stride == 0:
                kept.append(_walked(row, generator))
                size += kept[-1].size
            while size > _MOST_SIZE:
                kept = kept[::2]
                size = sum(walked.size for walked in kept)
                stride *= 2
            bar.update()
    return kept


def _walked(row: Row | Graph, generator: np.random.Generator) -> _Walked:
    """The steps of the search, and those of one more way through the graph.

    A model that takes only some of the ready vertices comes to states that the search itself never does.
    """
    graph = graph_of(row)
    size_of_a_step = graph.n + 2 * graph.n_edges
    taken = []
    for step in itertools.chain(steps(row), _steps_at_random(graph, generator)):
        taken.append(step)
        if len(taken) * size_of_a_step > _MOST_SIZE:
            raise InputError(
                f"{graph} is too large to train the step-wise model on, since its steps have more than "
                f"{_MOST_SIZE:,} vertices and ends of edges in all; train on small graphs, and test on large ones"
            )
    return _Walked(rules_of(graph), taken, size=len(taken) * size_of_a_step)


def _steps_at_random(graph: Graph, generator: np.random.Generator) -> Iterator[SearchStep]:
    """A search that solves each ready vertex only half of the time, but always at least one."""
    solved = np.zeros(graph.n, bool)
    solved[list(graph.outputs)] = True
    while not solved.all():
        ready = ready_vertices(graph, solved)
        yield SearchStep(solved, ready)
        if not ready.any():
            return
        taken = ready & (generator.random(graph.n) < 0.5)
        if not taken.any():
            taken[generator.choice(np.flatnonzero(ready))] = True
        solved = solved | taken
