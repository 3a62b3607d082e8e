"""`check_finder`: the search for a small graph on which a finder is wrong.

Drawn graphs are tried until one fails, and after them a few large ones. The finder is called in this process, and its
answer is judged as the benchmark judges it. The graph that fails is shrunk by editing it. Editing can get stuck, so the
search then starts again on graphs with fewer vertices. It ends when none of those fails.
"""

import itertools
import random
import textwrap
import unittest
from collections.abc import Callable, Iterable, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import hypothesis
from hypothesis import strategies as st
from hypothesis.errors import UnsatisfiedAssumption

from fdgen.algebra.fields import checked_count, whole_number
from fdgen.bench.adapters import AnyAdapter, FinderLike, Function, Judge, own_name
from fdgen.bench.peers import load_adapter
from fdgen.bench.shrinking import shrink
from fdgen.bench.worker import Stopwatch, failure_of
from fdgen.config import as_config
from fdgen.errors import FdgenError, InputError, brief
from fdgen.finders.auto import AUTO
from fdgen.finders.find import flow_or_reason
from fdgen.generators.rows import generate
from fdgen.interop.answers import Answer, NamedFlow, answer_lines, causal_answer, no_flow_json
from fdgen.model.flow import NoFlow
from fdgen.model.graph import OpenGraph, python_for
from fdgen.support import compiling
from fdgen.support.folders import scratch_folder
from fdgen.support.text import printable
from fdgen.testing.strategies import (
    USUAL_MAX_VERTICES,
    Count,
    Request,
    checked_request,
    draw_graph,
    drawn_request,
    has_allowed_vertices,
    possible_verdicts,
)

_SHRINK_SECONDS = 60
# Graphs are tried in batches of this many, each from its smallest up.
_BATCH = 10
_BYTES_OF_A_DRAW = 16_384
# The user's strategies may draw counts that no graph has together. This many draws may be made for each graph.
_TRIES_FOR_A_GRAPH = 10

# Every setting that counts is given, so that no profile of the user's changes what is drawn.
_SETTINGS = hypothesis.settings(database=None, deadline=None, verbosity=hypothesis.Verbosity.quiet)

_INDENT = "    "
_MOST_LINES_OF_AN_ANSWER = 40


class _Case(NamedTuple):
    """A graph, and the numbers that the user's strategies gave for it."""

    graph: OpenGraph
    request: Request[int]


class _Fault(NamedTuple):
    """A graph, what the finder did wrong on it, and the exception that it raised, if any."""

    graph: OpenGraph
    description: str
    error: BaseException | None = None


class FinderError(FdgenError, AssertionError):
    """A finder is wrong on some graph, or supports none of the graphs that it was given.

    The message has the Python that rebuilds the graph. If the finder was wrong, it has the right answer too.

    It is also an AssertionError. If the finder raised an exception, that is its `__cause__`.

    Parameters
    ----------
    message : str
        The whole message.
    graph : OpenGraph
        The smallest graph on which the finder was found to be wrong, or else the first one that it refused.

    Attributes
    ----------
    graph : OpenGraph
        As given.

    Examples
    --------
    >>> from fdgen.testing import FinderError, check_finder
    >>> try:
    ...     check_finder(lambda graph: True)
    ... except FinderError as error:
    ...     print(error.graph)
    OpenGraph(n=1, d=2, inputs=0, outputs=0, edges=0)
    """

    def __init__(self, message: str, graph: OpenGraph) -> None:
        # Unpickling calls the class with these arguments, so both are passed on.
        super().__init__(message, graph)
        self._message = message
        self.graph = graph

    def __str__(self) -> str:
        return self._message


