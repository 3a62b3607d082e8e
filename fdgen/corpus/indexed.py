"""Any row of a dataset, by its position or its id.

Parquet can only be decoded a row group at a time. So the rows are decoded once, into an Arrow file in the user's cache,
and that file is mapped into memory. All processes then share its pages, and the system drops them as it needs room.
"""

import bisect
import contextlib
import hashlib
import itertools
import math
import operator
import os
import time
from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import SupportsIndex

import numpy as np
import platformdirs
import pyarrow as pa
import pyarrow.compute as pc

from fdgen.algebra import Array
from fdgen.corpus.columns import Values
from fdgen.corpus.reading import RowFilter, Selection, select
from fdgen.corpus.row import Row, row_from
from fdgen.corpus.shards import is_list_of_numbers
from fdgen.errors import InputError, RunError, brief
from fdgen.support.folders import holding, scratch_folder
from fdgen.support.reading import FilePath, as_path

_CACHE_VARIABLE = "FDGEN_CACHE"
_UNUSED_SECONDS = 30 * 86_400  # A file that nothing has opened for this long is deleted.
_BATCH_BYTES = 8_000_000


def open_dataset(
    path: FilePath, split: str | None = None, filter: RowFilter = None, graphs_only: bool = False
) -> "StoredRows":
    """Open a dataset as a sequence of rows, which need not fit in memory.

    When the first row is asked for, all are decoded into a file in your cache folder, or in the folder that the
    variable FDGEN_CACHE names. Later calls use that file. It is deleted once it has not been used for 30 days.

    Parameters
    ----------
    path : str or path-like
        The dataset's folder, or its URL.
    split : str, optional
        The only split to open. By default all are opened.
    filter : mapping, pyarrow.compute.Expression or callable, optional
        Which rows to keep, as for `read`.
    graphs_only : bool, default False
        Whether to skip C and NC. Each row's `flow` is then None.

    Returns
    -------
    StoredRows
        The rows, in the order of `read`.

    Raises
    ------
    InputError
        If there is no dataset at `path`, it has no such split, or the filter does not fit its columns.
    DatasetError
        If the dataset is unfinished or its manifest is damaged. A damaged shard raises this when the rows are decoded.

    Examples
    --------
    >>> import fdgen
    >>> _ = fdgen.generate_dataset({"data": [{"d": 3, "n": [6, 8], "io": [[1, 1]], "count": 10}]}, "corpus")
    >>> rows = fdgen.open_dataset("corpus")
    >>> len(rows), rows[17].graph.n
    (20, 8)
    >>> rows[rows[17].id].graph == rows[17].graph
    True
    """
    return StoredRows(select(path, split, filter, graphs_only=graphs_only))


class StoredRows:
    """The rows that `open_dataset` gives. It can be pickled, and so serves as a dataset for torch's DataLoader.

    It has a `len`, and takes a position or an id as its index. A position out of range raises an IndexError, and an
    unknown id a KeyError.

    Examples
    --------
    >>> import fdgen
    >>> _ = fdgen.generate_dataset({"data": [{"d": 3, "n": [6, 8], "io": [[1, 1]], "count": 1}]}, "corpus")
    >>> [row.graph.n for row in fdgen.open_dataset("corpus")]
    [6, 8]
    """

    def __init__(self, selection: Selection) -> None:
        self._rows = MappedRows(selection)

    def __len__(self) -> int:
        return len(self._rows)

    def __iter__(self) -> Iterator[Row]:
        return map(self._rows.row, range(len(self)))

    def __getitem__(self, place: SupportsIndex | str) -> Row:
        if isinstance(place, str):
            return self._rows.row(self._rows.position_of(place))
        if not isinstance(place, SupportsIndex):
            raise InputError(f"a row is found by its position or its id, got {brief(place)}")
        position = operator.index(place)
        if not -len(self) <= position < len(self):
            raise IndexError(f"there is no row {position:,} among {len(self):,}")
        return self._rows.row(position % len(self))

    def __repr__(self) -> str:
        return f"StoredRows({str(self._rows.selection.folder)!r}, rows={len(self)})"


