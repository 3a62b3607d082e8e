"""OpenQASM 2 and 3. A program is run as far as its text fixes it, which leaves a list of gates.

This file runs the statements: loops and branches, declarations and assignments, subroutines, and pragmas. The rest is
in these, each of which builds only on those before it:

    qasm_syntax        from the text to its statements, as nodes of the `openqasm3` package
    qasm_values        classical types and values, and casts
    qasm_operators     operators and built-in functions
    qasm_state         what names stand for, their scopes, and the state of the running program
    qasm_expressions   what an expression stands for
    qasm_gates         definitions and calls of gates

`openqasm3` is optional, so import this file late.
"""

import enum
import math
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, NamedTuple

from openqasm3 import ast

from fdgen.errors import InputError, brief
from fdgen.formats.circuit import ONLY_UNITARY, check_statements, check_wires, room_for_calls
from fdgen.formats.gates import Circuit
from fdgen.formats.parsing import COMMENT, LineError, parameter, with_line
from fdgen.formats.qasm_expressions import MAX_ELEMENTS, Evaluator
from fdgen.formats.qasm_gates import FlatCalls, GateCalls
from fdgen.formats.qasm_operators import binary
from fdgen.formats.qasm_state import (
    Access,
    Array,
    BitOf,
    Body,
    Qubits,
    Register,
    State,
    Storage,
    Variable,
    inclusive_range,
    new_array,
    new_variable,
    size_of,
)
from fdgen.formats.qasm_syntax import NESTED_TOO_DEEPLY, Dialect, OpaqueDeclaration, Source, Statement
from fdgen.formats.qasm_values import BOOL, INT, Kind, Open, Scalar, Type, Unknown, cast, known
from fdgen.support.text import counted

_MOST_DIMENSIONS = 7
# Passing this many qubits to a subroutine counts as one step of the program.
_QUBITS_PER_STEP = 64

_Subroutine = ast.SubroutineDefinition | ast.ExternDeclaration
_DeclaredArgument = ast.ClassicalArgument | ast.QuantumArgument


class _LoopJump(enum.Enum):
    BREAK = enum.auto()
    CONTINUE = enum.auto()


class _Return(NamedTuple):
    value: Scalar | None


# How a statement asks the blocks around it to stop. None lets them go on.
_Jump = _LoopJump | _Return | None


class _ProgramEnded(Exception):  # noqa: N818  # It is the statement `end`, and no error.
    pass


def read_qasm(text: str) -> Circuit:
    """The unitary part of an OpenQASM 2 or 3 program."""
    check_statements(text.count(";"))
    source = Source(text)
    state = State(source.dialect)
    with room_for_calls:
        try:
            _Interpreter(state).run_program(source)
        except _ProgramEnded:
            # What follows `end` is never run, but it must still be OpenQASM.
            while source.take_statements() is not None:
                pass
    return state.circuit()


# The flow of a program


