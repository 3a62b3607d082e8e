"""Commands that write graphs out, as pictures or as graph files: draw and export."""

import sys
from pathlib import Path

import click

import fdgen
from fdgen.cli.messages import say
from fdgen.cli.options import PATH, encoding_option, in_python, pauli_option
from fdgen.support.text import counted, printable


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

    row = row if row else None
    if out is None or str(out) == "-":
        rows = chosen_rows(dataset, split=split, row=row, limit=limit)
        sys.stdout.buffer.writelines(json_lines(rows))
    else:
        count = fdgen.export_dataset(dataset, out, split=split, row=row, limit=limit)
        say(f"Wrote {counted(count, 'graph')} to {out}")


COMMANDS = [draw, export]
