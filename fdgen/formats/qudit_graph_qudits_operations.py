"""The operations that a graph can do directly. Every qudit gate is cut into these."""

from collections.abc import Mapping
from typing import NamedTuple


class Fourier(NamedTuple):
    """|x> → Σ ω^(weight·xy) |y>. The weight 1 gives the Fourier transform, and -1 its inverse."""

    qudit: int
    weight: int


class Clock(NamedTuple):
    """A power of Z, which is |x> → ω^x |x>."""

    qudit: int
    power: int


class Shear(NamedTuple):
    """The gate S: |x> → ω^(x(x+1)/2) |x>, and on a qubit |x> → i^x |x>."""

    qudit: int


class ControlledZ(NamedTuple):
    """|x, y> → ω^(xy) |x, y>."""

    control: int
    target: int


class Phases(NamedTuple):
    """A phase that depends on a weighted sum of qudits, modulo d.

    `weights` is by qudit, and a lone qudit has the weight 1. `angles` is by the sum's value, in radians.
    """

    weights: Mapping[int, int]
    angles: Mapping[int, float]


Operation = Fourier | Clock | Shear | ControlledZ | Phases


class QuditCircuit(NamedTuple):
    d: int
    qudits: int
    operations: list[Operation]