def check_finder(
    finder: FinderLike,
    d: Count = 2,
    flow: bool | None = None,
    min_vertices: Count = 1,
    max_vertices: Count | None = None,
    inputs: Count | None = None,
    outputs: Count | None = None,
    pauli: bool = False,
    z_like: bool = True,
    *,
    examples: int = 500,
    seed: int = 0,
) -> None:
    """Test a flow finder on drawn graphs, and raise an error with a small graph if it is wrong on any.

    Each verdict is compared with a proved one. A flow, if the finder gives one, is held to the paper's
    Definition 2.7, so any valid flow passes. An exception is a failure, and so is changing the given graph.
    As in a benchmark, the finder may raise NotImplementedError to pass over a graph that it does not support.

    Most graphs are small. After them come a few deep, dense and wide ones, of up to 360 vertices.

    The finder runs in this process and has no time limit. If it skips the test, or calls Hypothesis's `assume`,
    that passes through. The same arguments draw the same graphs, for as long as the versions of fdgen and of
    Hypothesis stay the same.

    Parameters
    ----------
    finder : callable, str or dict
        One finder, as `run_benchmark` takes it. A function is given an `OpenGraph`. It returns a flow or a
        correction matrix, True for a bare verdict, or None or False for no flow.
    d, flow, min_vertices, max_vertices, inputs, outputs, pauli, z_like
        As for `graphs`, except that graphs both with and without flow are drawn by default. Without `max_vertices`,
        the small graphs have up to 24 vertices. With it, no graph has more, which suits a slow finder.
        The graph in the error is always one that these allow.
    examples : int, default 500
        How many small graphs to draw. After a failure, as many smaller ones are drawn.
    seed : int, default 0
        Another seed draws other graphs.

    Returns
    -------
    None
        The finder was right on every graph that it answered.

    Raises
    ------
    FinderError
        If the finder is wrong on a graph, or supports none of them. It is an AssertionError.
    InputError
        If an argument is not as described, or no graph has all that is asked for.

    Examples
    --------
    >>> import fdgen
    >>> from fdgen.testing import check_finder
    >>> check_finder(fdgen.find_flow, d=3, max_vertices=8, examples=50)

    A graph may have flow although it has no causal flow, so the next finder is wrong.

    >>> try:
    ...     check_finder(fdgen.has_causal_flow)
    ... except AssertionError as error:
    ...     print(str(error).splitlines()[0])
    has_causal_flow is wrong on a graph of 1 vertex: it says no flow, but the graph has one.
    """
    __tracebackhide__ = True  # pytest then shows the user's own line, and not this function.
    given = Request[Count](
        d=d,
        flow=flow,
        min_vertices=min_vertices,
        max_vertices=USUAL_MAX_VERTICES if max_vertices is None else max_vertices,
        inputs=inputs,
        outputs=outputs,
        pauli=pauli,
        z_like=z_like,
    )
    request = checked_request(given)
    examples = checked_count(examples, "examples", least=1)
    seed = whole_number(seed, "seed")

    with scratch_folder() as scratch:
        examiner = _examiner_of(finder, scratch)
        fault = _smallest_fault(examiner, request, examples=examples, seed=seed, is_capped=max_vertices is not None)

    if fault is not None:
        raise FinderError(_fault_message(examiner, fault), fault.graph) from fault.error
    if examiner.answered > 0:
        return
    refusal = examiner.first_refusal
    if refusal is None:
        raise InputError("the strategies drew no counts that a graph can have together")
    finding = f"{examiner.name} supports none of the graphs, so it was not checked"
    raise FinderError(_message(finding, refusal), refusal.graph)


# Calling the finder on one graph


class _Examiner:
    """Holds one finder, and counts the graphs that it answers."""

    def __init__(self, name: str, adapter: AnyAdapter) -> None:
        self.name = name
        self.adapter = adapter
        self.answered = 0
        self.lets_skips_through = True
        self.first_refusal: _Fault | None = None  # The first graph that the finder said it does not support.

    def fault_on(self, graph: OpenGraph) -> _Fault | None:
        try:
            self.adapter.set_up(graph)
            sample = Stopwatch(adapter=self.adapter, graph=graph).sample(loops=1)
        except BaseException as error:
            if _is_a_skip(error):
                if self.lets_skips_through:
                    raise
                return None
            if not _is_the_finders_doing(error):
                raise
            return self._fault_of_exception(graph, error)

        self.answered += 1
        (claim,) = sample.claims
        # The graphs are small, so compiling would take longer than all the judging.
        with compiling.refraining():
            description = Judge(graph).fault(claim)
        return None if description is None else _Fault(graph, description)

    def _fault_of_exception(self, graph: OpenGraph, error: BaseException) -> _Fault | None:
        failure = failure_of(error)
        if failure.cause == "unsupported":
            self.first_refusal = self.first_refusal or _Fault(graph, failure.detail, error)
            return None
        if failure.cause == "changed input":
            return _Fault(graph, failure.detail)
        return _Fault(graph, f"it raised {failure.detail}", error)


