"""Running statements in order, with their loops, branches and jumps."""

import enum
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, NamedTuple

from openqasm3 import ast

from fdgen.errors import InputError, brief
from fdgen.formats.parsing_interop_places import with_line
from fdgen.formats.qasm_expressions import Evaluator
from fdgen.formats.qasm_gates import GateCalls
from fdgen.formats.qasm_gates_running_flat_calls import FlatCalls
from fdgen.formats.qasm_running_directives import check_calibration, check_pragma
from fdgen.formats.qasm_running_subroutines import Subroutines
from fdgen.formats.qasm_running_variables import Variables
from fdgen.formats.qasm_syntax import OpaqueDeclaration
from fdgen.formats.qasm_syntax_syntax_reference import Statement
from fdgen.formats.qasm_values import BOOL, INT, Scalar, Unknown, known
from fdgen.formats.qasm_values_classical_casts import cast
from fdgen.formats.qasm_variables import Array, BitOf, Register, Variable, inclusive_range, new_variable
from fdgen.formats.qasm_variables_running_state import State


class LoopJump(enum.Enum):
    BREAK = enum.auto()
    CONTINUE = enum.auto()


class Return(NamedTuple):
    value: Scalar | None


# How a statement asks the blocks around it to stop. None lets them go on.
Jump = LoopJump | Return | None


class ProgramEnded(Exception):  # noqa: N818  # It is the statement `end`, and no error.
    pass


