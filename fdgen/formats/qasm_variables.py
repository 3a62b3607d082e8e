"""What a name can stand for: a variable, a register of bits, an array or qubits. Each can be indexed."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fdgen.errors import InputError
from fdgen.formats.qasm_operators import unknown_result
from fdgen.formats.qasm_values import BOOL, INT, Kind, Scalar, Type, Unknown
from fdgen.formats.qasm_values_classical_casts import cast


class Slice(NamedTuple):
    """A range as a file writes it: both ends are included, may be left out, and may count from the back."""

    first: int | None
    step: int
    last: int | None


# One member, or a range or set of them.
Index = int | Slice | list[int]


class Qubits(NamedTuple):
    wires: Sequence[int]
    is_register: bool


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


Classical = Variable | BitOf | Register
Storage = Classical | Array | Qubits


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


def _bits_to_join(storage: Storage) -> Sequence[Variable | BitOf]:
    if isinstance(storage, Register):
        return storage.bits
    if isinstance(storage, Variable | BitOf) and storage.type == BOOL:
        return [storage]
    raise InputError("`++` joins two registers of qubits, or two of bits")


def _bit_of(scalar: Scalar, position: int) -> Scalar:
    if isinstance(scalar.value, int):
        return Scalar(BOOL, scalar.value >> position & 1)
    return unknown_result(BOOL, "bit", scalar, Scalar(INT, position))


def _selected_bits(storage: Classical, index: Index) -> list[Variable | BitOf]:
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
    _checked(positions[0], size)
    _checked(positions[-1], size)
    return positions


def _end_of_slice(end: int | None, size: int, *, default: int) -> int:
    if end is None:
        return default
    return end + size if end < 0 else end


def _position(index: int, size: int) -> int:
    return _checked(index + size if index < 0 else index, size)


def _checked(position: int, size: int) -> int:
    if not 0 <= position < size:
        raise InputError(f"an index lies outside its register or array, whose size is {size:,}")
    return position


def inclusive_range(first: int, step: int, last: int) -> range:
    if step == 0:
        raise InputError("a range's step must not be 0")
    return range(first, last + (1 if step > 0 else -1), step)
