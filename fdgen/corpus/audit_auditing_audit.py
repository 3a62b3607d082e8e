"""What an audit finds: duplicates, leaks between splits, and labels that simple statistics give away."""

from collections import Counter, defaultdict
from dataclasses import dataclass, field

import numpy as np

from fdgen.corpus.adversary import Score
from fdgen.corpus.row import Row
from fdgen.model.graph import Graph, weights_of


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

    @property
    def scores(self) -> dict[str, Score]:
        """The Score of each family and cell that has one, under "family NAME" or "cell NAME"."""
        scores = {f"family {name}": score for name, score in self.families.items()}
        scores |= {f"cell {name}": score for name, score in self.cells.items()}
        return {place: score for place, score in scores.items() if score is not None}

    @property
    def leaky(self) -> dict[str, Score]:
        """The families and cells in which the whole 95% interval of an AUC is above 0.55."""
        return {place: score for place, score in self.scores.items() if score.is_leaky}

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
