"""Parquet's encoding of small numbers, as a series of runs.

A run starts with a varint. If that is even, its half says how often the one number that follows is repeated.
If it is odd, its half counts groups of eight numbers, which follow with their bits packed, the lowest first.
"""

from functools import lru_cache

import numpy as np

from fdgen.algebra import Array
from fdgen.algebra.jit import i64, kernel, routine, u64
from fdgen.corpus.format.parquet.thrift import varint

_GROUP = 8
_BLOCK = 2**17  # This many numbers are packed at a time, so that their bits stay in the cache.

MOST_BITS = 16
_MOST_VARINT_BITS = 35
_DAMAGED = -1


@lru_cache(maxsize=256)  # The rows of a cell all have the same levels.
def repeated_run(number: int, count: int) -> bytes:
    """For numbers of up to eight bits."""
    if count == 0:
        return b""
    return varint(2 * count) + bytes([number])


def packed_run(numbers: Array, bits: int) -> bytes:
    """The last group is filled up with zeros."""
    groups = (len(numbers) + _GROUP - 1) // _GROUP
    blocks = [_packed(numbers[start : start + _BLOCK], bits) for start in range(0, len(numbers), _BLOCK)]
    filling = bytes(groups * bits - sum(map(len, blocks)))
    return b"".join([varint(2 * groups + 1), *blocks, filling])


def _packed(numbers: Array, bits: int) -> bytes:
    single_bits = np.empty((len(numbers), bits), np.uint8)
    for bit in range(bits):
        single_bits[:, bit] = (numbers & (1 << bit)) != 0
    return np.packbits(single_bits, bitorder="little").tobytes()


@kernel
def decode_runs(runs: Array, bits: int, meanings: Array, decoded: Array) -> bool:
    """Fill `decoded` with the meaning of each number, and return whether the runs held enough numbers.

    The runs may be damaged, and compiled code checks no index. So `meanings` must have 2**bits entries.
    """
    position = 0
    done = 0
    while done < len(decoded):
        header, position = _read_varint(runs, position)
        if header == _DAMAGED:
            return False
        is_packed = header % 2 == 1
        length = _GROUP * (header // 2) if is_packed else header // 2
        count = min(length, len(decoded) - done)
        stored_numbers = count if is_packed else 1
        stop = position + (stored_numbers * bits + 7) // 8
        if stop > len(runs):
            return False
        if is_packed:
            _unpack(runs[position:stop], bits, meanings, decoded[done : done + count])
        else:
            _repeat(runs[position:stop], bits, meanings, decoded[done : done + count])
        position = stop
        done += count
    return True


@routine
def _read_varint(runs: Array, position: int) -> tuple[int, int]:
    """The number or _DAMAGED, and the position after it."""
    value = i64(0)
    shift = 0
    while position < len(runs) and shift < _MOST_VARINT_BITS:
        byte = i64(runs[position])
        position += 1
        value |= (byte & 0x7F) << shift
        if byte < 0x80:
            return value, position
        shift += 7
    return i64(_DAMAGED), position


@routine
def _unpack(packed: Array, bits: int, meanings: Array, decoded: Array) -> None:
    mask = (1 << bits) - 1
    held = i64(0)  # The bits that have been read, and not yet used.
    held_count = 0
    position = 0
    for index in range(len(decoded)):
        while held_count < bits:
            held |= i64(packed[u64(position)]) << held_count
            held_count += 8
            position += 1
        decoded[index] = meanings[u64(held & mask)]
        held >>= bits
        held_count -= bits


@routine
def _repeat(stored: Array, bits: int, meanings: Array, decoded: Array) -> None:
    _unpack(stored, bits, meanings, decoded[:1])
    if len(decoded) > 0:
        meaning = decoded[0]
        for index in range(len(decoded)):
            decoded[index] = meaning
