"""Streams of rows for training: fresh ones from a config, or those of a stored dataset, shared among many readers.

Fresh rows come without end and without a disk. A *draw* is a cell and a row's number in it. The seed fixes one endless
sequence of draws. Each picks a cell at random, in proportion to its count, and takes the next number of that cell.
Workers take turns at the sequence. `stream` gives these rows as they are.

`pyg_dataset` streams *items*, each of which is a row or one of its steps. A *reader* is one worker of one rank. It gets
its share from `FreshItems` or from `StoredItems`, and can go on from any position that those have given it.

Stored items must come in equal shares and well mixed, with few shards open at a time. But a shard holds rows of only
one cell. So all items are laid out in a circle, cell by cell, and the circle is cut into equal *lanes*. Each reader
takes an equal stretch of every lane, and reads those side by side. At any moment it then sees each cell in about the
share that the cell has of the whole.
"""

import bisect
import hashlib
import itertools
import math
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from operator import itemgetter
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from fdgen.algebra import Array
from fdgen.algebra.fields import checked_count
from fdgen.algebra.streams import integers, new_stream
from fdgen.config import Config, ConfigSource, Portion, as_config
from fdgen.corpus.adversary import check_honest
from fdgen.corpus.columns import Layout, cell_values
from fdgen.corpus.manifest import Shard
from fdgen.corpus.planning import layout_of
from fdgen.corpus.reading import RowFilter, Selection, checked_expression
from fdgen.corpus.row import Row, unstored_row
from fdgen.corpus.splits import Gate, rivals_in
from fdgen.corpus.tasks import NeedsFallbackColumnError, labelled_row
from fdgen.errors import InputError, brief, suggest
from fdgen.generators.cell import Cell
from fdgen.generators.rows import checked_seed, row_graph
from fdgen.learning.steps import step_count
from fdgen.model.fingerprint import fingerprint
from fdgen.model.graph import Graph

_PICKS_AT_A_TIME = 256
# A stream gives up after so many draws in a row have gone to other splits: this many at least, and enough that
# this many should have been kept. Only cells with very few different graphs come to that.
_LEAST_DRAWS_IN_VAIN = 2000
_ROWS_OVERDUE = 40
# A share that is smaller than this is only what rounding has left of none.
_LEAST_SHARE = 1e-12
# A matched cell must hide its verdicts in at least this many rows.
_ROWS_OF_A_STREAM = 10_000
# Fresh rows have no end, so a filter that keeps none would never return.
_MOST_ROWS_FILTERED_OUT = 10_000

_MOST_LANES = 16
_MOST_BYTES_OF_OPEN_SHARDS = 256_000_000


# The fresh rows of a config


def stream(
    config: ConfigSource, split: str = "train", worker: int = 0, workers: int = 1, *, seed: int | None = None
) -> Iterator[Row]:
    """Generate, solve and check the rows of one split of a config, without end and without storing any.

    The rows are those that the config's dataset would have if every count were endless, with the same ids. The cells
    are mixed at random, in the proportions that they have in the split. The same arguments give the same rows.

    No graph is in the streams of two splits, or in one split's stream and another split of the config's dataset. Where
    blocks of the same sizes differ in `split`, some rows are left out for that.

    Parameters
    ----------
    config : str, os.PathLike or dict
        The path of a TOML config, or a dict with the same keys.
    split : str, default "train"
        The split whose rows are wanted.
    worker : int, default 0
        Which of the workers this is, from 0 to `workers` - 1.
    workers : int, default 1
        The number of workers that share the rows. Each row goes to exactly one of them.
    seed : int, optional
        It replaces the config's seed, and so gives other rows. Which split a graph falls in does not depend on it.

    Yields
    ------
    Row
        A row as `read` would give it.

    Raises
    ------
    InputError
        If the config or an argument is not acceptable, or if the split turns out to get no graphs.
    RunError
        If a row cannot be made, as for `generate`.

    Examples
    --------
    >>> import fdgen
    >>> from itertools import islice
    >>> config = {"seed": 1, "data": [{"d": 3, "n": [6, 8], "io": [[1, 1]], "count": 2}]}
    >>> [row.graph.n for row in islice(fdgen.stream(config), 8)]
    [8, 6, 8, 8, 8, 6, 6, 6]
    """
    workers = checked_count(workers, "workers", least=1)
    worker = checked_count(worker, "worker", most=workers - 1)
    fresh = _fresh_rows(as_config(config), split)
    own_seed = fresh.config.seed if seed is None else checked_seed(seed)
    return map(itemgetter(0), fresh.of_worker(own_seed, worker=worker, workers=workers))


