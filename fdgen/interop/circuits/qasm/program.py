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
    with room_for_calls:
        try:
            _run(source, Interpreter(state))
        except ProgramEnded:
            # What follows `end` is never run, but it must still be OpenQASM.
            while source.take_statements() is not None:
                pass
    return state.circuit()


def _run(source: Source, interpreter: Interpreter) -> None:
    while True:
        source.take_flat_calls(interpreter.flat_calls.run)
        statements = source.take_statements()
        if statements is None:
            return
        for statement, line in statements:
            interpreter.flat_calls.take_note_of(statement)
            try:
                interpreter.run(statement, line)
            except RecursionError:
                raise LineError(line, NESTED_TOO_DEEPLY) from None
