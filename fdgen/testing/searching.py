"""Searching for a small graph on which a finder is wrong.

Drawn graphs are tried until one fails, and that one is shrunk by editing it. Editing can get stuck, so the search
then starts again on graphs with fewer vertices. It ends when none of those fails.
"""

import contextlib
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import hypothesis
from hypothesis import strategies as st

from fdgen.bench.running.shrinking import shrink
from fdgen.finders.auto import AUTO
from fdgen.model.graph import OpenGraph
from fdgen.support import compiling
from fdgen.testing.examining import Examiner, Fault
from fdgen.testing.requests import Count, Request, drawn_request, has_allowed_vertices
from fdgen.testing.strategies import draw_graph

_SHRINK_SECONDS = 60

# After its first ten examples, Hypothesis follows each new one with several that are nearly the same.
# Short runs with seeds of their own therefore give more varied graphs than one long run.
_RUN_LENGTH = 10

# Every setting is given, so that no profile of the user's changes what is drawn.
_SETTINGS = hypothesis.settings(
    backend="hypothesis",
    database=None,
    deadline=None,
    derandomize=False,
    max_examples=_RUN_LENGTH,
    phases=[hypothesis.Phase.generate],
    suppress_health_check=list(hypothesis.HealthCheck),
    verbosity=hypothesis.Verbosity.quiet,
)


class _Case(NamedTuple):
    """A graph, and the numbers that the user's strategies gave for it."""

    graph: OpenGraph
    request: Request[int]


def smallest_fault(examiner: Examiner, request: Request[Count], *, examples: int, seed: int) -> Fault | None:
    smallest = None
    fewer_than = None
    while True:
        cases = _different_cases(_cases(request, fewer_than), draws=examples, seed=f"{seed}/{fewer_than}")
        fault = _first_fault_shrunk(examiner, cases)
        if fault is None:
            return smallest
        smallest = fault
        fewer_than = fault.graph.n


@st.composite
def _cases(draw: st.DrawFn, request: Request[Count], fewer_than: int | None) -> _Case:
    numbers = drawn_request(draw, request)
    if fewer_than is not None:
        numbers = replace(numbers, max_vertices=min(numbers.max_vertices, fewer_than - 1))
    return _Case(draw_graph(draw, numbers), numbers)


def _different_cases(strategy: st.SearchStrategy[_Case], *, draws: int, seed: str) -> Iterator[_Case]:
    seen: set[OpenGraph] = set()
    for done in range(0, draws, _RUN_LENGTH):
        cases = _one_run(strategy, seed=f"{seed}/{done}")
        for case in sorted(cases[: draws - done], key=lambda case: case.graph.n):
            if case.graph not in seen:
                seen.add(case.graph)
                yield case


def _one_run(strategy: st.SearchStrategy[_Case], seed: str) -> list[_Case]:
    """The finder is called only after the run, so Hypothesis never sees its exceptions or its randomness."""
    cases = []

    @hypothesis.seed(seed)
    @_SETTINGS
    @hypothesis.given(strategy)
    def collect(case: _Case) -> None:
        cases.append(case)

    with contextlib.suppress(hypothesis.errors.Unsatisfiable):  # No graph is both allowed and small enough.
        collect()
    return cases


def _first_fault_shrunk(examiner: Examiner, cases: Iterator[_Case]) -> Fault | None:
    for case in cases:
        fault = examiner.fault_on(case.graph)
        if fault is not None:
            return _shrunk(examiner, fault, case.request)
    return None


def _shrunk(examiner: Examiner, fault: Fault, request: Request[int]) -> Fault:
    latest = fault

    def still_fails(smaller: OpenGraph) -> bool:
        nonlocal latest
        found = examiner.fault_on(smaller) if _meets(request, smaller) else None
        latest = found or latest
        return found is not None

    shrink(fault.graph, still_fails, seconds=_SHRINK_SECONDS)
    return latest


def _meets(request: Request[int], graph: OpenGraph) -> bool:
    if not has_allowed_vertices(request, graph):
        return False
    if request.flow is None:
        return True
    with compiling.refraining():
        return request.flow == (AUTO.find(graph) is not None)
