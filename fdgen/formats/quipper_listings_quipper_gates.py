"""What Quipper's gates are, by the matrices of its own simulator."""

from collections.abc import Callable
from math import pi, tau

from fdgen.errors import InputError, brief
from fdgen.formats.gates_gates_modifiers import as_rotations
from fdgen.formats.gates_gates_rotations import Gate, Step, inverted
from fdgen.support.text import counted

_SAME_AS = {"not": "x", "X": "x", "Y": "y", "Z": "z", "H": "h", "S": "s", "T": "t", "V": "sxdg"}
_INVERSES = {"x": "x", "y": "y", "z": "z", "h": "h", "s": "sdg", "t": "tdg", "sxdg": "sx", "swap": "swap"}


def _global_phase(angle: float) -> Gate:
    return Gate("gphase", (angle,), ())


def _on(wire: int, name: str, *angles: float) -> Gate:
    return Gate(name, angles, (wire,))


def _fraction_of_turn(parts: float, wire: int) -> list[Gate]:
    if abs(parts) < 1e-300:
        raise InputError("cannot compute this rotation: division by zero")
    return [_on(wire, "p", tau / parts)]


_ON_ONE_WIRE: dict[str, Callable[[int], list[Gate]]] = {
    "E": lambda wire: [_on(wire, "sdg"), _on(wire, "h"), _global_phase(3 * pi / 4)],
    "iX": lambda wire: [_on(wire, "x"), _global_phase(pi / 2)],
    "omega": lambda wire: [_global_phase(pi / 4)],
    "YY": lambda wire: [_on(wire, "rx", -pi / 2)],
}
_ON_TWO_WIRES: dict[str, Callable[[int, int], list[Gate]]] = {
    "swap": lambda first, second: [Gate("swap", (), (first, second))],
    "W": lambda first, second: [
        Gate("cx", (), (first, second)),
        Gate("ch", (), (second, first)),
        Gate("cx", (), (first, second)),
    ],
}
_ROTATIONS: dict[str, Callable[[float, int], list[Gate]]] = {
    "exp(-i%Z)": lambda time, wire: [_on(wire, "rz", 2 * time)],
    "R(2pi/%)": _fraction_of_turn,
    "T(%)": lambda time, wire: [_on(wire, "p", -time)],
    "G(%)": lambda time, wire: [_global_phase(-time)],
    "Rz(%)": lambda time, wire: [_on(wire, "rz", time)],
    # pyzx writes these two as well.
    "exp(-i%X)": lambda time, wire: [_on(wire, "rx", 2 * time)],
    "exp(-i%Y)": lambda time, wire: [_on(wire, "ry", 2 * time)],
}


def quipper_gate(name: str, time: float | None, wires: list[int], is_inverse: bool) -> list[Step]:
    """`time` is the parameter of a rotation, and None for any other gate."""
    gates = _gates(name, time, wires)
    if not is_inverse:
        return list(gates)
    return [step for gate in reversed(gates) for step in _inverse(gate)]


def _gates(name: str, time: float | None, wires: list[int]) -> list[Gate]:
    if time is None:
        if name in _SAME_AS and len(wires) == 1:
            return [_on(wires[0], _SAME_AS[name])]
        if name in _ON_ONE_WIRE and len(wires) == 1:
            return _ON_ONE_WIRE[name](*wires)
        if name in _ON_TWO_WIRES and len(wires) == 2:
            return _ON_TWO_WIRES[name](*wires)
        if name == "multinot" and wires:
            return [_on(wire, "x") for wire in wires]
    elif name in _ROTATIONS and len(wires) == 1:
        return _ROTATIONS[name](time, *wires)
    elif name == "GPhase" and not wires:
        return [_global_phase(pi * time)]
    raise InputError(f"the gate {brief(name)} is not known on {counted(len(wires), 'wire')}")


def _inverse(gate: Gate) -> list[Step]:
    if gate.name in _INVERSES:
        return [gate._replace(name=_INVERSES[gate.name])]
    if gate.angles:
        return [gate._replace(angles=(-gate.angles[0],))]
    return list(inverted(as_rotations([gate])))
