"""Training the step-wise model. Importing this needs the `ml` extra."""

from collections.abc import Iterable

import numpy as np
import torch
from torch import nn

from fdgen.corpus.row import Row
from fdgen.learning.baselines_models_base import own_random_state
from fdgen.learning.stepwise_stepwise_drill import Drill
from fdgen.learning.stepwise_stepwise_lessons import Lessons, lessons_of
from fdgen.learning.stepwise_torch import StepwiseModel
from fdgen.learning.stepwise_torch_stepwise_network import Solvability
from fdgen.model.graph import Graph
from fdgen.support.processes import progress_bar

_PEAK_LEARNING_RATE = 0.003
_WARM_UP_SHARE = 0.05
_BETAS = (0.9, 0.98)
_LARGEST_GRADIENT = 1.0
# The number of rounds varies from batch to batch, so the network learns to hold an answer once it has found it.
_TRAINING_ROUNDS = (5, 6, 7)
_UPDATES_PER_REPORT = 100


def trained_model(rows: Iterable[Row | Graph], *, updates: int, seed: int) -> StepwiseModel:
    """It leaves torch's random state as it was."""
    generator = np.random.default_rng(seed)
    lessons = lessons_of(rows, generator)
    with own_random_state():
        torch.manual_seed(int(generator.integers(2**63)))
        network = Solvability()
    _train(network, lessons, generator, updates=updates)
    return StepwiseModel(network)


def _train(network: Solvability, lessons: Lessons, generator: np.random.Generator, *, updates: int) -> None:
    optimiser = torch.optim.AdamW(network.parameters(), _PEAK_LEARNING_RATE, betas=_BETAS, foreach=True)
    schedule = torch.optim.lr_scheduler.LambdaLR(optimiser, lambda done: _share_of_peak(done, updates))
    drill = Drill(lessons.questions, generator)
    recent_losses = []
    with progress_bar(updates, "updates") as bar:
        for _ in range(updates):
            batch = drill.next_batch()
            logits = network(lessons.questions.systems(batch), generator.choice(_TRAINING_ROUNDS))
            targets = torch.from_numpy(lessons.is_ready[batch]).float()
            losses = nn.functional.binary_cross_entropy_with_logits(logits, targets, reduction="none")
            loss = losses.mean()
            optimiser.zero_grad()
            loss.backward()
            nn.utils.clip_grad_norm_(network.parameters(), _LARGEST_GRADIENT)
            optimiser.step()
            schedule.step()
            drill.note(batch, losses.detach().numpy())

            bar.update()
            recent_losses.append(loss.item())
            if len(recent_losses) == _UPDATES_PER_REPORT:
                bar.set_postfix(loss=np.mean(recent_losses))
                recent_losses.clear()


def _share_of_peak(done: int, updates: int) -> float:
    """The learning rate rises quickly, and then falls evenly to nothing."""
    rising = (done + 1) / (_WARM_UP_SHARE * updates)
    falling = 1 - done / updates
    return min(rising, falling)