class _Interpreter:
    """Runs statements in order, with their loops, branches and jumps."""

    def __init__(self, state: State) -> None:
        self._state = state
        self._evaluator = Evaluator(state, call_subroutine=lambda call: self._subroutines.call(call))
        self._variables = _Variables(state, self._evaluator)
        self._subroutines: _Subroutines = _Subroutines(state, self._evaluator, run_body=self._run_body)
        self._gates = GateCalls(state, self._evaluator, run_body=self._run_body)
        self._flat_calls = FlatCalls(state, self._evaluator, self._gates.names)
        # Each handler takes the kind of node that it is listed under.
        self._handlers: dict[type, Callable[[Any], _Jump]] = {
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
            ast.BreakStatement: lambda node: _LoopJump.BREAK,
            ast.ContinueStatement: lambda node: _LoopJump.CONTINUE,
            ast.ReturnStatement: self._return,
            ast.EndStatement: self._end,
            ast.Pragma: lambda node: _check_pragma(node.command),
            ast.CalibrationStatement: lambda node: _check_calibration(node.body),
            # These say how the hardware carries out a gate, and not what the gate is.
            ast.CalibrationGrammarDeclaration: lambda node: None,
            ast.CalibrationDefinition: lambda node: None,
        }

    def run_program(self, source: Source) -> None:
        while True:
            source.take_flat_calls(self._flat_calls.run)
            statements = source.take_statements()
            if statements is None:
                return
            for statement, line in statements:
                self._flat_calls.take_note_of(statement)
                try:
                    self._run(statement, line)
                except RecursionError:
                    raise LineError(line, NESTED_TOO_DEEPLY) from None

    def _run(self, statement: Statement, line: int) -> _Jump:
        self._state.line = line
        try:
            self._state.budget.spend_steps()
            handler = self._handlers.get(type(statement))
            if handler is None:
                raise InputError(f"a statement of the kind {type(statement).__name__} is not read")
            return handler(statement)
        except InputError as error:
            raise with_line(error, line) from None

    def _run_all(self, statements: Sequence[ast.Statement]) -> _Jump:
        outer_line = self._state.line
        jump = None
        for statement in statements:
            jump = self._run(statement, statement.span.start_line if statement.span else outer_line)
            if jump is not None:
                break
        self._state.line = outer_line
        return jump

    def _run_block(self, statements: Sequence[ast.Statement]) -> _Jump:
        self._state.enter_block()
        jump = self._run_all(statements)
        self._state.leave_block()
        return jump

    def _run_body(self, statements: Sequence[ast.Statement]) -> Scalar | None:
        """That of a gate or a subroutine. The result is the value that it returns, if any."""
        jump = self._run_all(statements)
        return jump.value if isinstance(jump, _Return) else None

    def _define_gate(self, node: ast.QuantumGateDefinition) -> None:
        if node.name.name in self._evaluator.subroutine_names:
            raise InputError(f"{brief(node.name.name)} is defined twice, as a subroutine and as a gate")
        self._gates.names.define(node)

    def _define_subroutine(self, node: _Subroutine) -> None:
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

    def _if(self, node: ast.BranchingStatement) -> _Jump:
        return self._run_block(node.if_block if self._holds(node.condition, "if") else node.else_block)

    def _switch(self, node: ast.SwitchStatement) -> _Jump:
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

    def _for(self, node: ast.ForInLoop) -> _Jump:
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
                if jump is _LoopJump.BREAK:
                    break
                if isinstance(jump, _Return):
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

    def _while(self, node: ast.WhileLoop) -> _Jump:
        with self._state.budget.open_ended():
            writes_before = self._state.writes
            while self._holds(node.while_condition, "while"):
                self._state.budget.spend_steps()
                jump = self._run_block(node.block)
                if jump is _LoopJump.BREAK:
                    break
                if isinstance(jump, _Return):
                    return jump
                if self._state.writes == writes_before:
                    raise InputError("this `while` loop never ends, since it changes no variable")
                writes_before = self._state.writes
        return None

    def _return(self, node: ast.ReturnStatement) -> _Jump:
        return _Return(self._variables.value_or_outcome(node.expression) if node.expression else None)

    def _end(self, node: ast.EndStatement) -> None:
        self._state.require_outside_gates("`end`")
        raise _ProgramEnded


def _read_unchanged(variables: Sequence[Variable | BitOf]) -> Iterator[Scalar]:
    """The specification does not say whether a loop sees changes to what it runs over, so none may be ahead of it."""
    at_start = [variable.read() for variable in variables]
    for variable, value in zip(variables, at_start, strict=True):
        now = variable.read()
        if now != value:
            source = "an element that changed while a loop ran over it, where compilers differ"
            now = Scalar(value.type, Unknown(source))
        yield now


# Variables and subroutines