def _examiner_of(finder: object, scratch: Path) -> _Examiner:
    """A finder that is a program gets its graph file in `scratch`."""
    if callable(finder):
        return _Examiner(own_name(finder), Function(finder))
    if not isinstance(finder, str | Mapping):
        raise InputError(f"finder must be one function, name or table, got {brief(finder)}")
    # Reading it as a config checks it, with the messages that a file would get.
    (entry,) = as_config({"benchmark": {"finders": [finder]}}).benchmark.finders
    try:
        adapter = load_adapter(entry, folders=[Path.cwd()], scratch=scratch)
    except InputError as error:
        raise type(error)(f"finder {entry.name!r}: {error}") from None
    except (ImportError, AttributeError, ValueError) as error:
        raise InputError(f"finder {entry.name!r} cannot be imported: {error}") from error
    return _Examiner(entry.name, adapter)


def _is_a_skip(error: BaseException) -> bool:
    is_pytests = type(error).__name__ == "Skipped"  # fdgen does not need pytest, and so cannot import the class.
    return is_pytests or isinstance(error, unittest.SkipTest | UnsatisfiedAssumption)


def _is_the_finders_doing(error: BaseException) -> bool:
    """Ctrl-C is not, and neither is the signal by which pytest times a test out."""
    is_rust_panic = type(error).__name__ == "PanicException"  # Each Rust module has a class of its own for this.
    return isinstance(error, Exception | SystemExit) or is_rust_panic


# Searching and shrinking


def _smallest_fault(
    examiner: _Examiner, request: Request[Count], *, examples: int, seed: int, is_capped: bool
) -> _Fault | None:
    """`is_capped` says whether the request's `max_vertices` holds for the large graphs too."""
    small = _drawn_cases(_small_cases(request, fewer_than=None), draws=examples, seed=str(seed))
    cases = _then_large(small, seed=seed, is_capped=is_capped)
    smallest = None
    while (fault := _first_fault_shrunk(examiner, cases)) is not None:
        smallest = fault
        cases = _drawn_cases(_small_cases(request, fault.graph.n), draws=examples, seed=f"{seed}/{fault.graph.n}")
    return smallest


def _first_fault_shrunk(examiner: _Examiner, cases: Iterable[_Case]) -> _Fault | None:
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


def _shrunk(examiner: _Examiner, fault: _Fault, request: Request[int]) -> _Fault:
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


# Drawing small graphs


@st.composite
def _small_cases(draw: st.DrawFn, request: Request[Count], fewer_than: int | None) -> _Case:
    numbers = drawn_request(draw, request)
    if fewer_than is not None:
        numbers = replace(numbers, max_vertices=min(numbers.max_vertices, fewer_than - 1))
    return _Case(draw_graph(draw, numbers), numbers)


def _drawn_cases(strategy: st.SearchStrategy[_Case], *, draws: int, seed: str) -> Iterator[_Case]:
    cases = itertools.islice(_draws_from(strategy, tries=_TRIES_FOR_A_GRAPH * draws, seed=seed), draws)
    while batch := list(itertools.islice(cases, _BATCH)):
        yield from sorted(batch, key=lambda case: case.graph.n)


def _draws_from(strategy: st.SearchStrategy[_Case], *, tries: int, seed: str) -> Iterator[_Case]:
    """The finder is called only between the draws, so Hypothesis never sees its exceptions or its randomness."""
    drawn: list[_Case] = []
    # Hypothesis objects to a `@given` that is made within a test of its own, but it looks only at the same thread.
    with ThreadPoolExecutor(1) as thread:
        draw_from = thread.submit(_drawer_into, drawn, strategy).result()
    # Hypothesis is handed the random bytes, since its own draws would depend on the constants in every imported module.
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


# A few large graphs


class _LargeKind(NamedTuple):
    """Finders that pass every small graph break on these: they cap the depth, or let a sum overflow."""

    n: int
    inputs: int
    outputs: int
    x_like: float  # The share of X-like vertices, where Z-like ones are allowed.


