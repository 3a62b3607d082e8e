"""The gates that a circuit may use without defining them, each exactly, its global phase included.

Each is a function of its angles and then its qubits. One that takes `*qubits` acts on the last of
them, and the others control it.
"""

from collections.abc import Callable
from functools import partial
from math import pi
from typing import NamedTuple

from fdgen.formats.gates_gates_rotations import Axis, H, Rotation, X, Y, Z, controlled, inverted
from fdgen.formats.parsing import Angle


class LibraryGate(NamedTuple):
    angles: int
    qubits: int
    rotations: Callable[..., list[Rotation]]


def _nothing(*angles_and_qubits: Angle) -> list[Rotation]:
    return []


def _turn(axis: Axis, angle: Angle, *qubits: int) -> list[Rotation]:
    """The phase `angle` on the state opposite the axis."""
    return [Rotation(angle, qubits, axis)]


_phase = partial(_turn, Z)
_x = partial(_turn, X, pi)
_y = partial(_turn, Y, pi)
_z = partial(_turn, Z, pi)
_h = partial(_turn, H, pi)
_s = partial(_turn, Z, pi / 2)
_s_inverse = partial(_turn, Z, -pi / 2)
_t = partial(_turn, Z, pi / 4)
_t_inverse = partial(_turn, Z, -pi / 4)
_root_of_x = partial(_turn, X, pi / 2)
_root_of_x_inverse = partial(_turn, X, -pi / 2)


def _about(axis: Axis, angle: Angle, *qubits: int) -> list[Rotation]:
    """exp(-iθσ/2), where σ is the Pauli operator along the axis."""
    return [Rotation(angle, qubits, axis), Rotation(-angle / 2, qubits[:-1])]


def _about_equator(angle: Angle, azimuth: Angle, qubit: int) -> list[Rotation]:
    return _about(Axis(pi / 2, azimuth), angle, qubit)


def _about_pair(first_axis: Axis, second_axis: Axis, angle: Angle, first: int, second: int) -> list[Rotation]:
    """exp(-iθ σ⊗τ/2). It is a rotation about Z of a qubit that holds the parity of σ and τ."""
    parity = [*_exchange_with_z(first_axis, first), *_exchange_with_z(second_axis, second), *_x(first, second)]
    return [*parity, *_about(Z, angle, second), *inverted(parity)]


def _exchange_with_z(axis: Axis, qubit: int) -> list[Rotation]:
    """The reflection halfway between an axis and Z swaps the two."""
    return [] if axis == Z else _turn(Axis(axis.polar / 2, axis.azimuth), pi, qubit)


_xx = partial(_about_pair, X, X)
_yy = partial(_about_pair, Y, Y)
_zz = partial(_about_pair, Z, Z)
_zx = partial(_about_pair, Z, X)


def _u(theta: Angle, phi: Angle, lam: Angle, *qubits: int) -> list[Rotation]:
    return [*_phase(lam, *qubits), *_about(Y, theta, *qubits), *_phase(phi, *qubits)]


def _cu(theta: Angle, phi: Angle, lam: Angle, gamma: Angle, *qubits: int) -> list[Rotation]:
    controls = qubits[:-1]
    return [*_phase(gamma, *controls), *_u(theta, phi, lam, *qubits)]


def _swap(*qubits: int) -> list[Rotation]:
    *controls, first, second = qubits
    return [*_x(second, first), *_x(*controls, first, second), *_x(second, first)]


def _iswap(first: int, second: int) -> list[Rotation]:
    return [*_s(first), *_s(second), *_z(first, second), *_swap(first, second)]


def _pswap(angle: Angle, first: int, second: int) -> list[Rotation]:
    """A swap, with a phase where the two qubits differ."""
    return [*_x(second, first), *_phase(angle, first), *_x(first, second), *_x(second, first)]


def _xy(angle: Angle, first: int, second: int) -> list[Rotation]:
    return [*_xx(-angle / 2, first, second), *_yy(-angle / 2, first, second)]


def _xx_yy_zz(alpha: Angle, beta: Angle, gamma: Angle, first: int, second: int) -> list[Rotation]:
    return [*_xx(alpha, first, second), *_yy(beta, first, second), *_zz(gamma, first, second)]


def _ecr(first: int, second: int) -> list[Rotation]:
    return [*_zx(pi / 4, first, second), *_x(first), *_zx(-pi / 4, first, second)]


def _phase_on_bits(bits: str, angle: Angle, *qubits: int) -> list[Rotation]:
    flips = [Rotation(pi, (qubit,), X) for qubit, bit in zip(qubits, bits, strict=True) if bit == "0"]
    return [*flips, *_phase(angle, *qubits), *flips]


def _gpi(azimuth: Angle, qubit: int) -> list[Rotation]:
    return _turn(Axis(pi / 2, azimuth), pi, qubit)


def _molmer_sorensen(
    first_azimuth: Angle, second_azimuth: Angle, angle: Angle, first: int, second: int
) -> list[Rotation]:
    to_x = [*_phase(-first_azimuth, first), *_phase(-second_azimuth, second)]
    return [*to_x, *_xx(angle, first, second), *inverted(to_x)]


def _rccx(first: int, second: int, target: int) -> list[Rotation]:
    half = [*_t(target), *_x(second, target), *_t_inverse(target)]
    return [*_h(target), *half, *_x(first, target), *half, *_h(target)]


def _rc3x(first: int, second: int, third: int, target: int) -> list[Rotation]:
    """Where the first two qubits are 1, the target gets iZ if the third is 0, and iY if it is 1."""
    inner = [*_phase(pi / 2), *_z(target), *_z(third, target), *_y(third, target)]
    return controlled(inner, first, second)


