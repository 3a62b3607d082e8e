"""The gates of MQT Qudits, under the names and with the arguments that it writes."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple

from fdgen.errors import InputError, brief
from fdgen.formats.qudit_graph import Superposition, Synthesis, undone
from fdgen.formats.qudit_graph_qudits_operations import ControlledZ, Fourier, Operation, Phases, Shear
from fdgen.support.text import counted

# A number, or the letter that names a kind of Gell-Mann matrix.
Argument = float | str


class Arguments:
    """A gate's arguments, taken one after the other and checked for what each must be."""

    def __init__(self, given: Sequence[Argument], d: int) -> None:
        self._waiting = list(reversed(given))
        self._d = d

    def __len__(self) -> int:
        return len(self._waiting)

    def angle(self) -> float:
        argument = self._waiting.pop()
        if isinstance(argument, str):
            raise InputError(f"a number must stand in the place of {brief(argument)}")
        return argument

    def level(self) -> int:
        number = self.angle()
        if not number.is_integer() or not 0 <= number < self._d:
            raise InputError(f"a level must be a whole number from 0 to {self._d - 1}, got {number:g}")
        return int(number)

    def two_levels(self) -> tuple[int, int]:
        """The lower one first, whichever way the file has them."""
        low, high = sorted((self.level(), self.level()))
        if low == high:
            raise InputError(f"a gate on two levels needs two different ones, got {low} twice")
        return low, high

    def letter(self) -> Argument:
        return self._waiting.pop()


