"""From a qubit circuit to its graph or pattern. The graph is the one that pyzx gets by fusing spiders, names and all.

Each gate is cut as pyzx cuts it, into *pieces*: phases, Hadamards, CNOTs and CZs. Each piece puts a spider on each of
its wires. A run of spiders of one colour is a vertex, named by the number that pyzx gives the first of them.
"""

import enum
import math
from collections import defaultdict
from collections.abc import Iterable, Iterator
from fractions import Fraction
from functools import cached_property, lru_cache
from typing import TYPE_CHECKING, NamedTuple, TypeAlias

import numpy as np

from fdgen.computations import circuit as qudits
from fdgen.computations.pattern import Pattern, read_pattern
from fdgen.formats.circuit import Wires
from fdgen.formats.gates import LIBRARY, Circuit, Gate, Step, as_rotations, named_gates
from fdgen.formats.names import Label
from fdgen.formats.parsing import LARGEST_ANGLE, Angle, OpenAngle, half_turns, parameter, quarter_turns
from fdgen.formats.zx_phases import radians_of
from fdgen.model.graph import AXES, PLANES, Graph
from fdgen.model.weights import MAX_VERTICES
from fdgen.support.extras import require

if TYPE_CHECKING:
    from pyzx.circuit import Circuit as PyzxCircuit
    from pyzx.symbolic import Poly

# In half turns. One that depends on parameters is a polynomial of pyzx's.
_Phase: TypeAlias = "Fraction | Poly"

_ADJOINTS = ("sdg", "tdg", "sxdg", "csxdg")
_ANY_ANGLE = 1.0
_FAR = 1e-6  # In half turns. It is much more than the error that printing an angle may leave.


class _Kind(enum.Enum):
    """Each value is the name of pyzx's class."""

    Z_PHASE = "ZPhase"
    X_PHASE = "XPhase"
    HADAMARD = "HAD"
    CNOT = "CNOT"
    CZ = "CZ"


_KINDS = {kind.value: kind for kind in _Kind}


class _Piece(NamedTuple):
    """`target` and `control` are places among the qubits of the whole gate."""

    kind: _Kind
    target: int
    control: int | None
    phase: "_Phase | None"  # None also stands for the phase 0.


def qubit_graph(circuit: Circuit, pauli: bool) -> Graph:
    return _Spiders(circuit, needs_phases=False).graph(pauli)


def qubit_pattern(circuit: Circuit, pauli: bool) -> Pattern:
    spiders = _Spiders(circuit, needs_phases=True)
    graph = spiders.graph(pauli)
    angles = np.zeros((graph.n, 2))
    for vertex, phases in spiders.phases_by_vertex.items():
        # Numbers are added as floats, since the denominator of a long sum of fractions grows without bound.
        is_open = any(hasattr(phase, "terms") for phase in phases)
        terms = [sum(phases[1:], phases[0])] if is_open else phases
        angles[vertex, 1] = sum(radians_of(term, circuit.open_lines, "a gate's angle") for term in terms) % math.tau
    return read_pattern(
        graph,
        angles,
        planar_labels=np.tile(PLANES["XY"], (graph.n, 1)),
        hadamard_inputs=spiders.after_hadamard,
        hadamard_outputs=[spiders.wires.ends[qubit] for qubit in circuit.outputs if spiders.end_is_x[qubit]],
    )


def plain_circuit(circuit: Circuit) -> qudits.Circuit:
    """The circuit in the gates that serve every d. An order of its own for the outputs becomes swaps."""
    wire_of = {qubit: wire for wire, qubit in enumerate(circuit.inputs)}
    gates = []
    for gate in _gates_known_to_pyzx(circuit.steps):
        for piece in pieces_of(gate.name, gate.angles):
            target = wire_of[gate.qubits[piece.target]]
            if piece.control is not None:
                core = qudits.Gate("sum", (wire_of[gate.qubits[piece.control]], target))
            elif piece.kind is _Kind.HADAMARD:
                core = qudits.Gate("fourier", (target,))
            else:
                angle = radians_of(piece.phase or 0, circuit.open_lines, "a gate's angle")
                core = qudits.Gate("phases", (target,), angles=(0.0, angle))
            hadamards = [qudits.Gate("fourier", (target,))] * (piece.kind in (_Kind.X_PHASE, _Kind.CZ))
            gates += [*hadamards, core, *hadamards]
    gates += qudits.swaps([wire_of[qubit] for qubit in circuit.outputs], d=2)
    return qudits.circuit_of(gates, d=2, wires=len(wire_of), inputs=len(wire_of))


def pyzx_circuit(circuit: Circuit) -> "PyzxCircuit":
    """The circuit in pyzx's basic gates, on wires in the order of the inputs."""
    zx = require("pyzx", "peers")
    wire_of = {qubit: wire for wire, qubit in enumerate(circuit.inputs)}
    result = zx.Circuit(len(wire_of))
    for gate in _gates_known_to_pyzx(circuit.steps):
        for piece in pieces_of(gate.name, gate.angles):
            places = [piece.target] if piece.control is None else [piece.control, piece.target]
            wires = [wire_of[gate.qubits[place]] for place in places]
            phases = [piece.phase or Fraction(0)] if piece.kind in (_Kind.Z_PHASE, _Kind.X_PHASE) else []
            result.gates.append(getattr(zx.gates, piece.kind.value)(*wires, *phases))
    return result


