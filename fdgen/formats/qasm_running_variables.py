"""The statements that declare variables and qubits, or give variables their values."""

import math
from collections.abc import Iterator, Sequence

from openqasm3 import ast

from fdgen.errors import InputError, brief
from fdgen.formats.circuit import check_wires
from fdgen.formats.circuit_circuits_read_out import ONLY_UNITARY
from fdgen.formats.parsing import parameter
from fdgen.formats.qasm_expressions import MAX_ELEMENTS, Evaluator
from fdgen.formats.qasm_operators import binary
from fdgen.formats.qasm_syntax_syntax_dialect import Dialect
from fdgen.formats.qasm_values import BOOL, Kind, Open, Scalar, Type, Unknown
from fdgen.formats.qasm_values_classical_casts import cast
from fdgen.formats.qasm_variables import Array, Qubits, Storage, new_array, new_variable, size_of
from fdgen.formats.qasm_variables_running_scopes import Access
from fdgen.formats.qasm_variables_running_state import State
from fdgen.support.text import counted

_MOST_DIMENSIONS = 7


class Variables:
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
        """For the places where a measurement may stand in the stead of an expression."""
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
