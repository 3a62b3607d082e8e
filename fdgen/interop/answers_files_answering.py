"""Answering the question of flow for the graphs in users' files."""

import contextlib
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import TypeAlias, cast

from fdgen.errors import FdgenError, InputError, RunError
from fdgen.finders.find import find_flow, method_named
from fdgen.finders.reasons import flow_or_reason
from fdgen.interop.answers import Answer, AnswerJson, NamedFlow, answer_json, causal_answer, no_flow_json
from fdgen.interop.files import Reading, each_graph
from fdgen.interop.files_files_kinds import files_in
from fdgen.model.checking_checking_proof import prove
from fdgen.model.flow_flow_no_flow import NoFlow
from fdgen.model.graph import Graph
from fdgen.support.reading import FilePath, listed_paths, source_name

_ErrorHandler: TypeAlias = Callable[[FdgenError], object]
_Solver: TypeAlias = Callable[[Graph], Answer]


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
    return (cast(AnswerJson, {"file": file, **answer_json(answer)}) for file, answer in answers)


def answers_in(
    files: FilePath | Iterable[FilePath],
    *,
    method: str,
    pauli: bool,
    causal: bool,
    encoding: str | None,
    on_error: _ErrorHandler | None,
) -> Iterator[tuple[str, Answer]]:
    """Each file with an answer, which is not yet spelled out."""
    method_named(method)  # This refuses an unknown method once, before any file is read.
    if causal and method != "auto":
        raise InputError("a method cannot be chosen for causal flow, which has a finder of its own")
    solver = causal_answer if causal else partial(_checked_answer, method=method)
    paths = listed_paths(files, "files must be a path or several paths")
    return _answers(
        paths,
        Reading(encoding=encoding, pauli=pauli),
        solver,
        on_error,
    )


def _answers(
    locations: list[FilePath], reading: Reading, solver: _Solver, on_error: _ErrorHandler | None
) -> Iterator[tuple[str, Answer]]:
    for location in locations:
        paths: list[FilePath] = []
        with _handling_errors(on_error):
            paths = files_in(location)
        for path in paths:
            with _handling_errors(on_error):
                yield from _answers_for_file(path, reading, solver)


@contextlib.contextmanager
def _handling_errors(on_error: _ErrorHandler | None) -> Iterator[None]:
    try:
        yield
    except (InputError, RunError) as error:
        if on_error is None:
            raise
        on_error(error)


def _answers_for_file(path: FilePath, reading: Reading, solver: _Solver) -> Iterator[tuple[str, Answer]]:
    for graph in each_graph(path, reading):
        try:
            answer = solver(graph)
        except (InputError, RunError) as error:
            # The error gains the file's name. It keeps its class, which decides the exit status.
            raise type(error)(f"{source_name(path)}: {error}") from None
        yield str(path), answer


def _checked_answer(graph: Graph, method: str) -> Answer:
    flow = find_flow(graph, method)
    found = flow_or_reason(graph) if flow is None else flow
    prove(graph, found, "find")
    if isinstance(found, NoFlow):
        return no_flow_json(graph, found)
    return NamedFlow(graph, found, stands_in=not found.maximally_delayed)
