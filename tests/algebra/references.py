"""Fields and matrices to test on, and arithmetic that owes nothing to fdgen's kernels."""

import galois
import numpy as np

from fdgen.algebra.fields import finite_field

# The least and the largest prime of each lane width.
PRIMES = [2, 3, 13, 17, 251, 257, 65521]


def reference_field(d):
    return galois.GF(d, compile="python-calculate")


def random_matrix(d, height, width, seed=0):
    generator = np.random.default_rng([d, seed])
    entries = generator.integers(0, d, (height, width))
    return entries.astype(finite_field(d).dtype)


def plain_product(left, right, d):
    return left.astype(np.int64) @ right.astype(np.int64) % d
