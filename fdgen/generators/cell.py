"""A cell: the parameters that a set of rows shares.

Some of them are *knobs*: keys that only some families have. `KNOBS` says how each is read, and gives its default.
"""

import json
import math
import numbers
from collections.abc import Callable
from dataclasses import MISSING, dataclass, fields
from functools import cached_property, partial
from typing import Any, NamedTuple, TypedDict, TypeVar

from fdgen.algebra.fields import checked_count
from fdgen.errors import InputError, brief
from fdgen.model.graph import Graph, component_count
from fdgen.model.weights import MAX_VERTICES, Storage

# Raised whenever a cell and seed would give other rows. Version 2 differs where `matched.leaks_through_labels`.
GENERATOR_VERSION = 2

# These fields change no graph, so they are no part of a cell's key.
_NOT_IN_KEY = ("attempts", "storage", "angles")

_Value = TypeVar("_Value")


@dataclass(frozen=True)
class Cell:
    """It is made, and checked, by `families.make_cell`."""

    family: str
    d: int
    n: int
    n_inputs: int
    n_outputs: int
    overlap: int = 0
    no_flow: float = 0.0
    split: str = "train"
    # The fields that default to None are the knobs. One that the cell's family does not have stays None.
    x_like: float | None = None
    layer_width: int | None = None
    degree: float | None = None
    density: float | None = None
    bipartite: bool | None = None
    attempts: int | None = None
    pauli: float | None = None  # None also stands for a share of 0.
    clifford: float | None = None
    negatives: str | None = None  # None also stands for "changed".
    layers: int | None = None  # None also stands for any number.
    stall: float | None = None  # None also stands for any share.
    connected: bool | None = None  # None also stands for false.
    storage: Storage = "matrices"
    angles: str = ""  # The kind that its rows get, if they get any.

    @property
    def n_boundary(self) -> int:
        """The number of vertices that are inputs, outputs or both."""
        return self.n_inputs + self.n_outputs - self.overlap

    @property
    def n_only_inputs(self) -> int:
        return self.n_inputs - self.overlap

    @property
    def n_free(self) -> int:
        """The number of outputs that are no inputs."""
        return self.n_outputs - self.overlap

    @property
    def n_internal(self) -> int:
        return self.n - self.n_boundary

    @property
    def group_size(self) -> int:
        """The most internal vertices that are drawn to share a layer."""
        if self.layers is not None:
            return math.ceil(self.n_internal / self.layers)
        return min(self.layer_width or 1, self.n_internal)

    @property
    def n_solved(self) -> int | None:
        """How many vertices the search solves in a negative, if `stall` says so. At least one is left."""
        if self.stall is None:
            return None
        n_measured = self.n - self.n_outputs
        return min(round(self.stall * n_measured), n_measured - 1)

    @property
    def x_like_limit(self) -> float | None:
        """None if the share of X-like vertices follows `x_like`, and otherwise a bound on it. It is rounded up."""
        # A layer holds at most one X-like vertex for each free output.
        if not self.x_like or self.family == "random" or self.group_size <= self.n_free:
            return None
        n_groups = self.layers or math.ceil(self.n_internal / self.group_size)
        return min(self.x_like, math.ceil(100 * n_groups * self.n_free / self.n_internal) / 100)

    @cached_property
    def parameters(self) -> dict[str, object]:
        """All that shapes the rows. Defaults are left out, so that adding a knob changes no existing key."""
        parameters = {}
        for field in fields(self):
            value = getattr(self, field.name)
            is_default = field.default is not MISSING and value == field.default
            if field.name not in _NOT_IN_KEY and not is_default:
                parameters[field.name] = value
        return parameters

    @cached_property
    def key(self) -> str:
        """The text from which, with the seed, the rows' ids and random streams are derived."""
        return json.dumps(self.parameters, sort_keys=True)

    def __str__(self) -> str:
        return " ".join(f"{name}={value}" for name, value in self.parameters.items())


def check_sizes_agree(cell: Cell) -> None:
    for side, size in (("inputs", cell.n_inputs), ("outputs", cell.n_outputs)):
        if cell.overlap > size:
            raise InputError(f"overlap must be at most the number of {side}, {size}, got {cell.overlap}")
    if cell.n < cell.n_boundary:
        raise InputError(
            f"n must be at least {cell.n_boundary} for {cell.n_inputs} inputs and {cell.n_outputs} outputs "
            f"with overlap {cell.overlap}, got {cell.n}"
        )


