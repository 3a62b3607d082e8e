"""Reading a whole program."""

from fdgen.formats.circuit import check_statements, room_for_calls
from fdgen.formats.gates_gates_rotations import Circuit
from fdgen.formats.parsing_interop_places import LineError
from fdgen.formats.qasm import Interpreter, ProgramEnded
from fdgen.formats.qasm_syntax_syntax_reference import NESTED_TOO_DEEPLY
from fdgen.formats.qasm_syntax_syntax_source import Source
from fdgen.formats.qasm_variables_running_state import State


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
