"""The command find, which answers the question of flow for the graphs in users' files."""

import json
from typing import TYPE_CHECKING

import click

import fdgen
from fdgen.cli.group import exit_status
from fdgen.cli.messages import say
from fdgen.cli.options import encoding_option, in_python, pauli_option
from fdgen.errors import FdgenError
from fdgen.support.text import printable

if TYPE_CHECKING:
    from fdgen.interop.answers import AnswerJson

# The finders are slow to import, so the help cannot ask them for their names. A test holds this to their list.
_METHODS = "auto, frontier, square, general, layered, sparse"


@click.command(epilog=in_python("find_in_files"))
@click.argument("files", metavar="FILE...", nargs=-1, required=True)
@click.option("--json", "as_json", is_flag=True, help="Print the answer as JSON, a line per graph.")
@click.option("--method", default="auto", show_default=True, help=f"The finder: {_METHODS}.")
@pauli_option
@click.option("--causal", is_flag=True, help="Ask for causal flow: one corrector for each vertex.")
@encoding_option
def find(
    *, files: tuple[str, ...], as_json: bool, method: str, pauli: bool, causal: bool, encoding: str | None
) -> None:
    """Find the flow of graphs, or say why they have none.

    A FILE is a graph file, a circuit, a ZX diagram, a folder of these, or "-" for standard input.
    A bad file is named, the others are still answered, and the exit status is then 2.

    \b
    Example:
      fdgen find docs/examples/paper.json
    """
    from fdgen.interop.files.kinds import is_folder

    failures: list[FdgenError] = []

    def tell_failure(error: FdgenError) -> None:
        failures.append(error)
        say(f"Error: {error}")

    is_one_file = len(files) == 1 and not is_folder(files[0])
    answers = fdgen.find_in_files(
        files, method=method, pauli=pauli, causal=causal, encoding=encoding, on_error=tell_failure
    )
    for answer in answers:
        if is_one_file:
            del answer["file"]
        if as_json:
            click.echo(json.dumps(answer))
        else:
            _print_text(answer, causal=causal)
    if failures:
        # Bad input has the higher status, so it outweighs a failed search.
        click.get_current_context().exit(max(exit_status(error) for error in failures))


def _print_text(answer: "AnswerJson", *, causal: bool) -> None:
    from fdgen.interop.answer_text import answer_lines

    lines = [f"{answer['file']}:"] if "file" in answer else []
    lines.extend(answer_lines(answer, causal=causal))
    click.echo("\n".join(printable(line) for line in lines))


COMMANDS = [find]
