"""The graphs that a user hands to `write_dataset`, in any of the forms that it takes."""

import logging
import os
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import NamedTuple, TypeAlias

from fdgen.corpus.row import Row
from fdgen.errors import InputError, MissingExtraError, brief
from fdgen.formats.names import check_storable_names
from fdgen.formats.parsing_interop_places import at_place
from fdgen.interop.files import Reading, each_loaded
from fdgen.interop.files_files_kinds import files_in, is_folder
from fdgen.model.graph import Graph
from fdgen.model.graph_graph_storing import stored_as
from fdgen.model.weights import Storage
from fdgen.support.reading import FilePath, source_name
from fdgen.support.text import counted, valid_text

# In a pair or a mapping, the name of a graph may be anything, and is stored as its text.
GivenItem: TypeAlias = Graph | tuple[object, Graph] | Row | FilePath
GivenGraphs: TypeAlias = Graph | FilePath | Iterable[GivenItem] | Mapping[str, Graph] | Mapping[int, Graph]

_MOST_BAD_FILES_SHOWN = 10


class Sourced(NamedTuple):
    """A graph, and the name of the file that it came from or the name that the user gave it."""

    source: str | None
    graph: Graph
    split: str | None = None  # That of a row of a dataset.


class Sources:
    """Reads what the user gave, and keeps track of the bad files.

    With a `storage`, every graph is converted to it. With `skip_bad_files`, a bad file in a folder is only noted, and
    its refusal goes into `left_out`.
    """

    def __init__(self, reading: Reading, *, storage: Storage | None, skip_bad_files: bool) -> None:
        self.left_out: list[str] = []
        self._reading = reading
        self._storage = storage
        self._skip_bad_files = skip_bad_files
        self._failures: list[str] = []

    def graphs(self, given: GivenGraphs) -> Iterator[Sourced]:
        """Each graph with its source's name. Bad files that are not left out are raised at the end, all together."""
        for place, item in enumerate(_items_of(given)):
            if isinstance(item, str | os.PathLike):
                yield from self._from_path(item)
            else:
                sourced = _from_object(item, place)
                yield sourced._replace(graph=self._as_stored(sourced.graph))
        self._check_that_no_file_failed()

    def _from_path(self, location: FilePath) -> Iterator[Sourced]:
        """The graphs of a file, or of the graph files in a folder."""
        may_skip = self._skip_bad_files and is_folder(location)
        for path in files_in(location):
            try:
                if may_skip:
                    # A file is left out whole, so it is read to its end before any of its graphs is given.
                    yield from list(self._from_file(path))
                else:
                    yield from self._from_file(path)
            except MissingExtraError:
                raise  # It is an InputError too, but the file is not to blame.
            except InputError as error:
                self._note_bad_file(error, may_skip=may_skip)

    def _from_file(self, path: FilePath) -> Iterator[Sourced]:
        file_name = None if path == "-" else Path(path).name  # "-" is standard input.
        for loaded in each_loaded(path, self._reading):
            with at_place(source_name(path)):
                graph = self._as_stored(loaded.graph)
            # A row that was exported from a dataset says where its graph first came from.
            source = loaded.source if loaded.source else file_name
            yield Sourced(_as_storable_text(source), graph, loaded.split)

    def _as_stored(self, graph: Graph) -> Graph:
        if self._storage is None:
            return graph
        return stored_as(graph, self._storage)

    def _note_bad_file(self, error: InputError, *, may_skip: bool) -> None:
        if may_skip:
            logging.getLogger("fdgen").warning("leaving out %s", error)
            self.left_out.append(str(error))
        else:
            self._failures.append(str(error))

    def _check_that_no_file_failed(self) -> None:
        if not self._failures:
            return
        # The error names the first few, and the others get a warning each.
        for failure in self._failures[_MOST_BAD_FILES_SHOWN:]:
            logging.getLogger("fdgen").warning("%s", failure)
        shown = "; ".join(self._failures[:_MOST_BAD_FILES_SHOWN])
        raise InputError(f"nothing was written, because of {counted(len(self._failures), 'bad file')}: {shown}")


def _items_of(given: object) -> Iterable[object]:
    if isinstance(given, str | os.PathLike | Graph):
        return [given]
    if isinstance(given, Mapping):
        return given.items()
    if not isinstance(given, Iterable):
        raise InputError(f"graphs must be an iterable of graphs or files, got {brief(given)}")
    return given


def _from_object(item: object, place: int) -> Sourced:
    """The graph of a Row, of a (name, graph) pair, or the graph itself. `place` is its index, for messages."""
    if isinstance(item, Row):
        return Sourced(item.columns.get("source"), item.graph, item.split)
    name = None
    graph = item
    if isinstance(item, tuple) and len(item) == 2:
        name, graph = item
    if not isinstance(graph, Graph):
        raise InputError(f"graphs[{place}] must be a graph, a (name, graph) pair or a path, got {brief(item)}")
    with at_place(f"graphs[{place}]"):
        check_storable_names(graph)
    return Sourced(_as_storable_text(name), graph)


def _as_storable_text(name: object) -> str | None:
    return None if name is None else valid_text(str(name))
