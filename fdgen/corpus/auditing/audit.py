"""`fdgen audit`: duplicates, leaks between splits, and labels that simple statistics give away."""

import itertools
from array import array
from collections import Counter, defaultdict
from dataclasses import dataclass, field

import numpy as np
from threadpoolctl import threadpool_limits

from fdgen.algebra.jit import Array
from fdgen.corpus.auditing.adversary import Score, score_features
from fdgen.corpus.auditing.features import all_features, matched_columns
from fdgen.corpus.format.manifest import load_manifest
from fdgen.corpus.format.records import jobs_of
from fdgen.corpus.format.rows import Row
from fdgen.corpus.format.values import IMPORTED
from fdgen.corpus.reading.streaming import select
from fdgen.generators.matching import matches_coarsely
from fdgen.model.fingerprint import fingerprint
from fdgen.model.graph import neighbours_of
from fdgen.support.decoding import FilePath
from fdgen.support.folders import Folder
from fdgen.support.processes import progress_bar, showing_progress

_MOST_SAMPLED = 8_000  # Rows of a cell that the adversary sees, and of a family.
_MOST_IN_ALL = 400_000
_LARGEST_SAMPLED = 2048  # The features are cubic, so a cell of large graphs gets fewer rows too.
_LABEL_KINDS = ("X-like (0, z)", "Z-like (x, 0)", "Z-like (x, z)")


@dataclass
class Sample:
    """A uniform sample of a cell's rows, of bounded size."""

    family: str
    is_coarse: bool
    most: int
    seen: int = 0
    rows: list[tuple[Array, bool, int]] = field(default_factory=list)
    generator: np.random.Generator = field(default_factory=lambda: np.random.default_rng(0))

    def offer(self, row: Row, key: int) -> None:
        self.seen += 1
        place = self.seen - 1 if self.seen <= self.most else int(self.generator.integers(self.seen))
        if place < self.most:
            self.rows[place : place + 1] = [(all_features(row.graph.to_dense()), row.has_flow, key)]


def _score(samples: list[Sample]) -> Score | None:
    rows = [row for sample in samples for row in sample.rows]
    features, has_flow, keys = zip(*rows[:: -(-len(rows) // _MOST_SAMPLED)], strict=True)
    is_matched = matched_columns(any(sample.is_coarse for sample in samples))
    return score_features(np.array(features), np.array(has_flow), np.array(keys, np.uint64), is_matched)


@dataclass
class Audit:
    """Counts by split or by family. A graph is a duplicate when an earlier one has its fingerprint.

    `cells` and `families` have the adversary's Score wherever there are both classes, or None for too few rows.
    """

    balance: dict[str, Counter[str]] = field(default_factory=lambda: defaultdict(Counter))
    duplicates: dict[str, int] = field(default_factory=dict)
    overlaps: dict[tuple[str, str], int] = field(default_factory=dict)
    cells: dict[str, Score | None] = field(default_factory=dict)
    families: dict[str, Score | None] = field(default_factory=dict)
    degrees: dict[str, Counter[int]] = field(default_factory=lambda: defaultdict(Counter))
    depths: dict[str, Counter[int]] = field(default_factory=lambda: defaultdict(Counter))
    labels: dict[str, Counter[str]] = field(default_factory=lambda: defaultdict(Counter))

    @property
    def leaky(self) -> dict[str, Score]:
        """The families and cells in which an AUC is clearly above 0.55."""
        scores = {f"family {name}": score for name, score in self.families.items()}
        scores |= {f"cell {name}": score for name, score in self.cells.items()}
        return {place: score for place, score in scores.items() if score and score.is_leaky}

    @property
    def ok(self) -> bool:
        return not self.overlaps and not self.leaky

    def count(self, row: Row) -> None:
        family, graph = row.columns["family"], row.graph
        self.balance[row.split][row.columns["obstruction"] or "flow"] += 1
        self.degrees[family].update(np.diff(neighbours_of(graph).starts).tolist())
        if row.has_flow:
            self.depths[family][row.columns["depth"]] += 1
        kinds = np.bincount((graph.labels != 0) @ (2, 1), minlength=4)[1:]
        self.labels[family].update(dict(zip(_LABEL_KINDS, kinds.tolist(), strict=True)))


def audit_dataset(path: FilePath, *, progress: bool | None = False) -> Audit:
    """Look for duplicates, leaks and give-away statistics. Keeps eight bytes a row: its fingerprint, computed anew."""
    folder = Folder(path)
    manifest, audit = load_manifest(folder), Audit()
    keys = {split: array("Q") for split in manifest.split_rows()}
    selection, samples = select(folder.location, None, None, graphs_only=True), dict[str, Sample]()
    cells = {job.task.number: job.cell for job in jobs_of(folder, manifest)}
    room = min(_MOST_SAMPLED, max(_MOST_IN_ALL // len(set(cells.values())), 100))
    with showing_progress(progress), progress_bar(manifest.planned_rows, "rows") as bar, threadpool_limits(1, "blas"):
        for cell, row in ((cells.get(shard.task), row) for shard in selection.shards for row in selection.rows(shard)):
            key = int(fingerprint(row.graph), 16)
            keys[row.split].append(key)
            audit.count(row)
            # In a cell of one class, the cell's own parameters would give the label away.
            is_mixed = cell is None or cell.family == "random" or 0 < cell.no_flow < 1
            if is_mixed and row.graph.n <= _LARGEST_SAMPLED:
                if (name := str(cell or IMPORTED).removeprefix("family=")) not in samples:
                    most = min(room, max(2**35 // cell.n**3, 200)) if cell and cell.n else room
                    samples[name] = Sample(row.columns["family"], bool(cell and matches_coarsely(cell)), most)
                samples[name].offer(row, key)
            bar.update()
    distinct = {split: np.unique(np.frombuffer(values, np.uint64)) for split, values in keys.items()}
    audit.duplicates = {split: len(keys[split]) - len(distinct[split]) for split in keys}
    for first, second in itertools.combinations(keys, 2):
        if shared := len(np.intersect1d(distinct[first], distinct[second], assume_unique=True)):
            audit.overlaps[first, second] = shared
    audit.cells = {name: _score([sample]) for name, sample in samples.items()}
    for family in dict.fromkeys(sample.family for sample in samples.values()):
        own = [name for name, sample in samples.items() if sample.family == family]
        audit.families[family] = audit.cells[own[0]] if len(own) == 1 else _score([samples[name] for name in own])
    return audit