class MappedRows:
    """The selected rows. A *position* counts those that the filter keeps, and a *place* all that the file has."""

    def __init__(self, selection: Selection) -> None:
        self.selection = selection
        self._shard_ends = list(itertools.accumulate(shard.rows for shard in selection.shards))
        self._file = _cache_file(selection)
        self._places = self._places_kept()

    def __getstate__(self) -> dict[str, object]:
        """Another process maps the file anew. It needs no filter, which may be a function that cannot be pickled."""
        state = {name: vars(self)[name] for name in ("_shard_ends", "_file", "_places")}
        return state | {"selection": _unfiltered(self.selection)}

    def __len__(self) -> int:
        return len(self._places)

    def row(self, position: int) -> Row:
        return self._row_at(int(self._places[position]))

    def values(self, position: int, names: Iterable[str]) -> Values:
        """Some columns of a row. Its lists are read-only."""
        return self._values_at(int(self._places[position]), names)

    def position_of(self, identity: str) -> int:
        def id_at(position: int) -> str:
            return str(self.values(position, ["id"])["id"])

        rank = bisect.bisect_left(self._positions_by_id, identity, key=id_at)
        if rank == len(self) or id_at(self._positions_by_id[rank]) != identity:
            raise KeyError(f"no row has the id {brief(identity)}")
        return int(self._positions_by_id[rank])

    @cached_property
    def table(self) -> pa.Table:
        """The whole file, which is made first if it is missing."""
        try:
            return _cached_table(self._file, _unfiltered(self.selection))
        except OSError as error:
            raise RunError(
                f"cannot keep the decoded rows in {self._file.parent}: {error.strerror or error}; "
                f"name another folder in {_CACHE_VARIABLE}, or stream the rows"
            ) from None

    @cached_property
    def _batches(self) -> tuple[list[int], list["_Batch"]]:
        """The place at which each batch starts, and the batches."""
        batches = self.table.to_batches()
        return [0, *itertools.accumulate(map(len, batches))], list(map(_Batch, batches))

    @cached_property
    def _positions_by_id(self) -> Array:
        order: Array = pc.sort_indices(self.table["id"].take(np.asarray(self._places, np.int64))).to_numpy()
        return order

    def _values_at(self, place: int, names: Iterable[str]) -> Values:
        starts, batches = self._batches
        number = bisect.bisect_right(starts, place) - 1
        batch = batches[number]
        index = place - starts[number]
        return {name: batch.value(name, index) for name in names}

    def _row_at(self, place: int) -> Row:
        shard = self.selection.shards[bisect.bisect_right(self._shard_ends, place)]
        return row_from(self._values_at(place, self.selection.columns), shard.split, self.selection.layout)

    def _places_kept(self) -> Array | range:
        places = range(self._shard_ends[-1] if self._shard_ends else 0)
        if self.selection.predicate is not None:
            return np.fromiter((place for place in places if self.selection.predicate(self._row_at(place))), np.int64)
        if self.selection.expression is None:
            return places
        scalars = self.table.select(self.selection.layout.scalars)
        numbered = scalars.append_column("_place", pa.array(np.arange(len(places))))
        kept = [batch.filter(self.selection.expression)["_place"].to_numpy() for batch in numbered.to_batches()]
        return np.concatenate([np.zeros(0, np.int64), *kept])


class _Batch:
    """A run of rows in the mapped file. Its lists of numbers are held as numpy's views, which are quick to slice."""

    def __init__(self, batch: pa.RecordBatch) -> None:
        self._columns = dict(zip(batch.schema.names, batch.columns, strict=True))
        self._number_lists = {}
        for name, column in self._columns.items():
            if is_list_of_numbers(column.type):
                self._number_lists[name] = column.values.to_numpy(), column.offsets.to_numpy()

    def value(self, name: str, index: int) -> object:
        if name in self._number_lists:
            entries, offsets = self._number_lists[name]
            own = entries[offsets[index] : offsets[index + 1]]
            is_null = len(own) == 0 and not self._columns[name][index].is_valid
            return None if is_null else own
        return self._columns[name][index].as_py()


def _unfiltered(selection: Selection) -> Selection:
    return replace(selection, expression=None, predicate=None)


# The file in the cache


def _cache_file(selection: Selection) -> Path:
    """Its name follows from the shards' checksums. A shard on this disk that was touched since is checked again."""
    state = hashlib.sha256(repr((selection.layout, selection.columns)).encode())
    for shard in selection.shards:
        state.update(repr((shard.sha256, shard.rows)).encode())
        if selection.folder.local is not None and selection.folder.has(shard.path):
            state.update(str((selection.folder.local / shard.path).stat().st_mtime_ns).encode())
    folder = as_path(os.environ.get(_CACHE_VARIABLE) or platformdirs.user_cache_path("fdgen", appauthor=False))
    return folder.absolute() / f"rows-{state.hexdigest()[:32]}.arrow"


def _cached_table(file: Path, selection: Selection) -> pa.Table:
    file.parent.mkdir(parents=True, exist_ok=True)
    # Ranks that start together wait for the one that came first.
    with holding(file.with_suffix(".lock"), patience=math.inf):
        with contextlib.suppress(FileNotFoundError, pa.ArrowInvalid):
            os.utime(file)
            return _mapped_table(file)
        _delete_unused(file.parent)
        with scratch_folder(file.parent) as scratch:
            _decode(selection, scratch / file.name)
            (scratch / file.name).replace(file)
        return _mapped_table(file)


def _mapped_table(file: Path) -> pa.Table:
    with pa.memory_map(os.fsencode(file)) as mapped:  # The mapping outlasts the block, for as long as the table does.
        return pa.ipc.open_file(mapped).read_all()


def _delete_unused(folder: Path) -> None:
    for file in folder.glob(f"rows-{'[0-9a-f]' * 32}.arrow"):
        with contextlib.suppress(OSError):
            if file.stat().st_mtime < time.time() - _UNUSED_SECONDS:
                file.unlink()
                file.with_suffix(".lock").unlink()


def _decode(selection: Selection, path: Path) -> None:
    schema = pa.schema([selection.layout.schema.field(name) for name in selection.columns])
    with path.open("xb") as file:
        with pa.ipc.new_file(file, schema) as writer:
            waiting: list[pa.Table] = []
            waiting_bytes = 0
            for table in selection.checked_tables():
                waiting.append(table.cast(schema))
                waiting_bytes += table.nbytes
                if waiting_bytes >= _BATCH_BYTES:
                    writer.write_table(pa.concat_tables(waiting).combine_chunks())
                    waiting.clear()
                    waiting_bytes = 0
            if waiting:
                writer.write_table(pa.concat_tables(waiting).combine_chunks())
        file.flush()
        os.fsync(file.fileno())