class _Source(NamedTuple):
    """A cell that has rows in the split."""

    portion: Portion
    gate: Gate | None  # None if every graph is kept.

    @property
    def share_kept(self) -> float:
        return 1.0 if self.gate is None else self.gate.share_admitted(self.portion)


@dataclass(frozen=True)
class _FreshRows:
    """The endless rows of one split of a config, of which any worker can make its own."""

    config: Config
    split: str
    sources: list[_Source]

    @cached_property
    def layout(self) -> Layout:
        return layout_of(self.config, with_fallback=False)

    def of_worker(self, seed: int, *, worker: int, workers: int, start: int = 0) -> Iterator[tuple[Row, int]]:
        """Each row, with the number of draws that this worker has made by then. It skips the first `start` of those."""
        shares_kept = [source.share_kept for source in self.sources]
        share_kept = np.average(shares_kept, weights=[source.portion.count for source in self.sources])
        most_in_vain = max(_LEAST_DRAWS_IN_VAIN, math.ceil(_ROWS_OVERDUE / share_kept))
        in_vain = 0
        own_draws = itertools.islice(self._draws(seed), worker + start * workers, None, workers)
        for made, ((portion, gate), number) in enumerate(own_draws, start + 1):
            graph = row_graph(portion.cell, seed, number)
            is_stored = seed == self.config.seed and number < portion.count
            if gate is None or gate.admits(fingerprint(graph), portion, is_stored=is_stored):
                in_vain = 0
                yield self._row(graph, portion.cell, seed=seed, number=number), made
                continue
            in_vain += 1
            if in_vain == most_in_vain:
                raise InputError(
                    f"none of {in_vain:,} graphs in a row fell in the split {self.split!r}; "
                    "its cells have too few different graphs to be shared out"
                )

    def _draws(self, seed: int) -> Iterator[tuple[_Source, int]]:
        """The cells are not taken in turn, since a worker might then always get the same one."""
        counts = np.array([source.portion.count for source in self.sources], float)
        # A random word picks the first cell whose bound is above it. The last cell takes all that is left.
        bounds = 2**32 * np.cumsum(counts[:-1]) / counts.sum()
        picks = new_stream(f"cells/{seed}/{self.split}")
        numbers = [itertools.count() for _ in self.sources]
        while True:
            words = integers(picks, 2**32, _PICKS_AT_A_TIME)
            for place in np.searchsorted(bounds, words, side="right"):
                yield self.sources[place], next(numbers[place])

    def _row(self, graph: Graph, cell: Cell, *, seed: int, number: int) -> Row:
        layout = self.layout
        try:
            values = labelled_row(graph, cell, layout, seed=seed, number=number)
        except NeedsFallbackColumnError:
            layout = layout_of(self.config, with_fallback=True)
            values = labelled_row(graph, cell, layout, seed=seed, number=number)
        return unstored_row(cell_values(cell) | values, self.split, layout)


def _fresh_rows(config: Config, split: str) -> _FreshRows:
    """It raises an InputError if it is plain that the config has no rows for the split."""
    if not config.portions:
        raise InputError(f"{config.path}: a stream needs at least one [[data]] block")
    splits = sorted({name for portion in config.portions for name in portion.splits})
    if split not in splits:
        raise InputError(f"the config has no split {brief(split)}; {suggest(split, splits)}")
    gates: dict[Cell, Gate] = {}
    for rivals in rivals_in(config):
        if any(split in portion.splits for portion in rivals):
            gates |= dict.fromkeys((portion.cell for portion in rivals), Gate(split, rivals, config.seed))
    sources = []
    for portion in config.portions:
        if split in portion.splits:
            own_gate = Gate(split, [portion], config.seed) if len(portion.splits) > 1 else None
            source = _Source(portion, gates.get(portion.cell, own_gate))
            _check_has_rows(source, split)
            sources.append(source)
    return _FreshRows(config, split, sources)


