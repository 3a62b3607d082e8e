"""What a run of the ladder has measured, as it is stored in `ladder.json`."""

import json
from typing import Literal, NamedTuple, TypeAlias

from pydantic import BaseModel, ConfigDict, ValidationError

from fdgen.errors import InputError
from fdgen.learning.evaluation import Marks
from fdgen.support.folders import Folder

RESULTS_FILE = "ladder.json"
_FORMAT = 1

# The metrics that are shares of rows, and so have intervals.
Metric: TypeAlias = Literal["verdict_accuracy", "layers_valid"]
SHARES: tuple[Metric, ...] = ("verdict_accuracy", "layers_valid")

AuditVerdict: TypeAlias = Literal["passes", "leaks", "untested"]


class _Record(BaseModel):
    model_config = ConfigDict(extra="forbid")


class Settings(_Record):
    """All that shapes the scores besides the rows."""

    seeds: int
    epochs: int
    updates: int
    rows: int


class Test(_Record):
    """A split of the rung, or another dataset that its models are also scored on."""

    is_split: bool
    largest_n: int
    rows: int
    rows_with_flow: int
    # The audit's highest AUC in any cell of the test, or None if it could score none.
    audit_auc: float | None
    audit: AuditVerdict


class ModelScores(_Record):
    marks: dict[str, Marks]  # By test. It is empty if the model could not be fitted.
    training_seconds: list[float]


class Rung(_Record):
    description: str
    rows_digest: str  # A hash of all that decides its rows, and those of the other datasets.
    tests: dict[str, Test] = {}  # It is empty until the rung has been audited.
    models: dict[str, ModelScores] = {}

    def tests_by_size(self) -> list[tuple[str, Test]]:
        """Its own splits from the smallest graphs up, and then the other datasets."""
        return sorted(self.tests.items(), key=lambda named: (not named[1].is_split, named[1].largest_n))


class LadderResults(_Record):
    format_version: int = _FORMAT
    machine: str
    code: dict[str, str] = {}  # What else the scores depend on: a digest of fdgen's source, and libraries' versions.
    settings: Settings
    rungs: dict[str, Rung]


def results_bytes(results: LadderResults) -> bytes:
    return (results.model_dump_json(indent=1) + "\n").encode()


def find_results(folder: Folder) -> LadderResults | None:
    content = folder.read(RESULTS_FILE)
    if content is None:
        return None
    advice = "choose another folder, or pass --overwrite"
    try:
        if json.loads(content)["format_version"] > _FORMAT:
            raise InputError(f"{folder}: {RESULTS_FILE} is of a newer format; upgrade fdgen, {advice}")
        return LadderResults.model_validate_json(content)
    except (ValidationError, json.JSONDecodeError, UnicodeDecodeError, RecursionError, KeyError, TypeError):
        raise InputError(f"{folder}: {RESULTS_FILE} is damaged; {advice}") from None


class Share(NamedTuple):
    """A share of rows, as the mean over the seeds. Its interval holds the 95% Wilson interval of every seed."""

    mean: float
    low: float
    high: float


def share_of(rung: Rung, *, model: str, test: str, metric: Metric) -> Share | None:
    """None if the model has no such score."""
    from scipy.stats import binomtest

    if model not in rung.models:
        return None
    by_seed = rung.models[model].marks.get(test, {}).get(metric)
    if not by_seed:
        return None
    # Layers are scored only on the rows that have flow.
    rows = rung.tests[test].rows if metric == "verdict_accuracy" else rung.tests[test].rows_with_flow
    lowest = binomtest(round(min(by_seed) * rows), rows).proportion_ci(method="wilson")
    highest = binomtest(round(max(by_seed) * rows), rows).proportion_ci(method="wilson")
    return Share(mean=sum(by_seed) / len(by_seed), low=float(lowest.low), high=float(highest.high))
