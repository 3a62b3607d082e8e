"""The rows of results.parquet as records with named fields."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from fdgen.bench.results import KNOB_KEYS, AnswerKind, ResultRow, Results
from fdgen.bench.statistics import Timing, timing_of

KnobValue = float | str | None


class CellKeys(NamedTuple):
    """What the graphs of one cell have in common."""

    family: str
    d: int
    n: int
    n_inputs: int
    n_outputs: int
    knob_values: tuple[KnobValue, ...]  # In the order of KNOB_KEYS. Unlike a dict, a tuple can be hashed.

    @property
    def knobs(self) -> dict[str, KnobValue]:
        return dict(zip(KNOB_KEYS, self.knob_values, strict=True))

    @property
    def spare_outputs(self) -> int:
        return self.n_outputs - self.n_inputs


@dataclass(frozen=True, kw_only=True)
class Trial:
    """One finder on one graph."""

    finder: str
    finder_version: str
    load: float  # The machine's load average over the last minute.

    # The graph.
    keys: CellKeys
    instance: str
    graph_digest: str | None  # None where the results do not record it.
    has_flow: bool | None
    has_causal_flow: bool | None  # None where the results do not record it.
    depth: int | None

    # The outcome. Only a trial whose status is not "ok" has a cause and a detail.
    status: str
    cause: str | None
    detail: str | None
    counterexample: str | None  # The file of a small graph on which the finder is wrong.

    # The measurements, which only a trial whose status is "ok" has.
    samples: Sequence[float]
    peak_memory: int | None
    operations: int | None
    answer: AnswerKind | None  # None where the results do not tell.
    is_constant: bool | None  # Whether it gave one verdict for two tiny graphs, of which only one has flow.

    @cached_property
    def timing(self) -> Timing:
        return timing_of(self.samples)


def trials_of(results: Results) -> list[Trial]:
    return [_trial(row) for row in results.rows]


def _trial(row: ResultRow) -> Trial:
    return Trial(
        finder=row["finder"],
        finder_version=row["finder_version"],
        load=row["load"],
        keys=_cell_keys(row),
        instance=row["instance"],
        graph_digest=row.get("graph_digest"),
        has_flow=row.get("has_flow"),
        has_causal_flow=row.get("has_causal_flow"),
        depth=row.get("depth"),
        status=row["status"],
        cause=row.get("cause"),
        detail=row.get("detail"),
        counterexample=row.get("counterexample"),
        samples=row.get("samples") or [],
        peak_memory=row.get("peak_memory"),
        operations=row.get("operations"),
        answer=row.get("answer"),
        is_constant=row.get("is_constant"),
    )


def _cell_keys(row: ResultRow) -> CellKeys:
    return CellKeys(
        family=row["family"],
        d=row["d"],
        n=row["n"],
        n_inputs=row["n_inputs"],
        n_outputs=row["n_outputs"],
        knob_values=tuple(row[key] for key in KNOB_KEYS),
    )
