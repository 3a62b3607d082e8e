"""Chunks: 64 bytes of a row, handled as one vector value in compiled code.

LLVM maps a chunk onto whatever vector registers the CPU has. Spelling the vectors out keeps short
rows fast, where the loop vectoriser would fall back to scalar code. A chunk of uint64 holds 512
elements of F_2, one to a bit; any other chunk holds one element to a lane.

An *instruction* is a function on chunks that only compiled code can call, and only `rows.py` does. Its definition is
given the numba types of the operands. It returns the signature, written as `result_type(*operand_types)`, and a
function that emits LLVM's code for the values of the operands.
"""

from collections.abc import Callable, Sequence
from typing import Any, Concatenate, ParamSpec, TypeAlias, cast

from llvmlite import ir
from numba import types
from numba.extending import intrinsic, models, register_model

from fdgen.algebra.numba_internals import data_and_shape

CHUNK_BYTES = 64

_INT32 = ir.IntType(32)
_INT64 = ir.IntType(64)
_BYTE_PAIRS = ir.VectorType(ir.IntType(16), CHUNK_BYTES // 2)

_Operands = ParamSpec("_Operands")
# Numba hands these over, but has no public names for their classes.
_Context: TypeAlias = Any
_Signature: TypeAlias = Any
_Values: TypeAlias = Sequence[ir.Value]
_Emitter: TypeAlias = Callable[[_Context, ir.IRBuilder, _Signature, _Values], ir.Value | None]
_Definition: TypeAlias = tuple[_Signature, _Emitter]


class _Chunk(types.Type):  # type: ignore[misc]
    """The numba type of a chunk."""

    def __init__(self, lane: types.Integer) -> None:
        self.lane_bits = lane.bitwidth
        self.lanes = 8 * CHUNK_BYTES // self.lane_bits
        self.holds_bits = self.lane_bits == 64
        self.vector = ir.VectorType(ir.IntType(self.lane_bits), self.lanes)
        super().__init__(name=f"Chunk({lane})")


@register_model(_Chunk)
class _ChunkModel(models.PrimitiveModel):  # type: ignore[misc]
    """Tells numba to hold a chunk as LLVM's vector."""

    def __init__(self, manager: object, chunk: _Chunk) -> None:
        super().__init__(manager, chunk, chunk.vector)


def _instruction(definition: Callable[Concatenate[_Context, _Operands], _Definition]) -> Callable[_Operands, Any]:
    """Numba's `intrinsic`, with the operands kept for a type checker."""
    return cast(Callable[_Operands, Any], intrinsic(definition))


# Loading and storing


@_instruction
def load(_: _Context, rows: types.Array, row: types.Integer, index: types.Integer) -> _Definition:
    """Chunk number `index` of a row."""

    def emit(context: _Context, builder: ir.IRBuilder, signature: _Signature, values: _Values) -> ir.Value:
        address = _address(context, builder, rows, place=values)
        return builder.load(address, align=1)

    chunk = _Chunk(rows.dtype)
    return chunk(rows, types.int64, types.int64), emit


@_instruction
def store(_: _Context, rows: types.Array, row: types.Integer, index: types.Integer, chunk: _Chunk) -> _Definition:
    """Overwrite chunk number `index` of a row."""

    def emit(context: _Context, builder: ir.IRBuilder, signature: _Signature, values: _Values) -> None:
        *place, content = values
        address = _address(context, builder, rows, place)
        builder.store(content, address, align=1)

    return types.void(rows, types.int64, types.int64, chunk), emit


def _address(context: _Context, builder: ir.IRBuilder, rows_type: types.Array, place: _Values) -> ir.Value:
    """A pointer to a chunk. Its place is the packed rows, the row's number, and the chunk's index in the row."""
    rows, row, index = place
    data, shape = data_and_shape(context, builder, rows_type, rows)
    chunk = _Chunk(rows_type.dtype)
    lanes_in_row = builder.extract_value(shape, 1)
    row_start = builder.mul(row, lanes_in_row)
    start_in_row = builder.mul(index, _INT64(chunk.lanes))
    first_lane = builder.gep(data, [builder.add(row_start, start_in_row)])
    return builder.bitcast(first_lane, chunk.vector.as_pointer())


# Arithmetic


@_instruction
def multiply_add(_: _Context, total: _Chunk, factor: types.Integer, chunk: _Chunk) -> _Definition:
    """total + factor * chunk, unreduced. Over F_2 the factor is taken to be 1. The caller rules out overflow."""

    def emit(context: _Context, builder: ir.IRBuilder, signature: _Signature, values: _Values) -> ir.Value:
        total_value, factor_value, chunk_value = values
        if chunk.holds_bits:
            return builder.xor(total_value, chunk_value)
        # x86 has no byte product, but two bytes that cannot overflow multiply as one 16-bit lane.
        wide = _BYTE_PAIRS if chunk.lane_bits == 8 else chunk.vector
        elements = builder.bitcast(chunk_value, wide)
        products = builder.mul(elements, _repeated(builder, factor_value, wide))
        return builder.add(total_value, builder.bitcast(products, chunk.vector))

    return chunk(chunk, types.int64, chunk), emit


@_instruction
def reduce(_: _Context, chunk: _Chunk, d: types.Integer, reciprocal: types.Integer) -> _Definition:
    """Each lane mod d, by Barrett's method with reciprocal = 2**lane_bits // d."""

    def emit(context: _Context, builder: ir.IRBuilder, signature: _Signature, values: _Values) -> ir.Value:
        chunk_value, d_value, reciprocal_value = values
        if chunk.holds_bits:
            return chunk_value
        if chunk.lane_bits == 8:
            quotients = _byte_quotients(builder, chunk_value, reciprocal_value)
        else:
            quotients = _lane_quotients(builder, chunk_value, reciprocal_value)
        multiples = builder.mul(quotients, _repeated(builder, d_value, quotients.type))
        rest = builder.sub(chunk_value, builder.bitcast(multiples, chunk.vector))
        # A quotient is at most one too small, and then d must be taken off once more. If it was right,
        # this difference wraps around. Either way, the smaller of the two is the remainder.
        rest_less_d = builder.sub(rest, _repeated(builder, d_value, chunk.vector))
        was_too_small = builder.icmp_unsigned("<", rest_less_d, rest)
        return builder.select(was_too_small, rest_less_d, rest)

    return chunk(chunk, types.int64, types.int64), emit


def _byte_quotients(builder: ir.IRBuilder, value: ir.Value, reciprocal: ir.Value) -> ir.Value:
    """(byte * reciprocal) >> 8 for each byte, kept in 16-bit lanes of two."""
    pairs = builder.bitcast(value, _BYTE_PAIRS)
    factor = _repeated(builder, reciprocal, _BYTE_PAIRS)

    low_bytes = builder.and_(pairs, _BYTE_PAIRS(0x00FF))
    low_products = builder.mul(low_bytes, factor)
    low_quotients = builder.lshr(low_products, _BYTE_PAIRS(8))

    high_bytes = builder.lshr(pairs, _BYTE_PAIRS(8))
    high_products = builder.mul(high_bytes, factor)
    # The quotient is the product's high byte, which is just where it belongs.
    high_quotients = builder.and_(high_products, _BYTE_PAIRS(0xFF00))
    return builder.or_(low_quotients, high_quotients)


def _lane_quotients(builder: ir.IRBuilder, value: ir.Value, reciprocal: ir.Value) -> ir.Value:
    """(lane * reciprocal) >> lane_bits for each lane."""
    lane_bits = value.type.element.width
    twice_as_wide = ir.VectorType(ir.IntType(2 * lane_bits), value.type.count)
    factor = builder.zext(_repeated(builder, reciprocal, value.type), twice_as_wide)
    products = builder.mul(builder.zext(value, twice_as_wide), factor)
    quotients = builder.lshr(products, twice_as_wide(lane_bits))
    return builder.trunc(quotients, value.type)


def _repeated(builder: ir.IRBuilder, scalar: ir.Value, vector: ir.VectorType) -> ir.Value:
    """An int64, cut to the width of a lane, in every lane."""
    lane = builder.trunc(scalar, vector.element) if vector.element.width < 64 else scalar
    in_first_lane = builder.insert_element(_zeros(vector), lane, _INT32(0))
    all_from_first_lane = _zeros(ir.VectorType(_INT32, vector.count))
    return builder.shuffle_vector(in_first_lane, in_first_lane, all_from_first_lane)


def _zeros(vector: ir.VectorType) -> ir.Value:
    return ir.Constant(vector, None)


# Masks


@_instruction
def masked(_: _Context, chunk: _Chunk, mask: _Chunk) -> _Definition:
    """The elements of a chunk at which the mask has all bits set; zero elsewhere."""

    def emit(context: _Context, builder: ir.IRBuilder, signature: _Signature, values: _Values) -> ir.Value:
        chunk_value, mask_value = values
        return builder.and_(chunk_value, mask_value)

    return chunk(chunk, chunk), emit


@_instruction
def kept_if(_: _Context, chunk: _Chunk, condition: types.Boolean) -> _Definition:
    """The chunk if the condition holds, and otherwise zeros. It takes no branch."""

    def emit(context: _Context, builder: ir.IRBuilder, signature: _Signature, values: _Values) -> ir.Value:
        chunk_value, condition_value = values
        mask = builder.sext(condition_value, _INT64)  # Extending the sign copies the flag to every bit.
        return builder.and_(chunk_value, _repeated(builder, mask, chunk.vector))

    return chunk(chunk, types.boolean), emit


@_instruction
def zero_mask(_: _Context, chunk: _Chunk) -> _Definition:
    """The mask of the elements that are zero."""

    def emit(context: _Context, builder: ir.IRBuilder, signature: _Signature, values: _Values) -> ir.Value:
        (chunk_value,) = values
        if chunk.holds_bits:
            return builder.not_(chunk_value)
        is_zero = builder.icmp_unsigned("==", chunk_value, _zeros(chunk.vector))
        return builder.sext(is_zero, chunk.vector)  # Extending the sign copies the flag to every bit of its lane.

    return chunk(chunk), emit


@_instruction
def occupied_lanes(_: _Context, chunk: _Chunk) -> _Definition:
    """A word in which bit i says that lane i is not zero."""

    def emit(context: _Context, builder: ir.IRBuilder, signature: _Signature, values: _Values) -> ir.Value:
        (chunk_value,) = values
        is_occupied = builder.icmp_unsigned("!=", chunk_value, _zeros(chunk.vector))
        bits = builder.bitcast(is_occupied, ir.IntType(chunk.lanes))
        return builder.zext(bits, _INT64)

    return types.int64(chunk), emit


@_instruction
def lowest_bit(_: _Context, word: types.Integer) -> _Definition:
    """The position of the lowest set bit of a non-zero 64-bit word."""

    def emit(context: _Context, builder: ir.IRBuilder, signature: _Signature, values: _Values) -> ir.Value:
        (word_value,) = values
        zero_is_undefined = ir.IntType(1)(0)  # LLVM's count of trailing zeros requires this flag. It is off.
        return builder.cttz(word_value, zero_is_undefined)

    return types.int64(word), emit
