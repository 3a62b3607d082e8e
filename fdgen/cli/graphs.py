"""Commands that write graphs out, as pictures or as graph files: draw and export."""

import itertools
import sys
from collections.abc import Iterator
from pathlib import Path

import click

import fdgen
from fdgen.cli.messages import say
from fdgen.cli.options import PATH, encoding_option, pauli_option
from fdgen.support.text import counted, file_name, printable


@click.command()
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
    """Draw a graph file, or a row of the dataset SOURCE. Large graphs become heat maps.

    \b
    Example:
      fdgen draw docs/examples/paper.json --vertex b --out paper.svg
    """
    is_dataset = "://" in source or Path(source).is_dir()
    if is_dataset:
        from fdgen.corpus.reading.lookup import row_at

        found = row_at(source, split, row)
        graph = found.graph
        flow = found.flow
        name = found.id
    else:
        graph = fdgen.load_graph(source, encoding, pauli=pauli)
        flow = None
        name = "graph" if source == "-" else Path(source).stem
    if out is None:
        out = Path(f"{file_name(name)}.png")
    fdgen.draw(graph, out, flow=flow, vertex=vertex)
    click.echo(printable(f"Picture: {out}"))


@click.command()
@click.argument("dataset", metavar="DIR")
@click.option(
    "--out",
    "-o",
    type=PATH,
    help="A new .jsonl file, .json file, or folder for a file per row.  [default: print JSON Lines]",
)
@click.option("--split", help="Only this split.")
@click.option("--row", metavar="ROW", help="Only the row with this position or id.")
@click.option("--limit", type=click.IntRange(1), help="At most this many rows.")
def export(*, dataset: str, out: Path | None, split: str | None, row: str | None, limit: int | None) -> None:
    """Write rows of a dataset as graph files.

    \b
    Example:
      fdgen export datasets/sample --limit 10 --out graphs
    """
    from fdgen.corpus.reading.export import export_rows, json_lines
    from fdgen.corpus.reading.lookup import row_at
    from fdgen.corpus.reading.streaming import read

    rows: Iterator[fdgen.Row]
    if row:
        rows = iter([row_at(dataset, split, row)])
    else:
        rows = itertools.islice(read(dataset, split, graphs_only=True), limit)
    if out is None or str(out) == "-":
        sys.stdout.buffer.writelines(json_lines(rows))
    else:
        count = export_rows(rows, out)
        say(f"Wrote {counted(count, 'graph')} to {out}")


COMMANDS = [draw, export]
