"""The step-wise model as one of the baseline models."""

from collections.abc import Sequence
from pathlib import Path

from fdgen.corpus.format.rows import Row
from fdgen.learning.loading.batches import Batch
from fdgen.learning.models.base import Predictions
from fdgen.learning.models.stepwise.entry import load_stepwise, train_stepwise
from fdgen.learning.roll_outs import roll_out
from fdgen.support.processes import progress_is_shown


def weights_file(folder: Path, seed: int) -> Path:
    return folder / f"stepwise-{seed}.pt"


class StepwiseBaseline:
    """It is trained, unless there is a folder to `load` each seed's weights from. It may `save` them in a folder."""

    def __init__(self, *, updates: int, load: Path | None, save: Path | None) -> None:
        self._updates = updates
        self._load = load
        self._save = save

    def examples(self, batch: Batch) -> list[Row]:
        return batch.rows

    def fit(self, examples: Sequence[Row], seed: int) -> None:
        if self._load is None:
            self._model = train_stepwise(examples, updates=self._updates, seed=seed, progress=progress_is_shown())
        else:
            self._model = load_stepwise(weights_file(self._load, seed))
        if self._save is not None:
            self._model.save(weights_file(self._save, seed))

    def predict(self, examples: Sequence[Row]) -> Predictions:
        result = roll_out(examples, self._model, progress=progress_is_shown())
        return Predictions(chances=[float(verdict) for verdict in result.verdicts], layers=result.layers)
