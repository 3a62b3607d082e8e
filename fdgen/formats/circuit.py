"""How large a circuit may be, and how long a program may run before it has given one."""

import contextlib
import sys
from collections.abc import Iterator
from dataclasses import dataclass

from fdgen.errors import InputError
from fdgen.support.extras import SharedSetting

MAX_WIRES = 2**16
MAX_GATES = 2**22
# A step is a statement, an operator, an argument, a turn of a loop, a gate, or a bit or array element that is handled.
MAX_STEPS = 2**25
# For work whose length is not known ahead: a `while` loop or a call of a subroutine, with all that it runs.
MAX_OPEN_ENDED_STEPS = 2**19
# Gates and subroutines that call each other.
MAX_CALL_DEPTH = 400

# A loop that has run this long is refused if it would pass a limit at the pace that it has kept.
_STEPS_BEFORE_PACE_COUNTS = 2**17
_STEPS_BETWEEN_CHECKS = 2**12
# A call in a program takes this many frames of Python's stack, with a few blocks around it.
_FRAMES_FOR_A_CALL = 30


def check_wires(count: int) -> None:
    if count > MAX_WIRES:
        raise InputError(f"a circuit may have at most {MAX_WIRES:,} qubits or qudits")


def check_gates(count: float) -> None:
    if count > MAX_GATES:
        raise InputError(f"a circuit may expand to at most {MAX_GATES:,} gates")


def check_statements(count: int) -> None:
    """For a count that is taken before a file is parsed, so that a huge one is refused at once."""
    if count > 2 * MAX_GATES:
        raise InputError(f"a circuit may have at most {2 * MAX_GATES:,} statements and {MAX_GATES:,} gates")


def check_depth(depth: int) -> None:
    if depth > MAX_CALL_DEPTH:
        raise InputError(f"gates and subroutines may call each other at most {MAX_CALL_DEPTH} deep")


@contextlib.contextmanager
def _deep_stack() -> Iterator[None]:
    usual = sys.getrecursionlimit()
    sys.setrecursionlimit(max(usual, MAX_CALL_DEPTH * _FRAMES_FOR_A_CALL))
    try:
        yield
    finally:
        sys.setrecursionlimit(usual)


# It lets Python's stack grow as deep as a program's calls may.
room_for_calls = SharedSetting(_deep_stack)


@dataclass
class Pace:
    """How far a loop of known length has come, and what had been spent before it began."""

    turns: int
    steps_before: int
    gates_before: int
    turns_begun: int = 0


class Budget:
    """Counts the steps and gates of a running program, and stops it at the limits."""

    def __init__(self) -> None:
        self._steps = 0
        self._gates = 0
        self._next_check = _STEPS_BETWEEN_CHECKS
        self._loops: list[Pace] = []
        self._open_ended_since: int | None = None

    def spend_steps(self, count: int = 1) -> None:
        self._steps += count
        if self._steps >= self._next_check:
            self._check()

    def spend_gates(self, count: int) -> None:
        """Call this before the gates are made."""
        self._gates += count
        check_gates(self._gates)
        self.spend_steps(count)

    @contextlib.contextmanager
    def loop(self, turns: int) -> Iterator[Pace]:
        """Around a loop of known length. The caller counts `turns_begun`."""
        pace = Pace(turns=min(turns, MAX_STEPS + 1), steps_before=self._steps, gates_before=self._gates)
        self._loops.append(pace)
        try:
            yield pace
        finally:
            self._loops.pop()

    @contextlib.contextmanager
    def open_ended(self) -> Iterator[None]:
        """Around a `while` loop or a call. Those inside it share its allowance."""
        outer = self._open_ended_since
        if outer is None:
            self._open_ended_since = self._steps
        try:
            yield
        finally:
            self._open_ended_since = outer

    def _check(self) -> None:
        self._next_check = self._steps + _STEPS_BETWEEN_CHECKS
        _check_steps(self._steps)
        if self._open_ended_since is not None and self._steps - self._open_ended_since > MAX_OPEN_ENDED_STEPS:
            raise InputError(
                f"a `while` loop or a call of a subroutine may take at most {MAX_OPEN_ENDED_STEPS:,} steps and gates"
            )
        for pace in self._loops:
            steps_so_far = self._steps - pace.steps_before
            if steps_so_far >= _STEPS_BEFORE_PACE_COUNTS:
                growth = pace.turns / max(pace.turns_begun, 1)
                check_gates(pace.gates_before + (self._gates - pace.gates_before) * growth)
                _check_steps(pace.steps_before + steps_so_far * growth)


def _check_steps(count: float) -> None:
    if count > MAX_STEPS:
        raise InputError(f"a program may take at most {MAX_STEPS:,} steps to give its gates")
