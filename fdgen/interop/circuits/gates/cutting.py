"""Cutting gates into phases, Hadamards, CNOTs and CZs, as pyzx cuts them."""

import enum
from collections.abc import Iterable, Iterator
from fractions import Fraction
from functools import lru_cache
from typing import TYPE_CHECKING, NamedTuple, TypeAlias

from fdgen.interop.angles import LARGEST_ANGLE, Angle, OpenAngle, half_turns, parameter
from fdgen.interop.circuits.gates.library import LIBRARY
from fdgen.interop.circuits.gates.modifiers import as_rotations
from fdgen.interop.circuits.gates.rotations import Circuit, Gate, Step, named_gates
from fdgen.support.extras import require

if TYPE_CHECKING:
    from pyzx.circuit import Circuit as PyzxCircuit
    from pyzx.symbolic import Poly

# In half turns. One that depends on parameters is a polynomial of pyzx's.
Phase: TypeAlias = "Fraction | Poly"

_ADJOINTS = ("sdg", "tdg", "sxdg")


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


def cut(steps: Iterable[Step]) -> Iterator[tuple[tuple[BasicGate, ...], tuple[int, ...]]]:
    """The pieces of each gate, with the qubits that the gate acts on."""
    known_to_pyzx = require("pyzx", "peers").gates.qasm_gate_table
    for step in steps:
        if isinstance(step, Gate) and step.name in known_to_pyzx:
            yield _pieces(step.name, step.angles), step.qubits
            continue
        for rotation in as_rotations([step]):
            for gate in named_gates(rotation):
                yield _pieces(gate.name, gate.angles), gate.qubits


def pyzx_circuit(circuit: Circuit) -> "PyzxCircuit":
    """The circuit in pyzx's basic gates, on wires in the order of the inputs."""
    zx = require("pyzx", "peers")
    wire_of = {qubit: wire for wire, qubit in enumerate(circuit.inputs)}
    result = zx.Circuit(len(wire_of))
    for pieces, qubits in cut(circuit.steps):
        for piece in pieces:
            places = [piece.target] if piece.control is None else [piece.control, piece.target]
            wires = [wire_of[qubits[place]] for place in places]
            phases = [piece.phase or Fraction(0)] if piece.kind in (Kind.Z_PHASE, Kind.X_PHASE) else []
            result.gates.append(getattr(zx.gates, piece.kind.value)(*wires, *phases))
    return result


@lru_cache(maxsize=4096)
def _pieces(name: str, angles: tuple[Angle, ...]) -> tuple[BasicGate, ...]:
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
