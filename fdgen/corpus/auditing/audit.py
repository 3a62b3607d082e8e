"""`fdgen audit`: duplicates, leaks between splits, and labels that simple statistics give away."""

import itertools
from array import array
from collections import Counter, defaultdict
from dataclasses import dataclass, field

import numpy as np

from fdgen.algebra.jit import Array
from fdgen.corpus.auditing.features import baseline_auc, simple_features
from fdgen.corpus.format.manifest import load_manifest
from fdgen.corpus.format.rows import Row
from fdgen.corpus.format.values import IMPORTED
from fdgen.corpus.reading.streaming import read
from fdgen.model.fingerprint import fingerprint
from fdgen.model.graph import neighbours_of
from fdgen.support.decoding import FilePath
from fdgen.support.folders import Folder
from fdgen.support.processes import progress_bar, showing_progress

_MOST_SAMPLED = 20_000  # Rows per family that the baseline sees.
_LARGEST_SAMPLED = 2048  # Counting triangles is cubic.
_LABEL_KINDS = ("X-like (0, z)", "Z-like (x, 0)", "Z-like (x, z)")


@dataclass
class Sample:
    """A uniform sample of a family's rows, of bounded size."""

    seen: int = 0
    rows: list[tuple[Array, bool, int]] = field(default_factory=list)
    generator: np.random.Generator = field(default_factory=lambda: np.random.default_rng(0))

    def offer(self, row: Row, key: int) -> None:
        self.seen += 1
        place = self.seen - 1 if self.seen <= _MOST_SAMPLED else int(self.generator.integers(self.seen))
        if place < _MOST_SAMPLED:
            self.rows[place : place + 1] = [(simple_features(row.graph.to_dense()), row.has_flow, key)]

    def auc(self) -> tuple[float, float] | None:
        features, has_flow, keys = zip(*self.rows, strict=True)
        return baseline_auc(np.array(features), np.array(has_flow), np.array(keys, np.uint64))


@dataclass
class Audit:
    """Counts by split or by family. A graph is a duplicate when an earlier one has its fingerprint."""

    balance: dict[str, Counter[str]] = field(default_factory=lambda: defaultdict(Counter))
    duplicates: dict[str, int] = field(default_factory=dict)
    overlaps: dict[tuple[str, str], int] = field(default_factory=dict)
    aucs: dict[str, tuple[float, float] | None] = field(default_factory=dict)
    degrees: dict[str, Counter[int]] = field(default_factory=lambda: defaultdict(Counter))
    depths: dict[str, Counter[int]] = field(default_factory=lambda: defaultdict(Counter))
    labels: dict[str, Counter[str]] = field(default_factory=lambda: defaultdict(Counter))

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
    samples: dict[str, Sample] = defaultdict(Sample)
    with showing_progress(progress), progress_bar(manifest.planned_rows, "rows") as bar:
        for row in read(folder.location, graphs_only=True):
            key = int(fingerprint(row.graph), 16)
            keys[row.split].append(key)
            audit.count(row)
            # In a cell of one class, the cell's own parameters would give the label away.
            is_mixed = row.columns["family"] in ("random", IMPORTED) or 0 < row.columns["no_flow"] < 1
            if is_mixed and row.graph.n <= _LARGEST_SAMPLED:
                samples[row.columns["family"]].offer(row, key)
            bar.update()
    distinct = {split: np.unique(np.frombuffer(values, np.uint64)) for split, values in keys.items()}
    audit.duplicates = {split: len(keys[split]) - len(distinct[split]) for split in keys}
    for first, second in itertools.combinations(keys, 2):
        if shared := len(np.intersect1d(distinct[first], distinct[second], assume_unique=True)):
            audit.overlaps[first, second] = shared
    audit.aucs = {family: sample.auc() for family, sample in samples.items()}
    return audit
