"""The graphs that a user hands to `write_dataset`, in any of the forms that it takes."""

import os
from collections.abc import Callable, Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

from fdgen.corpus.format.rows import Row
from fdgen.errors import InputError, MissingExtraError, brief
from fdgen.interop.files.loading import files_in
from fdgen.model.graph import Graph
from fdgen.support.decoding import FilePath
from fdgen.support.text import counted, printable

Sourced = tuple[str | None, Graph]
Loader = Callable[[FilePath], Iterable[Graph]]
_MOST_BAD_FILES_SHOWN = 10


def sourced_graphs(given: Any, load: Loader) -> Iterator[Sourced]:
    """Each graph with its source's name. Bad files are raised at the end, all together."""
    if isinstance(given, str | os.PathLike | Graph):
        given = [given]
    if not isinstance(given, Iterable):
        raise InputError(f"graphs must be an iterable of graphs or files, got {brief(given)}")
    failures: list[str] = []
    for place, item in enumerate(given.items() if isinstance(given, Mapping) else given):
        if isinstance(item, str | os.PathLike):
            for path in files_in(item):
                yield from _from_file(path, load, failures)
        else:
            yield _sourced(item, place)
    if failures:
        shown = "; ".join(failures[:_MOST_BAD_FILES_SHOWN])
        raise InputError(f"nothing was written, because of {counted(len(failures), 'bad file')}: {shown}")


def _from_file(path: FilePath, load: Loader, failures: list[str]) -> Iterator[Sourced]:
    try:
        yield from ((None if path == "-" else _as_text(Path(path).name), graph) for graph in load(path))
    except MissingExtraError:
        raise
    except InputError as error:
        failures.append(str(error))


def _sourced(item: Any, place: int) -> Sourced:
    if isinstance(item, Row):
        return item.columns.get("source"), item.graph
    source, graph = item if isinstance(item, tuple) and len(item) == 2 else (None, item)
    if not isinstance(graph, Graph):
        raise InputError(f"graphs[{place}] must be a graph, a (name, graph) pair or a path, got {brief(item)}")
    return None if source is None else _as_text(str(source)), graph


def _as_text(name: str) -> str:
    """A file's name need not be valid Unicode, but a Parquet string must."""
    return name if name == name.encode(errors="replace").decode() else printable(name)
