"""Chunks: 64 bytes of a row, handled as one vector value in compiled code.

LLVM maps a chunk onto whatever vector registers the CPU has. Spelling the vectors out keeps short
rows fast, where the loop vectoriser would fall back to scalar code. A chunk of uint64 holds 512
elements of F_2, one to a bit; any other chunk holds one element to a lane.

The `@routine` functions of `rows.py` are the only callers.
"""

from collections.abc import Callable
from typing import Any, cast

from llvmlite import ir
from numba import types
from numba.extending import intrinsic, models, register_model

CHUNK_BYTES = 64


class Chunk(types.Type):  # type: ignore[misc]
    """The numba type of a chunk."""

    def __init__(self, lane: Any) -> None:
        self.width = lane.bitwidth
        self.lanes = 8 * CHUNK_BYTES // self.width
        self.holds_bits = self.width == 64
        self.vector = ir.VectorType(ir.IntType(self.width), self.lanes)
        super().__init__(name=f"Chunk({lane})")


@register_model(Chunk)
class _ChunkModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, chunk: Chunk) -> None:
        super().__init__(manager, chunk, chunk.vector)


def _instruction(definition: Callable[..., Any]) -> Callable[..., Any]:
    return cast(Callable[..., Any], intrinsic(definition))


def _splat(builder: Any, scalar: Any, vector: Any) -> Any:
    """An int64 repeated in every lane."""
    lane = builder.trunc(scalar, vector.element) if vector.element.width < 64 else scalar
    first = builder.insert_element(vector(None), lane, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), vector.count)(None))


def _address(context: Any, builder: Any, rows_type: Any, arguments: Any) -> Any:
    rows = context.make_array(rows_type)(context, builder, arguments[0])
    chunk = Chunk(rows_type.dtype)
    row_start = builder.mul(arguments[1], builder.extract_value(rows.shape, 1))
    offset = builder.add(row_start, builder.mul(arguments[2], ir.IntType(64)(chunk.lanes)))
    return builder.bitcast(builder.gep(rows.data, [offset]), chunk.vector.as_pointer())


@_instruction
def load(_: Any, rows: Any, row: Any, index: Any) -> Any:
    """Chunk number `index` of a row."""

    def emit(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        return builder.load(_address(context, builder, rows, arguments), align=1)

    return Chunk(rows.dtype)(rows, types.int64, types.int64), emit


@_instruction
def store(_: Any, rows: Any, row: Any, index: Any, chunk: Any) -> Any:
    """Overwrite chunk number `index` of a row."""

    def emit(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        builder.store(arguments[3], _address(context, builder, rows, arguments), align=1)

    return types.void(rows, types.int64, types.int64, chunk), emit


@_instruction
def multiply_add(_: Any, total: Any, factor: Any, chunk: Any) -> Any:
    """total + factor * chunk, for a non-zero factor, unreduced. The caller rules out overflow."""

    def emit(_: Any, builder: Any, __: Any, arguments: Any) -> Any:
        if chunk.holds_bits:
            return builder.xor(arguments[0], arguments[2])
        # x86 has no byte product, but two bytes that cannot overflow multiply as one 16-bit lane.
        wide = chunk.vector if chunk.width > 8 else Chunk(types.uint16).vector
        product = builder.mul(builder.bitcast(arguments[2], wide), _splat(builder, arguments[1], wide))
        return builder.add(arguments[0], builder.bitcast(product, chunk.vector))

    return chunk(chunk, types.int64, chunk), emit


def _byte_quotients(builder: Any, value: Any, reciprocal: Any) -> Any:
    """(byte * reciprocal) >> 8 for each byte, kept in 16-bit lanes of two."""
    pairs = Chunk(types.uint16).vector
    both, factor = builder.bitcast(value, pairs), _splat(builder, reciprocal, pairs)
    low = builder.lshr(builder.mul(builder.and_(both, pairs(0xFF)), factor), pairs(8))
    high = builder.and_(builder.mul(builder.lshr(both, pairs(8)), factor), pairs(0xFF00))
    return builder.or_(low, high)


def _lane_quotients(builder: Any, value: Any, reciprocal: Any) -> Any:
    """(lane * reciprocal) >> width for each lane."""
    width = value.type.element.width
    double = ir.VectorType(ir.IntType(2 * width), value.type.count)
    factor = builder.zext(_splat(builder, reciprocal, value.type), double)
    return builder.trunc(builder.lshr(builder.mul(builder.zext(value, double), factor), double(width)), value.type)


@_instruction
def reduce(_: Any, chunk: Any, d: Any, reciprocal: Any) -> Any:
    """Each lane mod d, by Barrett's method with reciprocal = 2**width // d."""

    def emit(_: Any, builder: Any, __: Any, arguments: Any) -> Any:
        value, modulus, factor = arguments
        if chunk.holds_bits:
            return value
        quotient = (_byte_quotients if chunk.width == 8 else _lane_quotients)(builder, value, factor)
        multiple = builder.mul(quotient, _splat(builder, modulus, quotient.type))
        rest = builder.sub(value, builder.bitcast(multiple, chunk.vector))
        # The quotient is at most one too small. If it was right, this difference wraps around.
        less = builder.sub(rest, _splat(builder, modulus, chunk.vector))
        return builder.select(builder.icmp_unsigned("<", less, rest), less, rest)

    return chunk(chunk, types.int64, types.int64), emit


@_instruction
def masked(_: Any, chunk: Any, mask: Any) -> Any:
    """The elements of a chunk at which the mask has all bits set; zero elsewhere."""

    def emit(_: Any, builder: Any, __: Any, arguments: Any) -> Any:
        return builder.and_(*arguments)

    return chunk(chunk, chunk), emit


@_instruction
def zero_mask(_: Any, chunk: Any) -> Any:
    """The mask of the elements that are zero."""

    def emit(_: Any, builder: Any, __: Any, arguments: Any) -> Any:
        if chunk.holds_bits:
            return builder.not_(arguments[0])
        return builder.sext(builder.icmp_unsigned("==", arguments[0], chunk.vector(None)), chunk.vector)

    return chunk(chunk), emit


@_instruction
def occupied_lanes(_: Any, chunk: Any) -> Any:
    """A word in which bit i says that lane i is not zero."""

    def emit(_: Any, builder: Any, __: Any, arguments: Any) -> Any:
        flags = builder.icmp_unsigned("!=", arguments[0], chunk.vector(None))
        return builder.zext(builder.bitcast(flags, ir.IntType(chunk.lanes)), ir.IntType(64))

    return types.int64(chunk), emit


@_instruction
def lowest_bit(_: Any, word: Any) -> Any:
    """The position of the lowest set bit of a non-zero 64-bit word."""

    def emit(_: Any, builder: Any, __: Any, arguments: Any) -> Any:
        return builder.cttz(arguments[0], ir.IntType(1)(0))

    return types.int64(word), emit
