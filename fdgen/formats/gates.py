"""Gates on qubits, whatever file they came from.

A step of a circuit is either a `Gate`, which has a name in the library, or a controlled `Rotation`. Every gate is a
product of rotations, exactly and with its global phase, and as such it can be controlled, inverted and raised to a
power. The library, which stands last, gives that product for each gate that a circuit may use without defining it.
"""

import cmath
import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import partial
from math import pi
from types import MappingProxyType
from typing import NamedTuple

import numpy as np

from fdgen.algebra import Array
from fdgen.errors import InputError
from fdgen.formats.circuit import check_gates
from fdgen.formats.parsing import PRINTING_TOLERANCE, Angle, OpenAngle, parameter

# By a gate and its number of controls: the name that it then has, which spares the way through rotations.
_CONTROLLED_NAMES = {("x", 1): "cx", ("x", 2): "ccx", ("z", 1): "cz", ("z", 2): "ccz"}

_MOST_QUBITS_OF_A_ROOT = 3
_NOISE = 1e-12


class Axis(NamedTuple):
    """A direction on the Bloch sphere."""

    polar: float
    azimuth: Angle


X = Axis(pi / 2, 0.0)
Y = Axis(pi / 2, pi / 2)
Z = Axis(0.0, 0.0)
H = Axis(pi / 4, 0.0)


class Gate(NamedTuple):
    """A gate under its name in OpenQASM's libraries. Angles are in radians."""

    name: str
    angles: tuple[Angle, ...]
    qubits: tuple[int, ...]


class Rotation(NamedTuple):
    """The phase `angle`, where all `qubits` but the last are 1 and the last is opposite the axis."""

    angle: Angle
    qubits: tuple[int, ...] = ()  # With none it is a global phase, which matters once it is controlled.
    axis: Axis = Z


Step = Gate | Rotation


class Circuit(NamedTuple):
    """What every reader of qubit circuits gives. Qubits are numbered from 0."""

    steps: list[Step]
    # Each lists all the qubits, in the order that they have at that end of the circuit.
    inputs: Sequence[int]
    outputs: Sequence[int]
    open_lines: Mapping[str, int] = MappingProxyType({})  # For each parameter, the first line that gives it to a gate.


class Control(NamedTuple):
    qubit: int
    is_negated: bool = False


class LibraryGate(NamedTuple):
    """How many angles and qubits a gate takes, and what it does."""

    angles: int
    qubits: int
    # A function of the angles and then the qubits. One that takes `*qubits` acts on the last, and the rest control it.
    rotations: Callable[..., list[Rotation]]


# Between named gates and rotations


def as_rotations(steps: Iterable[Step]) -> list[Rotation]:
    """The same unitary, with its global phase."""
    rotations = []
    for step in steps:
        if isinstance(step, Gate):
            rotations += LIBRARY[step.name].rotations(*step.angles, *step.qubits)
        else:
            rotations.append(step)
    return rotations


def named_gates(rotation: Rotation) -> Iterator[Gate]:
    """Named gates that do the same, up to a global phase."""
    angle, qubits, axis = rotation
    if not qubits:
        return
    if axis in (X, Z) and len(qubits) <= 3 and _is_half_turn(angle):
        name = "c" * (len(qubits) - 1) + ("x" if axis == X else "z")
        yield Gate(name, (), qubits)
    elif axis == Z:
        yield from _phase_on_ones(angle, qubits)
    elif axis == X and len(qubits) == 1:
        yield Gate("rx", (angle,), qubits)
    else:
        target = qubits[-1:]
        yield Gate("rz", (-axis.azimuth,), target)
        yield Gate("ry", (-axis.polar,), target)
        yield from named_gates(Rotation(angle, qubits, Z))
        yield Gate("ry", (axis.polar,), target)
        yield Gate("rz", (axis.azimuth,), target)


def gate_count(steps: Iterable[Step]) -> int:
    """About how many named gates the steps come to. A rotation with many controls is cut into exponentially many."""
    count = 0
    for step in steps:
        if isinstance(step, Gate) or len(step.qubits) <= 3:
            count += 1
        else:
            count += 2 ** (len(step.qubits) + 1)
    return count


