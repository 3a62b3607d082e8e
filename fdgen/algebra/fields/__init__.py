"""Finite fields: every prime below 65,536, and every prime power up to 256.

Stored pickles name the class `fdgen.algebra.fields.Field`, so it must stay importable from here.
"""

from fdgen.algebra.fields.arguments import as_elements, checked_count, prime_dimension, whole_number
from fdgen.algebra.fields.field import Field, counting_field, element_dtype, finite_field
from fdgen.algebra.fields.primes import PRIME_LIMIT

__all__ = [
    "PRIME_LIMIT",
    "Field",
    "as_elements",
    "checked_count",
    "counting_field",
    "element_dtype",
    "finite_field",
    "prime_dimension",
    "whole_number",
]
