"""Rows as graph files."""

import itertools
from collections.abc import Iterator
from pathlib import Path

from fdgen.corpus.format.rows import Row
from fdgen.errors import InputError
from fdgen.interop.files.graph_file import graph_json
from fdgen.support.text import file_name


def _content(row: Row, one_line: bool) -> bytes:
    source = {"source": row.columns["source"]} if row.columns.get("source") else {}
    return graph_json(row.graph, {"id": row.id, **source, "has_flow": row.has_flow}, one_line).encode()


def json_lines(rows: Iterator[Row]) -> Iterator[bytes]:
    return (_content(row, one_line=True) for row in rows)


def export_rows(rows: Iterator[Row], target: Path) -> int:
    """Write a .jsonl file, a .json file of one graph, or a folder of those. Returns the number of graphs."""
    if target.is_file() or any(target.glob("*")):
        raise InputError(f"{target} exists already; name a new file, or an empty or new folder")
    suffix, count = target.suffix.lower(), 0
    if suffix == ".json":
        first_two = list(itertools.islice(rows, 2))
        if len(first_two) != 1:
            raise InputError("a .json file holds one graph; choose it with --row, or name a .jsonl file or a folder")
        rows = iter(first_two)
    if suffix in (".json", ".jsonl"):
        target.parent.mkdir(parents=True, exist_ok=True)
        with target.open("xb") as file:
            return sum(bool(file.write(_content(row, one_line=suffix == ".jsonl"))) for row in rows)
    target.mkdir(parents=True, exist_ok=True)
    for row in rows:
        (target / f"{file_name(row.id)}.json").write_bytes(_content(row, one_line=False))
        count += 1
    return count