def _check_has_rows(source: _Source, split: str) -> None:
    cell = source.portion.cell
    if source.share_kept < _LEAST_SHARE:
        raise InputError(
            f"no graph of the cell {cell} is safe for the split {split!r}, since blocks of the same sizes "
            "share out every graph to other splits; give all of those blocks the same shares"
        )
    check_honest(cell, max(source.portion.count, _ROWS_OF_A_STREAM))


# A reader's items


class Reader(NamedTuple):
    """One worker of one rank."""

    rank: int
    world_size: int
    worker: int
    workers: int


class Item(NamedTuple):
    row: Row
    step: int | None  # None for the whole row.


class Chunk(NamedTuple):
    """A reader's next items, and the position from which it can go on after them."""

    items: list[Item]
    position: int


def _items_of(row: Row, *, with_steps: bool) -> list[Item]:
    if with_steps:
        return [Item(row, step) for step in range(step_count(row.layer))]
    return [Item(row, None)]


# Items of a config


@dataclass(frozen=True, kw_only=True)
class FreshItems:
    """The items of a config's fresh rows, which are selected as `read` selects the rows of a dataset."""

    fresh: _FreshRows
    row_filter: Callable[[Row], bool] | pc.Expression | None
    graphs_only: bool
    with_steps: bool

    def read(self, reader: Reader, *, seed: int | None, epoch: int, start: int) -> Iterator[Chunk]:
        """Without a seed, the rows of epoch 0 are those of `stream`. Every other seed and epoch has its own."""
        filtered_out = 0
        rows = self.fresh.of_worker(
            self._seed_of_rows(seed, epoch),
            worker=reader.rank * reader.workers + reader.worker,
            workers=reader.world_size * reader.workers,
            start=start,
        )
        for whole_row, position in rows:
            row = replace(whole_row, flow=None) if self.graphs_only else whole_row
            if self._passes(row):
                filtered_out = 0
                yield Chunk(_items_of(row, with_steps=self.with_steps), position)
                continue
            filtered_out += 1
            if filtered_out == _MOST_ROWS_FILTERED_OUT:
                raise InputError(f"the filter kept none of {filtered_out:,} rows in a row; narrow the config instead")

    def _seed_of_rows(self, seed: int | None, epoch: int) -> int:
        own_seed = self.fresh.config.seed
        if seed is None and epoch == 0:
            return own_seed
        digest = hashlib.blake2b(f"epoch/{own_seed}/{seed}/{epoch}".encode(), digest_size=16).digest()
        return int.from_bytes(digest)

    def _passes(self, row: Row) -> bool:
        if self.row_filter is None:
            return True
        if callable(self.row_filter):
            return self.row_filter(row)
        one_row = pa.Table.from_pylist([row.columns], self.fresh.layout.schema)
        return len(one_row.filter(self.row_filter)) == 1


def fresh_items(
    config: Config, split: str, row_filter: RowFilter, *, graphs_only: bool, with_steps: bool
) -> FreshItems:
    fresh = _fresh_rows(config, split)
    if row_filter is not None and not callable(row_filter):
        row_filter = checked_expression(row_filter, fresh.layout)
    return FreshItems(fresh=fresh, row_filter=row_filter, graphs_only=graphs_only, with_steps=with_steps)


# Items of a stored dataset


class _CountedShard(NamedTuple):
    shard: Shard
    item_count: int


