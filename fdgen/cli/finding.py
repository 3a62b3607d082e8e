"""The command find, which answers the question of flow for the graphs in users' files."""

import contextlib
import json
from collections.abc import Iterator
from typing import TYPE_CHECKING

import click

import fdgen
from fdgen.cli.group import exit_status
from fdgen.cli.messages import say
from fdgen.cli.options import encoding_option, pauli_option
from fdgen.errors import FdgenError, InputError, RunError
from fdgen.support.decoding import FilePath, source_name
from fdgen.support.text import printable

if TYPE_CHECKING:
    from fdgen.interop.answers import AnswerJson
    from fdgen.interop.files.loading import Reading

# The finders are slow to import, so the help cannot ask them for their names. A test holds this to their list.
_OTHER_METHODS = "frontier, square, general, layered, sparse"


@click.command()
@click.argument("files", metavar="FILE...", nargs=-1, required=True)
@click.option("--json", "as_json", is_flag=True, help="Print the answer as JSON, a line per graph.")
@click.option("--method", default="auto", show_default=True, help=f"Or {_OTHER_METHODS}.")
@pauli_option
@click.option("--causal", is_flag=True, help="Ask for causal flow: one corrector for each vertex.")
@encoding_option
def find(
    *, files: tuple[str, ...], as_json: bool, method: str, pauli: bool, causal: bool, encoding: str | None
) -> None:
    """Find the flow of the graphs in each FILE, or say why they have none.

    A FILE is a graph file, a circuit, a ZX diagram, a folder of these, or "-" for standard input.
    A bad file is named, the others are still answered, and the exit status is then 2.

    \b
    Example:
      fdgen find docs/examples/paper.json
    """
    from fdgen.finders.methods import method_named
    from fdgen.interop.files.loading import Reading

    method_named(method)  # This refuses an unknown method once, before any file is read.
    if causal and method != "auto":
        raise InputError("--method cannot go with --causal, which has a finder of its own")
    reading = Reading(encoding=encoding, pauli=pauli)
    failures: list[FdgenError] = []
    for location in files:
        for path in _files_at(location, failures):
            is_the_only_file = len(files) == 1 and path == location
            shown_path = None if is_the_only_file else str(path)
            with _reporting(failures):
                for answer in _answers(path, reading, method=method, causal=causal):
                    if as_json:
                        _print_json(answer, shown_path)
                    else:
                        _print_text(answer, shown_path, causal=causal)
    if failures:
        # Bad input has the higher status, so it outweighs a failed search.
        click.get_current_context().exit(max(exit_status(error) for error in failures))


@contextlib.contextmanager
def _reporting(failures: list[FdgenError]) -> Iterator[None]:
    """Print an error and add it to the failures, so that the command can go on to the next file."""
    try:
        yield
    except (InputError, RunError) as error:
        failures.append(error)
        say(f"Error: {error}")


def _files_at(location: str, failures: list[FdgenError]) -> list[FilePath]:
    """The files that an argument stands for. A folder that is refused is reported, and gives none."""
    from fdgen.interop.files.kinds import files_in

    with _reporting(failures):
        return files_in(location)
    return []


def _answers(path: FilePath, reading: "Reading", *, method: str, causal: bool) -> Iterator["AnswerJson"]:
    """An answer for each graph in the file."""
    from fdgen.interop.answers import causal_json
    from fdgen.interop.files.loading import each_graph

    for graph in each_graph(path, reading):
        try:
            answer = causal_json(graph) if causal else _answer(graph, method)
        except (InputError, RunError) as error:
            # The error gains the file's name. It keeps its class, which decides the exit status.
            raise type(error)(f"{source_name(path)}: {error}") from None
        yield answer


def _answer(graph: "fdgen.Graph", method: str) -> "AnswerJson":
    from fdgen.finders.reasons import flow_or_reason
    from fdgen.interop.answers import flow_json, no_flow_json
    from fdgen.model.checking.proof import prove

    flow = fdgen.find_flow(graph, method)
    found = flow_or_reason(graph) if flow is None else flow
    prove(graph, found, "find")
    if isinstance(found, fdgen.NoFlow):
        return no_flow_json(graph, found)
    answer = flow_json(graph, found)
    if not found.maximally_delayed:
        answer["maximally_delayed"] = False
    return answer


def _print_json(answer: "AnswerJson", path: str | None) -> None:
    if path is None:
        click.echo(json.dumps(answer))
    else:
        click.echo(json.dumps({"file": path, **answer}))


def _print_text(answer: "AnswerJson", path: str | None, *, causal: bool) -> None:
    from fdgen.interop.answer_text import answer_lines

    lines = [] if path is None else [f"{path}:"]
    lines.extend(answer_lines(answer, causal=causal))
    click.echo("\n".join(printable(line) for line in lines))


COMMANDS = [find]
