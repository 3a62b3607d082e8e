"""What a running OpenQASM program holds.

A name stands for a `Storage`: a variable, a register of bits, an array or qubits. Indexing and joining give a storage
that shares its parts with the original. A `Scope` says which names a statement can see, and the `State` has the scopes
along with all that the program has made so far.
"""

import contextlib
import enum
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fdgen.errors import InputError, brief
from fdgen.formats.circuit import Budget, ReadOut, check_depth, check_wires
from fdgen.formats.gates import Circuit, Step
from fdgen.formats.parsing import LineError
from fdgen.formats.qasm_operators import unknown_result
from fdgen.formats.qasm_syntax import Dialect
from fdgen.formats.qasm_values import BOOL, INT, Kind, Scalar, Type, Unknown, cast


class Variable:
    """Holds one scalar, and keeps its type."""

    __slots__ = ("_scalar",)

    def __init__(self, scalar: Scalar) -> None:
        self._scalar = scalar

    @property
    def type(self) -> Type:
        return self._scalar.type

    def read(self) -> Scalar:
        return self._scalar

    def write(self, scalar: Scalar) -> None:
        self._scalar = cast(scalar, self.type)


@dataclass(frozen=True)
class BitOf:
    """One bit of an integer or an angle. Position 0 is the least significant."""

    variable: Variable
    position: int
    type = BOOL

    def read(self) -> Scalar:
        return _bit_of(self.variable.read(), self.position)

    def write(self, scalar: Scalar) -> None:
        whole_type, old = self.variable.read()
        bit = cast(scalar, BOOL).value
        if not isinstance(old, int) or not isinstance(bit, int):
            parts = (self.variable.read(), Scalar(INT, self.position), scalar)
            self.variable.write(unknown_result(whole_type, "with a bit", *parts))
            return
        pattern = (old & ~(1 << self.position) | bit << self.position) % (1 << whole_type.bits)
        if not whole_type.holds(pattern):  # The sign bit of an `int` is set.
            pattern -= 1 << whole_type.bits
        self.variable.write(Scalar(whole_type, pattern))


@dataclass(frozen=True)
class Register:
    """Bits, the least significant first. Each is known or not by itself, since they are measured one by one."""

    bits: Sequence[Variable | BitOf]

    @property
    def type(self) -> Type:
        return Type(Kind.BITS, len(self.bits))

    def read(self) -> Scalar:
        bits = [bit.read() for bit in self.bits]
        if any(isinstance(bit.value, Unknown) for bit in bits):
            return unknown_result(self.type, "bits", *bits)
        digits = "".join(str(bit.value) for bit in reversed(bits))
        return Scalar(self.type, int(digits or "0", 2))

    def write(self, scalar: Scalar) -> None:
        pattern = cast(scalar, self.type)
        for position, bit in enumerate(self.bits):
            bit.write(_bit_of(pattern, position))


@dataclass(frozen=True)
class Array:
    """`variables` has the array's shape. A slice shares them with the array that it is cut from."""

    element_type: Type
    variables: NDArray[np.object_]

    def row_by_row(self) -> list[Variable]:
        return list(self.variables.ravel())


class Qubits(NamedTuple):
    wires: Sequence[int]
    is_register: bool


Storage = Variable | BitOf | Register | Array | Qubits


def new_variable(scalar: Scalar) -> Variable | Register:
    if scalar.type.kind is not Kind.BITS:
        return Variable(scalar)
    return Register([Variable(_bit_of(scalar, position)) for position in range(scalar.type.bits)])


def new_array(element_type: Type, shape: Sequence[int], elements: Sequence[Scalar]) -> Array:
    variables = np.empty(len(elements), object)
    variables[:] = [Variable(cast(element, element_type)) for element in elements]
    return Array(element_type, variables.reshape(shape))


def size_of(storage: Storage) -> int:
    """How many parts have to be handled to read or write it."""
    if isinstance(storage, Register):
        return len(storage.bits)
    return storage.variables.size if isinstance(storage, Array) else 1


def _bit_of(scalar: Scalar, position: int) -> Scalar:
    if isinstance(scalar.value, int):
        return Scalar(BOOL, scalar.value >> position & 1)
    return unknown_result(BOOL, "bit", scalar, Scalar(INT, position))


# Indexing and joining


class Slice(NamedTuple):
    """A range as a file writes it: both ends are included, may be left out, and may count from the back."""

    first: int | None
    step: int
    last: int | None


# One member, or a range or set of them.
Index = int | Slice | list[int]


def indexed(storage: Storage, indices: Sequence[Index]) -> Storage:
    """The part that one pair of square brackets selects."""
    if isinstance(storage, Array):
        return _part_of_array(storage, indices)
    if len(indices) != 1:
        raise InputError(f"only an array takes several indices, got {len(indices)}")
    (index,) = indices
    if isinstance(storage, Qubits):
        if isinstance(index, int):
            return Qubits((storage.wires[_position(index, len(storage.wires))],), is_register=False)
        wires = [storage.wires[position] for position in _positions(index, len(storage.wires))]
        return Qubits(wires, is_register=True)
    bits = _selected_bits(storage, index)
    return bits[0] if isinstance(index, int) else Register(bits)


def concatenated(left: Storage, right: Storage) -> Storage:
    if isinstance(left, Qubits) and isinstance(right, Qubits):
        if not set(left.wires).isdisjoint(right.wires):
            raise InputError("a register is joined with itself")
        return Qubits([*left.wires, *right.wires], is_register=True)
    first = _bits_to_join(left)
    second = _bits_to_join(right)
    if not set(first).isdisjoint(second):
        raise InputError("a register is joined with itself")
    return Register([*first, *second])


