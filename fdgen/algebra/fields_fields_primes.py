"""What compiled code needs to know of a prime field."""

import math

import numpy as np

from fdgen.algebra.arrays import Array
from fdgen.algebra.scalars import Counting, Modulus

PRIME_LIMIT = 65_536
_LANE_BITS = (8, 16, 32)


def is_supported_prime(d: int) -> bool:
    if not 2 <= d < PRIME_LIMIT:
        return False
    return all(d % factor != 0 for factor in range(2, math.isqrt(d) + 1))


def modulus_of(d: int) -> Modulus:
    """In the narrowest lane that holds an element plus one product."""
    if d == 2:
        # Bits are packed into words and added by xor. They need no reducing and never overflow,
        # so any large headroom will do.
        return Modulus(d=2, inverses=np.array([0, 1], np.uint64), reciprocal=0, headroom=PRIME_LIMIT)
    largest_sum = (d - 1) + (d - 1) ** 2
    lane_bits = min(bits for bits in _LANE_BITS if largest_sum < 2**bits)
    return _modulus_in_lanes(d, lane_bits)


def counting_modulus(d: int, tally: Array) -> Counting:
    """In the widest lanes, so that one compilation serves every prime."""
    modulus = _modulus_in_lanes(d, lane_bits=max(_LANE_BITS))
    return Counting(*modulus, tally=tally)


def _modulus_in_lanes(d: int, lane_bits: int) -> Modulus:
    room_above_an_element = 2**lane_bits - d
    largest_product = (d - 1) ** 2
    return Modulus(
        d=d,
        inverses=np.array(_inverses(d), f"uint{lane_bits}"),
        reciprocal=2**lane_bits // d,
        headroom=room_above_an_element // largest_product,
    )


def _inverses(d: int) -> list[int]:
    """The inverse of each element, with 0 for 0.

    From d = quotient * value + rest follows 1 / value = -quotient / rest mod d, and the rest is smaller than the value.
    """
    inverses = [0, 1]
    for value in range(2, d):
        quotient, rest = divmod(d, value)
        inverses.append(-quotient * inverses[rest] % d)
    return inverses
