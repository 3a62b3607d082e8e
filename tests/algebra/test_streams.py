from collections import Counter

import numpy as np
from scipy import stats

from fdgen.algebra import streams
from fdgen.algebra.fields import finite_field


def test_invertible_matrices_are_uniform():
    stream = streams.new_stream("uniform")
    field = finite_field(3)
    counts = Counter(streams.random_full_rank(stream, field, 2, 2).tobytes() for _ in range(4800))
    assert len(counts) == 48  # The order of GL(2, 3).
    assert stats.chisquare(list(counts.values())).pvalue > 0.001


def test_streams_are_sfc64():
    stream = streams.new_stream("any")
    reference = np.random.SFC64()
    reference.state = reference.state | {"state": {"state": stream.copy()}}
    high_halves = reference.random_raw(100) >> 32
    assert np.array_equal(streams.integers(stream, 2**32, 100), high_halves)
