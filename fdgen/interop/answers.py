"""An *answer* says whether a graph has flow, under the user's names for its vertices.

It is a `NamedFlow`, or the reason why there is no flow. `find_in_files` answers the graphs in users' files. After it
comes writing an answer as `fdgen find` prints it.
"""

import contextlib
import json
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Literal, NotRequired, TypeAlias, TypedDict, cast

import numpy as np

from fdgen.errors import FdgenError, InputError, RunError
from fdgen.finders.causal import find_causal_flow
from fdgen.finders.find import find_flow, flow_or_reason, method_named
from fdgen.formats.names import names_of
from fdgen.interop.files import Reading, each_graph, files_in
from fdgen.model.checking import check_flow, prove
from fdgen.model.flow import AnyFlow, NoFlow, correction_columns
from fdgen.model.graph import Graph, Name
from fdgen.model.vertices import z_like_mask
from fdgen.support.reading import FilePath, listed_paths, source_name


class FlowJson(TypedDict):
    """The answer for a graph that has flow."""

    file: NotRequired[str]
    has_flow: Literal[True]
    layers: list[list[Name]]  # The first measured come first.
    correction: dict[Name, dict[Name, int]]  # For each measured vertex, the weight of each of its correctors.
    maximally_delayed: NotRequired[Literal[False]]  # Only where a causal flow stands in for a maximally delayed one.


class NoFlowJson(TypedDict):
    """The answer for a graph that has none."""

    file: NotRequired[str]
    has_flow: Literal[False]
    reason: str
    stuck: NotRequired[list[Name]]  # The stalled vertices. An answer about causal flow does not list them.


AnswerJson: TypeAlias = FlowJson | NoFlowJson


@dataclass(frozen=True)
class NamedFlow:
    """A flow under the user's names. A focused C can have millions of entries, so each column is named on demand."""

    graph: Graph
    flow: AnyFlow
    stands_in: bool = False  # Whether it is a causal flow, where a maximally delayed one was asked for.

    @property
    def layers(self) -> list[list[Name]]:
        return [names_of(layer, self.graph.names) for layer in self.flow.layers]

    def corrections(self, vertices: list[int]) -> Iterator[tuple[Name, dict[Name, int]]]:
        """The name of each of these vertices, with the weight of each of its correctors."""
        names = np.array(self.graph.names, object)
        columns = correction_columns(self.graph, self.flow, vertices)
        for vertex, (correctors, weights) in zip(vertices, columns, strict=True):
            yield names[vertex], dict(zip(names[correctors].tolist(), weights.tolist(), strict=True))


Answer: TypeAlias = NamedFlow | NoFlowJson
_Solver: TypeAlias = Callable[[Graph], Answer]
_ErrorHandler: TypeAlias = Callable[[FdgenError], object]


# Answering the graphs in files


def find_in_files(
    files: FilePath | Iterable[FilePath],
    *,
    method: str = "auto",
    pauli: bool = False,
    causal: bool = False,
    encoding: str | None = None,
    on_error: _ErrorHandler | None = None,
) -> Iterator[AnswerJson]:
    """Find the flow of each graph in some files, and check it, as `fdgen find` does.

    The answers use the names that the files give their vertices. For a graph in memory, use `find_flow`. Use that for
    thousands of vertices too, since a dict takes far more memory for each entry of C than a matrix does.

    Parameters
    ----------
    files : str, os.PathLike, or iterable of those
        Graph files, circuits, diagrams, or folders of these. "-" stands for standard input.
    method : str, default "auto"
        The finder, as for `find_flow`.
    pauli : bool, default False
        Whether to read Pauli angles as Pauli measurements.
    causal : bool, default False
        Whether to ask for causal flow, which has a finder of its own.
    encoding : str, optional
        The files' encoding, such as "cp1251". Unicode needs none.
    on_error : callable, optional
        It is called with the error of each file that is bad or cannot be solved, and the other files are still
        answered. So to skip bad files, pass `print` or the `append` of a list. By default that error is raised.

    Yields
    ------
    dict
        For each graph, what `fdgen find --json` prints. It has `file` and `has_flow`. With flow it also has `layers`
        and `correction`. Without flow it has `reason`, and `stuck` unless `causal` is true.

    Raises
    ------
    InputError
        If an argument or a file is bad.
    RunError
        If a graph is too large to be solved.

    Examples
    --------
    >>> import fdgen
    >>> wire = fdgen.OpenGraph([[0, 2], [2, 0]], [0], [1], {0: (0, 1)}, d=5, names=["in", "out"])
    >>> fdgen.save_graph(wire, "wire.json")
    >>> list(fdgen.find_in_files("wire.json"))
    [{'file': 'wire.json', 'has_flow': True, 'layers': [['in']], 'correction': {'in': {'out': 3}}}]
    """
    answers = answers_in(files, method=method, pauli=pauli, causal=causal, encoding=encoding, on_error=on_error)
    return (cast(AnswerJson, {"file": file, **_answer_json(answer)}) for file, answer in answers)


