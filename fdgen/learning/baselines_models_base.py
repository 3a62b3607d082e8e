"""What a baseline model must do."""

import contextlib
import threading
from collections.abc import Iterator, Sequence
from typing import NamedTuple, Protocol, TypeVar

from fdgen.algebra.arrays import Array
from fdgen.learning.batches import Batch
from fdgen.support.extras import require

# All that one model needs to know of one row.
Example = TypeVar("Example")


class Predictions(NamedTuple):
    """What a model says of some rows, in the form that `score` takes."""

    chances: list[float]  # For each row, the chance that it has flow.
    # For each row, its layers if it has flow, or None if the model has none for it. It may predict no layers at all.
    layers: Sequence[Array | None] | None


class Baseline(Protocol[Example]):
    """A model. Its examples are made only once, however many seeds it is then fitted with."""

    def examples(self, batch: Batch) -> list[Example]:
        """An example for each row of the batch."""

    def fit(self, examples: Sequence[Example], seed: int) -> None:
        """Learn from these examples, and forget all that was learned before."""

    def predict(self, examples: Sequence[Example]) -> Predictions:
        """The predictions of the latest fit."""


_using_torchs_random_state = threading.Lock()


@contextlib.contextmanager
def own_random_state() -> Iterator[None]:
    """Put torch's random state back afterwards. A process has only one, so threads take turns."""
    with _using_torchs_random_state, require("torch", "ml").random.fork_rng():
        yield
