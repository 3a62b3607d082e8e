"""What the expressions of OpenQASM stand for.

The `Evaluator` reads a node as whatever its place needs: a scalar, a whole number, a storage, qubits or a type. It
counts its work toward the limit on a program's steps.
"""

import math
from collections.abc import Callable
from typing import Any

from openqasm3 import ast

from fdgen.errors import InputError, brief
from fdgen.formats.qasm_operators import BUILT_IN, binary, call_built_in, unary, unknown_result
from fdgen.formats.qasm_state import (
    Access,
    Array,
    Binding,
    Index,
    Qubits,
    Slice,
    State,
    Storage,
    Variable,
    concatenated,
    indexed,
    new_variable,
    size_of,
)
from fdgen.formats.qasm_syntax import Dialect
from fdgen.formats.qasm_values import (
    BOOL,
    COMPLEX,
    DURATION,
    FLOAT,
    INT,
    MAX_WIDTH,
    UINT,
    WHOLE_KINDS,
    Kind,
    Scalar,
    Type,
    Unknown,
    cast,
    rounded,
    whole,
)

# The most bits in a register, and the most elements in an array.
MAX_ELEMENTS = 2**20

_CONSTANTS = {
    **dict.fromkeys(["pi", "π"], Scalar(FLOAT, math.pi)),
    **dict.fromkeys(["tau", "τ"], Scalar(FLOAT, math.tau)),
    **dict.fromkeys(["euler", "ℇ"], Scalar(FLOAT, math.e)),
}
_SECONDS = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9}
_INTEGER_KINDS = {ast.IntType: Kind.INT, ast.UintType: Kind.UINT, ast.AngleType: Kind.ANGLE}
_FLOAT_WIDTHS = (None, 16, 32, 64)
_HARDWARE_DURATION = Scalar(DURATION, Unknown("a duration that only the hardware knows"))