class _Variables:
    """The statements that declare variables and qubits, or give variables their values."""

    def __init__(self, state: State, evaluator: Evaluator) -> None:
        self._state = state
        self._evaluator = evaluator

    def declare_qubits(self, node: ast.QubitDeclaration) -> None:
        count = self._evaluator.whole(node.size, "a size") if node.size else 1
        check_wires(count)
        if count < 0:
            raise InputError(f"a register cannot have {brief(count)} qubits")
        qubits = Qubits(self._state.new_wires(count), is_register=node.size is not None)
        self._state.scope.declare(node.qubit.name, qubits)

    def declare_alias(self, node: ast.AliasStatement) -> None:
        storage = self._evaluator.storage(node.value)
        access = Access.VARIABLE if self._evaluator.claim_for_writing(node.value) else Access.READ_ONLY
        self._state.scope.declare(node.target.name, storage, access)

    def declare_constant(self, node: ast.ConstantDeclaration) -> None:
        storage = self._initialised(node.type, node.init_expression)
        self._state.scope.declare(node.identifier.name, storage, Access.CONSTANT)

    def declare_variable(self, node: ast.ClassicalDeclaration) -> None:
        name = node.identifier.name
        if node.init_expression:
            storage = self._initialised(node.type, node.init_expression)
        elif self._state.dialect is Dialect.VERSION_2:
            # Unlike its successor, OpenQASM 2 starts its bits at 0.
            storage = self._initialised(node.type, ast.IntegerLiteral(0))
        else:
            storage = self._unset(name, node.type, is_input=False)
        self._state.scope.declare(name, storage)

    def declare_input_or_output(self, node: ast.IODeclaration) -> None:
        name = node.identifier.name
        is_input = node.io_identifier is ast.IOKeyword.input
        self._state.scope.declare(name, self._unset(name, node.type, is_input))

    def assign(self, node: ast.ClassicalAssignment) -> None:
        target = self._target(node.lvalue)
        if isinstance(target, Array):
            if node.op.name != "=":
                raise InputError(f"`{node.op.name}` does not apply to an array")
            elements = list(self._elements(node.rvalue, target.variables.shape))
            for variable, element in zip(target.row_by_row(), elements, strict=True):
                variable.write(element)
            return
        if isinstance(target, Qubits):
            raise InputError("a qubit cannot be assigned to")
        value = self._evaluator.scalar(node.rvalue)
        if node.op.name != "=":
            value = binary(node.op.name.removesuffix("="), target.read(), value)
        target.write(value)

    def measure_into(self, node: ast.QuantumMeasurementStatement) -> None:
        outcome = self.value_or_outcome(node.measure)
        if node.target is None:
            return
        target = self._target(node.target)
        if isinstance(target, Array | Qubits):
            raise InputError("a measurement must be stored in bits")
        if target.type.kind in (Kind.BOOL, Kind.BITS) and target.type.bits != outcome.type.bits:
            qubits = counted(outcome.type.bits, "qubit")
            bits = counted(target.type.bits, "bit")
            raise InputError(f"a measurement of {qubits} cannot be stored in {bits}")
        target.write(outcome)

    def value_or_outcome(self, node: ast.QASMNode) -> Scalar:
        """For the places where a measurement may stand instead of an expression."""
        if not isinstance(node, ast.QuantumMeasurement):
            return self._evaluator.scalar(node)
        self._state.require_outside_gates("a measurement")
        qubits = self._evaluator.qubits(node.qubit)
        self._state.budget.spend_steps(len(qubits.wires))
        self._state.read_out.measure(qubits.wires, self._state.line)
        outcome = Unknown(f"the measurement of line {self._state.line}; {ONLY_UNITARY}")
        return Scalar(Type(Kind.BITS, len(qubits.wires)) if qubits.is_register else BOOL, outcome)

    def _target(self, node: ast.Identifier | ast.IndexedIdentifier) -> Storage:
        storage = self._evaluator.storage(node)
        if not self._evaluator.claim_for_writing(node):
            raise InputError("a `const` value or a `readonly` array cannot be assigned to")
        self._state.writes += 1
        self._state.budget.spend_steps(size_of(storage))
        return storage

    def _initialised(self, declared: ast.ClassicalType, initialiser: ast.QASMNode) -> Storage:
        if isinstance(declared, ast.ArrayType):
            shape = self._shape(declared)
            elements = list(self._elements(initialiser, shape))
            return new_array(self._evaluator.type(declared.base_type), shape, elements)
        scalar = cast(self.value_or_outcome(initialiser), self._evaluator.type(declared))
        return self._new_variable(scalar)

    def _unset(self, name: str, declared: ast.ClassicalType, is_input: bool) -> Storage:
        undefined = Unknown(f"{brief(name)}, which has not been given a value")

        def value_of(element: int) -> Unknown:
            if is_input:
                return Open(f"the input {brief(name)}, which the file does not fix", parameter(name, element))
            return undefined

        if not isinstance(declared, ast.ArrayType):
            return self._new_variable(Scalar(self._evaluator.type(declared), value_of(0)))
        shape = self._shape(declared)
        element_type = self._evaluator.type(declared.base_type)
        elements = [Scalar(element_type, value_of(element)) for element in range(math.prod(shape))]
        return new_array(element_type, shape, elements)

    def _new_variable(self, scalar: Scalar) -> Storage:
        if scalar.type.kind is Kind.BITS:
            self._state.budget.spend_steps(scalar.type.bits)
        return new_variable(scalar)

    def _shape(self, declared: ast.ArrayType) -> list[int]:
        if isinstance(declared.base_type, ast.BitType) and declared.base_type.size:
            raise InputError("the elements of an array cannot be registers of bits")
        shape = [self._evaluator.size(dimension, most=MAX_ELEMENTS) for dimension in declared.dimensions]
        nonzero_sizes = filter(None, shape)
        if len(shape) > _MOST_DIMENSIONS or math.prod(nonzero_sizes) > MAX_ELEMENTS:
            raise InputError(f"an array may have at most {_MOST_DIMENSIONS} dimensions and {MAX_ELEMENTS:,} elements")
        self._state.budget.spend_steps(math.prod(shape))
        return shape

    def _elements(self, node: ast.QASMNode, shape: Sequence[int]) -> Iterator[Scalar]:
        """Those of a list in braces or of another array, row by row."""
        if not shape:
            yield self._evaluator.scalar(node)
        elif isinstance(node, ast.ArrayLiteral):
            if len(node.values) != shape[0]:
                raise InputError(f"a list of {len(node.values):,} stands where the array has {shape[0]:,} places")
            for member in node.values:
                yield from self._elements(member, shape[1:])
        else:
            source = self._evaluator.storage(node)
            if not isinstance(source, Array) or source.variables.shape != tuple(shape):
                raise InputError(f"an array of the shape {list(shape)} is needed here")
            yield from (variable.read() for variable in source.row_by_row())


