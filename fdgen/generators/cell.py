"""A cell: the parameters that a set of rows shares."""

import json
from dataclasses import MISSING, dataclass, fields
from functools import cached_property
from typing import TypeVar

from fdgen.model.weights import Storage

# Raised whenever a cell and seed would give other rows. 2 changed those of matched cells that `has_telling_labels`.
GENERATOR_VERSION = 2

# These fields change no graph, so they are no part of a cell's key.
_NOT_IN_KEY = ("attempts", "storage")

Value = TypeVar("Value")


@dataclass(frozen=True)
class Cell:
    """It is made, and checked, by `make_cell` in `families/catalogue.py`.

    The fields that default to None are the knobs: the keys that only some families have.
    A knob that the cell's family does not have is None.
    """

    family: str
    d: int
    n: int
    n_inputs: int
    n_outputs: int
    overlap: int = 0
    no_flow: float = 0.0
    split: str = "train"
    x_like: float | None = None
    layer_width: int | None = None
    degree: float | None = None
    density: float | None = None
    bipartite: bool | None = None
    attempts: int | None = None
    pauli: float | None = None  # None also stands for a share of 0.
    clifford: float | None = None
    negatives: str | None = None  # None also stands for "changed".
    storage: Storage = "matrices"

    @property
    def n_boundary(self) -> int:
        """The number of vertices that are inputs, outputs or both."""
        return self.n_inputs + self.n_outputs - self.overlap

    @property
    def n_internal(self) -> int:
        return self.n - self.n_boundary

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


def knob_value(knob: Value | None) -> Value:
    """The value of a knob that the cell's family has. `make_cell` has filled in its default, so it is not None."""
    assert knob is not None
    return knob
