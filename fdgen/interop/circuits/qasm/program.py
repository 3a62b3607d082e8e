"""Reading a whole program."""

from fdgen.interop.circuits.gates.rotations import Circuit
from fdgen.interop.circuits.limits import check_statements, room_for_calls
from fdgen.interop.circuits.qasm.running.state import State
from fdgen.interop.circuits.qasm.running.statements import Interpreter, ProgramEnded
from fdgen.interop.circuits.qasm.syntax.reference import NESTED_TOO_DEEPLY
from fdgen.interop.circuits.qasm.syntax.source import Source
from fdgen.interop.places import LineError


def read_qasm(text: str) -> Circuit:
    """The unitary part of an OpenQASM 2 or 3 program."""
    check_statements(text.count(";"))
    source = Source(text)
    state = State(source.dialect)
    interpreter = Interpreter(state)
    statements = source.statements()
    with room_for_calls():
        for statement, line in statements:
            try:
                interpreter.run(statement, line)
            except ProgramEnded:
                break
            except RecursionError:
                raise LineError(line, NESTED_TOO_DEEPLY) from None
        # What follows `end` is never run, but it must still be OpenQASM.
        for _ in statements:
            pass
    return state.circuit()
