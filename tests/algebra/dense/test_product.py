import numpy as np
import pytest

from fdgen.algebra import dense_dense_product as product
from fdgen.algebra.fields import finite_field
from tests.algebra.references import PRIMES, plain_product, random_matrix


@pytest.mark.parametrize("d", PRIMES)
@pytest.mark.parametrize("multiply", [product.packed_product, product.blas_product])
def test_products_at_word_and_chunk_boundaries(d, multiply):
    shapes = [(0, 3, 2), (3, 0, 2), (1, 1, 1), (63, 64, 65), (5, 129, 511), (5, 33, 513), (1025, 3, 17)]
    for height, inner, width in shapes:
        left = random_matrix(d, height, inner)
        right = random_matrix(d, inner, width, seed=1)
        assert np.array_equal(multiply(finite_field(d), left, right), plain_product(left, right, d))


@pytest.mark.parametrize("d", [*PRIMES, 5, 7, 31, 37])
@pytest.mark.parametrize("multiply", [product.packed_product, product.blas_product])
def test_the_longest_sum_of_the_largest_terms_does_not_overflow(d, multiply):
    terms = 16_383
    rows = np.full((2, terms), d - 1, finite_field(d).dtype)
    sums = multiply(finite_field(d), rows, rows.T)
    assert (sums == terms % d).all()  # Each term is (-1) * (-1).
