"""The work on one rung, in pieces that worker processes can do side by side."""

import contextlib
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from fdgen.config import Config
from fdgen.corpus.adversary import Score
from fdgen.corpus.adversary_auditing_sampling import cell_name
from fdgen.corpus.audit import audit_dataset
from fdgen.corpus.row import Row
from fdgen.learning.baselines_models_catalogue import Training, new_baseline
from fdgen.learning.evaluation import dataset_name, evaluate, exam_of
from fdgen.learning.ladder_report import AuditVerdict, ModelScores, Settings, Test
from fdgen.support.extras import require
from fdgen.support.processes import one_thread
from fdgen.support.reading import FilePath


@dataclass(frozen=True, kw_only=True)
class RungJob:
    """To train and score one model with every seed; or, without a model, to audit the rung."""

    config: Config
    dataset: Path
    also: list[FilePath]
    settings: Settings
    model: str | None


class Done(NamedTuple):
    job: RungJob
    outcome: ModelScores | dict[str, Test]
    weights: dict[str, bytes]  # The files of the step-wise model, by name.


def run_job(job: RungJob) -> Done:
    if job.model is None:
        return Done(job, _audited_tests(job), weights={})
    settings = job.settings
    exam = exam_of(job.dataset, also=job.also, most_rows=settings.rows)
    if not exam.suits(job.model):
        return Done(job, ModelScores(marks={}, training_seconds=[]), weights={})
    training = Training(epochs=settings.epochs, updates=settings.updates)
    model = new_baseline(job.model, training)
    with _on_one_thread():
        evaluation = evaluate(model, exam, settings.seeds)
    scores = ModelScores(marks=evaluation.marks, training_seconds=evaluation.training_seconds)
    return Done(job, scores, training.weights)


@contextlib.contextmanager
def _on_one_thread() -> Iterator[None]:
    """Sums are rounded in another order on more threads, so the scores would depend on the number of workers."""
    torch = require("torch", "ml")
    threads_before = torch.get_num_threads()
    torch.set_num_threads(1)
    try:
        with one_thread():
            yield
    finally:
        torch.set_num_threads(threads_before)


def _audited_tests(job: RungJob) -> dict[str, Test]:
    exam = exam_of(job.dataset, also=job.also, most_rows=job.settings.rows)
    own_audit = audit_dataset(job.dataset)
    other_audits = {dataset_name(other): audit_dataset(other) for other in job.also}
    tests = {}
    for name, rows in exam.tests.items():
        if name in other_audits:
            scores = list(other_audits[name].cells.values())
            tests[name] = _test(rows, scores, is_split=False, is_seen_in_training=False)
            continue
        cells = [portion.cell for portion in job.config.portions if name in portion.splits]
        scores = [own_audit.cells.get(cell_name(cell)) for cell in cells]
        overlaps_train = any(set(splits) == {name, "train"} for splits in own_audit.overlaps)
        tests[name] = _test(rows, scores, is_split=True, is_seen_in_training=overlaps_train)
    return tests


def _test(rows: list[Row], cell_scores: list[Score | None], *, is_split: bool, is_seen_in_training: bool) -> Test:
    """A cell's score is None if the audit could not test it."""
    scores = [score for score in cell_scores if score is not None]
    verdict: AuditVerdict
    if is_seen_in_training or any(score.is_leaky for score in scores):
        verdict = "leaks"
    elif not scores or len(scores) < len(cell_scores):
        verdict = "untested"
    else:
        verdict = "passes"
    return Test(
        is_split=is_split,
        largest_n=max(row.graph.n for row in rows),
        rows=len(rows),
        rows_with_flow=sum(row.has_flow for row in rows),
        audit_auc=max((score.worst.value for score in scores), default=None),
        audit=verdict,
    )
