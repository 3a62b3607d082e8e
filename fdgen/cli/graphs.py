"""The commands for single graphs: find solves them, extract makes circuits, and draw and export write them out."""

import itertools
import sys
from pathlib import Path

import click

import fdgen
from fdgen.cli.options import PATH, encoding_option, exit_status, in_python, pauli_option, say
from fdgen.errors import FdgenError
from fdgen.support.text import counted, printable

# The finders are slow to import, so the help cannot ask them for their names. A test holds this to their list.
_METHODS = "auto, frontier, square, general, layered, sparse"


@click.command(epilog=in_python("find_in_files"))
@click.argument("files", metavar="FILE...", nargs=-1, required=True)
@click.option("--json", "as_json", is_flag=True, help="Print the answer as JSON, a line per graph.")
@click.option("--method", default="auto", show_default=True, help=f"The finder: {_METHODS}.")
@pauli_option
@click.option("--causal", is_flag=True, help="Ask for causal flow.")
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
    from fdgen.interop.answers import answer_lines, answers_in, json_pieces
    from fdgen.interop.files import is_folder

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


@click.command(epilog=in_python("draw_file"))
@click.argument("source")
@click.option("--out", "-o", type=PATH, help="A .png, .svg or .pdf file.  [default: SOURCE's name, as .png]")
@click.option("--vertex", metavar="NAME", help="Mark this vertex's correction.")
@click.option("--row", metavar="ROW", default="0", show_default=True, help="In a dataset: a row's position or id.")
@click.option("--split", help="In a dataset: count positions within this split.")
@pauli_option
@encoding_option
def draw(
    *, source: str, out: Path | None, vertex: str | None, row: str, split: str | None, pauli: bool, encoding: str | None
) -> None:
    """Draw a graph with its flow.

    SOURCE is a graph file, a circuit, a ZX diagram or a dataset. A large graph is drawn as heat maps of its matrices.

    \b
    Example:
      fdgen draw docs/examples/paper.json --vertex b --out paper.svg
    """
    picture = fdgen.draw_file(source, out, vertex=vertex, row=row, split=split, pauli=pauli, encoding=encoding)
    click.echo(printable(f"Picture: {picture}"))


@click.command(epilog=in_python("export_dataset"))
@click.argument("dataset", metavar="DIR")
@click.option(
    "--out",
    "-o",
    type=PATH,
    help="A new .jsonl file, .json file, or folder for a file per row.  [default: print JSON Lines]",
)
@click.option("--split", help="Write only the rows of this split.")
@click.option("--row", metavar="ROW", help="Write only the row with this position or id.")
@click.option("--limit", type=click.IntRange(1), help="Write at most this many rows.")
def export(*, dataset: str, out: Path | None, split: str | None, row: str | None, limit: int | None) -> None:
    """Write rows of a dataset as graph files.

    \b
    Example:
      fdgen export datasets/sample --limit 10 --out graphs
    """
    from fdgen.corpus.export import chosen_rows, json_lines

    row = row or None
    if out is None or str(out) == "-":
        rows = chosen_rows(dataset, split=split, row=row, limit=limit)
        sys.stdout.buffer.writelines(json_lines(rows))
    else:
        count = fdgen.export_dataset(dataset, out, split=split, row=row, limit=limit)
        say(f"Wrote {counted(count, 'graph')} to {out}")


@click.command(epilog=in_python("extract_file"))
@click.argument("source", metavar="FILE")
@click.option("--out", "-o", type=PATH, required=True, help="A .qasm file, for OpenQASM 2 or above d = 2 for DITQASM.")
@click.option("--effort", type=int, default=1, show_default=True, help="More takes longer, and leaves fewer gates.")
@click.option("--seed", type=int, default=0, show_default=True, help="The random seed.")
@pauli_option
@encoding_option
def extract(*, source: str, out: Path, effort: int, seed: int, pauli: bool, encoding: str | None) -> None:
    """Turn a circuit, a diagram or a pattern into a short circuit.

    The result is checked against FILE before it is written. It has no measurements.

    \b
    Example:
      fdgen extract docs/examples/circuits/adder.qasm --out short.qasm --effort 100
    """
    before, after = fdgen.extract_file(
        source, out, effort=effort, seed=seed, pauli=pauli, encoding=encoding, progress=None
    )
    for title, circuit in (("Before", before), ("After", after)):
        if circuit is not None:
            on_two_wires = counted(circuit.two_qudit_gates, f"two-{'qubit' if circuit.d == 2 else 'qudit'} gate")
            click.echo(f"{title}: {on_two_wires}, {counted(circuit.non_clifford_gates, 'non-Clifford gate')}")
    click.echo(printable(f"Circuit: {out} (checked)"))


COMMANDS = [find, extract, draw, export]
