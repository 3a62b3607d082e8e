"""What a running program has made so far, and where it stands."""

import contextlib
from collections.abc import Iterator

from fdgen.errors import InputError, brief
from fdgen.formats.circuit import Budget, check_depth, check_wires
from fdgen.formats.circuit_circuits_read_out import ReadOut
from fdgen.formats.gates_gates_rotations import Circuit, Step
from fdgen.formats.parsing_interop_places import LineError
from fdgen.formats.qasm_syntax_syntax_dialect import Dialect
from fdgen.formats.qasm_variables_running_scopes import Body, Scope


class State:
    def __init__(self, dialect: Dialect) -> None:
        self.dialect = dialect
        self.steps: list[Step] = []
        self.read_out = ReadOut()
        self.budget = Budget()
        self.globals = Scope()
        self.scope = self.globals
        self.line = 1
        self.gate_depth = 0  # How many gates' bodies are running.
        self.writes = 0  # Counted so that a loop that changes nothing can be told at once.
        self.subroutine_calls = 0
        self._call_depth = 0
        self._wire_count = 0
        self._physical_wires: dict[str, int] = {}

    def new_wires(self, count: int) -> range:
        check_wires(self._wire_count + count)
        self._wire_count += count
        return range(self._wire_count - count, self._wire_count)

    def physical_wire(self, name: str) -> int:
        """The wire of a qubit such as $3, which exists once it is named."""
        self.require_outside_gates(f"the qubit {brief(name)}, which is not one of its own")
        number = name[1:].lstrip("0")
        if number not in self._physical_wires:
            self._physical_wires[number] = self.new_wires(1)[0]
        return self._physical_wires[number]

    def require_outside_gates(self, construct: str) -> None:
        if self.gate_depth:
            raise InputError(f"the body of a gate cannot use {construct}")

    def enter_block(self) -> None:
        self.scope = Scope(self.scope, self.scope.body)

    def leave_block(self) -> None:
        self.scope = self.scope.outer or self.globals

    @contextlib.contextmanager
    def call(self, name: str, body: Body) -> Iterator[Scope]:
        """The scope of a gate's or a subroutine's body. A refusal inside also names the call that led to it."""
        check_depth(self._call_depth + 1)
        caller_scope = self.scope
        caller_line = self.line
        self.scope = Scope(self.globals, body)
        self._call_depth += 1
        self.gate_depth += body is Body.GATE
        try:
            yield self.scope
        except LineError as error:
            if self._call_depth > 1:
                raise
            raise LineError(error.line, f"{error.cause} (in the call of {brief(name)} on line {caller_line})") from None
        finally:
            self.gate_depth -= body is Body.GATE
            self._call_depth -= 1
            self.scope = caller_scope
            self.line = caller_line

    def circuit(self) -> Circuit:
        """Wires stand in the order of their declaration, and physical ones in that of their numbers."""
        if self._wire_count == 0:
            raise InputError("the circuit has no qubits")
        order = list(range(self._wire_count))
        by_number = sorted(self._physical_wires, key=lambda number: (len(number), number))
        for place, number in zip(self._physical_wires.values(), by_number, strict=True):
            order[place] = self._physical_wires[number]
        return Circuit(self.steps, inputs=order, outputs=order)