class Interpreter:
    def __init__(self, state: State) -> None:
        self._state = state
        self._evaluator = Evaluator(state, call_subroutine=lambda call: self._subroutines.call(call))
        self._variables = Variables(state, self._evaluator)
        self._subroutines: Subroutines = Subroutines(state, self._evaluator, run_body=self._run_body)
        self._gates = GateCalls(state, self._evaluator, run_body=self._run_body)
        self.flat_calls = FlatCalls(state, self._evaluator, self._gates.names)
        # Each handler takes the kind of node that it is listed under.
        self._handlers: dict[type, Callable[[Any], Jump]] = {
            ast.QuantumGate: self._gates.run,
            ast.QuantumPhase: self._gates.run,
            ast.QuantumGateDefinition: self._define_gate,
            OpaqueDeclaration: lambda node: self._gates.names.declare_opaque(node.name),
            ast.Include: lambda node: self._gates.names.include(node.filename),
            ast.SubroutineDefinition: self._define_subroutine,
            ast.ExternDeclaration: self._define_subroutine,
            ast.QubitDeclaration: self._variables.declare_qubits,
            ast.AliasStatement: self._variables.declare_alias,
            ast.ConstantDeclaration: self._variables.declare_constant,
            ast.ClassicalDeclaration: self._variables.declare_variable,
            ast.IODeclaration: self._variables.declare_input_or_output,
            ast.ClassicalAssignment: self._variables.assign,
            ast.QuantumMeasurementStatement: self._variables.measure_into,
            ast.ExpressionStatement: self._evaluate,
            ast.QuantumReset: self._reset,
            ast.QuantumBarrier: lambda node: self._idle(node.qubits),
            ast.QuantumNop: lambda node: self._idle(node.operands),
            ast.DelayInstruction: self._delay,
            ast.CompoundStatement: lambda node: self._run_block(node.statements),
            ast.Box: lambda node: self._run_block(node.body),
            ast.BranchingStatement: self._if,
            ast.SwitchStatement: self._switch,
            ast.ForInLoop: self._for,
            ast.WhileLoop: self._while,
            ast.BreakStatement: lambda node: LoopJump.BREAK,
            ast.ContinueStatement: lambda node: LoopJump.CONTINUE,
            ast.ReturnStatement: self._return,
            ast.EndStatement: self._end,
            ast.Pragma: lambda node: check_pragma(node.command),
            ast.CalibrationStatement: lambda node: check_calibration(node.body),
            # These say how the hardware carries out a gate, and not what the gate is.
            ast.CalibrationGrammarDeclaration: lambda node: None,
            ast.CalibrationDefinition: lambda node: None,
        }

    def run(self, statement: Statement, line: int) -> Jump:
        self._state.line = line
        try:
            self._state.budget.spend_steps()
            handler = self._handlers.get(type(statement))
            if handler is None:
                raise InputError(f"a statement of the kind {type(statement).__name__} is not read")
            return handler(statement)
        except InputError as error:
            raise with_line(error, line) from None

    def _run_all(self, statements: Sequence[ast.Statement]) -> Jump:
        outer_line = self._state.line
        jump = None
        for statement in statements:
            jump = self.run(statement, statement.span.start_line if statement.span else outer_line)
            if jump is not None:
                break
        self._state.line = outer_line
        return jump

    def _run_block(self, statements: Sequence[ast.Statement]) -> Jump:
        self._state.enter_block()
        jump = self._run_all(statements)
        self._state.leave_block()
        return jump

    def _run_body(self, statements: Sequence[ast.Statement]) -> Scalar | None:
        jump = self._run_all(statements)
        return jump.value if isinstance(jump, Return) else None

    def _define_gate(self, node: ast.QuantumGateDefinition) -> None:
        if node.name.name in self._evaluator.subroutine_names:
            raise InputError(f"{brief(node.name.name)} is defined twice, as a subroutine and as a gate")
        self._gates.names.define(node)

    def _define_subroutine(self, node: ast.SubroutineDefinition | ast.ExternDeclaration) -> None:
        if node.name.name in self._gates.names:
            raise InputError(f"{brief(node.name.name)} is defined twice, as a gate and as a subroutine")
        self._subroutines.define(node)

    def _evaluate(self, node: ast.ExpressionStatement) -> None:
        if isinstance(node.expression, ast.FunctionCall):
            self._evaluator.call(node.expression)
        else:
            self._evaluator.scalar(node.expression)

    def _reset(self, node: ast.QuantumReset) -> None:
        self._state.require_outside_gates("a reset")
        wires = self._evaluator.qubits(node.qubits).wires
        self._state.budget.spend_steps(len(wires))
        self._state.read_out.reset(wires)

    def _idle(self, operands: Iterable[ast.QASMNode]) -> None:
        for operand in operands:
            self._evaluator.qubits(operand)

    def _delay(self, node: ast.DelayInstruction) -> None:
        self._evaluator.scalar(node.duration)
        self._idle(node.qubits)

    def _holds(self, condition: ast.Expression, keyword: str) -> bool:
        return bool(known(cast(self._evaluator.scalar(condition), BOOL), f"a condition (`{keyword}`)"))

    def _if(self, node: ast.BranchingStatement) -> Jump:
        return self._run_block(node.if_block if self._holds(node.condition, "if") else node.else_block)

    def _switch(self, node: ast.SwitchStatement) -> Jump:
        chosen = self._evaluator.whole(node.target, "a condition (`switch`)")
        bodies: dict[int, ast.CompoundStatement] = {}
        for labels, body in node.cases:
            self._state.budget.spend_steps(len(labels))
            for label in labels:
                value = self._evaluator.whole(label, "a `case`")
                if value in bodies:
                    raise InputError(f"a `switch` has two cases for {brief(value)}")
                bodies[value] = body
        taken = bodies.get(chosen, node.default)
        return self._run_block(taken.statements) if taken else None

    def _for(self, node: ast.ForInLoop) -> Jump:
        variable_type = self._evaluator.type(node.type)
        turns, members = self._members(node.set_declaration)
        with self._state.budget.loop(turns) as pace:
            for member in members:
                pace.turns_begun += 1
                self._state.budget.spend_steps()
                self._state.enter_block()
                self._state.scope.declare(node.identifier.name, new_variable(cast(member, variable_type)))
                jump = self._run_block(node.block)
                self._state.leave_block()
                if jump is LoopJump.BREAK:
                    break
                if isinstance(jump, Return):
                    return jump
        return None

    def _members(self, node: ast.QASMNode) -> tuple[int, Iterable[Scalar]]:
        """How many values a `for` loop runs over, and those values."""
        if isinstance(node, ast.DiscreteSet):
            return len(node.values), [self._evaluator.scalar(member) for member in node.values]
        if isinstance(node, ast.RangeDefinition):
            numbers = self._range(node)
            # `len` fails on a huge range. This may be one too few, which does not matter for the pace.
            count = max((numbers.stop - numbers.start) // numbers.step, 0)
            return count, (Scalar(INT, number) for number in numbers)
        storage = self._evaluator.storage(node)
        if isinstance(storage, Register):
            return len(storage.bits), _read_unchanged(storage.bits)
        if isinstance(storage, Array) and storage.variables.ndim == 1:
            return storage.variables.size, _read_unchanged(storage.row_by_row())
        raise InputError("a loop must run over a range, a set, a register of bits or an array of one dimension")

    def _range(self, node: ast.RangeDefinition) -> range:
        if node.start is None or node.end is None:
            raise InputError("the range of a loop needs both of its ends")
        first = self._evaluator.whole(node.start, "a loop's bound")
        step = self._evaluator.whole(node.step, "a loop's step") if node.step else 1
        return inclusive_range(first, step, self._evaluator.whole(node.end, "a loop's bound"))

    def _while(self, node: ast.WhileLoop) -> Jump:
        with self._state.budget.open_ended():
            writes_before = self._state.writes
            while self._holds(node.while_condition, "while"):
                self._state.budget.spend_steps()
                jump = self._run_block(node.block)
                if jump is LoopJump.BREAK:
                    break
                if isinstance(jump, Return):
                    return jump
                if self._state.writes == writes_before:
                    raise InputError("this `while` loop never ends, since it changes no variable")
                writes_before = self._state.writes
        return None

    def _return(self, node: ast.ReturnStatement) -> Jump:
        return Return(self._variables.value_or_outcome(node.expression) if node.expression else None)

    def _end(self, node: ast.EndStatement) -> None:
        self._state.require_outside_gates("`end`")
        raise ProgramEnded


def _read_unchanged(variables: Sequence[Variable | BitOf]) -> Iterator[Scalar]:
    """The specification does not say whether a loop sees changes to what it runs over, so none may be ahead of it."""
    at_start = [variable.read() for variable in variables]
    for variable, value in zip(variables, at_start, strict=True):
        now = variable.read()
        if now != value:
            now = Scalar(
                value.type, Unknown("an element that changed while a loop ran over it, where compilers differ")
            )
        yield now
