import numpy as np
import pytest

from fdgen.algebra import dense as elimination
from fdgen.algebra import streams
from fdgen.algebra.fields import finite_field
from tests.algebra.references import PRIMES, plain_product, random_matrix, reference_field


def matrix_of_bounded_rank(d, height, width, highest_rank):
    left = random_matrix(d, height, highest_rank)
    right = random_matrix(d, highest_rank, width, seed=1)
    return plain_product(left, right, d)


@pytest.mark.parametrize("d", PRIMES)
def test_elimination_agrees_with_galois(d):
    field = finite_field(d)
    for height, width, highest_rank in [(6, 9, 6), (9, 6, 4), (8, 8, 8), (5, 5, 0)]:
        matrix = matrix_of_bounded_rank(d, height, width, highest_rank)
        expected = reference_field(d)(matrix).row_reduce()
        assert np.array_equal(elimination.row_reduce(field, matrix).matrix, expected)

        rank = expected.view(np.ndarray).any(axis=1).sum()
        kernel = elimination.null_space(field, matrix)
        assert kernel.shape[1] == width - rank
        assert not plain_product(matrix, kernel, d).any()


@pytest.mark.parametrize("d", PRIMES[1:])
@pytest.mark.parametrize(("height", "width", "highest_rank"), [(127, 129, 127), (128, 260, 128), (257, 256, 200)])
def test_blocked_elimination_equals_the_plain_one(d, *, height, width, highest_rank, monkeypatch):
    field = finite_field(d)
    matrix = matrix_of_bounded_rank(d, height, width, highest_rank)
    plain = elimination.row_reduce(field, matrix)
    monkeypatch.setitem(elimination.BLOCKED_FROM, field.lane_bits, 1)
    blocked = elimination.row_reduce(field, matrix)
    assert np.array_equal(blocked.matrix, plain.matrix)
    assert np.array_equal(blocked.pivots, plain.pivots)


@pytest.mark.parametrize("d", PRIMES)
def test_right_inverses(d):
    field = finite_field(d)
    matrix = streams.random_full_rank(streams.new_stream("test"), field, 64, 67)
    inverse = elimination.right_inverse(field, matrix)
    assert np.array_equal(plain_product(matrix, inverse, d), np.eye(64))

    with_a_repeated_row = np.vstack([matrix, matrix[:1]])
    assert elimination.right_inverse(field, with_a_repeated_row) is None
