"""The baseline models by name."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from fdgen.learning.baselines_models_base import Baseline
from fdgen.learning.baselines_models_simple import AuditBaseline, CausalBaseline, MajorityBaseline
from fdgen.learning.baselines_stepwise_baseline import StepwiseBaseline
from fdgen.support.extras import require

MODELS = ("majority", "audit", "network", "causal", "stepwise")


@dataclass(frozen=True, kw_only=True)
class Training:
    """How the two networks are trained: the first for some epochs, and the step-wise one for some updates."""

    epochs: int
    updates: int
    load: Path | None = None  # A folder of the step-wise model's weights.
    weights: dict[str, bytes] = field(default_factory=dict)  # That model adds its file for each seed, by name.


def chosen_models(*, network: bool, stepwise: bool) -> list[str]:
    """Those of the MODELS that are wanted. It raises at once if one needs an extra that is not installed."""
    if network:
        require("torch_geometric", "ml")
    if stepwise:
        require("torch", "ml")
    is_wanted = {"network": network, "causal": stepwise, "stepwise": stepwise}
    return [name for name in MODELS if is_wanted.get(name, True)]


def new_baseline(name: str, training: Training) -> Baseline[Any]:  # Each has its own type of example.
    if name == "network":
        from fdgen.learning.network import NetworkBaseline

        return NetworkBaseline(training.epochs)
    if name == "stepwise":
        return StepwiseBaseline(updates=training.updates, load=training.load, weights=training.weights)
    without_settings: dict[str, Baseline[Any]] = {
        "majority": MajorityBaseline(),
        "audit": AuditBaseline(),
        "causal": CausalBaseline(),
    }
    return without_settings[name]
