import numpy as np
import pytest

from fdgen.algebra.fields import finite_field
from tests.algebra.references import reference_field

PRIME_POWERS = [4, 8, 9, 16, 25, 27, 32, 49, 64, 81, 121, 125, 128, 169, 243, 256]


@pytest.mark.parametrize("d", PRIME_POWERS)
def test_prime_power_fields_are_those_of_galois(d):
    field = finite_field(d)
    reference = reference_field(d)
    left, right = np.random.default_rng(d).integers(1, d, (2, 300))
    assert np.array_equal(field.multiply(left, right), reference(left) * reference(right))
    assert np.array_equal(field.add(left, right), reference(left) + reference(right))
    assert np.array_equal(field.invert(left[:20]), reference(left[:20]) ** -1)
