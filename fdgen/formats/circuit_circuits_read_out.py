"""Only a circuit that is unitary up to its final read-out has a graph. This tells which circuits are."""

from collections.abc import Iterable

from fdgen.errors import InputError

ONLY_UNITARY = "only a circuit that is unitary up to its final read-out has a graph"


class ReadOut:
    """Tells a final measurement from a mid-circuit one, and a first reset from a later one.

    `unit` is what the places of measurements count: lines of a file, or gates of a list.
    """

    def __init__(self, unit: str = "line") -> None:
        self._unit = unit
        self._last_gate_is_flip: dict[int, bool] = {}
        self._first_measured_at: dict[int, int] = {}

    def gate(self, wires: Iterable[int]) -> None:
        for wire in wires:
            if wire in self._first_measured_at:
                raise InputError(f"a gate follows the mid-circuit measurement of {self._place(wire)}; {ONLY_UNITARY}")
            self._last_gate_is_flip[wire] = False

    def flip(self, wires: Iterable[int]) -> None:
        """An X gate. Cirq inverts an outcome by one X before the measurement and one after, which is still read-out."""
        for wire in wires:
            if not self._last_gate_is_flip.get(wire):
                self.gate([wire])
                self._last_gate_is_flip[wire] = True

    def measure(self, wires: Iterable[int], place: int) -> None:
        for wire in wires:
            self._first_measured_at.setdefault(wire, place)

    def reset(self, wires: Iterable[int]) -> None:
        for wire in wires:
            if wire in self._first_measured_at:
                raise InputError(f"a mid-circuit reset follows the measurement of {self._place(wire)}; {ONLY_UNITARY}")
            if wire in self._last_gate_is_flip:
                raise InputError(f"a mid-circuit reset; {ONLY_UNITARY}")

    def refusal_of_condition(self) -> InputError:
        """For a format whose conditions can only test what was measured."""
        latest = max(self._first_measured_at.values(), default=None)
        cause = "" if latest is None else f" follows the measurement of {self._unit} {latest}"
        return InputError(f"a condition (`if`){cause}; {ONLY_UNITARY}")

    def _place(self, wire: int) -> str:
        return f"{self._unit} {self._first_measured_at[wire]}"
