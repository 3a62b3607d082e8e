"""The step-wise model as one of the baseline models."""

from collections.abc import Sequence
from pathlib import Path

from fdgen.corpus.row import Row
from fdgen.learning.baselines_models_base import Predictions
from fdgen.learning.batches import Batch
from fdgen.learning.roll_outs import roll_out
from fdgen.learning.stepwise_stepwise_entry import load_stepwise, train_stepwise
from fdgen.support.processes import progress_is_shown


def weights_name(seed: int) -> str:
    return f"stepwise-{seed}.pt"


class StepwiseBaseline:
    """It is trained, unless there is a folder to `load` each seed's weights from. It adds each file to `weights`."""

    def __init__(self, *, updates: int, load: Path | None, weights: dict[str, bytes]) -> None:
        self._updates = updates
        self._load = load
        self._weights = weights

    def examples(self, batch: Batch) -> list[Row]:
        return batch.rows

    def fit(self, examples: Sequence[Row], seed: int) -> None:
        from fdgen.learning.stepwise_torch import weights_bytes  # It needs the extra.

        if self._load is None:
            self._model = train_stepwise(examples, updates=self._updates, seed=seed, progress=progress_is_shown())
        else:
            self._model = load_stepwise(self._load / weights_name(seed))
        self._weights[weights_name(seed)] = weights_bytes(self._model)

    def predict(self, examples: Sequence[Row]) -> Predictions:
        result = roll_out(examples, self._model, progress=progress_is_shown())
        return Predictions(chances=[float(verdict) for verdict in result.verdicts], layers=result.layers)
