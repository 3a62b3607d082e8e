"""From the operations of a qudit circuit to its graph."""

from collections import Counter, defaultdict
from collections.abc import Mapping
from fractions import Fraction

from fdgen.formats.circuit_circuits_wires import Label, Wires
from fdgen.formats.parsing import half_turns, quarter_turns
from fdgen.formats.qudit_graph_qudits_operations import ControlledZ, Fourier, Operation, Phases, QuditCircuit, Shear
from fdgen.model.graph import Graph


def qudit_graph(circuit: QuditCircuit, pauli: bool) -> Graph:
    builder = _Builder(circuit.d, circuit.qudits)
    for operation in circuit.operations:
        builder.add(operation)
    qudits = range(circuit.qudits)
    for qudit in qudits:
        builder.end_of(qudit)  # This adds an inverse Fourier transform that is still waiting.
    axes = builder.pauli_axes() if builder.wires.has_pauli_reading(pauli) else {}
    return builder.wires.graph(qudits, qudits, axes=axes, pauli=pauli)


class _Builder:
    """A diagonal operation changes the measurement of a wire's end. A Fourier transform gives it a new end."""

    def __init__(self, d: int, qudits: int) -> None:
        self.wires = Wires(d)
        for qudit in range(qudits):
            self.wires.lengthen(qudit, name=qudit)
        # An inverse Fourier transform waits, since the next operation may be the transform itself.
        self._owes_inverse = [False] * qudits
        self._gadgets: set[int] = set()
        self._shears = Counter[int]()
        self._angles: defaultdict[int, list[Mapping[int, float]]] = defaultdict(list)

    def add(self, operation: Operation) -> None:
        if isinstance(operation, Fourier):
            self._transform(operation)
        elif isinstance(operation, ControlledZ):
            self.wires.join(self.end_of(operation.target), self.end_of(operation.control))
        elif isinstance(operation, Phases):
            self._add_phases(operation)
        else:
            end = self.end_of(operation.qudit)
            # A power of Z only renames the outcomes of a Pauli measurement, so a `Clock` is not counted.
            if isinstance(operation, Shear):
                self._shears[end] += 1

    def end_of(self, qudit: int) -> int:
        """The last vertex of the qudit's wire, once any transform that it is owed has been added."""
        if self._owes_inverse[qudit]:
            self._owes_inverse[qudit] = False
            self.wires.lengthen(qudit, name=len(self.wires), weight=-1)
        return self.wires.ends[qudit]

    def pauli_axes(self) -> dict[int, Label]:
        """S turns a measurement of X into one of X Z⁻¹. Gadgets are left planar."""
        axes = {}
        for vertex in range(len(self.wires)):
            shears = None if vertex in self._gadgets else _shears_of(self._angles[vertex], self.wires.d)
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
        self._gadgets.add(gadget)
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
