"""Circuits on qudits of one prime dimension d, and their graphs. ω is exp(2πi/d).

A circuit is a list of *operations*, the five kinds of gate that a graph can do directly. `Synthesis` cuts every other
gate into these, exactly and without ancillas. It writes the gate as diagonal gates between changes of basis. A control
then touches only the diagonal ones, and any diagonal gate is a product of phases of weighted sums.
"""

import cmath
import itertools
import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from fdgen.algebra import Array
from fdgen.computations.circuit import Circuit, Gate, circuit_of, controlled_z, phases_of_sum
from fdgen.computations.pattern import Pattern, check_angle_count, read_pattern
from fdgen.formats.circuit import Wires, check_gates
from fdgen.formats.names import Label
from fdgen.formats.parsing import NOISE_TOLERANCE, half_turns, quarter_turns
from fdgen.model.graph import Graph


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
    """A phase that depends on a weighted sum of qudits, modulo d."""

    weights: Mapping[int, int]  # By qudit. A lone qudit has the weight 1.
    angles: Mapping[int, float]  # By the sum's value, in radians.


Operation = Fourier | Clock | Shear | ControlledZ | Phases


class QuditCircuit(NamedTuple):
    d: int
    qudits: int
    operations: list[Operation]


def qudit_circuit(circuit: QuditCircuit) -> Circuit:
    """The same circuit in the gates of `Circuit`."""
    d = circuit.d
    gates = []
    for operation in _with_merged_phases(circuit.operations):
        match operation:
            case Fourier(qudit, weight):
                gates.append(Gate("fourier", (qudit,), weight % d))
            case Clock(qudit, power):
                gates.append(Gate("clock", (qudit,), power % d))
            case Shear(qudit):
                gates += [Gate("shear", (qudit,)), Gate("clock", (qudit,), 0 if d == 2 else (d + 1) // 2)]
            case ControlledZ(control, target):
                gates += controlled_z(control, target, 1, d)
            case Phases(weights, by_value):
                check_angle_count(len(gates), d)
                angles = np.zeros(d)
                angles[list(by_value)] = list(by_value.values())
                gates += phases_of_sum(weights, angles)
    return circuit_of(gates, d=d, wires=circuit.qudits, inputs=circuit.qudits)


def _with_merged_phases(operations: list[Operation]) -> list[Operation]:
    """A file gives the phases of a qudit's levels one by one, but they are one gate."""
    merged: list[Operation] = []
    for operation in operations:
        previous = merged[-1] if merged else None
        if isinstance(operation, Phases) and isinstance(previous, Phases) and previous.weights == operation.weights:
            sums = {value: angle + previous.angles.get(value, 0.0) for value, angle in operation.angles.items()}
            merged[-1] = Phases(operation.weights, {**previous.angles, **sums})
        else:
            merged.append(operation)
    return merged


# From operations to a graph


def qudit_graph(circuit: QuditCircuit, pauli: bool) -> Graph:
    return _GraphBuilder(circuit).graph(pauli)


def qudit_pattern(circuit: QuditCircuit, pauli: bool) -> Pattern:
    builder = _GraphBuilder(circuit)
    graph = builder.graph(pauli)
    # Only a vertex on a wire can be a Pauli one.
    return read_pattern(graph, builder.angles(), planar_labels=np.tile((0, 1), (graph.n, 1)))


class _GraphBuilder:
    """A diagonal operation changes the measurement of a wire's end. A Fourier transform gives it a new end."""

    def __init__(self, circuit: QuditCircuit) -> None:
        self.wires = Wires(circuit.d)
        self._qudits = range(circuit.qudits)
        for qudit in self._qudits:
            self.wires.lengthen(qudit, name=qudit)
        # An inverse Fourier transform waits, since the next operation may be the transform itself.
        self._owes_inverse = [False] * circuit.qudits
        # The diagonal gates of each vertex.
        self._shears = Counter[int]()
        self._clocks = Counter[int]()
        self._angles: defaultdict[int, list[Mapping[int, float]]] = defaultdict(list)
        for operation in circuit.operations:
            self._add(operation)
        for qudit in self._qudits:
            self.end_of(qudit)  # This adds an inverse Fourier transform that is still waiting.

    def graph(self, pauli: bool) -> Graph:
        axes = self._pauli_axes() if self.wires.has_pauli_reading(pauli) else {}
        return self.wires.graph(self._qudits, self._qudits, axes=axes, pauli=pauli)

    def angles(self) -> Array:
        d = self.wires.d
        check_angle_count(len(self.wires), d)
        levels = np.arange(d)
        angles = np.zeros((len(self.wires), d))
        for vertex, diagonals in self._angles.items():
            for diagonal in diagonals:
                angles[vertex, list(diagonal)] += list(diagonal.values())
        # A gadget's neighbours give it Z to the power of their sum s, and then its label X has the eigenvalue ω^-s.
        angles[self.wires.gadgets] = angles[self.wires.gadgets][:, -levels]
        for vertex, count in self._clocks.items():
            angles[vertex] += count * levels % d * (math.tau / d)
        shear = levels * (math.pi / 2) if d == 2 else levels * (levels + 1) // 2 % d * (math.tau / d)
        for vertex, count in self._shears.items():
            angles[vertex] += count % (2 * d) * shear
        return angles

    def _add(self, operation: Operation) -> None:
        if isinstance(operation, Fourier):
            self._transform(operation)
        elif isinstance(operation, ControlledZ):
            self.wires.join(self.end_of(operation.target), self.end_of(operation.control))
        elif isinstance(operation, Phases):
            self._add_phases(operation)
        elif isinstance(operation, Shear):
            self._shears[self.end_of(operation.qudit)] += 1
        else:
            self._clocks[self.end_of(operation.qudit)] += operation.power

    def end_of(self, qudit: int) -> int:
        """The last vertex of the qudit's wire, once any transform that it is owed has been added."""
        if self._owes_inverse[qudit]:
            self._owes_inverse[qudit] = False
            self.wires.lengthen(qudit, name=len(self.wires), weight=-1)
        return self.wires.ends[qudit]

    def _pauli_axes(self) -> dict[int, Label]:
        """S turns a measurement of X into one of X Z⁻¹, and Z only renames its outcomes. Gadgets are left planar."""
        gadgets = set(self.wires.gadgets)
        axes = {}
        for vertex in range(len(self.wires)):
            shears = None if vertex in gadgets else _shears_of(self._angles[vertex], self.wires.d)
            if shears is not None:
                axes[vertex] = (1, -(shears + self._shears[vertex]) % self.wires.d)
        return axes

    def _transform(self, fourier: Fourier) -> None:
        if fourier.weight == 1 and self._owes_inverse[fourier.qudit]:
            self._owes_inverse[fourier.qudit] = False
            return
        self.end_of(fourier.qudit)
        if fourier.weight == -1:
            self._owes_inverse[fourier.qudit] = True
        else:
            self.wires.lengthen(fourier.qudit, name=len(self.wires), weight=fourier.weight)

    def _add_phases(self, phases: Phases) -> None:
        first_end = self.end_of(next(iter(phases.weights)))
        if len(phases.weights) == 1:
            self._angles[first_end].append(phases.angles)
            return
        gadget = self.wires.add_gadget(name=len(self.wires))
        self._angles[gadget].append(phases.angles)
        for qudit, weight in phases.weights.items():
            self.wires.join(gadget, self.end_of(qudit), weight)


def _shears_of(diagonals: list[Mapping[int, float]], d: int) -> int | None:
    """The power of S that these diagonal gates amount to, up to a power of Z. None if they are no Clifford gate."""
    # Scaled so that `quarter_turns` counts powers of ω, or for a qubit powers of i.
    scale = Fraction(1) if d == 2 else Fraction(d, 4)
    phases: defaultdict[int, list[Fraction]] = defaultdict(list)
    for angles in diagonals:
        for level, angle in angles.items():
            phases[level].append(half_turns(angle) * scale)
    if not phases:
        return 0
    at_zero = [-phase for phase in phases.get(0, [])]
    # The levels without an angle all have one phase, and a quadratic that has one value three times is constant.
    without_angle = [level for level in range(min(d, len(phases) + 3)) if level not in phases]
    powers = {}
    for level in {0, 1, 2 % d, *phases, *without_angle}:
        powers[level] = quarter_turns([*phases.get(level, []), *at_zero])
    exact = {level: power for level, power in powers.items() if power is not None}
    if len(exact) < len(powers):
        return None
    if d == 2:
        return exact[1]
    shears = exact[2] - 2 * exact[1]
    is_quadratic = all((shears * x * (x - 1) // 2 + exact[1] * x - power) % d == 0 for x, power in exact.items())
    return shears if is_quadratic else None


# Cutting gates into operations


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

    def diagonal(self, qudits: Sequence[int], table: Mapping[tuple[int, ...], float]) -> Iterator[Operation]:
        """`table` has the angle for each combination of levels that has one."""
        d = self.d
        all_qudits = [*self.controls, *qudits]
        check_gates(d ** min(len(all_qudits) - 1, 64) * len(table))
        # Up to a constant, [x = a] is the sum of [s·x = s·a] / d^(k-1) over all lines s through 0 in F_d^k.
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
        """Operations, with no control, that take the state to |0>."""
        operations: list[Operation] = [Phases({qudit: 1}, {state.high: -state.azimuth})] if state.azimuth else []
        # Grover's search with matched phases takes the uniform state exactly to the sum of two marked levels. Run
        # backward, it gives the uniform state, which the Fourier transform takes to |0>.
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
