"""A shortcut for flat calls of library gates, which syntax/flat.py defines.

A long circuit repeats a few names, angles and qubits, so each is worked out once and remembered by its text.
The shortcut refuses nothing. It declines whatever is unusual or wrong, and the interpreter then runs that as usual.
"""

import re
from functools import lru_cache

from openqasm3 import ast

from fdgen.errors import InputError
from fdgen.formats.gates import IDENTITIES, LIBRARY, LibraryGate
from fdgen.formats.gates_gates_rotations import Gate
from fdgen.formats.parsing import Angle
from fdgen.formats.qasm_expressions import Evaluator
from fdgen.formats.qasm_gates_running_gate_names import GateNames
from fdgen.formats.qasm_syntax import plain_expression, plain_operand
from fdgen.formats.qasm_syntax_syntax_flat import parts_of
from fdgen.formats.qasm_syntax_syntax_reference import Statement
from fdgen.formats.qasm_values_classical_casts import gate_angle
from fdgen.formats.qasm_variables_running_state import State

# These declare nothing, so they leave the meaning of every flat call as it was.
_DECLARE_NOTHING = (
    ast.QuantumGate,
    ast.QuantumPhase,
    ast.QuantumBarrier,
    ast.QuantumMeasurementStatement,
    ast.DelayInstruction,
)
# A decimal that is too short to overflow. Python reads it just as the evaluator would.
_IS_DECIMAL = re.compile(r" *-?[0-9]{1,20}\.[0-9]*(?:[eE][+-]?[0-9]{1,2})?").fullmatch
_REMEMBERED = 2**16


class _DeclinedError(Exception):
    pass


class FlatCalls:
    def __init__(self, state: State, evaluator: Evaluator, names: GateNames) -> None:
        self._state = state
        self._evaluator = evaluator
        self._names = names
        remembering = lru_cache(maxsize=_REMEMBERED)
        self._gate = remembering(self._work_out_gate)
        self._meaning = remembering(self._work_out_meaning)
        self._angle = remembering(self._work_out_angle)
        self._wire = remembering(self._work_out_wire)

    def run(self, text: str) -> bool:
        """Run the call, or else return False."""
        state = self._state
        try:
            gate = self._gate(text)
            if gate.name == "x":
                state.read_out.flip(gate.qubits)
            else:
                state.read_out.gate(gate.qubits)
            state.budget.spend_gates(1)
        except (InputError, RecursionError, _DeclinedError):
            return False
        state.steps.append(gate)
        return True

    def take_note_of(self, statement: Statement) -> None:
        """Call this for each other statement at the top level, since it may give a name a new meaning.

        The qubits need not be forgotten, since their names can never be declared again.
        """
        if not isinstance(statement, _DECLARE_NOTHING):
            self._gate.cache_clear()
            self._meaning.cache_clear()
            self._angle.cache_clear()

    def _work_out_gate(self, text: str) -> Gate:
        name, arguments, operands = parts_of(text)
        meaning = self._meaning(name)
        if meaning is None or len(arguments) != meaning.angles or len(operands) != meaning.qubits:
            raise _DeclinedError
        angles = tuple(map(self._angle, arguments))
        qubits = tuple(map(self._wire, operands))
        if len(set(qubits)) < len(qubits):
            raise _DeclinedError
        return Gate(name, angles, qubits)

    def _work_out_meaning(self, name: str) -> LibraryGate | None:
        """None unless the name stands for a gate of the library that does something."""
        if name not in LIBRARY or name in IDENTITIES or name in self._evaluator.subroutine_names:
            return None
        meaning = self._names.meaning(name, within=None)
        return meaning if isinstance(meaning, LibraryGate) else None

    def _work_out_angle(self, argument: str) -> Angle:
        if _IS_DECIMAL(argument):
            return float(argument)
        node = plain_expression(argument, self._state.dialect)
        is_pi_a_variable = self._state.scope.find("pi") is not None
        if node is None or is_pi_a_variable:
            raise _DeclinedError
        return gate_angle(self._evaluator.scalar(node))

    def _work_out_wire(self, operand: str) -> int:
        node = plain_operand(operand, self._state.dialect)
        if node is None:
            raise _DeclinedError
        (wire,) = self._evaluator.qubits(node).wires
        return wire
