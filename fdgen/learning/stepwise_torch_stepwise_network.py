"""The network that says whether a system of equations has a solution. Importing this needs the `ml` extra.

Each equation and each unknown has a state, and they pass messages along the terms. It is told nothing of how to solve
a system. All that it knows of the field is how to multiply: the non-zero elements are the powers of one of them, so
they can stand round a circle, and a term turns its messages by the angle of its coefficient.
"""

import math
from functools import cache

import numpy as np
import torch
from torch import Tensor, nn

from fdgen.algebra.arrays import Array
from fdgen.learning.stepwise_stepwise_systems import Systems

WIDTH = 32  # The length of a state. Its entries are taken in pairs, as complex numbers.
# How many times its angle a term turns each of those numbers by. The pattern is repeated to fill the width.
_TURNS = (0, 1, 0, 1, 0, 1, 0, 2)
_RIGHT_SIDE_FEATURES = 3  # Whether it is not zero, and then its point on the circle.


class _Update(nn.Module):  # type: ignore[misc]  # mypy is set to skip torch, so it cannot see this base.
    """The next state, from the present one and from the sum of the messages that have come."""

    def __init__(self) -> None:
        super().__init__()
        self.widen = nn.Linear(2 * WIDTH, 2 * WIDTH)
        self.narrow = nn.Linear(2 * WIDTH, WIDTH)
        self.normalise = nn.LayerNorm(WIDTH)

    def forward(self, state: Tensor, heard: Tensor) -> Tensor:
        hidden = self.widen(torch.cat([state, heard], dim=1)).relu()
        return self.normalise(state + self.narrow(hidden))


class Solvability(nn.Module):  # type: ignore[misc]  # mypy is set to skip torch, so it cannot see this base.
    """All rounds of messages share their weights, so it can be run for any number of them."""

    def __init__(self) -> None:
        super().__init__()
        self.embed = nn.Linear(_RIGHT_SIDE_FEATURES, WIDTH)
        self.first_unknown_state = nn.Parameter(0.1 * torch.randn(WIDTH))
        self.update_unknowns = _Update()
        self.update_equations = _Update()
        self.evidence = nn.Linear(WIDTH, WIDTH)
        self.verdict = nn.Linear(WIDTH, 1)

    def forward(self, systems: Systems, rounds: int) -> Tensor:
        """For each system, the logit of its having a solution."""
        left_sides = systems.left_sides
        equation_of_term = torch.from_numpy(left_sides.equation_of_term)
        unknown_of_term = torch.from_numpy(left_sides.unknown_of_term)
        times_coefficient = _rotations(systems)
        over_coefficient = None if times_coefficient is None else times_coefficient.conj_physical()

        right_sides = self.embed(_right_side_features(systems))
        equations = right_sides
        unknowns = self.first_unknown_state.expand(left_sides.unknowns.size, WIDTH)
        silence = torch.zeros_like(unknowns)
        for _ in range(rounds):
            to_unknowns = _turned(equations.index_select(0, equation_of_term), over_coefficient)
            unknowns = self.update_unknowns(unknowns, silence.index_add(0, unknown_of_term, to_unknowns))
            to_equations = _turned(unknowns.index_select(0, unknown_of_term), times_coefficient)
            equations = self.update_equations(equations, right_sides.index_add(0, equation_of_term, to_equations))

        # One equation that cannot be met decides the matter, however many others there are. So this takes a maximum.
        evidence = self.evidence(equations).relu()
        system_of_equation = torch.from_numpy(left_sides.equations.owners)[:, None].expand_as(evidence)
        strongest = torch.zeros(len(systems.d), WIDTH).scatter_reduce(0, system_of_equation, evidence, "amax")
        return self.verdict(strongest)[:, 0]


def _right_side_features(systems: Systems) -> Tensor:
    angles = _angles(systems.right_sides, d=systems.left_sides.equations.spread(systems.d))
    is_not_zero = torch.from_numpy(systems.right_sides != 0)
    on_circle = torch.stack([torch.ones_like(angles), angles.cos(), angles.sin()], dim=1)
    return on_circle * is_not_zero[:, None]


def _rotations(systems: Systems) -> Tensor | None:
    """For each term, a complex factor for each pair of entries. None for qubits, where every coefficient is 1."""
    if (systems.d == 2).all():
        return None
    left_sides = systems.left_sides
    angles = _angles(left_sides.coefficients, d=left_sides.terms.spread(systems.d))
    turned = angles[:, None] * torch.tensor(_TURNS)
    return torch.polar(torch.ones_like(turned), turned).repeat(1, WIDTH // 2 // len(_TURNS))


def _turned(messages: Tensor, rotations: Tensor | None) -> Tensor:
    if rotations is None:
        return messages
    as_complex = torch.view_as_complex(messages.view(-1, WIDTH // 2, 2))
    return torch.view_as_real(as_complex * rotations).view(-1, WIDTH)


def _angles(elements: Array, *, d: Array) -> Tensor:
    """The angle of each element, in the field that goes with it."""
    angles = np.zeros(len(elements), np.float32)
    for prime in np.flatnonzero(np.bincount(d)).tolist():
        is_in_field = d == prime
        angles[is_in_field] = angles_of_field(prime)[elements[is_in_field]]
    return torch.from_numpy(angles)


@cache
def angles_of_field(d: int) -> Array:
    """For each element of F_d an angle, such that multiplying two elements adds their angles. That of 0 is 0."""
    all_powers = (_powers(element, d) for element in range(1, d))
    powers_of_generator = next(powers for powers in all_powers if len(powers) == d - 1)
    angles = np.zeros(d, np.float32)
    angles[powers_of_generator] = 2 * math.pi * np.arange(d - 1) / (d - 1)
    return angles


def _powers(element: int, d: int) -> list[int]:
    """From 1 on, until they would repeat."""
    powers = [1]
    while (power := powers[-1] * element % d) != 1:
        powers.append(power)
    return powers