def inclusive_range(first: int, step: int, last: int) -> range:
    if step == 0:
        raise InputError("a range's step must not be 0")
    return range(first, last + (1 if step > 0 else -1), step)


def _part_of_array(array: Array, indices: Sequence[Index]) -> Storage:
    variables = array.variables
    if len(indices) > variables.ndim:
        raise InputError(f"an array of {variables.ndim} dimensions cannot take {len(indices)} indices")
    # Single members are selected first, since they cost nothing.
    members = tuple(
        _position(index, size) if isinstance(index, int) else slice(None)
        for index, size in zip(indices, variables.shape, strict=False)
    )
    part = variables[members]
    if isinstance(part, Variable):
        return part
    for axis, index in enumerate(index for index in indices if not isinstance(index, int)):
        part = part.take(_positions(index, part.shape[axis]), axis)
    return Array(array.element_type, part)


def _selected_bits(storage: Variable | BitOf | Register, index: Index) -> list[Variable | BitOf]:
    if isinstance(storage, Register):
        return [storage.bits[position] for position in _positions(index, len(storage.bits))]
    if isinstance(storage, BitOf) or storage.type == BOOL:
        return [storage for _ in _positions(index, 1)]
    whole_type = storage.type
    if whole_type.kind not in (Kind.INT, Kind.UINT, Kind.ANGLE):
        raise InputError(f"a value of type {whole_type} cannot be indexed")
    positions = _positions(index, whole_type.bits)
    # Without a width, only the low bits of an integer are the same on every machine.
    if whole_type.width is None and (whole_type.kind is Kind.ANGLE or max(positions) >= 64):
        raise InputError(f"these bits of a value of type {whole_type} depend on the machine; give the type a width")
    return [BitOf(storage, position) for position in positions]


def _positions(index: Index, size: int) -> Sequence[int]:
    if not isinstance(index, Slice):
        members = [index] if isinstance(index, int) else index
        return [_position(member, size) for member in members]
    default_first, default_last = (0, size - 1) if index.step > 0 else (size - 1, 0)
    first = _end_of_slice(index.first, size, default=default_first)
    last = _end_of_slice(index.last, size, default=default_last)
    positions = inclusive_range(first, index.step, last)
    if not positions:
        raise InputError("a slice must not be empty")
    _checked_position(positions[0], size)
    _checked_position(positions[-1], size)
    return positions


def _end_of_slice(end: int | None, size: int, *, default: int) -> int:
    if end is None:
        return default
    return end + size if end < 0 else end


def _position(index: int, size: int) -> int:
    return _checked_position(index + size if index < 0 else index, size)


def _checked_position(position: int, size: int) -> int:
    if not 0 <= position < size:
        raise InputError(f"an index lies outside its register or array, whose size is {size:,}")
    return position


def _bits_to_join(storage: Storage) -> Sequence[Variable | BitOf]:
    if isinstance(storage, Register):
        return storage.bits
    if isinstance(storage, Variable | BitOf) and storage.type == BOOL:
        return [storage]
    raise InputError("`++` joins two registers of qubits, or two of bits")


# Scopes, and the state of the program


class Access(enum.Enum):
    VARIABLE = enum.auto()
    READ_ONLY = enum.auto()
    CONSTANT = enum.auto()


class Body(enum.Enum):
    """What a scope is part of."""

    PROGRAM = "program"
    GATE = "gate"
    SUBROUTINE = "subroutine"


@dataclass
class Binding:
    storage: Storage
    access: Access
    may_have_changed: bool = False


@dataclass
class Scope:
    """The outer scope of a gate's or a subroutine's body is the global one, whoever calls it."""

    outer: "Scope | None" = None
    body: Body = Body.PROGRAM
    names: dict[str, Binding] = field(default_factory=dict)

    def declare(self, name: str, storage: Storage, access: Access = Access.VARIABLE) -> None:
        if name in self.names:
            raise InputError(f"{brief(name)} is declared twice")
        self.names[name] = Binding(storage, access)

    def find(self, name: str) -> Binding | None:
        scope: Scope | None = self
        while scope is not None:
            if binding := scope.names.get(name):
                if scope.body is not self.body:
                    self._check_global_is_visible(name, binding)
                return binding
            scope = scope.outer
        return None

    def _check_global_is_visible(self, name: str, binding: Binding) -> None:
        if binding.access is Access.CONSTANT:
            return
        # The specification asks for `const` in a gate too, but a value that never changed has only one meaning.
        if self.body is Body.GATE and not isinstance(binding.storage, Qubits) and not binding.may_have_changed:
            return
        raise InputError(
            f"the body of a {self.body.value} can use only its own arguments and `const` values, not {brief(name)}"
        )


class State:
    """What a running program has made so far, and where it stands."""

    def __init__(self, dialect: Dialect) -> None:
        self.dialect = dialect
        self.steps: list[Step] = []
        self.open_lines: dict[str, int] = {}
        self.read_out = ReadOut()
        self.budget = Budget()
        self._globals = Scope()
        self.scope = self._globals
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
        self.scope = self.scope.outer or self._globals

    @contextlib.contextmanager
    def call(self, name: str, body: Body) -> Iterator[Scope]:
        """The scope of a gate's or a subroutine's body. A refusal inside also names the call that led to it."""
        check_depth(self._call_depth + 1)
        caller_scope = self.scope
        caller_line = self.line
        self.scope = Scope(self._globals, body)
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
        return Circuit(self.steps, inputs=order, outputs=order, open_lines=self.open_lines)
