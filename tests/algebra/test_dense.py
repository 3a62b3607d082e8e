import numpy as np
import pytest

from fdgen.algebra import dense, streams
from fdgen.algebra.dense import dag_layers, transitive_closure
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
        assert np.array_equal(dense.row_reduce(field, matrix).matrix, expected)

        rank = expected.view(np.ndarray).any(axis=1).sum()
        kernel = dense.null_space(field, matrix)
        assert kernel.shape[1] == width - rank
        assert not plain_product(matrix, kernel, d).any()


@pytest.mark.parametrize("d", PRIMES[1:])
@pytest.mark.parametrize(("height", "width", "highest_rank"), [(127, 129, 127), (128, 260, 128), (257, 256, 200)])
def test_blocked_elimination_equals_the_plain_one(d, *, height, width, highest_rank, monkeypatch):
    field = finite_field(d)
    matrix = matrix_of_bounded_rank(d, height, width, highest_rank)
    plain = dense.row_reduce(field, matrix)
    monkeypatch.setitem(dense.BLOCKED_FROM, field.lane_bits, 1)
    blocked = dense.row_reduce(field, matrix)
    assert np.array_equal(blocked.matrix, plain.matrix)
    assert np.array_equal(blocked.pivots, plain.pivots)


@pytest.mark.parametrize("d", PRIMES)
def test_right_inverses(d):
    field = finite_field(d)
    matrix = streams.random_full_rank(streams.new_stream("test"), field, 64, 67)
    inverse = dense.right_inverse(field, matrix)
    assert np.array_equal(plain_product(matrix, inverse, d), np.eye(64))

    with_a_repeated_row = np.vstack([matrix, matrix[:1]])
    assert dense.right_inverse(field, with_a_repeated_row) is None


@pytest.mark.parametrize("d", PRIMES)
@pytest.mark.parametrize("multiply", [dense.packed_product, dense.blas_product])
def test_products_at_word_and_chunk_boundaries(d, multiply):
    shapes = [(0, 3, 2), (3, 0, 2), (1, 1, 1), (63, 64, 65), (5, 129, 511), (5, 33, 513), (1025, 3, 17)]
    for height, inner, width in shapes:
        left = random_matrix(d, height, inner)
        right = random_matrix(d, inner, width, seed=1)
        assert np.array_equal(multiply(finite_field(d), left, right), plain_product(left, right, d))


@pytest.mark.parametrize("d", [*PRIMES, 5, 7, 31, 37])
@pytest.mark.parametrize("multiply", [dense.packed_product, dense.blas_product])
def test_the_longest_sum_of_the_largest_terms_does_not_overflow(d, multiply):
    terms = 16_383
    rows = np.full((2, terms), d - 1, finite_field(d).dtype)
    sums = multiply(finite_field(d), rows, rows.T)
    assert (sums == terms % d).all()  # Each term is (-1) * (-1).


def test_dag_layers_and_closure():
    before = np.zeros((6, 6), int)
    for earlier, later in [(0, 1), (1, 2), (3, 4), (4, 3), (5, 3)]:  # A path, and a node that leads to a cycle.
        before[later, earlier] = 1
    assert dag_layers(before).tolist() == [3, 2, 1, -1, -1, -1]

    walks = sum(np.linalg.matrix_power(before, length) for length in range(1, 7))
    assert np.array_equal(transitive_closure(before), walks > 0)