def answers_in(
    files: FilePath | Iterable[FilePath],
    *,
    method: str,
    pauli: bool,
    causal: bool,
    encoding: str | None,
    on_error: _ErrorHandler | None,
) -> Iterator[tuple[str, Answer]]:
    """Each file with an answer, which is not yet spelled out. Bad arguments are refused at the call."""
    method_named(method)  # This refuses an unknown method once, before any file is read.
    if causal and method != "auto":
        raise InputError("a method cannot be chosen for causal flow, which has a finder of its own")
    solver = causal_answer if causal else partial(_checked_answer, method=method)
    paths = listed_paths(files, "files must be a path or several paths")
    return _answers_for_files(paths, Reading(encoding=encoding, pauli=pauli), solver, on_error)


def _answers_for_files(
    locations: list[FilePath], reading: Reading, solver: _Solver, on_error: _ErrorHandler | None
) -> Iterator[tuple[str, Answer]]:
    for location in locations:
        paths: list[FilePath] = []
        with _handling_errors(on_error):
            paths = files_in(location)
        for path in paths:
            with _handling_errors(on_error):
                yield from _answers_for_file(path, reading, solver)


def _answers_for_file(path: FilePath, reading: Reading, solver: _Solver) -> Iterator[tuple[str, Answer]]:
    for graph in each_graph(path, reading):
        try:
            answer = solver(graph)
        except (InputError, RunError) as error:
            # The error gains the file's name. It keeps its class, which decides the exit status.
            raise type(error)(f"{source_name(path)}: {error}") from None
        yield str(path), answer


@contextlib.contextmanager
def _handling_errors(on_error: _ErrorHandler | None) -> Iterator[None]:
    try:
        yield
    except (InputError, RunError) as error:
        if on_error is None:
            raise
        on_error(error)


def _checked_answer(graph: Graph, method: str) -> Answer:
    flow = find_flow(graph, method)
    found = flow_or_reason(graph) if flow is None else flow
    prove(graph, found, "find")
    if isinstance(found, NoFlow):
        return no_flow_json(graph, found)
    return NamedFlow(graph, found, stands_in=not found.maximally_delayed)


def causal_answer(graph: Graph) -> Answer:
    """Whether the graph has a causal flow. One that is found is checked."""
    # A causal flow has one entry for each vertex, so there is no need for the matrices of a dense flow.
    graph = graph.to_sparse()
    flow = find_causal_flow(graph)
    if flow is not None:
        check_flow(graph, flow)
        return NamedFlow(graph, flow)
    is_z_like = z_like_mask(graph)
    if is_z_like.any():
        first_z_like = int(is_z_like.argmax())
        return {"has_flow": False, "reason": f"vertex {graph.names[first_z_like]!r} is Z-like"}
    return {"has_flow": False, "reason": "in every order, some vertex cannot be corrected by one neighbour alone"}


def no_flow_json(graph: Graph, no_flow: NoFlow) -> NoFlowJson:
    return NoFlowJson(has_flow=False, reason=no_flow.reason, stuck=names_of(no_flow.stuck, graph.names))


# Writing an answer


def _answer_json(answer: Answer) -> AnswerJson:
    if not isinstance(answer, NamedFlow):
        return answer
    correction = dict(answer.corrections(answer.graph.non_outputs.tolist()))
    whole = FlowJson(has_flow=True, layers=answer.layers, correction=correction)
    if answer.stands_in:
        whole["maximally_delayed"] = False
    return whole


def json_pieces(answer: Answer, file: str | None) -> Iterator[str]:
    """The text of `_answer_json`, in pieces since it can be far larger than the flow. A `file` is its first key."""
    head: dict[str, object] = {} if file is None else {"file": file}
    if not isinstance(answer, NamedFlow):
        yield json.dumps({**head, **answer})
        return
    head.update(has_flow=True, layers=answer.layers)
    yield json.dumps(head).removesuffix("}") + ', "correction": {'
    separator = ""
    for vertex, weights in answer.corrections(answer.graph.non_outputs.tolist()):
        yield f"{separator}{json.dumps(str(vertex))}: {json.dumps(weights)}"
        separator = ", "
    yield '}, "maximally_delayed": false}' if answer.stands_in else "}}"


def answer_lines(answer: Answer, *, causal: bool) -> Iterator[str]:
    kind = "causal flow" if causal else "flow"
    if not isinstance(answer, NamedFlow):
        yield f"No {kind}: {answer['reason']}."
        if "stuck" in answer:
            yield f"None of these can be measured last among them: {_listed(answer['stuck'])}"
        return
    yield f"{kind.capitalize()} of depth {answer.flow.depth}."
    if answer.stands_in:
        yield "It is the causal flow, and may not be maximally delayed: a search for that filled in."
    yield "Layers, first measured first:"
    for layer in answer.layers:
        yield f"  {_listed(layer)}"
    yield "Corrections, as vertex <- corrector: weight"
    in_order = [vertex for layer in answer.flow.layers for vertex in layer]
    for vertex, weights in answer.corrections(in_order):
        correctors = [f"{corrector}: {weight}" for corrector, weight in weights.items()]
        yield f"  {vertex} <- {_listed(correctors)}"


def _listed(items: Iterable[object]) -> str:
    return ", ".join(map(str, items))
