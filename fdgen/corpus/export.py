"""Taking rows out of a dataset: as graph files, or as a picture.

An export never replaces a file, and appears whole or not at all. It is built in a scratch folder beside its target, and
then renamed. An empty folder that cannot be swapped for another, such as a mount point, is filled by a `Change`.
"""

import contextlib
import itertools
import os
import shutil
from collections.abc import Iterator
from pathlib import Path

from fdgen.algebra.fields import checked_count
from fdgen.corpus.reading import read, row_at
from fdgen.corpus.row import Row, content_of
from fdgen.errors import InputError
from fdgen.interop.files import SUFFIXES, is_folder, load_graph
from fdgen.interop.graph_file import graph_json
from fdgen.model.graph import Name
from fdgen.support.folders import Change, Folder, locked, made_if_needed, scratch_folder
from fdgen.support.reading import FilePath, as_path
from fdgen.support.text import file_name

# A folder of such a name would only disappoint.
_OTHER_FORMATS = (".csv", ".gml", ".graphml", ".gz", ".npz", ".parquet", ".pkl", ".pt", ".tsv", ".txt", ".zip")


def export_dataset(
    path: FilePath,
    out: FilePath,
    *,
    split: str | None = None,
    row: int | str | None = None,
    limit: int | None = None,
) -> int:
    """Write rows of a dataset as graph files, as `fdgen export` does.

    Each graph also gets the keys `id`, `split` and `has_flow`, and `source` if its row has one. A row with angles
    gives a pattern's file. The file or the folder appears only once it is whole.

    Parameters
    ----------
    path : str or os.PathLike
        The dataset's folder, or its URL.
    out : str or os.PathLike
        A new .jsonl file, which gets a line for each row, or a new .json file, which holds one row. A name that is not
        that of another format is an empty or new folder, which gets a .json file for each row.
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
    return _write_rows(rows, as_path(out))


def draw_file(
    source: FilePath,
    out: FilePath | None = None,
    *,
    vertex: Name | None = None,
    row: int | str = 0,
    split: str | None = None,
    pauli: bool = False,
    encoding: str | None = None,
) -> Path:
    """Save a picture of the graph in a file, or of a row of a dataset, as `fdgen draw` does.

    The picture is that of `draw`, which takes a graph in memory.

    Parameters
    ----------
    source : str or os.PathLike
        A graph file, a circuit or a diagram; or the folder or URL of a dataset.
    out : str or os.PathLike, optional
        A .png, .svg or .pdf file. By default it is a .png file in the current folder, named after the file or the row.
        That replaces only a picture that fdgen drew, and that nobody has edited.
    vertex : int or str, optional
        The name of a measured vertex, whose correction is then marked.
    row : int or str, default 0
        For a dataset: the id of the row, or its position from 0 in the order of `read`.
    split : str, optional
        For a dataset: the split within which positions are counted.
    pauli : bool, default False
        For a file: whether to read Pauli angles as Pauli measurements.
    encoding : str, optional
        For a file: its encoding, such as "cp1251". Unicode needs none.

    Returns
    -------
    pathlib.Path
        The path of the picture.

    Raises
    ------
    InputError
        If the file is bad, there is no such row or vertex, the graph has more than 16,384 vertices, or another
        file has the default name.
    DatasetError
        If the dataset is unfinished or damaged.

    Examples
    --------
    >>> import fdgen
    >>> fdgen.save_graph(fdgen.generate(n=6, d=3, inputs=1, outputs=1), "small.json")
    >>> print(fdgen.draw_file("small.json"))
    small.png
    """
    # These import matplotlib, which an export does not need.
    from fdgen.interop.drawing import draw
    from fdgen.support.plotting import check_picture_may_go

    is_dataset = "://" in str(source) or is_folder(source)
    if is_dataset:
        found = row_at(source, split, row)
        graph = found.graph
        flow = found.flow
        name = found.id
    else:
        graph = load_graph(source, encoding, pauli=pauli)
        flow = None
        name = "graph" if source == "-" else Path(source).stem
    picture = Path(f"{file_name(name)}.png") if out is None else as_path(out)
    if out is None:
        check_picture_may_go(picture)
    draw(graph, picture, flow=flow, vertex=vertex)
    return picture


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


def _as_json(row: Row, *, one_line: bool) -> bytes:
    extra_keys: dict[str, object] = {"id": row.id, "split": row.split}
    source = row.columns.get("source")
    if source:
        extra_keys["source"] = source
    extra_keys["has_flow"] = row.has_flow
    return graph_json(content_of(row), extra_keys, one_line=one_line).encode()


# Writing the files


def _write_rows(rows: Iterator[Row], target: Path) -> int:
    """Write a .jsonl file, a .json file of one graph, or a folder of .json files. Returns the number of graphs."""
    suffix = target.suffix.lower()
    if suffix == ".json":
        first_two = list(itertools.islice(rows, 2))
        if len(first_two) != 1:
            raise InputError("a .json file holds one graph; choose one row, or name a .jsonl file or a folder")
        rows = iter(first_two)
    if suffix in (".json", ".jsonl"):
        with _draft_of(target, is_one_file=True) as draft:
            return _write_file(rows, draft, one_line=suffix == ".jsonl")
    if target.is_dir() and not _can_be_swapped(target):
        return _fill_folder(rows, Folder(target))
    if not target.is_dir() and suffix in (*SUFFIXES, *_OTHER_FORMATS):
        raise InputError(f"export writes only JSON, so name a .jsonl file, a .json file or a folder; got {target}")
    with _draft_of(target, is_one_file=False) as draft:
        return _write_folder(rows, draft)


def _write_file(rows: Iterator[Row], target: Path, *, one_line: bool) -> int:
    count = 0
    with target.open("xb") as file:
        for row in rows:
            file.write(_as_json(row, one_line=one_line))
            count += 1
        file.flush()
        os.fsync(file.fileno())
    return count


def _write_folder(rows: Iterator[Row], target: Path) -> int:
    target.mkdir()
    count = 0
    for row in rows:
        (target / _file_name_of(row)).write_bytes(_as_json(row, one_line=False))
        count += 1
    return count


def _fill_folder(rows: Iterator[Row], folder: Folder) -> int:
    count = 0
    with locked(folder):
        if folder.holds_other_files():
            raise _taken(folder)
        with Change(folder, checksums={}) as change:
            for row in rows:
                change.put_own(_file_name_of(row), _as_json(row, one_line=False))
                count += 1
    return count


def _file_name_of(row: Row) -> str:
    return f"{file_name(row.id)}.json"


@contextlib.contextmanager
def _draft_of(target: Path, *, is_one_file: bool) -> Iterator[Path]:
    """A path at which the block makes a file or a folder, which then takes the target's place in one move."""
    _check_is_free(target, is_one_file=is_one_file)
    with made_if_needed(target.parent), scratch_folder(target.parent) as scratch:
        draft = scratch / "export"
        yield draft
        _check_is_free(target, is_one_file=is_one_file)  # That may have changed meanwhile.
        if target.is_dir():
            shutil.copymode(target, draft)
            target.rmdir()
        draft.rename(target)


def _check_is_free(target: Path, *, is_one_file: bool) -> None:
    may_go = not is_one_file and target.is_dir() and _can_be_swapped(target)
    if os.path.lexists(target) and not may_go:
        raise _taken(target)


def _can_be_swapped(folder: Path) -> bool:
    """Whether another folder can take its place, which is the only way to make many files appear at one stroke."""
    if folder.is_symlink() or folder.is_mount() or folder.samefile("."):
        return False
    return not any(folder.iterdir()) and os.access(folder.parent, os.W_OK)


def _taken(target: object) -> InputError:
    return InputError(f"{target} exists already; name a new file, or an empty or new folder")
