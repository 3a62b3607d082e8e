"""Random streams that give the same draws on every machine and with every library version.

NumPy keeps only the raw words of a bit generator stable, so every draw is derived here from the
words of SFC64. A stream is that generator's state, four words taken from a hash of a key.
Changing any draw in this file changes the rows of every dataset.
"""

import hashlib
from typing import TypeAlias

import numpy as np

from fdgen.algebra import Array
from fdgen.algebra.dense import rank
from fdgen.algebra.fields import Field
from fdgen.algebra.jit import i64, kernel_costing, routine, u64

Stream: TypeAlias = Array

# The words of the state, by their names in SFC64.
_A, _B, _C, _COUNTER = range(4)


def new_stream(key: str) -> Stream:
    digest = hashlib.blake2b(key.encode(), digest_size=32).digest()
    little_endian_words = np.frombuffer(digest, "<u8")
    return little_endian_words.astype(np.uint64)


# Draws for compiled code


@routine
def _next_word(stream: Stream) -> int:
    """One step of SFC64."""
    word = stream[_A] + stream[_B] + stream[_COUNTER]
    old_b = stream[_B]
    old_c = stream[_C]
    rotated_c = (old_c << u64(24)) | (old_c >> u64(40))
    stream[_A] = old_b ^ (old_b >> u64(11))
    stream[_B] = old_c + (old_c << u64(3))
    stream[_C] = rotated_c + word
    stream[_COUNTER] += u64(1)
    return u64(word)


@routine
def below(stream: Stream, bound: int) -> int:
    """An exactly uniform integer in 0 .. bound - 1, for a bound up to 2**32 (Lemire's method)."""
    while True:
        random_bits = _next_word(stream) >> u64(32)
        product = random_bits * u64(bound)
        low_half = i64(product & u64(0xFFFFFFFF))
        # Without the products whose low half is below 2**32 mod bound, every high half comes up equally often.
        # The first test implies the second, and nearly always saves its division.
        if low_half >= bound or low_half >= (1 << 32) % bound:
            return i64(product >> u64(32))


@routine
def nonzero(stream: Stream, d: int) -> int:
    """A uniform integer in 1 .. d - 1."""
    return 1 + below(stream, d - 1)


@routine
def chance(stream: Stream, probability: float) -> bool:
    """True with this probability."""
    top_53_bits = _next_word(stream) >> u64(11)  # As many as a float holds exactly.
    fraction = top_53_bits * 2.0**-53
    return fraction < probability


# Draws for Python


@kernel_costing(lambda stream, bound, count: count)
def integers(stream: Stream, bound: int, count: int) -> Array:
    """`count` uniform integers in 0 .. bound - 1."""
    values = np.empty(count, np.int64)
    for index in range(count):
        values[index] = below(stream, bound)
    return values


def one_below(stream: Stream, bound: int) -> int:
    """`below`, for callers in Python."""
    return int(integers(stream, bound, 1)[0])


@kernel_costing(lambda stream, size: size)
def permutation(stream: Stream, size: int) -> Array:
    """A uniform permutation of 0 .. size - 1, by the shuffle of Fisher and Yates, which here also fills it in."""
    order = np.empty(size, np.int64)
    for index in range(size):
        other = below(stream, index + 1)
        order[index] = order[other]
        order[other] = index
    return order


def chosen(stream: Stream, probability: float, count: int) -> Array:
    """`count` independent flags, each set with this probability."""
    return integers(stream, 2**32, count) < probability * 2**32


def random_matrix(stream: Stream, field: Field, height: int, width: int) -> Array:
    entries = integers(stream, field.d, height * width)
    return entries.astype(field.dtype).reshape(height, width)


def random_full_rank(stream: Stream, field: Field, height: int, width: int) -> Array:
    """A uniform matrix of full rank; invertible if square. Over 28% of all matrices qualify, so few are drawn."""
    while True:
        matrix = random_matrix(stream, field, height, width)
        if rank(field, matrix) == min(height, width):
            return matrix