class _Subroutines:
    """Those that `def` defines, and functions that are only declared `extern`."""

    def __init__(
        self, state: State, evaluator: Evaluator, run_body: Callable[[Sequence[ast.Statement]], Scalar | None]
    ) -> None:
        self._state = state
        self._evaluator = evaluator
        self._run_body = run_body
        self._definitions: dict[str, _Subroutine] = {}

    def define(self, node: _Subroutine) -> None:
        name = node.name.name
        if name in self._definitions:
            raise InputError(f"the subroutine {brief(name)} is defined twice")
        self._definitions[name] = node
        self._evaluator.subroutine_names.add(name)

    def call(self, node: ast.FunctionCall) -> Scalar | None:
        name = node.name.name
        definition = self._definitions[name]
        if len(node.arguments) != len(definition.arguments):
            wanted = counted(len(definition.arguments), "argument")
            raise InputError(f"{brief(name)} takes {wanted}, got {len(node.arguments)}")
        if isinstance(definition, ast.ExternDeclaration):
            return self._call_extern(definition, node.arguments)
        self._state.subroutine_calls += 1
        self._state.budget.spend_steps(len(node.arguments))
        given = [self._given(*pair) for pair in zip(definition.arguments, node.arguments, strict=True)]
        self._check_qubits_are_distinct(given)
        with self._state.budget.open_ended(), self._state.call(name, Body.SUBROUTINE) as scope:
            for declared, argument in zip(definition.arguments, given, strict=True):
                is_read_only = getattr(declared, "access", None) is ast.AccessControl.readonly
                access = Access.READ_ONLY if is_read_only else Access.VARIABLE
                scope.declare(declared.name.name, self._received(declared, argument), access)
            result_type = self._evaluator.type(definition.return_type) if definition.return_type else None
            result = self._run_body(definition.body)
        if result_type is None:
            if result is not None:
                raise InputError(f"{brief(name)} returns a value, but its definition has no `->` and type")
            return None
        if result is None:
            return Scalar(result_type, Unknown(f"{brief(name)}, which returned no value"))
        return cast(result, result_type)

    def _call_extern(self, declaration: ast.ExternDeclaration, arguments: list[ast.Expression]) -> Scalar | None:
        """It is classical, so all that it can do is give unknown values."""
        unknown = Unknown(f"the `extern` function {brief(declaration.name.name)}, whose result the file does not fix")
        for declared, argument in zip(declaration.arguments, arguments, strict=True):
            if not isinstance(declared.type, ast.ArrayReferenceType):
                self._evaluator.scalar(argument)
                continue
            array = self._array(argument, declared.access)
            if declared.access is ast.AccessControl.mutable:
                for variable in array.row_by_row():
                    variable.write(Scalar(array.element_type, unknown))
                    self._state.writes += 1
        return Scalar(self._evaluator.type(declaration.return_type), unknown) if declaration.return_type else None

    def _given(self, declared: _DeclaredArgument, argument: ast.Expression) -> Qubits | Array | Scalar:
        """Evaluated in the caller's scope. Qubits and arrays are passed by reference, and the rest by value."""
        if isinstance(declared, ast.QuantumArgument):
            return self._evaluator.qubits(argument)
        if isinstance(declared.type, ast.ArrayReferenceType):
            return self._array(argument, declared.access)
        return self._evaluator.scalar(argument)

    def _array(self, argument: ast.Expression, access: ast.AccessControl | None) -> Array:
        array = self._evaluator.storage(argument)
        if not isinstance(array, Array):
            raise InputError("an array is needed as this argument")
        if access is ast.AccessControl.mutable and not self._evaluator.claim_for_writing(argument):
            raise InputError("a `readonly` array cannot be passed on as a `mutable` one")
        return array

    def _check_qubits_are_distinct(self, given: list[Qubits | Array | Scalar]) -> None:
        wires = [wire for argument in given if isinstance(argument, Qubits) for wire in argument.wires]
        self._state.budget.spend_steps(len(wires) // _QUBITS_PER_STEP)
        if len(set(wires)) < len(wires):
            raise InputError("a call passes one qubit twice")

    def _received(self, declared: _DeclaredArgument, argument: Qubits | Array | Scalar) -> Storage:
        """Checked against its declared type, whose sizes are evaluated in the subroutine's own scope."""
        name = brief(declared.name.name)
        if isinstance(declared, ast.QuantumArgument):
            assert isinstance(argument, Qubits)
            count = self._evaluator.whole(declared.size, "a size") if declared.size else 1
            if len(argument.wires) != count:
                raise InputError(f"the argument {name} must have {brief(count)} qubits, got {len(argument.wires):,}")
            return Qubits(argument.wires, is_register=declared.size is not None)
        if isinstance(argument, Scalar):
            return new_variable(cast(argument, self._evaluator.type(declared.type)))
        assert isinstance(argument, Array)
        assert isinstance(declared.type, ast.ArrayReferenceType)
        if not self._fits(argument, declared.type):
            given = f"array[{argument.element_type}, {', '.join(map(str, argument.variables.shape))}]"
            raise InputError(f"the argument {name} is declared with another type or shape than {given}")
        return argument

    def _fits(self, array: Array, declared: ast.ArrayReferenceType) -> bool:
        if array.element_type != self._evaluator.type(declared.base_type):
            return False
        if not isinstance(declared.dimensions, list):
            return array.variables.ndim == self._evaluator.whole(declared.dimensions, "a size")
        return list(array.variables.shape) == [self._evaluator.whole(size, "a size") for size in declared.dimensions]


# Pragmas and calibrations, which are mostly hints but may act on qubits


_BRAKET = re.compile(r"braket\b[\s.]*+(?P<kind>\w*+)")
_HARMLESS_IN_BRAKET = ("result", "verbatim")
_COMMENT = re.compile(COMMENT)
_PULSE_DECLARATION = re.compile(r"(?:extern|port|frame|waveform|const|u?int|float|angle|complex|duration|bool)\b")


def _check_pragma(command: str) -> None:
    """The specification lets a reader ignore pragmas. Braket's are the known exception."""
    braket = _BRAKET.match(command)
    if braket is None or braket["kind"] in _HARMLESS_IN_BRAKET:
        return
    if braket["kind"] == "noise":
        raise InputError(f"Braket's `noise` pragma adds a noise channel; {ONLY_UNITARY}")
    if braket["kind"] == "unitary":
        raise InputError("Braket's `unitary` pragma gives a matrix, which does not fix a graph; write it as gates")
    raise InputError(f"this pragma of Braket's is not known, and may change the circuit: {brief(command)}")


def _check_calibration(body: str) -> None:
    """A `cal` block runs where it stands, so it may only declare what `defcal` blocks use."""
    for piece in _COMMENT.sub(" ", body).split(";"):
        statement = piece.strip()
        if statement and not _PULSE_DECLARATION.match(statement):
            raise InputError(f"a `cal` block acts on the hardware in a way that is no gate: {brief(statement)}")