# From the smallest up, so that a fault is met on the graph that is quickest to shrink.
_LARGE_KINDS = (
    _LargeKind(n=40, inputs=1, outputs=1, x_like=1),  # A flow of one wire has a layer for each vertex.
    _LargeKind(n=72, inputs=2, outputs=5, x_like=0.5),
    _LargeKind(n=72, inputs=1, outputs=1, x_like=1),
    _LargeKind(n=120, inputs=30, outputs=40, x_like=0.75),  # Many outputs make G and C dense, and so the sums long.
    _LargeKind(n=136, inputs=1, outputs=1, x_like=1),
    _LargeKind(n=360, inputs=170, outputs=170, x_like=1),  # A byte holds neither its vertices, nor its sums at d = 3.
)
_MOST_LARGE_VERTICES = max(kind.n for kind in _LARGE_KINDS)
_SHARE_OF_PAULI = 0.25
_MOST_DIMENSIONS = 4  # Of those that a strategy for d has drawn.


def _then_large(small: Iterable[_Case], *, seed: int, is_capped: bool) -> Iterator[_Case]:
    """The small cases, and then large ones for the numbers that those had."""
    requests = []
    for case in small:
        yield case
        requests.append(case.request if is_capped else replace(case.request, max_vertices=_MOST_LARGE_VERTICES))
    with_room = [request for request in requests if request.max_vertices > USUAL_MAX_VERTICES]
    yield from _large_cases(with_room, seed)


def _large_cases(requests: list[Request[int]], seed: int) -> Iterator[_Case]:
    """Each kind for each d, as near as the requests allow."""
    roomiest_by_d = {request.d: request for request in sorted(requests, key=lambda request: request.max_vertices)}
    for kind in _LARGE_KINDS:
        for request in list(roomiest_by_d.values())[:_MOST_DIMENSIONS]:
            for has_flow in possible_verdicts(request):
                graph = _large_graph(kind, request, has_flow=has_flow, seed=seed)
                if graph is not None and _meets(request, graph):
                    yield _Case(graph, request)


def _large_graph(kind: _LargeKind, request: Request[int], *, has_flow: bool, seed: int) -> OpenGraph | None:
    """None if the families have no such graph."""
    n = max(min(kind.n, request.max_vertices), request.min_vertices)
    # Counts that the request leaves open keep their share of n.
    outputs = request.outputs
    if outputs is None:
        outputs = max(kind.outputs * n // kind.n, request.inputs or 1)
    inputs = request.inputs
    if inputs is None:
        at_least_one = max(kind.inputs * n // kind.n, 1)
        inputs = min(at_least_one, outputs)
    x_like = kind.x_like if request.z_like else 1
    # Of the families with Pauli vertices, only `circuit` never has a Z-like one.
    is_circuit = request.pauli and x_like == 1
    try:
        with compiling.refraining():
            return generate(
                n,
                request.d,
                inputs,
                outputs,
                seed % 2**63,
                no_flow=0 if has_flow else 1,
                family="circuit" if is_circuit else "dense",
                x_like=None if is_circuit else x_like,
                pauli=_SHARE_OF_PAULI if request.pauli else 0,
            )
    except InputError:
        return None


# Messages


def _fault_message(examiner: _Examiner, fault: _Fault) -> str:
    causal = examiner.adapter.is_causal
    with compiling.refraining():
        expected = list(answer_lines(_right_answer(fault.graph, causal=causal), causal=causal))
    if len(expected) > _MOST_LINES_OF_AN_ANSWER:
        expected[_MOST_LINES_OF_AN_ANSWER:] = ["... (fdgen.find_flow gives the rest)"]
    size = "1 vertex" if fault.graph.n == 1 else f"{fault.graph.n} vertices"
    finding = f"{examiner.name} is wrong on a graph of {size}"
    return _message(finding, fault, "The right answer:", textwrap.indent("\n".join(expected), _INDENT))


def _right_answer(graph: OpenGraph, *, causal: bool) -> Answer:
    if causal:
        return causal_answer(graph)
    found = flow_or_reason(graph)
    return no_flow_json(graph, found) if isinstance(found, NoFlow) else NamedFlow(graph, found)


def _message(finding: str, fault: _Fault, *paragraphs: str) -> str:
    """A headline, these paragraphs, and the code that rebuilds the graph."""
    headline = f"{finding}: {fault.description}." if fault.description else f"{finding}."
    code = textwrap.indent(f"import fdgen\ngraph = {python_for(fault.graph)}", _INDENT)
    return "\n\n".join([printable(headline), *paragraphs, "To rebuild the graph:", code])