def check_x_like_holds(cell: Cell) -> None:
    """Refuse a share that a user chose, but the cell cannot have. A stored cell is opened all the same."""
    if cell.x_like in (None, KNOBS["x_like"].default(cell)):
        return
    if cell.family == "dense" and cell.pauli and cell.x_like in (0, 1):
        raise InputError(
            f"x_like = {cell.x_like:g} cannot go with pauli in family 'dense', where inserting a Pauli vertex changes "
            "the kinds of others; in family 'sparse' the planar vertices keep to it"
        )
    limit = cell.x_like_limit
    if limit is not None and (limit < cell.x_like or cell.x_like == 1):
        raise InputError(
            f"x_like = {cell.x_like:g} is out of reach, since a layer of {cell.group_size:,} holds at most one X-like "
            f"vertex for each of the {cell.n_free:,} outputs that are no inputs; "
            "leave x_like out, or ask for more such outputs or narrower layers"
        )


def is_connected_if_asked(graph: Graph, cell: Cell) -> bool:
    return not cell.connected or component_count(graph) == 1


def knob_value(knob: _Value | None) -> _Value:
    """The value of a knob that the cell's family has. `make_cell` has filled in its default, so it is not None."""
    assert knob is not None
    return knob


# The knobs


class _Knob(NamedTuple):
    """The type of the value differs from knob to knob. `Cell` and `KnobArguments` state it for each."""

    read: Callable[[object, str], Any]  # From what a user gave and the knob's name. It may raise an InputError.
    default: Callable[[Cell], Any]  # From a cell whose knobs are not yet filled in.


class KnobArguments(TypedDict, total=False):
    """The knobs as keyword arguments of `generate`, for type checkers and editors. None asks for the default."""

    x_like: float | None
    layer_width: int | None
    degree: float | None
    density: float | None
    bipartite: bool | None
    attempts: int | None
    pauli: float | None
    clifford: float | None
    negatives: str | None
    layers: int | None
    stall: float | None
    connected: bool | None


def checked_real(value: object, name: str, least: float = 0, most: float = 1) -> float:
    """A real number from `least` to `most`, as a float. Neither a bool nor NaN counts as one."""
    if isinstance(value, numbers.Real) and not isinstance(value, bool):
        is_too_small = value < least
        is_small_enough = value <= most  # This is false for NaN.
        if is_small_enough and not is_too_small:
            return abs(float(value))  # -0.0 would give the cell another key than 0.0 does.
    raise InputError(f"{name} must be a number from {least:,} to {most:,}, got {brief(value)}")


def _checked_flag(value: object, name: str) -> bool:
    if not isinstance(value, bool):
        raise InputError(f"{name} must be true or false, got {brief(value)}")
    return value


def _checked_pauli(value: object, name: str) -> float | None:
    """A share of 0 becomes None, so that it gives the same cell as leaving the knob out."""
    share = checked_real(value, name)
    return share if share > 0 else None


def _checked_negatives(value: object, name: str) -> str | None:
    """The value "changed" becomes None, and so is no part of the cell's key, from which its rows follow."""
    if value not in ("changed", "matched"):
        raise InputError(f"{name} must be 'changed' or 'matched', got {brief(value)}")
    return "matched" if value == "matched" else None


KNOBS = {
    "x_like": _Knob(read=checked_real, default=lambda _: 0.5),
    "layer_width": _Knob(read=partial(checked_count, least=1), default=lambda _: 1),
    "degree": _Knob(
        read=partial(checked_real, least=2, most=MAX_VERTICES),
        default=lambda cell: 4.0 if cell.n_outputs > 1 else 2.0,  # It may be at most twice the number of outputs.
    ),
    # With this default, each weight is uniform over the whole field.
    "density": _Knob(read=checked_real, default=lambda cell: 1 - 1 / cell.d),
    "bipartite": _Knob(read=_checked_flag, default=lambda _: False),
    "attempts": _Knob(read=partial(checked_count, least=1), default=lambda _: 10_000_000),
    "pauli": _Knob(read=_checked_pauli, default=lambda _: None),
    "clifford": _Knob(read=partial(checked_real, most=0.95), default=lambda _: 0.4),
    # Where a cell has both verdicts, changed negatives would give them away.
    "negatives": _Knob(read=_checked_negatives, default=lambda cell: "matched" if 0 < cell.no_flow < 1 else None),
    "layers": _Knob(read=partial(checked_count, least=1), default=lambda _: None),
    "stall": _Knob(read=checked_real, default=lambda _: None),
    "connected": _Knob(read=lambda value, name: _checked_flag(value, name) or None, default=lambda _: None),
}

# What a config says for the knobs that a cell holds as None although its family has them. Any other is left out.
SPELLING_OF_NONE: dict[str, object] = {"pauli": 0.0, "negatives": "changed", "connected": False}
