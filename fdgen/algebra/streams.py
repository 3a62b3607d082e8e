"""Random streams that give the same draws on every machine and with every library version.

NumPy keeps only the raw words of a bit generator stable, so every draw is derived here from the
words of SFC64. A stream is that generator's state, four words taken from a hash of a key.
Changing anything in this file changes the rows of every dataset.
"""

import hashlib

import numpy as np

from fdgen.algebra.elimination import rank
from fdgen.algebra.fields import Field
from fdgen.algebra.jit import Array, i64, kernel_costing, routine, u64

Stream = Array


def new_stream(key: str) -> Stream:
    return np.frombuffer(hashlib.blake2b(key.encode(), digest_size=32).digest(), "<u8").astype(np.uint64)


@routine
def next_word(stream: Stream) -> int:
    a, b, c, counter = stream[0], stream[1], stream[2], stream[3]
    word = a + b + counter
    stream[0] = b ^ (b >> u64(11))
    stream[1] = c + (c << u64(3))
    stream[2] = ((c << u64(24)) | (c >> u64(40))) + word
    stream[3] = counter + u64(1)
    return u64(word)


@routine
def below(stream: Stream, bound: int) -> int:
    """An exactly uniform integer in 0 .. bound - 1, for a bound up to 2**32 (Lemire's method)."""
    while True:
        product = (next_word(stream) >> u64(32)) * u64(bound)
        low = i64(product & u64(0xFFFFFFFF))
        if low >= bound or low >= (1 << 32) % bound:
            return i64(product >> u64(32))


@routine
def nonzero(stream: Stream, d: int) -> int:
    return 1 + below(stream, d - 1)


@routine
def chance(stream: Stream, probability: float) -> bool:
    return (next_word(stream) >> u64(11)) * 2.0**-53 < probability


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
    """A uniform permutation of 0 .. size - 1."""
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
    return integers(stream, field.d, height * width).astype(field.dtype).reshape(height, width)


def random_full_rank(stream: Stream, field: Field, height: int, width: int) -> Array:
    """A uniform matrix of full rank; invertible if square. Over 28% of all matrices qualify."""
    while True:
        matrix = random_matrix(stream, field, height, width)
        if rank(field, matrix) == min(height, width):
            return matrix
