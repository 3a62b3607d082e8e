"""The command find, which answers the question of flow for the graphs in users' files."""

import itertools
import sys

import click

from fdgen.cli.group import exit_status
from fdgen.cli.messages import say
from fdgen.cli.options import encoding_option, in_python, pauli_option
from fdgen.errors import FdgenError
from fdgen.support.text import printable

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
    from fdgen.interop.answer_text import answer_lines, json_pieces
    from fdgen.interop.answers_files_answering import answers_in
    from fdgen.interop.files_files_kinds import is_folder

    failures: list[FdgenError] = []

    def tell_failure(error: FdgenError) -> None:
        failures.append(error)
        say(f"Error: {error}")

    is_one_file = len(files) == 1 and not is_folder(files[0])
    answers = answers_in(files, method=method, pauli=pauli, causal=causal, encoding=encoding, on_error=tell_failure)
    for file, answer in answers:
        if as_json:
            sys.stdout.writelines(json_pieces(answer, None if is_one_file else file))
            sys.stdout.write("\n")
        else:
            heading = [] if is_one_file else [f"{file}:"]
            lines = itertools.chain(heading, answer_lines(answer, causal=causal))
            sys.stdout.writelines(f"{printable(line)}\n" for line in lines)
        sys.stdout.flush()
    if failures:
        # Bad input has the higher status, so it outweighs a failed search.
        click.get_current_context().exit(max(exit_status(error) for error in failures))


FINDING_COMMANDS = [find]