class Evaluator:
    """`call_subroutine` runs a function that the file declares. It gives None for one without a result."""

    def __init__(self, state: State, call_subroutine: Callable[[ast.FunctionCall], Scalar | None]) -> None:
        self._state = state
        self._call_subroutine = call_subroutine
        self.subroutine_names: set[str] = set()
        # Each rule takes the kind of node that it is listed under.
        self._rules: dict[type, Callable[[Any], Scalar]] = {
            ast.Identifier: self._named_value,
            ast.IndexedIdentifier: self._stored_value,
            ast.IndexExpression: self._stored_value,
            ast.Concatenation: self._stored_value,
            ast.BinaryExpression: self._binary,
            ast.UnaryExpression: self._unary,
            ast.Cast: self._cast,
            ast.FunctionCall: self._result_of_call,
            ast.SizeOf: self._size_of,
        }

    def scalar(self, node: ast.QASMNode) -> Scalar:
        return self._rules.get(type(node), _literal)(node)

    def call(self, node: ast.FunctionCall) -> Scalar | None:
        self._state.budget.spend_steps()
        name = node.name.name
        if name in self.subroutine_names:
            return self._call_subroutine(node)
        if name not in BUILT_IN:
            raise InputError(f"{brief(name)} is no built-in function, and no subroutine of this file")
        arguments = [self.scalar(argument) for argument in node.arguments]
        return call_built_in(name, arguments)

    def whole(self, node: ast.QASMNode, use: str) -> int:
        """`use` names what needs the number, such as "an index"."""
        if isinstance(node, ast.IntegerLiteral):
            return node.value
        return whole(self.scalar(node), use)

    def storage(self, node: ast.QASMNode) -> Storage:
        """What a name, or a part of one, refers to. Any other expression gives a variable of its own."""
        if isinstance(node, ast.Identifier):
            if node.name.startswith("$"):
                return Qubits((self._state.physical_wire(node.name),), is_register=False)
            return self._binding(node.name).storage
        if isinstance(node, ast.IndexedIdentifier):
            storage = self._binding(node.name.name).storage
            for index in node.indices:
                storage = self._indexed(storage, index)
            return storage
        if isinstance(node, ast.IndexExpression):
            return self._indexed(self.storage(node.collection), node.index)
        if isinstance(node, ast.Concatenation):
            return self._paid_for(concatenated(self.storage(node.lhs), self.storage(node.rhs)))
        return self._paid_for(new_variable(self.scalar(node)))

    def qubits(self, node: ast.QASMNode) -> Qubits:
        storage = self.storage(node)
        if not isinstance(storage, Qubits):
            raise InputError("a number or a classical bit stands where a qubit must")
        return storage

    def claim_for_writing(self, node: ast.QASMNode) -> bool:
        """Whether the variables that the expression names may be assigned to. If so, they now count as changed."""
        if isinstance(node, ast.IndexedIdentifier):
            return self.claim_for_writing(node.name)
        if isinstance(node, ast.IndexExpression):
            return self.claim_for_writing(node.collection)
        if isinstance(node, ast.Concatenation):
            return self.claim_for_writing(node.lhs) and self.claim_for_writing(node.rhs)
        binding = self._state.scope.find(node.name) if isinstance(node, ast.Identifier) else None
        if binding is None or binding.access is not Access.VARIABLE:
            return False
        binding.may_have_changed = True
        return True

    def type(self, node: ast.QASMNode) -> Type:
        match node:
            case ast.BoolType() | ast.BitType(size=None):
                return BOOL
            case ast.BitType():
                return Type(Kind.BITS, self.size(node.size, most=MAX_ELEMENTS))
            case ast.IntType() | ast.UintType() | ast.AngleType():
                width = self.size(node.size, least=1, most=MAX_WIDTH) if node.size else None
                return Type(_INTEGER_KINDS[type(node)], width)
            case ast.FloatType():
                width = self.whole(node.size, "a size") if node.size else None
                if width not in _FLOAT_WIDTHS:
                    raise InputError(f"a float may have 16, 32 or 64 bits, got {brief(width)}")
                return Type(Kind.FLOAT, width)
            case ast.ComplexType():
                return Type(Kind.COMPLEX, self.type(node.base_type).width if node.base_type else None)
            case ast.DurationType() | ast.StretchType():
                return DURATION
        raise InputError("an array is read only as a variable or an argument")

    def size(self, node: ast.QASMNode | None, *, most: int, least: int = 0) -> int:
        size = self.whole(node, "a size") if node else 1
        if not least <= size <= most:
            raise InputError(f"this size must be at least {least} and at most {most:,}, got {brief(size)}")
        return size

    def _binding(self, name: str) -> Binding:
        if binding := self._state.scope.find(name):
            return binding
        if name in _CONSTANTS:
            return Binding(Variable(_CONSTANTS[name]), Access.CONSTANT)
        raise InputError(f"{brief(name)} is not declared")

    def _indexed(self, storage: Storage, element: ast.IndexElement) -> Storage:
        if isinstance(element, ast.DiscreteSet):
            return self._paid_for(indexed(storage, [[self.whole(member, "an index") for member in element.values]]))
        indices = [self._index(part) for part in element]
        part = indexed(storage, indices)
        return part if len(indices) == 1 and isinstance(indices[0], int) else self._paid_for(part)

    def _index(self, node: ast.QASMNode) -> Index:
        if not isinstance(node, ast.RangeDefinition):
            return self.whole(node, "an index")
        return Slice(
            first=self.whole(node.start, "an index") if node.start else None,
            step=self.whole(node.step, "an index") if node.step else 1,
            last=self.whole(node.end, "an index") if node.end else None,
        )

    def _paid_for(self, storage: Storage) -> Storage:
        """The same storage, once a step has been counted for each of its parts."""
        self._state.budget.spend_steps(len(storage.wires) if isinstance(storage, Qubits) else size_of(storage))
        return storage

    def _named_value(self, node: ast.Identifier) -> Scalar:
        binding = self._state.scope.find(node.name)
        if binding is None and node.name in _CONSTANTS:
            return _CONSTANTS[node.name]
        if binding and isinstance(binding.storage, Variable):
            return binding.storage.read()
        return self._stored_value(node)

    def _stored_value(self, node: ast.QASMNode) -> Scalar:
        storage = self.storage(node)
        if isinstance(storage, Qubits | Array):
            raise InputError(f"{'a qubit' if isinstance(storage, Qubits) else 'an array'} stands where a number must")
        self._state.budget.spend_steps(size_of(storage) - 1)
        return storage.read()

    def _unary(self, node: ast.UnaryExpression) -> Scalar:
        self._state.budget.spend_steps()
        return unary(node.op.name, self.scalar(node.expression))

    def _cast(self, node: ast.Cast) -> Scalar:
        self._state.budget.spend_steps()
        return cast(self.scalar(node.argument), self.type(node.type))

    def _result_of_call(self, node: ast.FunctionCall) -> Scalar:
        result = self.call(node)
        if result is None:
            raise InputError(f"{brief(node.name.name)} returns no value")
        return result

    def _size_of(self, node: ast.SizeOf) -> Scalar:
        array = self.storage(node.target)
        if not isinstance(array, Array):
            raise InputError("`sizeof` needs an array")
        dimension = self.size(node.index, most=array.variables.ndim - 1) if node.index else 0
        return Scalar(UINT, array.variables.shape[dimension])

    def _binary(self, node: ast.BinaryExpression) -> Scalar:
        self._state.budget.spend_steps()
        symbol = node.op.name
        if symbol in ("&&", "||"):
            return self._logical(symbol, node)
        left = self.scalar(node.lhs)
        right = self.scalar(node.rhs)
        if self._state.dialect is Dialect.VERSION_3:
            return binary(symbol, left, right)
        return self._binary_of_older_file(symbol, left, right)

    def _binary_of_older_file(self, symbol: str, left: Scalar, right: Scalar) -> Scalar:
        """OpenQASM 2 has only real numbers. Without a header, what its versions would compute apart is refused."""
        if symbol == "^" and left.type.kind not in (Kind.BITS, Kind.BOOL):
            raise InputError("`^` is a power in OpenQASM 2 and xor in 3; add the header, or write `**` for a power")
        if symbol != "/" or left.type.kind not in WHOLE_KINDS or right.type.kind not in WHOLE_KINDS:
            return binary(symbol, left, right)
        if self._state.dialect is Dialect.VERSION_2:
            return binary(symbol, cast(left, FLOAT), right)
        if binary("%", left, right).value != 0:
            raise InputError("OpenQASM 2 and 3 divide integers differently; add the header that says which this is")
        return binary(symbol, left, right)

    def _logical(self, symbol: str, node: ast.BinaryExpression) -> Scalar:
        deciding_value = int(symbol == "||")
        left = cast(self.scalar(node.lhs), BOOL)
        if left.value == deciding_value:
            return left
        calls_before = self._state.subroutine_calls
        right = cast(self.scalar(node.rhs), BOOL)
        if not isinstance(left.value, Unknown):
            return right
        if self._state.subroutine_calls != calls_before:
            raise InputError(f"whether the subroutine after `{symbol}` is called depends on {left.value.source}")
        return right if right.value == deciding_value else unknown_result(BOOL, symbol, left, right)


