"""Choosing the rows that the adversary sees, in one pass over a dataset and in bounded memory."""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from fdgen.algebra.arrays import Array
from fdgen.corpus.adversary import Score, score_features
from fdgen.corpus.columns_format_values import IMPORTED
from fdgen.corpus.features_auditing_features import all_features, matched_columns
from fdgen.corpus.row import Row
from fdgen.generators.cell import Cell
from fdgen.generators.matched import matches_coarsely

LARGEST_SAMPLED_N = 2048
_MOST_ROWS_SCORED = 8_000  # This is the limit for one cell, and also for one family.

_MOST_ROWS_IN_ALL = 400_000  # The cells share these equally.
_LEAST_SHARE = 100  # A cell's share is never smaller than this, however many cells there are.

# The features take O(n³) time, so a cell of large graphs gets only as many rows as keep the sum of n³ within this.
_MOST_WORK = 2**35
_LEAST_ROWS_OF_LARGE_GRAPHS = 200  # The limit on work never takes a cell below this.


class _SampledRow(NamedTuple):
    features: Array
    has_flow: bool
    fingerprint: int


@dataclass
class _Sample:
    """A uniform sample of at most `capacity` of a cell's rows, kept by reservoir sampling."""

    family: str
    is_coarse: bool  # Whether matching makes only the coarse statistics equal in this cell.
    capacity: int
    seen: int = 0
    rows: list[_SampledRow] = field(default_factory=list)
    generator: np.random.Generator = field(default_factory=lambda: np.random.default_rng(0))

    def offer(self, row: Row, fingerprint: int) -> None:
        self.seen += 1
        if self.seen <= self.capacity:
            self.rows.append(_sampled(row, fingerprint))
            return
        place = int(self.generator.integers(self.seen))
        if place < self.capacity:
            self.rows[place] = _sampled(row, fingerprint)


def _sampled(row: Row, fingerprint: int) -> _SampledRow:
    return _SampledRow(all_features(row.graph), row.has_flow, fingerprint)


class Sampler:
    """Keeps a sample of each cell that may have both classes. Imported rows, whose cell is None, count as one cell."""

    def __init__(self, cell_count: int) -> None:
        equal_share = max(_MOST_ROWS_IN_ALL // cell_count, _LEAST_SHARE)
        self._most_per_cell = min(equal_share, _MOST_ROWS_SCORED)
        self._samples: dict[str, _Sample] = {}
        # The names of the cells with a graph that is too large to sample, in the order in which they were met.
        self.oversized_cells: list[str] = []

    def offer(self, cell: Cell | None, row: Row, fingerprint: int) -> None:
        # In a cell of one class, the cell's own parameters would give the label away.
        if not _may_have_both_classes(cell):
            return
        name = cell_name(cell)
        if row.graph.n > LARGEST_SAMPLED_N:
            if name not in self.oversized_cells:
                self.oversized_cells.append(name)
            return
        if name not in self._samples:
            is_coarse = cell is not None and matches_coarsely(cell)
            self._samples[name] = _Sample(row.columns["family"], is_coarse=is_coarse, capacity=self._capacity(cell))
        self._samples[name].offer(row, fingerprint)

    def _capacity(self, cell: Cell | None) -> int:
        if cell is None or cell.n == 0:
            return self._most_per_cell
        affordable = max(_MOST_WORK // cell.n**3, _LEAST_ROWS_OF_LARGE_GRAPHS)
        return min(affordable, self._most_per_cell)

    def cell_scores(self) -> dict[str, Score | None]:
        """The adversary's Score on each sampled cell, or None where it has too few rows."""
        return {name: _score([sample]) for name, sample in self._samples.items()}

    def family_scores(self, cell_scores: dict[str, Score | None]) -> dict[str, Score | None]:
        """Its Score on all cells of each family together. A family of one cell takes that cell's Score."""
        cells_of_family: dict[str, list[str]] = {}
        for name, sample in self._samples.items():
            cells_of_family.setdefault(sample.family, []).append(name)
        scores = {}
        for family, names in cells_of_family.items():
            if len(names) == 1:
                scores[family] = cell_scores[names[0]]
            else:
                scores[family] = _score([self._samples[name] for name in names])
        return scores


def _may_have_both_classes(cell: Cell | None) -> bool:
    # Nothing decides in advance whether an imported or a random graph has flow.
    if cell is None or cell.family == "random":
        return True
    return 0 < cell.no_flow < 1


def cell_name(cell: Cell | None) -> str:
    if cell is None:
        return IMPORTED
    return str(cell).removeprefix("family=")


def _score(samples: list[_Sample]) -> Score | None:
    rows: list[_SampledRow] = []
    for sample in samples:
        rows += sample.rows
    stride = math.ceil(len(rows) / _MOST_ROWS_SCORED)
    rows = rows[::stride]
    return score_features(
        features=np.array([row.features for row in rows]),
        has_flow=np.array([row.has_flow for row in rows]),
        fingerprints=np.array([row.fingerprint for row in rows], np.uint64),
        is_matched=matched_columns(coarse=any(sample.is_coarse for sample in samples)),
    )
