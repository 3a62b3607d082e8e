import pickle

import numpy as np
import pytest

from fdgen.algebra.fields import Field, finite_field
from fdgen.algebra.scalars import Counting, Modulus, Tables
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


@pytest.mark.parametrize(
    ("module", "expected"),
    [
        ("fdgen.algebra.fields", Field),
        ("fdgen.algebra.scalars", Modulus),
        ("fdgen.algebra.scalars", Counting),
        ("fdgen.algebra.scalars", Tables),
    ],
)
def test_the_classes_are_where_stored_pickles_look_for_them(module, expected):
    pickled_class = f"c{module}\n{expected.__name__}\n.".encode()  # The opcode "c" looks up a name in a module.
    assert pickle.loads(pickled_class) is expected