def _is_half_turn(angle: Angle) -> bool:
    return not isinstance(angle, OpenAngle) and pi - _principal(angle) < PRINTING_TOLERANCE


def _principal(angle: float) -> float:
    """The same phase, above -π and up to π."""
    rest = math.remainder(angle, math.tau)
    return pi if rest < PRINTING_TOLERANCE - pi else rest


def _phase_on_ones(angle: Angle, qubits: Sequence[int]) -> Iterator[Gate]:
    """A product of bits is a signed sum of their parities, which a Gray code visits with one CX each."""
    share = angle / 2 ** (len(qubits) - 1)
    for earlier, target in enumerate(qubits):
        for step in range(1, 2**earlier + 1):
            yield Gate("p", (share if step % 2 else -share,), (target,))
            if earlier:
                lowest_set_bit = (step & -step).bit_length() - 1
                yield Gate("cx", (), (qubits[min(lowest_set_bit, earlier - 1)], target))


# Controls, inverses and powers


def controlled_steps(gates: Sequence[Step], targets: Sequence[int], controls: Sequence[Control]) -> Sequence[Step]:
    """The gates, which act on `targets`, under any number of controls, as `.qc` and Quipper write them."""
    qubits = [control.qubit for control in controls]
    if len({*qubits, *targets}) < len(qubits) + len(targets):
        raise InputError("a gate names one qubit twice")
    if not controls:
        return gates
    negated = [control.qubit for control in controls if control.is_negated]
    first = gates[0]
    is_one_plain_gate = len(gates) == 1 and not negated
    if is_one_plain_gate and isinstance(first, Gate) and (first.name, len(controls)) in _CONTROLLED_NAMES:
        return [Gate(_CONTROLLED_NAMES[first.name, len(controls)], (), (*qubits, *first.qubits))]
    steps = with_controls(as_rotations(gates), qubits, negated)
    check_gates(gate_count(steps))
    return steps


def with_controls(rotations: list[Rotation], controls: Sequence[int], negated: Sequence[int] = ()) -> list[Rotation]:
    """The rotations act where every control is 1, except that those also in `negated` must be 0."""
    flips = [Rotation(pi, (control,), X) for control in negated]
    controlled = [Rotation(angle, (*controls, *qubits), axis) for angle, qubits, axis in rotations]
    return [*flips, *controlled, *flips]


def inverted(rotations: list[Rotation]) -> list[Rotation]:
    return [Rotation(-angle, qubits, axis) for angle, qubits, axis in reversed(rotations)]


def power(rotations: list[Rotation], qubits: Sequence[int], exponent: Angle) -> list[Rotation]:
    """The principal power of the rotations, which act on `qubits`."""
    if len(rotations) <= 1:
        return [rotation._replace(angle=_angle_of_power(rotation.angle, exponent)) for rotation in rotations]
    if isinstance(exponent, OpenAngle) or not exponent.is_integer():
        if _is_open_turn(rotations):
            return [part._replace(angle=parameter("pow", rotations, exponent, part)) for part in rotations]
        return _fractional_power(rotations, qubits, exponent)
    repeats = abs(int(exponent))
    check_gates(len(rotations) * repeats)
    return (rotations if exponent > 0 else inverted(rotations)) * repeats


def _angle_of_power(angle: Angle, exponent: Angle) -> Angle:
    if not isinstance(angle, OpenAngle):
        return _principal(angle) * exponent
    if not isinstance(exponent, OpenAngle) and exponent.is_integer():
        return angle * exponent
    # Which root is the principal one depends on the parameter's value.
    return parameter("pow", angle, exponent)


def _is_open_turn(rotations: list[Rotation]) -> bool:
    """Whether this is a gate such as rx(θ) for a parameter θ. Any power of it is such a gate again."""
    turn, *others = rotations
    has_only_a_phase = [(other.qubits, other.axis) for other in others] == [(turn.qubits[:-1], Z)]
    return isinstance(turn.angle, OpenAngle) and has_only_a_phase


