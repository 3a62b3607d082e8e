"""A cell: the parameters that a set of rows shares."""

import json
from dataclasses import MISSING, dataclass, fields
from functools import cached_property
from typing import Any

# Raised whenever a config and seed would give other rows.
GENERATOR_VERSION = 1


@dataclass(frozen=True)
class Cell:
    """Made, and checked, by `families.make_cell`. A knob that the family does not use is None."""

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
    pauli: float | None = None
    clifford: float | None = None
    negatives: str | None = None  # None is "changed".
    storage: str = "matrices"

    @property
    def n_boundary(self) -> int:
        return self.n_inputs + self.n_outputs - self.overlap

    @property
    def n_internal(self) -> int:
        return self.n - self.n_boundary

    @cached_property
    def parameters(self) -> dict[str, Any]:
        """All that shapes the rows. Defaults are left out, so that a new knob changes no existing key."""
        values = {field.name: (getattr(self, field.name), field.default) for field in fields(self)}
        del values["attempts"], values["storage"]
        return {name: value for name, (value, default) in values.items() if default is MISSING or value != default}

    @cached_property
    def key(self) -> str:
        return json.dumps(self.parameters, sort_keys=True)

    def __str__(self) -> str:
        return " ".join(f"{name}={value}" for name, value in self.parameters.items())
