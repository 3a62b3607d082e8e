"""Cutting gates into phases, Hadamards, CNOTs and CZs, as pyzx cuts them."""

import enum
import math
from collections.abc import Iterable, Iterator
from fractions import Fraction
from functools import lru_cache
from typing import TYPE_CHECKING, NamedTuple, TypeAlias

from fdgen.formats.gates import LIBRARY
from fdgen.formats.gates_gates_modifiers import as_rotations
from fdgen.formats.gates_gates_rotations import Circuit, Gate, Step, named_gates
from fdgen.formats.parsing import LARGEST_ANGLE, Angle, OpenAngle, half_turns, parameter
from fdgen.support.extras import require

if TYPE_CHECKING:
    from pyzx.circuit import Circuit as PyzxCircuit
    from pyzx.symbolic import Poly

# In half turns. One that depends on parameters is a polynomial of pyzx's.
Phase: TypeAlias = "Fraction | Poly"

_ADJOINTS = ("sdg", "tdg", "sxdg", "csxdg")
_ANY_ANGLE = 1.0
_FAR = 1e-6  # In half turns. It is much more than the error that printing an angle may leave.


class Kind(enum.Enum):
    """Each value is the name of pyzx's class."""

    Z_PHASE = "ZPhase"
    X_PHASE = "XPhase"
    HADAMARD = "HAD"
    CNOT = "CNOT"
    CZ = "CZ"


_KINDS = {kind.value: kind for kind in Kind}


class BasicGate(NamedTuple):
    """A piece of a gate. `target` and `control` are places among that gate's qubits."""

    kind: Kind
    target: int
    control: int | None
    phase: "Phase | None"  # None also stands for the phase 0.


def gates_known_to_pyzx(steps: Iterable[Step]) -> Iterator[Gate]:
    """The same circuit, in gates that `pieces_of` can cut."""
    known_to_pyzx = require("pyzx", "peers").gates.qasm_gate_table
    for step in steps:
        if isinstance(step, Gate) and step.name in known_to_pyzx:
            yield step
            continue
        for rotation in as_rotations([step]):
            yield from named_gates(rotation)


def pyzx_circuit(circuit: Circuit) -> "PyzxCircuit":
    """The circuit in pyzx's basic gates, on wires in the order of the inputs."""
    zx = require("pyzx", "peers")
    wire_of = {qubit: wire for wire, qubit in enumerate(circuit.inputs)}
    result = zx.Circuit(len(wire_of))
    for gate in gates_known_to_pyzx(circuit.steps):
        for piece in pieces_of(gate.name, gate.angles):
            places = [piece.target] if piece.control is None else [piece.control, piece.target]
            wires = [wire_of[gate.qubits[place]] for place in places]
            phases = [piece.phase or Fraction(0)] if piece.kind in (Kind.Z_PHASE, Kind.X_PHASE) else []
            result.gates.append(getattr(zx.gates, piece.kind.value)(*wires, *phases))
    return result


def shape_of(name: str, angles: tuple[Angle, ...]) -> tuple[BasicGate, ...]:
    """The pieces of a gate, for a caller that ignores their phases. Exact phases are slow to work out.

    pyzx leaves out some pieces whose phase is zero. At all angles but multiples of π, it cuts a gate alike.
    """
    if all(map(_is_far_from_half_turns, angles)):
        return pieces_of(name, (_ANY_ANGLE,) * len(angles))
    return pieces_of(name, angles)


def _is_far_from_half_turns(angle: Angle) -> bool:
    return not isinstance(angle, OpenAngle) and abs(math.remainder(angle / math.pi, 1)) > _FAR


@lru_cache(maxsize=4096)
def pieces_of(name: str, angles: tuple[Angle, ...]) -> tuple[BasicGate, ...]:
    gates = require("pyzx", "peers").gates
    options = {"adjoint": True} if name in _ADJOINTS else {}
    places = range(LIBRARY[name].qubits)
    whole = gates.qasm_gate_table[name](*places, *map(_phase_of, angles), **options)
    pieces = []
    for piece in whole.to_basic_gates():
        # pyzx's classes derive from each other, so the nearest one counts.
        kind = next(_KINDS[base.__name__] for base in type(piece).__mro__ if base.__name__ in _KINDS)
        phase = getattr(piece, "phase", None) or None
        pieces.append(BasicGate(kind, piece.target, getattr(piece, "control", None), phase))
    return tuple(pieces)


def _phase_of(angle: Angle) -> Phase:
    if not isinstance(angle, OpenAngle):
        return half_turns(angle) if abs(angle) <= LARGEST_ANGLE else _phase_of(parameter(angle))
    new_variable = require("pyzx.symbolic", "peers").new_var
    terms = (new_variable(name, is_bool=False) * Fraction(factor) for name, factor in angle.terms)
    return sum(terms, _phase_of(angle.constant))
