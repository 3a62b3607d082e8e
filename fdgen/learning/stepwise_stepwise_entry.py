"""The ways to a step-wise model, which can be imported without torch."""

from collections.abc import Iterable
from typing import TYPE_CHECKING

from fdgen.algebra.fields_fields_arguments import checked_count
from fdgen.corpus.row import Row
from fdgen.errors import InputError, brief
from fdgen.generators.rows import checked_seed
from fdgen.model.graph import Graph
from fdgen.support.extras import process_kept, require
from fdgen.support.processes import showing_progress
from fdgen.support.reading import FilePath, as_path

if TYPE_CHECKING:
    from fdgen.learning.stepwise_torch import StepwiseModel

DEFAULT_UPDATES = 8000


def train_stepwise(
    rows: Iterable[Row | Graph], *, updates: int = DEFAULT_UPDATES, seed: int = 0, progress: bool | None = False
) -> "StepwiseModel":
    """Train the step-wise model, a small network that learns single steps of the backward search, on the CPU.

    docs/ladder.md describes the model, and what it scores.

    Parameters
    ----------
    rows : iterable of Row or Graph
        What to train on. It takes the first 20,000, so this may be a `stream`. Their steps are held in memory. If
        those have more than 40 million vertices and ends of edges in all, it keeps an even sample of the rows.
    updates : int, default 8000
        The number of batches. Each takes about as long whatever the graphs.
    seed : int, default 0
        It fixes the first weights and the batches. The same arguments give the same model on the same machine.
    progress : bool or None, default False
        Whether to show a bar with the loss on standard error. None shows it when that is a terminal.

    Returns
    -------
    StepwiseModel
        A step function for `roll_out`, which takes graphs of any size. Its `save(path)` writes its weights.

    Raises
    ------
    InputError
        If an argument is not as described, or the steps of one graph alone are past that limit.
    MissingExtraError
        If the `ml` extra is not installed.

    Examples
    --------
    >>> import fdgen
    >>> from itertools import islice
    >>> config = {"data": {"family": "circuit", "d": 2, "n": 12, "io": [2, 2], "count": 1}}
    >>> model = fdgen.train_stepwise(islice(fdgen.stream(config), 50), updates=100)
    >>> fdgen.roll_out([fdgen.generate(100, 2, 2, 2, family="circuit")], model).verdicts
    [True]
    """
    if not isinstance(rows, Iterable):
        raise InputError(f"rows must be a list of rows or of graphs, got {brief(rows)}")
    updates = checked_count(updates, "updates", least=1)
    seed = checked_seed(seed)
    require("torch", "ml")
    from fdgen.learning.stepwise_torch_stepwise_training import trained_model

    with showing_progress(progress), process_kept:
        return trained_model(rows, updates=updates, seed=seed)


def load_stepwise(path: FilePath) -> "StepwiseModel":
    """Load a step-wise model from the file that its `save`, or `fdgen baselines --save`, wrote.

    Parameters
    ----------
    path : str or path-like
        The file.

    Returns
    -------
    StepwiseModel
        A step function for `roll_out`.

    Raises
    ------
    InputError
        If the file is missing or damaged, or holds something else.
    MissingExtraError
        If the `ml` extra is not installed, or its torch is older than 2.10.

    Examples
    --------
    >>> import fdgen
    >>> wire = fdgen.OpenGraph([[0, 2], [2, 0]], inputs=[0], outputs=[1], labels={0: (0, 1)}, d=5)
    >>> fdgen.train_stepwise([wire], updates=30).save("wire.pt")
    >>> fdgen.roll_out([wire], fdgen.load_stepwise("wire.pt")).verdicts
    [True]
    """
    file = as_path(path)
    require("torch", "ml")
    from fdgen.learning.stepwise_torch import loaded_model

    return loaded_model(file)
