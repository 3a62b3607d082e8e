"""Searching for a small graph on which a finder is wrong.

Drawn graphs are tried until one fails, and after them a few large ones. The one that fails is shrunk by editing it.
Editing can get stuck, so the search then starts again on graphs with fewer vertices. It ends when none of those fails.
"""

import itertools
import random
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from typing import NamedTuple

import hypothesis
from hypothesis import strategies as st

from fdgen.bench.shrinking import shrink
from fdgen.finders.auto import AUTO
from fdgen.model.graph import OpenGraph
from fdgen.support import compiling
from fdgen.testing.examining import Examiner, Fault
from fdgen.testing.large import MOST_LARGE_VERTICES, large_graphs
from fdgen.testing.requests import USUAL_MAX_VERTICES, Count, Request, drawn_request, has_allowed_vertices
from fdgen.testing.strategies import draw_graph

_SHRINK_SECONDS = 60
# Graphs are tried in batches of this many, each from its smallest up.
_BATCH = 10
_BYTES_OF_A_DRAW = 16_384
# The user's strategies may draw counts that no graph has together. This many draws may be made for each graph.
_TRIES_FOR_A_GRAPH = 10

# Every setting that counts is given, so that no profile of the user's changes what is drawn.
_SETTINGS = hypothesis.settings(database=None, deadline=None, verbosity=hypothesis.Verbosity.quiet)


class _Case(NamedTuple):
    """A graph, and the numbers that the user's strategies gave for it."""

    graph: OpenGraph
    request: Request[int]


def smallest_fault(
    examiner: Examiner, request: Request[Count], *, examples: int, seed: int, is_capped: bool
) -> Fault | None:
    """`is_capped` says whether the request's `max_vertices` holds for the large graphs too."""
    small = _drawn_cases(_cases(request, fewer_than=None), draws=examples, seed=str(seed))
    cases = _then_large(small, seed=seed, is_capped=is_capped)
    smallest = None
    while (fault := _first_fault_shrunk(examiner, cases)) is not None:
        smallest = fault
        cases = _drawn_cases(_cases(request, fault.graph.n), draws=examples, seed=f"{seed}/{fault.graph.n}")
    return smallest


@st.composite
def _cases(draw: st.DrawFn, request: Request[Count], fewer_than: int | None) -> _Case:
    numbers = drawn_request(draw, request)
    if fewer_than is not None:
        numbers = replace(numbers, max_vertices=min(numbers.max_vertices, fewer_than - 1))
    return _Case(draw_graph(draw, numbers), numbers)


def _drawn_cases(strategy: st.SearchStrategy[_Case], *, draws: int, seed: str) -> Iterator[_Case]:
    cases = itertools.islice(_draws_from(strategy, tries=_TRIES_FOR_A_GRAPH * draws, seed=seed), draws)
    while batch := list(itertools.islice(cases, _BATCH)):
        yield from sorted(batch, key=lambda case: case.graph.n)


def _draws_from(strategy: st.SearchStrategy[_Case], *, tries: int, seed: str) -> Iterator[_Case]:
    """Hypothesis is handed the random bytes. Its own draws would depend on the constants in every imported module.

    The finder is called only between the draws, so Hypothesis never sees its exceptions or its randomness.
    """
    drawn: list[_Case] = []
    # Hypothesis objects to a `@given` that is made within a test of its own, but it looks only at the same thread.
    with ThreadPoolExecutor(1) as thread:
        draw_from = thread.submit(_drawer_into, drawn, strategy).result()
    generator = random.Random(seed)
    for _ in range(tries):
        draw_from(generator.randbytes(_BYTES_OF_A_DRAW))
        if drawn:
            yield drawn.pop()


def _drawer_into(cases: list[_Case], strategy: st.SearchStrategy[_Case]) -> Callable[[bytes], object]:
    @_SETTINGS
    @hypothesis.given(strategy)
    def collect(case: _Case) -> None:
        cases.append(case)

    draw_from: Callable[[bytes], object] = collect.hypothesis.fuzz_one_input  # type: ignore[attr-defined]
    return draw_from


def _then_large(small: Iterable[_Case], *, seed: int, is_capped: bool) -> Iterator[_Case]:
    """The small cases, and then large ones for the numbers that those had."""
    requests = []
    for case in small:
        yield case
        requests.append(case.request if is_capped else replace(case.request, max_vertices=MOST_LARGE_VERTICES))
    with_room = [request for request in requests if request.max_vertices > USUAL_MAX_VERTICES]
    for graph, request in large_graphs(with_room, seed):
        if _meets(request, graph):
            yield _Case(graph, request)


def _first_fault_shrunk(examiner: Examiner, cases: Iterable[_Case]) -> Fault | None:
    seen: set[OpenGraph] = set()
    for case in cases:
        if case.graph in seen:
            continue
        seen.add(case.graph)
        fault = examiner.fault_on(case.graph)
        if fault is not None:
            examiner.lets_skips_through = False  # A skip on a smaller graph must not hide this fault.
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
