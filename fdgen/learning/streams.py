"""Fresh rows of a config, without end and without a disk.

A *draw* is a cell and a row's number in it. The seed fixes one endless sequence of draws. Each picks a cell at random,
in proportion to its count, and takes the next number of that cell. Workers take turns at the sequence.
"""

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from operator import itemgetter
from typing import NamedTuple

import numpy as np

from fdgen.algebra.fields_fields_arguments import checked_count
from fdgen.algebra.streams import integers, new_stream
from fdgen.config import Config, ConfigSource, as_config
from fdgen.config_config_grid import Portion
from fdgen.corpus.adversary_auditing_trial import check_honest
from fdgen.corpus.columns import Layout
from fdgen.corpus.columns_format_values import cell_values
from fdgen.corpus.planning import layout_of
from fdgen.corpus.row import Row, unstored_row
from fdgen.corpus.splits import Gate, rivals_in
from fdgen.corpus.tasks_writing_labelling import NeedsFallbackColumnError, labelled_row
from fdgen.errors import InputError, brief, suggest
from fdgen.generators.cell import Cell
from fdgen.generators.rows import checked_seed, row_graph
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
    supply = supply_of(as_config(config), split)
    own_seed = supply.config.seed if seed is None else checked_seed(seed)
    return map(itemgetter(0), supply.rows(own_seed, worker=worker, workers=workers))


class _Source(NamedTuple):
    """A cell that has rows in the split."""

    portion: Portion
    gate: Gate | None  # None if every graph is kept.

    @property
    def share_kept(self) -> float:
        return 1.0 if self.gate is None else self.gate.share_admitted(self.portion)


@dataclass(frozen=True)
class Supply:
    """The checked config and split of `stream`, from which any worker's rows can be made."""

    config: Config
    split: str
    sources: list[_Source]

    @cached_property
    def layout(self) -> Layout:
        return layout_of(self.config, with_fallback=False)

    def rows(self, seed: int, *, worker: int, workers: int, start: int = 0) -> Iterator[tuple[Row, int]]:
        """Each row, with the number of draws that this worker has made by then. It skips the first `start` of those."""
        most_in_vain = max(_LEAST_DRAWS_IN_VAIN, math.ceil(_ROWS_OVERDUE / self._share_kept()))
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

    def _share_kept(self) -> float:
        shares = [source.share_kept for source in self.sources]
        return float(np.average(shares, weights=[source.portion.count for source in self.sources]))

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


def supply_of(config: Config, split: str) -> Supply:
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
            sources.append(_Source(portion, gates.get(portion.cell, own_gate)))
            _check_has_rows(sources[-1], split)
    return Supply(config, split, sources)


def _check_has_rows(source: _Source, split: str) -> None:
    cell = source.portion.cell
    if source.share_kept < _LEAST_SHARE:
        raise InputError(
            f"no graph of the cell {cell} is safe for the split {split!r}, since blocks of the same sizes "
            "share out every graph to other splits; give all of those blocks the same shares"
        )
    check_honest(cell, max(source.portion.count, _ROWS_OF_A_STREAM))
