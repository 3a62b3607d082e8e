"""Cutting controlled one-qudit gates into operations, exactly and without ancillas.

A gate is written as diagonal gates between changes of basis. A control then touches only the diagonal
ones, and any diagonal gate is a product of phases of weighted sums.
"""

import cmath
import itertools
import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from fdgen.formats.circuit import check_gates
from fdgen.formats.parsing import NOISE_TOLERANCE, half_turns, quarter_turns
from fdgen.formats.qudit_graph_qudits_operations import Clock, ControlledZ, Fourier, Operation, Phases

# The angle for each combination of levels that has one.
Table = Mapping[tuple[int, ...], float]


class Superposition(NamedTuple):
    """The state (|low> + exp(i·azimuth) |high>) / √2 of a qudit."""

    low: int
    high: int
    azimuth: float = 0.0


class Synthesis:
    """Makes gates that act only where each qudit of `controls` is at its level."""

    def __init__(self, d: int, controls: Mapping[int, int]) -> None:
        self.d = d
        self.controls = controls

    def diagonal(self, qudits: Sequence[int], table: Table) -> Iterator[Operation]:
        """Up to a constant, [x = a] is the sum of [s·x = s·a] / d^(k-1) over all lines s through 0 in F_d^k."""
        d = self.d
        all_qudits = [*self.controls, *qudits]
        check_gates(d ** min(len(all_qudits) - 1, 64) * len(table))
        share = 1 / d ** (len(all_qudits) - 1)
        for line in _lines_through_zero(d, len(all_qudits)):
            angles: defaultdict[int, float] = defaultdict(float)
            for levels, angle in table.items():
                point = (*self.controls.values(), *levels)
                value = sum(weight * level for weight, level in zip(line, point, strict=True)) % d
                angles[value] += angle * share
            weights = {qudit: weight for qudit, weight in zip(all_qudits, line, strict=True) if weight}
            yield from self._simplest(Phases(weights, angles))

    def on_levels(self, qudit: int, angles: Mapping[int, float]) -> Iterator[Operation]:
        if not self.controls:
            return iter([Phases({qudit: 1}, angles)])
        return self.diagonal([qudit], {(level,): angle for level, angle in angles.items()})

    def on_superposition(self, qudit: int, state: Superposition, angle: float) -> Iterator[Operation]:
        """A phase on one state, which leaves all states orthogonal to it alone."""
        gathering = self.gathering(qudit, state)
        yield from gathering
        yield from self.on_levels(qudit, {0: angle})
        yield from undone(gathering)

    def rotation(self, qudit: int, state: Superposition, angle: float) -> Iterator[Operation]:
        """exp(-iθσ/2) on two levels, where σ is the Pauli operator whose eigenvalue on the state is 1."""
        yield from self.on_superposition(qudit, state, -angle)
        yield from self.diagonal([qudit], {(state.low,): angle / 2, (state.high,): angle / 2})

    def clock(self, qudit: int, power: int = 1) -> Iterator[Operation]:
        if not self.controls:
            return iter([Clock(qudit, power)])
        return self.on_levels(qudit, {level: math.tau * (power * level % self.d) / self.d for level in range(self.d)})

    def shift(self, qudit: int) -> Iterator[Operation]:
        """X, which is Z between the Fourier transform and its inverse."""
        yield Fourier(qudit, 1)
        yield from self.clock(qudit)
        yield Fourier(qudit, -1)

    def fourier(self, qudit: int) -> Iterator[Operation]:
        """Under a control it is two diagonal gates around a circulant one, since 2xy = x² + y² - (x - y)²."""
        if not self.controls:
            yield Fourier(qudit, 1)
            return
        d = self.d
        half = 1 if d == 2 else d + 1  # Makes the chirp repeat after d levels.
        chirp = {level: math.pi * (half * level**2 % (2 * d)) / d for level in range(d)}
        eigenvalues = np.fft.ifft([cmath.exp(-1j * angle) for angle in chirp.values()])
        yield from self.on_levels(qudit, chirp)
        yield Fourier(qudit, 1)
        yield from self.on_levels(qudit, dict(enumerate(np.angle(eigenvalues).tolist())))
        yield Fourier(qudit, -1)
        yield from self.on_levels(qudit, chirp)

    def permutation(self, qudit: int, images: Sequence[int]) -> Iterator[Operation]:
        """|x> → |images[x]>."""
        d = self.d
        factor = (images[1] - images[0]) % d
        if not self.controls and all(image == (factor * level + images[0]) % d for level, image in enumerate(images)):
            yield from (Fourier(qudit, factor), Clock(qudit, images[0]), Fourier(qudit, -1))
            return
        goal_of = list(images)  # Where the content of each level still has to go.
        for level in range(d):
            while (goal := goal_of[level]) != level:
                yield from self.exchange(qudit, level, goal)
                goal_of[level] = goal_of[goal]
                goal_of[goal] = goal

    def exchange(self, qudit: int, first: int, second: int) -> Iterator[Operation]:
        return self.on_superposition(qudit, Superposition(first, second, math.pi), math.pi)

    def gathering(self, qudit: int, state: Superposition) -> list[Operation]:
        """Operations, with no control, that take the state to |0>.

        Grover's search with matched phases takes the uniform state exactly to the sum of two marked
        levels. Run backward, it gives the uniform state, which the Fourier transform takes to |0>.
        """
        operations: list[Operation] = [Phases({qudit: 1}, {state.high: -state.azimuth})] if state.azimuth else []
        overlap = math.sqrt(2 / self.d)
        rounds = math.ceil(math.pi / (4 * math.asin(overlap)) - 1 / 2)
        matched_phase = 2 * math.asin(min(math.sin(math.pi / (4 * rounds + 2)) / overlap, 1))
        for _ in range(rounds):
            operations += [Fourier(qudit, 1), Phases({qudit: 1}, {0: -matched_phase}), Fourier(qudit, -1)]
            operations.append(Phases({qudit: 1}, {state.low: -matched_phase, state.high: -matched_phase}))
        return [*operations, Fourier(qudit, 1)]

    def _simplest(self, phases: Phases) -> Iterator[Operation]:
        """Nothing for a constant phase, and an edge for a Clifford phase on the parity of two qubits."""
        values = list(phases.angles.values())
        if len(values) < self.d:
            values.append(0.0)  # The angle of the sums that are not listed.
        if max(values) - min(values) <= NOISE_TOLERANCE * max(map(abs, values)):
            return
        turns = None
        if self.d == 2 and len(phases.weights) == 2:
            turns = quarter_turns([half_turns(phases.angles.get(1, 0.0) - phases.angles.get(0, 0.0))])
        if turns is None:
            yield phases
            return
        # The parity of x and y is x + y - 2xy.
        first, second = phases.weights
        if turns % 2:
            yield ControlledZ(first, second)
        yield from (Phases({qubit: 1}, {1: turns * math.pi / 2}) for qubit in (first, second))


def undone(gathering: Sequence[Operation]) -> Iterator[Operation]:
    for operation in reversed(gathering):
        if isinstance(operation, Fourier):
            yield Fourier(operation.qudit, -operation.weight)
        else:
            assert isinstance(operation, Phases), "a gathering has no other operations"
            yield Phases(operation.weights, {level: -angle for level, angle in operation.angles.items()})


def _lines_through_zero(d: int, dimensions: int) -> Iterable[tuple[int, ...]]:
    """Each as its one point whose first coordinate that is not 0 is 1."""
    for zeros in range(dimensions):
        for rest in itertools.product(range(d), repeat=dimensions - zeros - 1):
            yield (*[0] * zeros, 1, *rest)
