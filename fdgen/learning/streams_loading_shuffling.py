"""Streaming a stored dataset to many readers, in equal shares and well mixed, with few shards open at a time.

An *item* is a row, or one of its steps. A shard holds rows of only one cell. So all items are laid out in a circle,
cell by cell, and the circle is cut into equal *lanes*. Each reader takes an equal stretch of every lane, and reads
those side by side. At any moment it then sees each cell in about the share that the cell has of the whole.
"""

import bisect
import itertools
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from fdgen.algebra.arrays import Array
from fdgen.corpus.manifest import Shard
from fdgen.corpus.reading import Selection
from fdgen.corpus.row import Row
from fdgen.learning.steps import step_count

_MOST_LANES = 16
_MOST_BYTES_OF_OPEN_SHARDS = 256_000_000


class Reader(NamedTuple):
    """One worker of one rank."""

    rank: int
    world_size: int
    worker: int
    workers: int


class Item(NamedTuple):
    row: Row
    step: int | None


class Progress(NamedTuple):
    """A reader's next items, and the position from which it can go on after them."""

    items: list[Item]
    position: int


class _Counted(NamedTuple):
    shard: Shard
    items: int


@dataclass(frozen=True)
class StoredItems:
    """The items of a selection of stored rows."""

    selection: Selection
    with_steps: bool
    cells: list[list[_Counted]]  # For each cell, its shards.

    def read(self, reader: Reader, *, seed: int | None, epoch: int, start: int) -> Iterator[Progress]:
        """A reader's items from a position on. Without a seed there is one lane, in the stored order."""
        circle = self._circle(seed, epoch)
        bounds = [0, *itertools.accumulate(counted.items for counted in circle)]
        n_lanes = 1 if seed is None else self._lane_count()
        lengths = _lengths(bounds[-1], reader, n_lanes)
        firsts = lengths.cumsum().reshape(lengths.shape) - lengths
        own = np.s_[:, reader.rank, reader.worker]
        # The lanes take turns, so each has given its share of the items before `start`.
        given = _equal_parts(start, n_lanes)
        fetch = lru_cache(maxsize=n_lanes)(lambda place: self.selection.fetch(circle[place].shard))
        lanes = [
            self._lane(circle, bounds, fetch, first=int(first), count=int(count))
            for first, count in zip(firsts[own] + given, lengths[own] - given, strict=True)
        ]
        for position in range(start, int(lengths[own].sum())):
            yield Progress([next(lanes[position % n_lanes])], position + 1)

    def _circle(self, seed: int | None, epoch: int) -> list[_Counted]:
        if seed is None:
            return sorted(itertools.chain.from_iterable(self.cells), key=lambda counted: counted.shard.task)
        generator = np.random.default_rng([seed, epoch])
        cells = [self.cells[place] for place in generator.permutation(len(self.cells))]
        return [cell[place] for cell in cells for place in generator.permutation(len(cell))]

    def _lane_count(self) -> int:
        largest = max((shard.bytes for shard in self.selection.shards), default=1)
        return min(max(_MOST_BYTES_OF_OPEN_SHARDS // largest, 1), _MOST_LANES)

    def _lane(
        self, circle: list[_Counted], bounds: list[int], fetch: Callable[[int], bytes], *, first: int, count: int
    ) -> Iterator[Item]:
        while count > 0:
            first %= bounds[-1]
            place = bisect.bisect_right(bounds, first) - 1
            taken = min(count, bounds[place + 1] - first)
            items = self._items_from(circle[place].shard, fetch(place), skipped=first - bounds[place])
            yield from itertools.islice(items, taken)
            first += taken
            count -= taken

    def _items_from(self, shard: Shard, content: bytes, *, skipped: int) -> Iterator[Item]:
        for table in self.selection.tables(shard, content):
            ends = _item_counts(table, with_steps=self.with_steps).cumsum()
            rows_skipped = int(np.searchsorted(ends, skipped, side="right"))
            if rows_skipped > 0:
                skipped -= int(ends[rows_skipped - 1])
            for row in self.selection.rows_in(table.slice(rows_skipped), shard):
                yield from items_of(row, with_steps=self.with_steps)[skipped:]
                skipped = 0


def stored_items(selection: Selection, *, with_steps: bool) -> StoredItems:
    """With a filter or with steps, this reads every shard once, to count its items."""
    cell_of_task = selection.cells_by_task()
    is_one_for_each_row = not with_steps and selection.expression is None and selection.predicate is None
    cells = defaultdict(list)
    for shard in selection.shards:
        count = shard.rows
        if not is_one_for_each_row:
            count = sum(int(_item_counts(table, with_steps=with_steps).sum()) for table in selection.tables(shard))
        cells[cell_of_task.get(shard.task)].append(_Counted(shard, count))
    return StoredItems(selection, with_steps, list(cells.values()))


def items_of(row: Row, *, with_steps: bool) -> list[Item]:
    if with_steps:
        return [Item(row, step) for step in range(step_count(row.layer))]
    return [Item(row, None)]


def _item_counts(table: pa.Table, *, with_steps: bool) -> Array:
    """For each row."""
    if with_steps:
        return np.array([step_count(layer) for layer in table["layer"].to_numpy()], np.int64)
    return np.ones(len(table), np.int64)


def _lengths(total: int, reader: Reader, n_lanes: int) -> Array:
    """How many items each reader takes from each lane, indexed by lane, rank and worker.

    Every rank gets as many as every other, and so does each of its workers. The last few may therefore be those with
    which the circle began.
    """
    per_rank = -(-total // reader.world_size)
    by_worker = np.column_stack([_equal_parts(count, n_lanes) for count in _equal_parts(per_rank, reader.workers)])
    return np.repeat(by_worker[:, None, :], reader.world_size, axis=1)


def _equal_parts(total: int, parts: int) -> Array:
    """The first parts are larger by one, as far as needed."""
    sizes: Array = total // parts + (np.arange(parts) < total % parts)
    return sizes