def _named(*rows: tuple[str, LibraryGate]) -> dict[str, LibraryGate]:
    return {name: gate for names, gate in rows for name in names.split()}


# Built into OpenQASM, or in qelib1.inc or stdgates.inc. Names in one row mean the same.
STANDARD = _named(
    ("id", LibraryGate(0, 1, _nothing)),
    ("u0", LibraryGate(1, 1, _nothing)),
    ("gphase", LibraryGate(1, 0, _phase)),
    ("x", LibraryGate(0, 1, _x)),
    ("cx CX", LibraryGate(0, 2, _x)),
    ("ccx", LibraryGate(0, 3, _x)),
    ("c3x", LibraryGate(0, 4, _x)),
    ("c4x", LibraryGate(0, 5, _x)),
    ("y", LibraryGate(0, 1, _y)),
    ("cy", LibraryGate(0, 2, _y)),
    ("z", LibraryGate(0, 1, _z)),
    ("cz", LibraryGate(0, 2, _z)),
    ("h", LibraryGate(0, 1, _h)),
    ("ch", LibraryGate(0, 2, _h)),
    ("s", LibraryGate(0, 1, _s)),
    ("sdg", LibraryGate(0, 1, _s_inverse)),
    ("t", LibraryGate(0, 1, _t)),
    ("tdg", LibraryGate(0, 1, _t_inverse)),
    ("sx", LibraryGate(0, 1, _root_of_x)),
    ("csx", LibraryGate(0, 2, _root_of_x)),
    ("c3sqrtx", LibraryGate(0, 4, _root_of_x)),
    ("sxdg", LibraryGate(0, 1, _root_of_x_inverse)),
    ("p u1 phase", LibraryGate(1, 1, _phase)),
    ("cp cu1 cphase", LibraryGate(1, 2, _phase)),
    ("rx", LibraryGate(1, 1, partial(_about, X))),
    ("crx", LibraryGate(1, 2, partial(_about, X))),
    ("ry", LibraryGate(1, 1, partial(_about, Y))),
    ("cry", LibraryGate(1, 2, partial(_about, Y))),
    ("rz", LibraryGate(1, 1, partial(_about, Z))),
    ("crz", LibraryGate(1, 2, partial(_about, Z))),
    ("u2", LibraryGate(2, 1, partial(_u, pi / 2))),
    ("u3 u U", LibraryGate(3, 1, _u)),
    ("cu3", LibraryGate(3, 2, _u)),
    ("cu", LibraryGate(4, 2, _cu)),
    ("swap", LibraryGate(0, 2, _swap)),
    ("cswap", LibraryGate(0, 3, _swap)),
    ("rxx", LibraryGate(1, 2, _xx)),
    ("rzz", LibraryGate(1, 2, _zz)),
    ("rccx", LibraryGate(0, 3, _rccx)),
    ("rc3x", LibraryGate(0, 4, _rc3x)),
)

QISKIT = _named(
    ("delay", LibraryGate(1, 1, _nothing)),
    ("ccz", LibraryGate(0, 3, _z)),
    ("cs", LibraryGate(0, 2, _s)),
    ("csdg", LibraryGate(0, 2, _s_inverse)),
    ("r", LibraryGate(2, 1, _about_equator)),
    ("iswap", LibraryGate(0, 2, _iswap)),
    ("ryy", LibraryGate(1, 2, _yy)),
    ("rzx", LibraryGate(1, 2, _zx)),
    ("ecr", LibraryGate(0, 2, _ecr)),
)

# Those of hqslib1.inc.
PYTKET = _named(
    ("Rz", STANDARD["rz"]),
    ("U1q", QISKIT["r"]),
    ("RZZ", STANDARD["rzz"]),
    ("ZZ", LibraryGate(0, 2, partial(_zz, pi / 2))),
    ("Rxxyyzz", LibraryGate(3, 2, _xx_yy_zz)),
)

BRAKET = _named(
    ("i", STANDARD["id"]),
    ("cnot", STANDARD["cx"]),
    ("ccnot", STANDARD["ccx"]),
    ("si", STANDARD["sdg"]),
    ("ti", STANDARD["tdg"]),
    ("v", STANDARD["sx"]),
    ("vi", STANDARD["sxdg"]),
    ("cv", STANDARD["csx"]),
    ("phaseshift", STANDARD["p"]),
    ("cphaseshift", STANDARD["cp"]),
    ("cphaseshift00", LibraryGate(1, 2, partial(_phase_on_bits, "00"))),
    ("cphaseshift01", LibraryGate(1, 2, partial(_phase_on_bits, "01"))),
    ("cphaseshift10", LibraryGate(1, 2, partial(_phase_on_bits, "10"))),
    ("prx", QISKIT["r"]),
    ("xx", STANDARD["rxx"]),
    ("yy", QISKIT["ryy"]),
    ("zz", STANDARD["rzz"]),
    ("xy", LibraryGate(1, 2, _xy)),
    ("pswap", LibraryGate(1, 2, _pswap)),
    ("gpi", LibraryGate(1, 1, _gpi)),
    ("gpi2", LibraryGate(1, 1, partial(_about_equator, pi / 2))),
    ("ms", LibraryGate(3, 2, _molmer_sorensen)),
)

PYZX = _named(("csxdg", LibraryGate(0, 2, _root_of_x_inverse)))

LIBRARY = STANDARD | QISKIT | PYTKET | BRAKET | PYZX
IDENTITIES = frozenset(name for name, gate in LIBRARY.items() if gate.rotations is _nothing)
