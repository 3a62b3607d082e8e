"""The gates that a circuit may use without defining them, each exactly, its global phase included.

These are the gates of qelib1.inc and stdgates.inc, and those that Qiskit, pytket and Braket add.
"""

import inspect
from collections.abc import Callable
from math import pi
from typing import NamedTuple

from fdgen.interop.circuits.rotations import Axis, Gate, H, Rotation, X, Y, Z, controlled, inverted

Body = Callable[..., list[Rotation]]  # Of the angles, and then the qubits.


class Known(NamedTuple):
    angles: int
    qubits: int
    body: Body


def _turn(axis: Axis, angle: float) -> Body:
    return lambda *qubits: [Rotation(angle, qubits, axis)]


def _phase(angle: float, *qubits: int) -> list[Rotation]:
    return [Rotation(angle, qubits)]


def _about(axis: Axis) -> Body:
    """exp(-iθσ/2), under the control of any further qubits."""
    return lambda angle, *qubits: [Rotation(angle, qubits, axis), Rotation(-angle / 2, qubits[:-1])]


def _about_pair(first: Axis, second: Axis) -> Body:
    def body(angle: float, a: int, b: int) -> list[Rotation]:
        # The reflection halfway between an axis and Z swaps the two.
        ends = ((a, first), (b, second))
        parity = [*(Rotation(pi, (q,), (axis[0] / 2, axis[1])) for q, axis in ends if axis != Z), *_flip(a, b)]
        return [*parity, *_about(Z)(angle, b), *inverted(parity)]

    return body


def _u(theta: float, phi: float, lam: float, *qubits: int) -> list[Rotation]:
    return [Rotation(lam, qubits), *_about(Y)(theta, *qubits), Rotation(phi, qubits)]


def _swap(*qubits: int) -> list[Rotation]:
    *controls, a, b = qubits
    return [*_flip(b, a), *_flip(*controls, a, b), *_flip(b, a)]


def _rccx(a: int, b: int, c: int) -> list[Rotation]:
    half = [*_eighth(c), *_flip(b, c), *inverted(_eighth(c))]
    return [*_hadamard(c), *half, *_flip(a, c), *half, *_hadamard(c)]


def _rc3x(a: int, b: int, c: int, target: int) -> list[Rotation]:
    """Where a and b are 1, the target gets iZ if c is 0 and iY if c is 1."""
    inner = [Rotation(pi / 2), Rotation(pi, (target,)), Rotation(pi, (c, target)), Rotation(pi, (c, target), Y)]
    return controlled(inner, a, b)


_flip, _hadamard, _eighth = _turn(X, pi), _turn(H, pi), _turn(Z, pi / 4)
_rzx = _about_pair(Z, X)

# Names that mean the same, the number of qubits, and the body. Its other arguments are the angles.
_TABLE: list[tuple[str, int, Body]] = [
    ("id i", 1, lambda *_: []),
    ("u0 delay", 1, lambda time, *_: []),
    ("gphase", 0, _phase),
    *((names, count, _flip) for count, names in enumerate(["x", "cx CX cnot", "ccx ccnot", "c3x", "c4x"], 1)),
    *((names, count, _turn(Y, pi)) for count, names in enumerate(["y", "cy"], 1)),
    *((names, count, _turn(Z, pi)) for count, names in enumerate(["z", "cz", "ccz"], 1)),
    *((names, count, _hadamard) for count, names in enumerate(["h", "ch"], 1)),
    *((names, count, _turn(Z, pi / 2)) for count, names in enumerate(["s", "cs"], 1)),
    *((names, count, _turn(Z, -pi / 2)) for count, names in enumerate(["sdg si", "csdg"], 1)),
    ("t", 1, _eighth),
    ("tdg ti", 1, _turn(Z, -pi / 4)),
    *((names, count, _turn(X, pi / 2)) for names, count in [("sx v", 1), ("csx", 2), ("c3sqrtx", 4)]),
    ("sxdg vi", 1, _turn(X, -pi / 2)),
    *((names, count, _phase) for count, names in enumerate(["p u1 phase phaseshift", "cp cu1 cphase cphaseshift"], 1)),
    *((names, count, _about(X)) for count, names in enumerate(["rx", "crx"], 1)),
    *((names, count, _about(Y)) for count, names in enumerate(["ry", "cry"], 1)),
    *((names, count, _about(Z)) for count, names in enumerate(["rz Rz", "crz"], 1)),
    *((names, count, _u) for count, names in enumerate(["u3 u U", "cu3"], 1)),
    ("u2", 1, lambda phi, lam, *qubits: _u(pi / 2, phi, lam, *qubits)),
    ("cu", 2, lambda theta, phi, lam, gamma, *qubits: [Rotation(gamma, qubits[:1]), *_u(theta, phi, lam, *qubits)]),
    ("r U1q prx", 1, lambda theta, phi, *qubits: _about((pi / 2, phi))(theta, *qubits)),
    ("swap", 2, _swap),
    ("cswap", 3, _swap),
    ("iswap", 2, lambda a, b: [Rotation(pi / 2, (a,)), Rotation(pi / 2, (b,)), Rotation(pi, (a, b)), *_swap(a, b)]),
    ("rxx xx", 2, _about_pair(X, X)),
    ("ryy yy", 2, _about_pair(Y, Y)),
    ("rzz zz RZZ", 2, _about_pair(Z, Z)),
    ("ZZ", 2, lambda a, b: _about_pair(Z, Z)(pi / 2, a, b)),
    ("rzx", 2, _rzx),
    ("ecr", 2, lambda a, b: [*_rzx(pi / 4, a, b), *_flip(a), *_rzx(-pi / 4, a, b)]),
    ("rccx", 3, _rccx),
    ("rc3x", 4, _rc3x),
]


def _angle_count(body: Body, qubits: int) -> int:
    kinds = [parameter.kind for parameter in inspect.signature(body).parameters.values()]
    return len(kinds) - (1 if inspect.Parameter.VAR_POSITIONAL in kinds else qubits)


KNOWN = {
    name: Known(_angle_count(body, qubits), qubits, body) for names, qubits, body in _TABLE for name in names.split()
}


def rotations_of(step: Gate | Rotation) -> list[Rotation]:
    return [step] if isinstance(step, Rotation) else KNOWN[step.name].body(*step.angles, *step.qubits)
