import itertools
from collections import Counter

import galois
import numpy as np
import pytest
from scipy import stats

import fdgen
from fdgen.algebra import elimination, product, streams
from fdgen.algebra.dag import dag_layers, transitive_closure
from fdgen.algebra.fields import finite_field

# The least and the largest prime of each lane width.
PRIMES = [2, 3, 13, 17, 251, 257, 65521]
PRIME_POWERS = [4, 8, 9, 16, 25, 27, 32, 49, 64, 81, 121, 125, 128, 169, 243, 256]


def reference_field(d):
    return galois.GF(d, compile="python-calculate")


def random_matrix(d, height, width, seed=0):
    return np.random.default_rng([d, seed]).integers(0, d, (height, width)).astype(finite_field(d).dtype)


def plain_product(left, right, d):
    return left.astype(np.int64) @ right.astype(np.int64) % d


@pytest.mark.parametrize("d", PRIMES)
@pytest.mark.parametrize("multiply", [product.packed_product, product.blas_product])
def test_products_at_word_and_chunk_boundaries(d, multiply):
    for shape in [(0, 3, 2), (3, 0, 2), (1, 1, 1), (63, 64, 65), (5, 129, 511), (5, 33, 513), (1025, 3, 17)]:
        left, right = random_matrix(d, *shape[:2]), random_matrix(d, *shape[1:], seed=1)
        assert np.array_equal(multiply(finite_field(d), left, right), plain_product(left, right, d))


@pytest.mark.parametrize("d", [*PRIMES, 5, 7, 31, 37])
@pytest.mark.parametrize("multiply", [product.packed_product, product.blas_product])
def test_the_longest_sum_of_the_largest_terms_does_not_overflow(d, multiply):
    row = np.full((2, 16_383), d - 1, finite_field(d).dtype)
    assert (multiply(finite_field(d), row, row.T) == 16_383 % d).all()


@pytest.mark.parametrize("d", PRIMES)
def test_elimination_agrees_with_galois(d):
    for height, width, inner in [(6, 9, 6), (9, 6, 4), (8, 8, 8), (5, 5, 0)]:
        matrix = plain_product(random_matrix(d, height, inner), random_matrix(d, inner, width, 1), d)
        expected = reference_field(d)(matrix).row_reduce()
        assert np.array_equal(elimination.row_reduce(finite_field(d), matrix).matrix, expected)
        kernel = elimination.null_space(finite_field(d), matrix)
        assert kernel.shape[1] == width - expected.view(np.ndarray).any(axis=1).sum()
        assert not plain_product(matrix, kernel, d).any()


@pytest.mark.parametrize("d", PRIMES[1:])
@pytest.mark.parametrize("shape", [(127, 129, 127), (128, 260, 128), (257, 256, 200)])
def test_blocked_elimination_equals_the_plain_one(d, shape, monkeypatch):
    height, width, inner = shape
    matrix, field = (
        plain_product(random_matrix(d, height, inner), random_matrix(d, inner, width, 1), d),
        finite_field(d),
    )
    plain = elimination.row_reduce(field, matrix)
    monkeypatch.setitem(elimination.BLOCKED_FROM, field.lane_bits, 1)
    blocked = elimination.row_reduce(field, matrix)
    assert np.array_equal(blocked.matrix, plain.matrix)
    assert np.array_equal(blocked.pivots, plain.pivots)


@pytest.mark.parametrize("d", PRIMES)
def test_right_inverses(d):
    field = finite_field(d)
    matrix = streams.random_full_rank(streams.new_stream("test"), field, 64, 67)
    assert np.array_equal(plain_product(matrix, elimination.right_inverse(field, matrix), d), np.eye(64))
    assert elimination.right_inverse(field, np.vstack([matrix, matrix[:1]])) is None


def test_invertible_matrices_are_uniform():
    stream, field = streams.new_stream("uniform"), finite_field(3)
    counts = Counter(streams.random_full_rank(stream, field, 2, 2).tobytes() for _ in range(4800))
    assert len(counts) == 48  # The order of GL(2, 3).
    assert stats.chisquare(list(counts.values())).pvalue > 0.001


def test_streams_are_sfc64():
    stream, reference = streams.new_stream("any"), np.random.SFC64()
    reference.state = reference.state | {"state": {"state": stream.copy()}}
    assert np.array_equal(streams.integers(stream, 2**32, 100), reference.random_raw(100) >> 32)


@pytest.mark.parametrize("d", PRIME_POWERS)
def test_prime_power_fields_are_those_of_galois(d):
    field, reference = finite_field(d), reference_field(d)
    left, right = np.random.default_rng(d).integers(1, d, (2, 300))
    assert np.array_equal(field.multiply(left, right), reference(left) * reference(right))
    assert np.array_equal(field.add(left, right), reference(left) + reference(right))
    assert np.array_equal(field.invert(left[:20]), reference(left[:20]) ** -1)


def is_acyclic(matrix):
    return not np.linalg.matrix_power((np.asarray(matrix) != 0).astype(int), len(matrix)).any()


@pytest.mark.parametrize("d", [2, 3, 4])
def test_inverse_dag_agrees_with_trying_every_matrix(d):
    reference, generator, verdicts = reference_field(d), np.random.default_rng(d), set()
    columns = reference(list(itertools.product(range(d), repeat=3))).T
    for _ in range(25):
        demand, order = (reference(generator.integers(0, d, (2, 3)) * (generator.random((2, 3)) < 0.7)) for _ in "MN")
        images, orders = np.array(demand @ columns).T, np.array(order @ columns).T
        options = [orders[(images == unit).all(axis=1)] for unit in np.eye(2)]
        exists = any(is_acyclic(pair) for pair in itertools.product(*options))
        assert (fdgen.solve_inverse_dag(np.array(demand), np.array(order), d) is not None) == exists
        verdicts.add(exists)
    assert verdicts == {True, False}


@pytest.mark.parametrize("d", [5, 9, 256])
@pytest.mark.parametrize("width", [5, 7])
def test_inverse_dag_finds_a_planted_solution(d, width):
    reference = reference_field(d)
    basis = reference(streams.random_full_rank(streams.new_stream("basis"), finite_field(d), width, width))
    planted = np.hstack([np.tril(random_matrix(d, 5, 5), -1), random_matrix(d, 5, width - 5)])
    demand, order = basis[:5], reference(planted) @ basis
    found = reference(fdgen.solve_inverse_dag(np.array(demand), np.array(order), d))
    assert np.array_equal(demand @ found, np.eye(5))
    assert is_acyclic(order @ found)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([[1]], [[0]], 6), "prime power up to 256, got 6"),
        (([[1]], [[0]], 512), "got 512"),
        (([[4]], [[0]], 4), "elements 0 to 3"),
        (([[1, 0]], [[0]], 3), "one shape"),
    ],
)
def test_inverse_dag_refuses_bad_input(arguments, message):
    with pytest.raises(fdgen.InputError, match=message):
        fdgen.solve_inverse_dag(*arguments)


def test_dag_layers_and_closure():
    before = np.zeros((6, 6), int)
    before[[1, 2, 4, 3, 3], [0, 1, 3, 4, 5]] = 1  # 0 -> 1 -> 2, and 5 -> 3 <-> 4.
    assert dag_layers(before).tolist() == [3, 2, 1, -1, -1, -1]
    assert np.array_equal(transitive_closure(before), sum(np.linalg.matrix_power(before, k) for k in range(1, 7)) > 0)