class _Spiders:
    """Places the spiders of each gate, and fuses each with the one before it where their colours agree."""

    def __init__(self, circuit: Circuit, *, needs_phases: bool) -> None:
        self.wires = Wires(d=2)
        # An X spider is a Z spider between Hadamard gates. At the ends of a wire, those are left over.
        self.end_is_x = [False] * len(circuit.inputs)
        self.after_hadamard: list[int] = []  # The first vertices of wires that have one left over.
        self._circuit = circuit
        self._needs_phases = needs_phases
        self._next_name = len(circuit.inputs)  # pyzx numbers the inputs first.
        # Each gate, with the vertex that each of its pieces went to. Exact phases are slow to work out, and a large
        # graph has no use for them, so they are left to `phases_by_vertex`.
        self._placed: list[tuple[Gate, list[int]]] = []
        for gate in _gates_known_to_pyzx(circuit.steps):
            self._add(gate)
        for place, qubit in enumerate(circuit.inputs):
            if qubit not in self.wires.ends:
                self.wires.lengthen(qubit, name=place)

    def graph(self, pauli: bool) -> Graph:
        axes = self._pauli_axes() if self.wires.has_pauli_reading(pauli) else {}
        return self.wires.graph(self._circuit.inputs, self._circuit.outputs, axes=axes, pauli=pauli)

    def _add(self, gate: Gate) -> None:
        targets = []
        for piece in shape_of(gate.name, gate.angles):
            kind = piece.kind
            is_x = kind is _Kind.X_PHASE or kind is _Kind.CNOT
            target = self._spider(gate.qubits[piece.target], is_x, after_hadamard=kind is _Kind.HADAMARD)
            if piece.control is not None:
                control = self._spider(gate.qubits[piece.control], is_x=False, after_hadamard=False)
                self.wires.join(target, control)
            targets.append(target)
        if self._needs_phases or len(self.wires) <= MAX_VERTICES:
            self._placed.append((gate, targets))

    @cached_property
    def phases_by_vertex(self) -> dict[int, list[_Phase]]:
        phases_by_vertex: defaultdict[int, list[_Phase]] = defaultdict(list)
        for gate, targets in self._placed:
            for piece, target in zip(pieces_of(gate.name, gate.angles), targets, strict=True):
                if piece.phase is not None:
                    phases_by_vertex[target].append(piece.phase)
        return phases_by_vertex

    def _pauli_axes(self) -> dict[int, Label]:
        axes = {}
        for vertex in range(len(self.wires)):
            turns = _symbolic_quarter_turns(self.phases_by_vertex.get(vertex, []))
            if turns is not None:
                axes[vertex] = AXES["Y" if turns % 2 else "X"]
        return axes

    def _spider(self, qubit: int, is_x: bool, after_hadamard: bool) -> int:
        name = self._next_name
        self._next_name += 1
        changes_colour = self.end_is_x[qubit] != is_x
        self.end_is_x[qubit] = is_x
        end = self.wires.ends.get(qubit)
        has_hadamard = changes_colour != after_hadamard  # A Hadamard and a change of colour cancel.
        if end is None and has_hadamard:
            self.after_hadamard.append(len(self.wires))
        if end is None or has_hadamard:
            return self.wires.lengthen(qubit, name=name)
        return end


def _symbolic_quarter_turns(phases: list[_Phase]) -> int | None:
    """`quarter_turns`, for phases that may have parameters. Those must cancel."""
    numbers = [phase for phase in phases if isinstance(phase, Fraction | int)]
    polynomials = [phase for phase in phases if not isinstance(phase, Fraction | int)]
    if polynomials:
        total = sum(polynomials[1:], polynomials[0])
        if total.free_vars():
            return None
        numbers += [constant for constant, _ in total.terms]
    return quarter_turns([Fraction(number) for number in numbers])


# Cutting gates into pieces


def _gates_known_to_pyzx(steps: Iterable[Step]) -> Iterator[Gate]:
    """The same circuit, in gates that `pieces_of` can cut."""
    known_to_pyzx = require("pyzx", "peers").gates.qasm_gate_table
    for step in steps:
        if isinstance(step, Gate) and step.name in known_to_pyzx:
            yield step
            continue
        for rotation in as_rotations([step]):
            yield from named_gates(rotation)


def shape_of(name: str, angles: tuple[Angle, ...]) -> tuple[_Piece, ...]:
    """The pieces of a gate, for a caller that ignores their phases. Exact phases are slow to work out."""
    # pyzx leaves out some pieces whose phase is zero. At all angles but multiples of π, it cuts a gate alike.
    if all(map(_is_far_from_half_turns, angles)):
        return pieces_of(name, (_ANY_ANGLE,) * len(angles))
    return pieces_of(name, angles)


def _is_far_from_half_turns(angle: Angle) -> bool:
    return not isinstance(angle, OpenAngle) and abs(math.remainder(angle / math.pi, 1)) > _FAR


@lru_cache(maxsize=4096)
def pieces_of(name: str, angles: tuple[Angle, ...]) -> tuple[_Piece, ...]:
    gates = require("pyzx", "peers").gates
    options = {"adjoint": True} if name in _ADJOINTS else {}
    places = range(LIBRARY[name].qubits)
    whole = gates.qasm_gate_table[name](*places, *map(_phase_of, angles), **options)
    pieces = []
    for piece in whole.to_basic_gates():
        # pyzx's classes derive from each other, so the nearest one counts.
        kind = next(_KINDS[base.__name__] for base in type(piece).__mro__ if base.__name__ in _KINDS)
        phase = getattr(piece, "phase", None) or None
        pieces.append(_Piece(kind, piece.target, getattr(piece, "control", None), phase))
    return tuple(pieces)


def _phase_of(angle: Angle) -> _Phase:
    if not isinstance(angle, OpenAngle):
        return half_turns(angle) if abs(angle) <= LARGEST_ANGLE else _phase_of(parameter(angle))
    new_variable = require("pyzx.symbolic", "peers").new_var
    terms = (new_variable(name, is_bool=False) * Fraction(factor) for name, factor in angle.terms)
    return sum(terms, _phase_of(angle.constant))
