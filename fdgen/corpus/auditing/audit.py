"""`fdgen audit`: duplicates, leaks between splits, and labels that simple statistics give away."""

import itertools
from array import array
from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np
from threadpoolctl import threadpool_limits

from fdgen.corpus.auditing.adversary import Score
from fdgen.corpus.auditing.sampling import LARGEST_SAMPLED_N, Sampler
from fdgen.corpus.format.manifest import load_manifest
from fdgen.corpus.format.records import jobs_of
from fdgen.corpus.format.rows import Row
from fdgen.corpus.reading.streaming import select
from fdgen.model.graph import Graph
from fdgen.model.graph.base import weights_of
from fdgen.model.graph.fingerprint import fingerprint
from fdgen.support.decoding import FilePath
from fdgen.support.folders import Folder
from fdgen.support.processes import progress_bar, showing_progress


@dataclass
class Audit:
    """What `audit_dataset` found.

    The adversary is a model that tries to predict `has_flow` from statistics that solve nothing. Its Score has an
    AUC on the `matched` features, on the `unmatched` ones and on `both`, where 0.5 means that they tell nothing.

    Attributes
    ----------
    balance : dict of str to Counter
        For each split, the number of rows with "flow", and with each obstruction to flow.
    duplicates : dict of str to int
        For each split, the number of graphs that have the fingerprint of an earlier one in that split.
    overlaps : dict of (str, str) to int
        For each pair of splits that share fingerprints, how many they share.
    cells, families : dict of str to Score or None
        The adversary's Score wherever there are both classes, or None where there are too few rows.
    degrees : dict of str to Counter
        For each family, the number of vertices of each degree.
    depths : dict of str to Counter
        For each family, the number of graphs with flow of each depth.
    labels : dict of str to Counter
        For each family, the number of measured vertices with a label (0, z), (x, 0) and (x, z).
    untested : dict of str to str
        For each place that the adversary could not test, the reason why.

    Examples
    --------
    >>> import fdgen
    >>> config = {"seed": 1, "data": [{"d": 3, "n": 8, "io": [[1, 1]], "count": 4}]}
    >>> _ = fdgen.generate_dataset(config, "corpus")
    >>> audit = fdgen.audit_dataset("corpus")
    >>> audit.balance["train"]
    Counter({'flow': 4})
    >>> audit.untested
    {'the dataset': 'no cell has graphs both with and without flow'}
    """

    balance: dict[str, Counter[str]] = field(default_factory=lambda: defaultdict(Counter))
    duplicates: dict[str, int] = field(default_factory=dict)
    overlaps: dict[tuple[str, str], int] = field(default_factory=dict)
    cells: dict[str, Score | None] = field(default_factory=dict)
    families: dict[str, Score | None] = field(default_factory=dict)
    degrees: dict[str, Counter[int]] = field(default_factory=lambda: defaultdict(Counter))
    depths: dict[str, Counter[int]] = field(default_factory=lambda: defaultdict(Counter))
    labels: dict[str, Counter[str]] = field(default_factory=lambda: defaultdict(Counter))
    untested: dict[str, str] = field(default_factory=dict)

    def __setstate__(self, state: dict[str, object]) -> None:
        # A pickle from an earlier release has no `untested`.
        vars(self).update({"untested": {}} | state)

    @property
    def leaky(self) -> dict[str, Score]:
        """The families and cells in which the whole 95% interval of an AUC is above 0.55."""
        scores = {f"family {name}": score for name, score in self.families.items()}
        scores |= {f"cell {name}": score for name, score in self.cells.items()}
        return {place: score for place, score in scores.items() if score is not None and score.is_leaky}

    @property
    def ok(self) -> bool:
        """Whether no splits overlap and nothing is leaky. This says nothing of what is `untested`."""
        return not self.overlaps and not self.leaky

    def count(self, row: Row) -> None:
        """Add one row to `balance`, `degrees`, `depths` and `labels`.

        Parameters
        ----------
        row : Row
            A row that `read` gave.

        Examples
        --------
        >>> import fdgen
        >>> config = {"seed": 1, "data": [{"d": 3, "n": 8, "io": [[1, 1]], "count": 4}]}
        >>> _ = fdgen.generate_dataset(config, "corpus")
        >>> audit = fdgen.Audit()
        >>> audit.count(next(fdgen.read("corpus")))
        >>> audit.degrees["dense"].total()
        8
        """
        family = row.columns["family"]
        outcome = row.columns["obstruction"] or "flow"
        self.balance[row.split][outcome] += 1
        self.degrees[family].update(_degrees(row.graph))
        if row.has_flow:
            self.depths[family][row.columns["depth"]] += 1
        self.labels[family].update(_label_counts(row.graph))


