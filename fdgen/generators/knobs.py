"""The keys that only some families have: how each is read, and its default."""

import numbers
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

from fdgen.algebra.fields import checked_count
from fdgen.errors import InputError, brief
from fdgen.generators.cell import Cell
from fdgen.model.arguments import MAX_VERTICES


class Knob(NamedTuple):
    read: Callable[[Any, str], Any]
    default: Callable[[Cell], Any]


def checked_real(value: Any, name: str, least: int = 0, most: float = 1) -> float:
    if isinstance(value, bool) or not isinstance(value, numbers.Real) or not least <= value <= most:  # type: ignore[operator]
        raise InputError(f"{name} must be a number from {least:,} to {most:,}, got {brief(value)}")
    return abs(float(value))  # -0.0 would make another cell.


def _checked_flag(value: Any, name: str) -> bool:
    if not isinstance(value, bool):
        raise InputError(f"{name} must be true or false, got {brief(value)}")
    return value


def _checked_negatives(value: Any, name: str) -> str | None:
    if value not in ("changed", "matched"):
        raise InputError(f"{name} must be 'changed' or 'matched', got {brief(value)}")
    return "matched" if value == "matched" else None


KNOBS = {
    "x_like": Knob(checked_real, lambda _: 0.5),
    "layer_width": Knob(partial(checked_count, least=1), lambda _: 1),
    "degree": Knob(partial(checked_real, least=2, most=MAX_VERTICES), lambda cell: 4.0 if cell.n_outputs > 1 else 2.0),
    "density": Knob(checked_real, lambda cell: 1 - 1 / cell.d),
    "bipartite": Knob(_checked_flag, lambda _: False),
    "attempts": Knob(partial(checked_count, least=1), lambda _: 10_000_000),
    "pauli": Knob(lambda value, name: checked_real(value, name) or None, lambda _: None),
    "clifford": Knob(partial(checked_real, most=0.95), lambda _: 0.4),
    "negatives": Knob(_checked_negatives, lambda _: None),
}