def _literal(node: ast.QASMNode) -> Scalar:
    """Any node that has no rule of its own comes here, and is refused unless it is a literal."""
    match node:
        case ast.IntegerLiteral():
            if not INT.holds(node.value):
                raise InputError(f"an integer may have at most {MAX_WIDTH:,} bits")
            return Scalar(INT, node.value)
        case ast.FloatLiteral():
            return Scalar(FLOAT, rounded(node.value, FLOAT))
        case ast.BooleanLiteral():
            return Scalar(BOOL, int(node.value))
        case ast.ImaginaryLiteral():
            return Scalar(COMPLEX, rounded(complex(0, node.value), COMPLEX))
        case ast.BitstringLiteral():
            return Scalar(Type(Kind.BITS, node.width), node.value)
        case ast.DurationLiteral() if node.unit.name in _SECONDS:
            return Scalar(DURATION, rounded(node.value * _SECONDS[node.unit.name], FLOAT))
        case ast.DurationLiteral() | ast.DurationOf():
            return _HARDWARE_DURATION
    raise InputError(_why_no_value(node))


def _why_no_value(node: ast.QASMNode) -> str:
    if isinstance(node, ast.ArrayLiteral):
        return "a list in braces stands where a number must"
    if isinstance(node, ast.QuantumCallExpression):
        return f"{brief(node.name.name)} is called like a measurement, and what it does is unknown"
    return f"an expression of the kind {type(node).__name__} is not read here"