def _shear(make: Synthesis, arguments: Arguments, qudit: int) -> Iterable[Operation]:
    if not make.controls:
        return [Shear(qudit)]
    if make.d == 2:
        return make.on_levels(qudit, {1: math.pi / 2})
    return make.on_levels(qudit, {x: math.tau * (x * (x + 1) // 2 % make.d) / make.d for x in range(make.d)})


def _rz(make: Synthesis, arguments: Arguments, qudit: int) -> Iterable[Operation]:
    low, high = arguments.two_levels()
    angle = arguments.angle()
    return make.on_levels(qudit, {low: -angle / 2, high: angle / 2})


def _virtual_rz(make: Synthesis, arguments: Arguments, qudit: int) -> Iterable[Operation]:
    level = arguments.level()
    return make.on_levels(qudit, {level: -arguments.angle()})


def _rxy(make: Synthesis, arguments: Arguments, qudit: int) -> Iterable[Operation]:
    low, high = arguments.two_levels()
    angle = arguments.angle()
    return make.rotation(qudit, Superposition(low, high, azimuth=arguments.angle()), angle)


def _two_level_hadamard(make: Synthesis, arguments: Arguments, qudit: int) -> Iterator[Operation]:
    low, high = arguments.two_levels()
    if make.d == 2 and not make.controls:
        yield Fourier(qudit, 1)
        return
    yield from make.rotation(qudit, Superposition(low, high, azimuth=math.pi / 2), math.pi / 2)
    yield from make.rotation(qudit, Superposition(low, high), -math.pi)


def _two_level_x(make: Synthesis, arguments: Arguments, qudit: int) -> Iterable[Operation]:
    return make.exchange(qudit, *arguments.two_levels())


def _two_level_y(make: Synthesis, arguments: Arguments, qudit: int) -> Iterable[Operation]:
    return make.on_superposition(qudit, Superposition(*arguments.two_levels(), azimuth=-math.pi / 2), math.pi)


def _gell_mann(make: Synthesis, arguments: Arguments, qudit: int) -> Iterable[Operation]:
    if make.d != 2:
        raise InputError("a Gell-Mann matrix is not unitary unless d = 2")
    low, high = arguments.two_levels()
    kind = arguments.letter()
    if kind == "s":
        return make.shift(qudit)
    if kind == "a":
        return make.on_superposition(qudit, Superposition(low, high, azimuth=-math.pi / 2), math.pi)
    if kind == "d":
        return make.clock(qudit)
    raise InputError(f"the kind of a Gell-Mann matrix must be s, a or d, got {brief(kind)}")


def _permutation(make: Synthesis, arguments: Arguments, qudit: int) -> Iterable[Operation]:
    images = [arguments.level() for _ in range(len(arguments))]
    if len(set(images)) != make.d or len(images) != make.d:
        raise InputError(f"a permutation must list each of the {make.d} levels once")
    return make.permutation(qudit, images)


def _controlled_sum(make: Synthesis, arguments: Arguments, control: int, target: int) -> Iterable[Operation]:
    return [Fourier(target, 1), ControlledZ(control, target), Fourier(target, -1)]


def _controlled_exchange(make: Synthesis, arguments: Arguments, control: int, target: int) -> Iterable[Operation]:
    """A half turn of two levels of the target, where the control is at one level."""
    arguments = arguments or Arguments([0.0, 1.0, 1.0, 0.0], make.d)
    low, high = arguments.two_levels()
    controlled = Synthesis(make.d, {control: arguments.level()})
    return controlled.rotation(target, Superposition(low, high, azimuth=arguments.angle()), math.pi)


def _light_shift(make: Synthesis, arguments: Arguments, first: int, second: int) -> Iterable[Operation]:
    """A phase where the two qudits are equal."""
    return [Phases({second: -1, first: 1}, {0: -arguments.angle()})]


def _molmer_sorensen(make: Synthesis, arguments: Arguments, first: int, second: int) -> Iterator[Operation]:
    """exp(-iθ(A + B)²/4), where A and B exchange the levels 0 and 1 of one qudit each, and are 0 on its others.

    With Q the projector on those two levels and P that on their sum, A is 2P - Q and A² is Q. So the
    exponent is a sum of products of projectors, all of which commute.
    """
    angle = arguments.angle()
    both_levels = (0, 1)
    gather_first, gather_second = (make.gathering(qudit, Superposition(0, 1)) for qudit in (first, second))
    for qudit in (first, second):
        yield from make.diagonal([qudit], {(level,): -angle / 4 for level in both_levels})
    yield from make.diagonal([first, second], {(x, y): -angle / 2 for x in both_levels for y in both_levels})
    yield from gather_first
    yield from make.diagonal([first, second], {(0, level): angle for level in both_levels})
    yield from gather_second
    yield from make.diagonal([first, second], {(0, 0): -2 * angle})
    yield from undone(gather_first)
    yield from make.diagonal([first, second], {(level, 0): angle for level in both_levels})
    yield from undone(gather_second)


class QuditGate(NamedTuple):
    """`arguments` lists the numbers of them that it takes. None leaves the check to the gate."""

    arguments: tuple[int, ...] | None
    qudits: int
    operations: Callable[..., Iterable[Operation]]


GATES = {
    "h": QuditGate((0,), 1, lambda make, _, qudit: make.fourier(qudit)),
    "x": QuditGate((0,), 1, lambda make, _, qudit: make.shift(qudit)),
    "z": QuditGate((0,), 1, lambda make, _, qudit: make.clock(qudit)),
    "s": QuditGate((0,), 1, _shear),
    "rz": QuditGate((3,), 1, _rz),
    "virtrz": QuditGate((2,), 1, _virtual_rz),
    "rxy": QuditGate((4,), 1, _rxy),
    "rh": QuditGate((2,), 1, _two_level_hadamard),
    "noisex": QuditGate((2,), 1, _two_level_x),
    "noisey": QuditGate((2,), 1, _two_level_y),
    "gell": QuditGate((3,), 1, _gell_mann),
    "pm": QuditGate(None, 1, _permutation),
    "cz": QuditGate((0,), 2, lambda make, _, control, target: [ControlledZ(control, target)]),
    "csum": QuditGate((0,), 2, _controlled_sum),
    "cx": QuditGate((0, 4), 2, _controlled_exchange),
    "ls": QuditGate((1,), 2, _light_shift),
    "ms": QuditGate((1,), 2, _molmer_sorensen),
}
_WITHOUT_A_MATRIX = ("cuone", "cutwo", "cumulti", "rdu")


def check_is_known(name: str) -> None:
    if name in _WITHOUT_A_MATRIX:
        raise InputError(f"the gate {name!r} is not read, since the file does not hold its matrix")
    if name not in GATES:
        raise InputError(f"the gate {brief(name)} is not read; a qudit circuit may use {', '.join(GATES)}")


def check_call(name: str, *, arguments: int, qudits: int, has_controls: bool) -> None:
    gate = GATES[name]
    if gate.arguments is not None and arguments not in gate.arguments:
        raise InputError(f"the gate {name!r} takes {counted(gate.arguments[-1], 'argument')}, got {arguments}")
    if qudits != gate.qudits:
        raise InputError(f"the gate {name!r} takes {counted(gate.qudits, 'qudit')}, each named once")
    if has_controls and gate.qudits > 1:
        raise InputError(f"only a gate on one qudit may have `ctl`, unlike {name!r}")
