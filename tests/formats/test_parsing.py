"""Angles lose the error of their printing, but keep what was meant."""

from fractions import Fraction
from math import pi

import pytest

from fdgen.formats.parsing import half_turns, quarter_turns


@pytest.mark.parametrize(
    ("radians", "phase"), [(1.57079633, Fraction(1, 2)), (pi / 2**60, Fraction(1, 2**60)), (1e-16, Fraction(0))]
)
def test_an_angle_in_half_turns(radians, phase):
    assert half_turns(radians) == phase


def test_a_sum_of_phases_in_quarter_turns():
    assert quarter_turns([Fraction(1, 4), Fraction(1, 4)]) == 1
    assert quarter_turns([Fraction(1, 2), Fraction(1, 2**40)]) is None
