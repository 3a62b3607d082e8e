"""Subroutines, which `def` defines, and functions that are only declared `extern`."""

from collections.abc import Callable, Sequence

from openqasm3 import ast

from fdgen.errors import InputError, brief
from fdgen.formats.qasm_expressions import Evaluator
from fdgen.formats.qasm_values import Scalar, Unknown
from fdgen.formats.qasm_values_classical_casts import cast
from fdgen.formats.qasm_variables import Array, Qubits, Storage, new_variable
from fdgen.formats.qasm_variables_running_scopes import Access, Body
from fdgen.formats.qasm_variables_running_state import State
from fdgen.support.text import counted

Definition = ast.SubroutineDefinition | ast.ExternDeclaration
Parameter = ast.ClassicalArgument | ast.QuantumArgument

# Passing this many qubits to a subroutine counts as one step of the program.
_QUBITS_PER_STEP = 64


class Subroutines:
    """`run_body` runs statements, and gives the value that they return, if any."""

    def __init__(
        self, state: State, evaluator: Evaluator, run_body: Callable[[Sequence[ast.Statement]], Scalar | None]
    ) -> None:
        self._state = state
        self._evaluator = evaluator
        self._run_body = run_body
        self._definitions: dict[str, Definition] = {}

    def define(self, node: Definition) -> None:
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
            for parameter, argument in zip(definition.arguments, given, strict=True):
                is_read_only = getattr(parameter, "access", None) is ast.AccessControl.readonly
                access = Access.READ_ONLY if is_read_only else Access.VARIABLE
                scope.declare(parameter.name.name, self._received(parameter, argument), access)
            result_type = self._evaluator.type(definition.return_type) if definition.return_type else None
            result = self._run_body(definition.body)
        if result_type is None and result is not None:
            raise InputError(f"{brief(name)} returns a value, but its definition has no `->` and type")
        if result_type is None:
            return None
        if result is None:
            return Scalar(result_type, Unknown(f"{brief(name)}, which returned no value"))
        return cast(result, result_type)

    def _call_extern(self, declaration: ast.ExternDeclaration, arguments: list[ast.Expression]) -> Scalar | None:
        """It is classical, so all that it can do is give unknown values."""
        unknown = Unknown(f"the `extern` function {brief(declaration.name.name)}, whose result the file does not fix")
        for parameter, argument in zip(declaration.arguments, arguments, strict=True):
            if not isinstance(parameter.type, ast.ArrayReferenceType):
                self._evaluator.scalar(argument)
                continue
            array = self._array(argument, parameter.access)
            if parameter.access is ast.AccessControl.mutable:
                for variable in array.row_by_row():
                    variable.write(Scalar(array.element_type, unknown))
                    self._state.writes += 1
        return Scalar(self._evaluator.type(declaration.return_type), unknown) if declaration.return_type else None

    def _given(self, parameter: Parameter, argument: ast.Expression) -> Qubits | Array | Scalar:
        """Evaluated in the caller's scope. Qubits and arrays are passed by reference, and the rest by value."""
        if isinstance(parameter, ast.QuantumArgument):
            return self._evaluator.qubits(argument)
        if isinstance(parameter.type, ast.ArrayReferenceType):
            return self._array(argument, parameter.access)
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

    def _received(self, parameter: Parameter, argument: Qubits | Array | Scalar) -> Storage:
        """Checked against the parameter's type, whose sizes are evaluated in the subroutine's own scope."""
        name = brief(parameter.name.name)
        if isinstance(parameter, ast.QuantumArgument):
            assert isinstance(argument, Qubits)
            count = self._evaluator.whole(parameter.size, "a size") if parameter.size else 1
            if len(argument.wires) != count:
                raise InputError(f"the argument {name} must have {brief(count)} qubits, got {len(argument.wires):,}")
            return Qubits(argument.wires, is_register=parameter.size is not None)
        if isinstance(argument, Scalar):
            return new_variable(cast(argument, self._evaluator.type(parameter.type)))
        assert isinstance(argument, Array)
        assert isinstance(parameter.type, ast.ArrayReferenceType)
        if not self._fits(argument, parameter.type):
            given = f"array[{argument.element_type}, {', '.join(map(str, argument.variables.shape))}]"
            raise InputError(f"the argument {name} is declared with another type or shape than {given}")
        return argument

    def _fits(self, array: Array, declared: ast.ArrayReferenceType) -> bool:
        if array.element_type != self._evaluator.type(declared.base_type):
            return False
        if not isinstance(declared.dimensions, list):
            return array.variables.ndim == self._evaluator.whole(declared.dimensions, "a size")
        return list(array.variables.shape) == [self._evaluator.whole(size, "a size") for size in declared.dimensions]
