"""The order in which the step-wise model meets its questions."""

import numpy as np

from fdgen.algebra.arrays import Array
from fdgen.learning.stepwise import Questions

# A batch has about this many terms, so an update takes about as long whatever the graphs.
_TERMS_PER_BATCH = 2400
_BATCH_SIZES = range(16, 257)
_REMEMBERED = 8192
_LEAST_URGENCY = 1e-3


class Drill:
    """Chooses the questions of each batch.

    Most questions are easy, and a roll-out fails on the rare hard ones. So half of each batch repeats questions on
    which the loss was high. The other half is drawn anew, where a question is the likelier the more terms it has.
    """

    def __init__(self, questions: Questions, generator: np.random.Generator) -> None:
        self._generator = generator
        weights = questions.term_counts + 1
        self._summed_weights = np.cumsum(weights)
        mean_terms = np.average(weights, weights=weights)
        self._batch_size = int(np.clip(_TERMS_PER_BATCH // mean_terms, _BATCH_SIZES[0], _BATCH_SIZES[-1]))
        # The questions with the highest losses so far, and the latest loss on each.
        self._remembered = np.zeros(0, np.int64)
        self._losses = np.zeros(0)

    def next_batch(self) -> Array:
        """The numbers of some questions. Those that are repeated are forgotten, until `note` is told of them again."""
        # Sorting by random waiting times draws without replacement, in proportion to the urgencies.
        urgencies = np.sqrt(self._losses) + _LEAST_URGENCY
        waiting_times = self._generator.exponential(1 / urgencies)
        is_repeated = _is_among_least(waiting_times, self._batch_size // 2)
        repeated = self._remembered[is_repeated]
        self._keep(~is_repeated)
        marks = self._generator.integers(self._summed_weights[-1], size=self._batch_size - len(repeated))
        return np.concatenate([repeated, np.searchsorted(self._summed_weights, marks, side="right")])

    def note(self, batch: Array, losses: Array) -> None:
        self._remembered = np.concatenate([self._remembered, batch])
        self._losses = np.concatenate([self._losses, losses])
        self._keep(_is_among_least(-self._losses, _REMEMBERED))

    def _keep(self, is_kept: Array) -> None:
        self._remembered = self._remembered[is_kept]
        self._losses = self._losses[is_kept]


def _is_among_least(values: Array, count: int) -> Array:
    """True on the `count` least values, or on all if there are no more."""
    if len(values) <= count:
        return np.ones(len(values), bool)
    is_least = np.zeros(len(values), bool)
    is_least[np.argpartition(values, count)[:count]] = True
    return is_least