def _fractional_power(rotations: list[Rotation], qubits: Sequence[int], exponent: Angle) -> list[Rotation]:
    """Through the matrix. Each eigenvector is turned into |1...1>, is given its phase, and is turned back."""
    from scipy.linalg import schur

    if len(qubits) > _MOST_QUBITS_OF_A_ROOT:
        raise InputError(f"a fractional `pow` is read only for gates on up to {_MOST_QUBITS_OF_A_ROOT} qubits")
    triangular, eigenvectors = schur(_matrix(rotations, qubits), "complex")
    result = []
    for eigenvalue, vector in zip(triangular.diagonal(), eigenvectors.T, strict=True):
        angle = _principal(cmath.phase(eigenvalue))
        if abs(angle) > _NOISE:
            gathering = _gathering(vector, qubits)
            result += [*gathering, Rotation(angle * exponent, tuple(qubits)), *inverted(gathering)]
    return result


def _matrix(rotations: list[Rotation], qubits: Sequence[int]) -> Array:
    matrix: Array = np.eye(2 ** len(qubits), dtype=complex)
    for angle, acted_on, axis in rotations:
        factors = {qubit: _projector_opposite(axis if qubit == acted_on[-1] else Z) for qubit in acted_on}
        projector: Array = np.ones((1, 1))
        for qubit in qubits:
            projector = np.kron(projector, factors.get(qubit, np.eye(2)))
        matrix = matrix + (cmath.exp(1j * _fixed(angle)) - 1) * projector @ matrix
    return matrix


def _projector_opposite(axis: Axis) -> Array:
    state = np.array([math.sin(axis.polar / 2), -cmath.exp(1j * _fixed(axis.azimuth)) * math.cos(axis.polar / 2)])
    return np.outer(state, state.conj())


def _fixed(angle: Angle) -> float:
    if isinstance(angle, OpenAngle):
        raise InputError("a fractional `pow` of a compound gate needs angles that the file fixes, not an `input`")
    return angle


def _gathering(vector: Array, qubits: Sequence[int]) -> list[Rotation]:
    """Reflections that take a unit vector to |1...1>, up to a phase. The last qubit is settled first."""
    steps: list[Rotation] = []
    for place in reversed(range(len(qubits))):
        # A branch is one value of the qubits before this one. Those after it are 1 already.
        for branch in range(2**place):
            amplitudes = (_matrix(steps, qubits) @ vector).reshape(2**place, 2, -1)
            zero, one = amplitudes[branch, :, -1]
            if abs(zero) > 1e-9:
                polar = pi / 2 + math.atan2(abs(one), abs(zero))
                halfway = Axis(polar, cmath.phase(one) - cmath.phase(zero))
                are_zero = [qubits[index] for index in range(place) if not branch >> (place - 1 - index) & 1]
                steps += with_controls([Rotation(pi, (qubits[place],), halfway)], qubits[:place], negated=are_zero)
    return steps


# The library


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
    are_zero = [qubit for qubit, bit in zip(qubits, bits, strict=True) if bit == "0"]
    return with_controls(_phase(angle), qubits, negated=are_zero)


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
    return with_controls(inner, [first, second])


def _by_name(*rows: tuple[str, LibraryGate]) -> dict[str, LibraryGate]:
    return {name: gate for names, gate in rows for name in names.split()}


# Built into OpenQASM, or in qelib1.inc or stdgates.inc. Names in one row mean the same.
STANDARD = _by_name(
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

# Those that other tools add.
QISKIT = _by_name(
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

PYTKET = _by_name(  # In hqslib1.inc.
    ("Rz", STANDARD["rz"]),
    ("U1q", QISKIT["r"]),
    ("RZZ", STANDARD["rzz"]),
    ("ZZ", LibraryGate(0, 2, partial(_zz, pi / 2))),
    ("Rxxyyzz", LibraryGate(3, 2, _xx_yy_zz)),
)

_BRAKET = _by_name(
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

_PYZX = _by_name(("csxdg", LibraryGate(0, 2, _root_of_x_inverse)))

LIBRARY = STANDARD | QISKIT | PYTKET | _BRAKET | _PYZX
IDENTITIES = frozenset(name for name, gate in LIBRARY.items() if gate.rotations is _nothing)
