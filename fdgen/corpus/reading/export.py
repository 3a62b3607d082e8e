"""Rows as graph files."""

import itertools
from collections.abc import Iterator
from pathlib import Path

from fdgen.corpus.format.rows import Row
from fdgen.errors import InputError
from fdgen.interop.files.graph_file import graph_json
from fdgen.support.text import file_name


def json_lines(rows: Iterator[Row]) -> Iterator[bytes]:
    """Each row as one line of a JSON Lines file."""
    for row in rows:
        yield _as_json(row, one_line=True)


def export_rows(rows: Iterator[Row], target: Path) -> int:
    """Write a .jsonl file, a .json file of one graph, or a folder of .json files. Returns the number of graphs."""
    if target.is_file() or any(target.glob("*")):
        raise InputError(f"{target} exists already; name a new file, or an empty or new folder")
    suffix = target.suffix.lower()
    if suffix == ".jsonl":
        return _write_file(rows, target, one_line=True)
    if suffix == ".json":
        first_two = list(itertools.islice(rows, 2))
        if len(first_two) != 1:
            raise InputError("a .json file holds one graph; choose it with --row, or name a .jsonl file or a folder")
        return _write_file(iter(first_two), target, one_line=False)
    return _write_folder(rows, target)


def _write_file(rows: Iterator[Row], target: Path, *, one_line: bool) -> int:
    target.parent.mkdir(parents=True, exist_ok=True)
    count = 0
    with target.open("xb") as file:
        for row in rows:
            file.write(_as_json(row, one_line=one_line))
            count += 1
    return count


def _write_folder(rows: Iterator[Row], target: Path) -> int:
    target.mkdir(parents=True, exist_ok=True)
    count = 0
    for row in rows:
        path = target / f"{file_name(row.id)}.json"
        path.write_bytes(_as_json(row, one_line=False))
        count += 1
    return count


def _as_json(row: Row, *, one_line: bool) -> bytes:
    extra_keys: dict[str, object] = {"id": row.id}
    source = row.columns.get("source")
    if source:
        extra_keys["source"] = source
    extra_keys["has_flow"] = row.has_flow
    return graph_json(row.graph, extra_keys, one_line=one_line).encode()