def _degrees(graph: Graph) -> list[int]:
    neighbours = weights_of(graph).compressed()
    degrees: list[int] = np.diff(neighbours.starts).tolist()
    return degrees


def _label_counts(graph: Graph) -> dict[str, int]:
    has_x_part, has_z_part = (graph.labels != 0).T
    return {
        "X-like (0, z)": int(np.count_nonzero(~has_x_part & has_z_part)),
        "Z-like (x, 0)": int(np.count_nonzero(has_x_part & ~has_z_part)),
        "Z-like (x, z)": int(np.count_nonzero(has_x_part & has_z_part)),
    }


def audit_dataset(path: FilePath, *, progress: bool | None = False) -> Audit:
    """Look for duplicates, for graphs that two splits share, and for statistics that give `has_flow` away.

    Beyond a bounded sample for the adversary, it keeps eight bytes for each row: the graph's fingerprint, which it
    computes itself and does not take from the stored column.

    Parameters
    ----------
    path : str or path-like
        The dataset's folder, or its URL.
    progress : bool or None, default False
        Whether to show a bar on standard error. None shows one when that is a terminal.

    Returns
    -------
    Audit
        The findings. A leak raises nothing, so look at `ok` and at `untested`.

    Raises
    ------
    InputError
        If there is no dataset at `path`.
    DatasetError
        If the dataset is unfinished or damaged.

    Examples
    --------
    >>> import fdgen
    >>> graph = fdgen.generate(8, 3, 1, 1, seed=1)
    >>> _ = fdgen.write_dataset([graph, graph, graph], "corpus")
    >>> audit = fdgen.audit_dataset("corpus")
    >>> audit.duplicates, audit.overlaps
    ({'train': 2}, {})
    """
    folder = Folder(path)
    manifest = load_manifest(folder)
    selection = select(folder.location, graphs_only=True)
    cell_of_task = {job.task.number: job.cell for job in jobs_of(folder, manifest)}

    audit = Audit()
    fingerprints = _Fingerprints(manifest.split_rows())
    sampler = Sampler(cell_count=len(set(cell_of_task.values())))
    with showing_progress(progress), progress_bar(manifest.planned_rows, "rows") as bar, threadpool_limits(1, "blas"):
        for shard in selection.shards:
            cell = cell_of_task.get(shard.task)
            for row in selection.rows(shard):
                row_fingerprint = int(fingerprint(row.graph), 16)
                fingerprints.add(row.split, row_fingerprint)
                audit.count(row)
                sampler.offer(cell, row, row_fingerprint)
                bar.update()

    fingerprints.note_repeats(audit)
    audit.cells = sampler.cell_scores()
    audit.families = sampler.family_scores(audit.cells)
    audit.untested = _untested(sampler.oversized_cells, audit.cells)
    return audit


class _Fingerprints:
    """The fingerprint of every row, by split, in eight bytes each."""

    def __init__(self, splits: Iterable[str]) -> None:
        self._by_split = {split: array("Q") for split in splits}

    def add(self, split: str, value: int) -> None:
        self._by_split[split].append(value)

    def note_repeats(self, audit: Audit) -> None:
        """Fill in the audit's `duplicates` and `overlaps`."""
        distinct = {}
        for split, values in self._by_split.items():
            distinct[split] = np.unique(np.frombuffer(values, np.uint64))
            audit.duplicates[split] = len(values) - len(distinct[split])
        for first, second in itertools.combinations(distinct, 2):
            shared = np.intersect1d(distinct[first], distinct[second], assume_unique=True)
            if len(shared) > 0:
                audit.overlaps[first, second] = len(shared)


def _untested(oversized_cells: list[str], cell_scores: dict[str, Score | None]) -> dict[str, str]:
    """The places that the adversary could not test, each with the reason why."""
    if not oversized_cells and not cell_scores:
        return {"the dataset": "no cell has graphs both with and without flow"}
    reasons = {f"cell {name}": f"it has graphs above n = {LARGEST_SAMPLED_N:,}" for name in oversized_cells}
    for name, score in cell_scores.items():
        if score is None:
            reasons.setdefault(f"cell {name}", "it has too few different graphs with flow, or too few without")
    return reasons
