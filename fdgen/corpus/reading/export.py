"""Rows as graph files."""

import itertools
from collections.abc import Iterator
from pathlib import Path

from fdgen.algebra.fields import checked_count
from fdgen.corpus.format.rows import Row
from fdgen.corpus.reading.lookup import row_at
from fdgen.corpus.reading.streaming import read
from fdgen.errors import InputError
from fdgen.interop.files.graph_file import graph_json
from fdgen.support.decoding import FilePath
from fdgen.support.text import file_name


def export_dataset(
    path: FilePath,
    out: FilePath,
    *,
    split: str | None = None,
    row: int | str | None = None,
    limit: int | None = None,
) -> int:
    """Write rows of a dataset as graph files, as `fdgen export` does.

    Each graph also gets the keys `id` and `has_flow`, and `source` if its row has one.

    Parameters
    ----------
    path : str or os.PathLike
        The dataset's folder, or its URL.
    out : str or os.PathLike
        A new .jsonl file, which gets a line for each row, or a new .json file, which holds one row. Any other name is
        that of an empty or new folder, which gets a .json file for each row.
    split : str, optional
        Only this split is written.
    row : int or str, optional
        Only the row with this id, or at this position, is written. Positions count from 0 in the order of `read`.
    limit : int, optional
        At most this many rows are written.

    Returns
    -------
    int
        The number of graphs that were written.

    Raises
    ------
    InputError
        If there is no such dataset, split or row, if `out` exists already, or if a .json file would not hold one graph.
    DatasetError
        If the dataset is unfinished or damaged.

    Examples
    --------
    >>> import fdgen
    >>> _ = fdgen.generate_dataset({"data": [{"d": 3, "n": 8, "io": [[2, 2]], "count": 4}]}, "corpus")
    >>> fdgen.export_dataset("corpus", "graphs", limit=3)
    3
    >>> fdgen.export_dataset("corpus", "first.json", row=0)
    1
    >>> fdgen.load_graph("first.json") == next(fdgen.read("corpus")).graph
    True
    """
    rows = chosen_rows(path, split=split, row=row, limit=limit)
    return _write_rows(rows, Path(out))


def chosen_rows(path: FilePath, *, split: str | None, row: int | str | None, limit: int | None) -> Iterator[Row]:
    """The rows that these arguments of `export_dataset` ask for."""
    if limit is not None:
        limit = checked_count(limit, "limit", least=1)
    if row is not None:
        return iter([row_at(path, split, row)])
    return itertools.islice(read(path, split, graphs_only=True), limit)


def json_lines(rows: Iterator[Row]) -> Iterator[bytes]:
    """Each row as one line of a JSON Lines file."""
    for row in rows:
        yield _as_json(row, one_line=True)


def _write_rows(rows: Iterator[Row], target: Path) -> int:
    """Write a .jsonl file, a .json file of one graph, or a folder of .json files. Returns the number of graphs."""
    if target.is_file() or any(target.glob("*")):
        raise InputError(f"{target} exists already; name a new file, or an empty or new folder")
    suffix = target.suffix.lower()
    if suffix == ".jsonl":
        return _write_file(rows, target, one_line=True)
    if suffix == ".json":
        first_two = list(itertools.islice(rows, 2))
        if len(first_two) != 1:
            raise InputError("a .json file holds one graph; choose one row, or name a .jsonl file or a folder")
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
