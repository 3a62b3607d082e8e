"""What makes a circuit one that has a graph: it is unitary up to its read-out, and of bounded size."""

from collections.abc import Iterable

from fdgen.errors import InputError

MAX_WIRES = 2**16
MAX_GATES = 2**22
# Statements and calls that add no gate are bounded too, since loops and definitions may repeat them.
MAX_STEPS = 2 * MAX_GATES

_ADVICE = "only a circuit that is unitary up to its final read-out has a graph"


def check_length(text: str) -> None:
    check_expansion(0, text.count(";") * MAX_GATES // MAX_STEPS)


def check_expansion(wires: int, gates: int) -> None:
    if wires > MAX_WIRES or gates > MAX_GATES:
        raise InputError(f"a circuit may have at most {MAX_WIRES:,} qubits and expand to {MAX_GATES:,} gates")


class Budget:
    """Counts what a circuit will expand to, ahead of the work, and stops at the limits."""

    def __init__(self) -> None:
        self._gates = self._steps = 0
        self.repeats = 1  # How many times the loops around the present statement will still reach it.

    def spend(self, gates: int = 0, steps: int = 0) -> None:
        is_too_long = self._steps + steps * self.repeats > MAX_STEPS
        check_expansion(0, MAX_GATES + 1 if is_too_long else self._gates + gates * self.repeats)
        self._gates, self._steps = self._gates + gates, self._steps + steps


class ReadOut:
    """Tells a final measurement from a mid-circuit one, and a first reset from a later one."""

    def __init__(self, unit: str = "line") -> None:
        self._unit = unit
        self._touched: set[int] = set()
        self._measured: dict[int, int] = {}  # The line of each wire's first measurement.

    def gate(self, wires: Iterable[int]) -> None:
        self._touched.update(wires := list(wires))
        for wire in self._measured.keys() & wires if self._measured else ():
            place = f"{self._unit} {self._measured[wire]}"
            raise InputError(f"a gate follows the mid-circuit measurement of {place}; {_ADVICE}")

    def measure(self, wires: Iterable[int], line: int) -> None:
        for wire in wires:
            self._measured.setdefault(wire, line)

    def reset(self, wires: Iterable[int]) -> None:
        for wire in wires:
            if wire in self._touched or wire in self._measured:
                raise InputError(f"a mid-circuit reset{self._after(self._measured.get(wire))}; {_ADVICE}")

    def condition(self, keyword: str) -> InputError:
        latest = max(self._measured.values(), default=None)
        return InputError(f"a condition (`{keyword}`){self._after(latest)}; {_ADVICE}")

    def _after(self, measurement: int | None) -> str:
        return "" if measurement is None else f" follows the measurement of {self._unit} {measurement}"
