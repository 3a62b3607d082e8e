"""Fresh rows of a config, without end and without a disk.

A *draw* is a cell and a row's number in it. The seed fixes one endless sequence of draws. Each picks a cell at random,
in proportion to its count, and takes the next number of that cell. Workers take turns at the sequence.
"""

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from fdgen.algebra.fields import checked_count
from fdgen.algebra.streams import integers, new_stream
from fdgen.config.grid import Portion
from fdgen.config.loading import Config, ConfigSource, as_config
from fdgen.corpus.format.columns import Layout
from fdgen.corpus.format.rows import Row, unstored_row
from fdgen.corpus.format.values import cell_values, span_of, split_of
from fdgen.corpus.writing.labelling import NeedsFallbackColumnError, labelled_row
from fdgen.corpus.writing.planning import layout_of
from fdgen.errors import InputError, brief, suggest
from fdgen.generators.cell import Cell
from fdgen.generators.negatives.matching import check_matchable
from fdgen.generators.rows import checked_seed, row_graph
from fdgen.model.graph import Graph
from fdgen.model.graph.fingerprint import fingerprint

_PICKS_AT_A_TIME = 256
# A stream gives up after so many draws in a row have gone to other splits: this many at least, and enough that
# this many should have been kept. Only cells with very few different graphs come to that.
_LEAST_DRAWS_IN_VAIN = 2000
_ROWS_OVERDUE = 40
# A share that is smaller than this is only what rounding has left of none.
_LEAST_SHARE = 1e-12


def stream(
    config: ConfigSource, split: str = "train", worker: int = 0, workers: int = 1, *, seed: int | None = None
) -> Iterator[Row]:
    """Generate, solve and check the rows of one split of a config, without end and without storing any.

    The rows are those that the config's dataset would have if every count were endless, with the same ids. The cells
    are mixed at random, in the proportions that they have in the split. The same arguments give the same rows.

    A row of "train" is never isomorphic to a graph that the config's shares put in another split.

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
    supply = supply_of(as_config(config), split)
    return supply.rows(supply.config.seed if seed is None else checked_seed(seed), worker=worker, workers=workers)


class _Source(NamedTuple):
    """A cell that has rows in the split. A graph is kept only if each table of shares puts it there."""

    cell: Cell
    weight: int  # Its count.
    tables: list[dict[str, float]]


@dataclass(frozen=True)
class Supply:
    """The checked config and split of `stream`, from which any worker's rows can be made."""

    config: Config
    split: str
    sources: list[_Source]

    @cached_property
    def layout(self) -> Layout:
        return layout_of(self.config, with_fallback=False)

    def rows(self, seed: int, *, worker: int, workers: int) -> Iterator[Row]:
        most_in_vain = max(_LEAST_DRAWS_IN_VAIN, math.ceil(_ROWS_OVERDUE / self._share_kept()))
        in_vain = 0
        for source, number in itertools.islice(self._draws(seed), worker, None, workers):
            graph = row_graph(source.cell, seed, number)
            if self._keeps(graph, source):
                in_vain = 0
                yield self._row(graph, source.cell, seed=seed, number=number)
                continue
            in_vain += 1
            if in_vain == most_in_vain:
                raise InputError(
                    f"none of {in_vain:,} graphs in a row fell in the split {self.split!r}; "
                    "its cells have too few different graphs to be shared out"
                )

    def _share_kept(self) -> float:
        shares = [_share_left(source.tables, self.split) for source in self.sources]
        return float(np.average(shares, weights=[source.weight for source in self.sources]))

    def _draws(self, seed: int) -> Iterator[tuple[_Source, int]]:
        """The cells are not taken in turn, since a worker might then always get the same one."""
        counts = np.array([source.weight for source in self.sources], float)
        # A random word picks the first cell whose bound is above it. The last cell takes all that is left.
        bounds = 2**32 * np.cumsum(counts[:-1]) / counts.sum()
        picks = new_stream(f"cells/{seed}/{self.split}")
        numbers = [itertools.count() for _ in self.sources]
        while True:
            words = integers(picks, 2**32, _PICKS_AT_A_TIME)
            for place in np.searchsorted(bounds, words, side="right"):
                yield self.sources[place], next(numbers[place])

    def _keeps(self, graph: Graph, source: _Source) -> bool:
        if not source.tables:
            return True
        graph_fingerprint = fingerprint(graph)
        return all(split_of(graph_fingerprint, table) == self.split for table in source.tables)

    def _row(self, graph: Graph, cell: Cell, *, seed: int, number: int) -> Row:
        layout = self.layout
        try:
            values = labelled_row(graph, cell, layout, seed=seed, number=number)
        except NeedsFallbackColumnError:
            layout = layout_of(self.config, with_fallback=True)
            values = labelled_row(graph, cell, layout, seed=seed, number=number)
        return unstored_row(cell_values(cell) | values, self.split, layout)


def supply_of(config: Config, split: str) -> Supply:
    """It raises an InputError if it is plain that the config has no rows for the split."""
    if not config.portions:
        raise InputError(f"{config.path}: a stream needs at least one [[data]] block")
    splits = sorted({name for portion in config.portions for name in portion.splits})
    if split not in splits:
        raise InputError(f"the config has no split {brief(split)}; {suggest(split, splits)}")
    tables_by_sizes = _tables_by_sizes(config.portions)
    sources = []
    for portion in config.portions:
        if split not in portion.splits:
            continue
        if split == "train":
            # Another cell with the same sizes may draw the same graph, and put it elsewhere.
            tables = tables_by_sizes.get(_sizes_of(portion.cell), [])
        else:
            tables = [portion.splits] if len(portion.splits) > 1 else []
        sources.append(_Source(portion.cell, portion.count, tables))
        _check_has_rows(sources[-1], split)
    return Supply(config, split, sources)


def _sizes_of(cell: Cell) -> tuple[int, ...]:
    """All that isomorphic graphs must have in common, as far as their cells say."""
    return cell.d, cell.n, cell.n_inputs, cell.n_outputs, cell.overlap


def _tables_by_sizes(portions: list[Portion]) -> dict[tuple[int, ...], list[dict[str, float]]]:
    """The different tables of shares by which graphs of each size are shared out."""
    by_sizes: dict[tuple[int, ...], list[dict[str, float]]] = {}
    for portion in portions:
        tables = by_sizes.setdefault(_sizes_of(portion.cell), [])
        if len(portion.splits) > 1 and portion.splits not in tables:
            tables.append(portion.splits)
    return by_sizes


def _share_left(tables: list[dict[str, float]], split: str) -> float:
    """The share of all fingerprints that every one of the tables puts in the split."""
    spans = [span_of(split, table) for table in tables]
    start = max((span.start for span in spans), default=0.0)
    stop = min((span.stop for span in spans), default=1.0)
    return stop - start


def _check_has_rows(source: _Source, split: str) -> None:
    if _share_left(source.tables, split) < _LEAST_SHARE:
        raise InputError(
            f"no graph of the cell {source.cell} is safe for the split {split!r}, since blocks of the same sizes "
            "share out every graph to other splits; give all of those blocks the same shares"
        )
    if source.cell.negatives == "matched":
        check_matchable(source.cell)
