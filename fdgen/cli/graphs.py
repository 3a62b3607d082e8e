"""Commands on single graphs: find, draw and export."""

import contextlib
import itertools
import json
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import click

import fdgen
from fdgen.cli.common import PATH, encoding_option, pauli_option, say
from fdgen.errors import FdgenError, InputError, RunError
from fdgen.support.decoding import FilePath, source_name
from fdgen.support.text import counted, file_name, printable


@click.command()
@click.argument("files", metavar="FILE...", nargs=-1, required=True)
@click.option("--json", "as_json", is_flag=True, help="Print the answer as JSON, a line per graph.")
@click.option("--method", default="auto", show_default=True, help="Or frontier, square, general, layered, sparse.")
@pauli_option
@click.option("--causal", is_flag=True, help="Ask for causal flow: one corrector for each vertex.")
@encoding_option
def find(files: tuple[str, ...], as_json: bool, method: str, pauli: bool, causal: bool, encoding: str | None) -> None:
    """Find the flow of the graphs in each FILE, or say why they have none.

    A FILE is a graph file, a circuit, a ZX diagram, a folder of these, or "-" for standard input.
    A bad file is named, the others are still answered, and the exit status is then 2.

    \b
    Example:
      fdgen find docs/examples/paper.json
    """
    from fdgen.finders.methods import checked_method
    from fdgen.interop.files.loading import Reading, files_in

    checked_method(method)
    if causal and method != "auto":
        raise InputError("--method cannot go with --causal, which has a finder of its own")
    failures: list[FdgenError] = []
    for location in files:
        with _reporting(failures):
            for path in files_in(location):
                with _reporting(failures):
                    name = {"file": str(path)} if len(files) > 1 or path != location else {}
                    for answer in _answers(path, None if causal else method, Reading(encoding, pauli=pauli)):
                        lines = [*(f"{file}:" for file in name.values()), *_answer_lines(answer, causal)]
                        click.echo(json.dumps(name | answer) if as_json else "\n".join(map(printable, lines)))
    if failures:
        click.get_current_context().exit(2 if any(isinstance(error, InputError) for error in failures) else 1)


@contextlib.contextmanager
def _reporting(failures: list[FdgenError]) -> Iterator[None]:
    try:
        yield
    except (InputError, RunError) as error:
        failures.append(error)
        say(f"Error: {error}")


def _answers(path: FilePath, method: str | None, reading: Any) -> Iterator[dict[str, Any]]:
    from fdgen.interop.files.loading import each_graph

    for graph in each_graph(path, reading):
        try:
            yield _answer(graph, method) if method else _causal_answer(graph)
        except (InputError, RunError) as error:
            raise type(error)(f"{source_name(path)}: {error}") from None


def _answer(graph: Any, method: str) -> dict[str, Any]:
    from fdgen.finders.methods import flow_or_reason
    from fdgen.interop.answers import answer_json
    from fdgen.model.proof import prove

    found = fdgen.find_flow(graph, method) or flow_or_reason(graph)
    prove(graph, found, "find")
    return answer_json(graph, found)


def _causal_answer(graph: Any) -> dict[str, Any]:
    from fdgen.interop.answers import answer_json
    from fdgen.model.graph import z_like_mask

    if flow := fdgen.find_causal_flow(graph.to_sparse()):
        fdgen.check_flow(graph, flow)
        return answer_json(graph, flow)
    for vertex in z_like_mask(graph).nonzero()[0][:1].tolist():
        return {"has_flow": False, "reason": f"vertex {graph.names[vertex]!r} is Z-like"}
    return {"has_flow": False, "reason": "in every order, some vertex cannot be corrected by one neighbour alone"}


def _answer_lines(answer: dict[str, Any], causal: bool) -> Iterator[str]:
    if not answer["has_flow"]:
        yield f"No {'causal ' * causal}flow: {answer['reason']}."
        if "stuck" in answer:
            yield f"None of these can be measured last among them: {', '.join(map(str, answer['stuck']))}"
        return
    yield f"{'Causal flow' if causal else 'Flow'} of depth {len(answer['layers'])}."
    yield "Layers, first measured first:"
    yield from (f"  {', '.join(map(str, layer))}" for layer in answer["layers"])
    yield "Corrections, as vertex <- corrector: weight"
    for vertex in itertools.chain(*answer["layers"]):
        yield f"  {vertex} <- " + ", ".join(
            f"{name}: {weight}" for name, weight in answer["correction"][vertex].items()
        )


@click.command()
@click.argument("source")
@click.option("--out", "-o", type=PATH, help="A .png, .svg or .pdf file.  [default: SOURCE's name, as .png]")
@click.option("--vertex", metavar="NAME", help="Mark this vertex's correction.")
@click.option("--row", metavar="ROW", default="0", show_default=True, help="In a dataset: a row's position or id.")
@click.option("--split", help="In a dataset: count positions within this split.")
@pauli_option
@encoding_option
def draw(source: str, out: Path | None, vertex: str | None, row: str, split: str | None, **reading: Any) -> None:
    """Draw a graph file, or a row of the dataset SOURCE. Large graphs become heat maps.

    \b
    Example:
      fdgen draw docs/examples/paper.json --vertex b --out paper.svg
    """
    from fdgen.interop.files.loading import load_graph
    from fdgen.interop.pictures import drawing

    if "://" in source or Path(source).is_dir():
        from fdgen.corpus.reading.lookup import row_at

        found = row_at(source, split, row)
        graph, flow, name = found.graph, found.flow, found.id
    else:
        graph, flow, name = (load_graph(source, **reading), None, "graph" if source == "-" else Path(source).stem)
    out = out or Path(f"{file_name(name)}.png")
    drawing.draw(graph, out, flow=flow, vertex=vertex)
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
def export(dataset: str, out: Path | None, split: str | None, row: str | None, limit: int | None) -> None:
    """Write rows of a dataset as graph files.

    \b
    Example:
      fdgen export datasets/sample --limit 10 --out graphs
    """
    from fdgen.corpus.reading.export import export_rows, json_lines
    from fdgen.corpus.reading.lookup import row_at
    from fdgen.corpus.reading.streaming import read

    rows = (
        iter([row_at(dataset, split, row)]) if row else itertools.islice(read(dataset, split, graphs_only=True), limit)
    )
    if out is None or str(out) == "-":
        sys.stdout.buffer.writelines(json_lines(rows))
    else:
        say(f"Wrote {counted(export_rows(rows, out), 'graph')} to {out}")


COMMANDS = [find, draw, export]