@dataclass(frozen=True)
class StoredItems:
    """The items of a selection of stored rows."""

    selection: Selection
    with_steps: bool
    cells: list[list[_CountedShard]]  # For each cell, its shards.

    def read(self, reader: Reader, *, seed: int | None, epoch: int, start: int) -> Iterator[Chunk]:
        """A reader's items from a position on. Without a seed there is one lane, in the stored order."""
        circle = self._circle(seed, epoch)
        bounds = [0, *itertools.accumulate(counted.item_count for counted in circle)]
        lane_count = 1 if seed is None else self._lane_count()
        lengths = _stretch_lengths(bounds[-1], reader, lane_count)
        firsts = lengths.cumsum().reshape(lengths.shape) - lengths
        own = np.s_[:, reader.rank, reader.worker]
        # The lanes take turns, so each has given its share of the items before `start`.
        given = _equal_parts(start, lane_count)
        fetch = lru_cache(maxsize=lane_count)(lambda place: self.selection.fetch(circle[place].shard))
        lanes = [
            self._stretch(circle, bounds, fetch, first=int(first), count=int(count))
            for first, count in zip(firsts[own] + given, lengths[own] - given, strict=True)
        ]
        for position in range(start, int(lengths[own].sum())):
            yield Chunk([next(lanes[position % lane_count])], position + 1)

    def _circle(self, seed: int | None, epoch: int) -> list[_CountedShard]:
        """All shards. A seed shuffles the cells, and the shards within each."""
        if seed is None:
            return sorted(itertools.chain.from_iterable(self.cells), key=lambda counted: counted.shard.task)
        generator = np.random.default_rng([seed, epoch])
        cells = [self.cells[place] for place in generator.permutation(len(self.cells))]
        return [cell[place] for cell in cells for place in generator.permutation(len(cell))]

    def _lane_count(self) -> int:
        largest = max((shard.bytes for shard in self.selection.shards), default=1)
        return min(max(_MOST_BYTES_OF_OPEN_SHARDS // largest, 1), _MOST_LANES)

    def _stretch(
        self, circle: list[_CountedShard], bounds: list[int], fetch: Callable[[int], bytes], *, first: int, count: int
    ) -> Iterator[Item]:
        """So many items of the circle from `first` on. The shard at each place has those between two bounds."""
        while count > 0:
            first %= bounds[-1]
            place = bisect.bisect_right(bounds, first) - 1
            taken = min(count, bounds[place + 1] - first)
            items = self._items_of_shard(circle[place].shard, fetch(place), skipped=first - bounds[place])
            yield from itertools.islice(items, taken)
            first += taken
            count -= taken

    def _items_of_shard(self, shard: Shard, content: bytes, *, skipped: int) -> Iterator[Item]:
        for table in self.selection.tables(shard, content):
            ends = _item_counts(table, with_steps=self.with_steps).cumsum()
            rows_skipped = int(np.searchsorted(ends, skipped, side="right"))
            if rows_skipped > 0:
                skipped -= int(ends[rows_skipped - 1])
            for row in self.selection.rows_in(table.slice(rows_skipped), shard):
                yield from _items_of(row, with_steps=self.with_steps)[skipped:]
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
        cells[cell_of_task.get(shard.task)].append(_CountedShard(shard, count))
    return StoredItems(selection, with_steps, list(cells.values()))


def _item_counts(table: pa.Table, *, with_steps: bool) -> Array:
    """For each row of the table, the number of its items."""
    if with_steps:
        return np.array([step_count(layer) for layer in table["layer"].to_numpy()], np.int64)
    return np.ones(len(table), np.int64)


def _stretch_lengths(total: int, reader: Reader, lane_count: int) -> Array:
    """How many items each reader takes from each lane, indexed by lane, rank and worker."""
    # Every rank gets as many as every other, and so does each of its workers. The last few may therefore be those with
    # which the circle began.
    per_rank = -(-total // reader.world_size)
    by_worker = np.column_stack([_equal_parts(count, lane_count) for count in _equal_parts(per_rank, reader.workers)])
    return np.repeat(by_worker[:, None, :], reader.world_size, axis=1)


def _equal_parts(total: int, parts: int) -> Array:
    """The first parts are larger by one, as far as needed."""
    sizes: Array = total // parts + (np.arange(parts) < total % parts)
    return sizes
