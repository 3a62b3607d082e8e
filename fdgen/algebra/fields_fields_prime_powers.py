"""The tables of a field whose order is a power of a prime p, with an exponent of two or more.

An element is a polynomial in x over F_p, modulo the field's Conway polynomial. Its coefficients are the digits
of its number in base p. Every element but zero is a power of x.
"""

import numpy as np

from fdgen.algebra.arrays import Array
from fdgen.algebra.scalars import Tables

# Conway polynomials by field order: the coefficients of x^0, x^1, ..., without the leading 1.
_CONWAY = {
    4: (1, 1),
    8: (1, 1, 0),
    16: (1, 1, 0, 0),
    32: (1, 0, 1, 0, 0),
    64: (1, 1, 0, 1, 1, 0),
    128: (1, 1, 0, 0, 0, 0, 0),
    256: (1, 0, 1, 1, 1, 0, 0, 0),
    9: (2, 2),
    27: (1, 2, 0),
    81: (2, 0, 0, 2),
    243: (1, 2, 0, 0, 0),
    25: (2, 4),
    125: (3, 3, 0),
    49: (3, 6),
    121: (2, 7),
    169: (2, 12),
}


def is_supported_prime_power(d: int) -> bool:
    return d in _CONWAY


def tables_of(d: int) -> Tables:
    degree = len(_CONWAY[d])
    prime = round(d ** (1 / degree))

    # Sums and negatives go coefficient by coefficient.
    coefficients = _coefficients_of(np.arange(d), prime, degree)
    negatives = _elements_with(-coefficients, prime)
    sums = _elements_with(coefficients[:, None] + coefficients[None, :], prime)

    # Products and inverses go by the exponents of x. Zero has no exponent, so its entries stay zero.
    powers = _powers_of_x(d, prime)
    logarithms = np.argsort(powers)  # Those of the elements 1 to d - 1.
    inverses = np.zeros(d, np.uint8)
    inverses[1:] = powers[-logarithms % (d - 1)]
    products = np.zeros((d, d), np.uint8)
    products[1:, 1:] = powers[np.add.outer(logarithms, logarithms) % (d - 1)]

    return Tables(
        d=d, inverses=inverses, negatives=negatives.astype(np.uint8), sums=sums.astype(np.uint8), products=products
    )


def _coefficients_of(elements: Array, prime: int, degree: int) -> Array:
    """A row for each element, with its coefficients of x^0, x^1, ..."""
    place_values = prime ** np.arange(degree)
    return np.asarray(elements[:, None] // place_values % prime)


def _elements_with(coefficients: Array, prime: int) -> Array:
    """The elements whose coefficients, mod the prime, lie along the last axis."""
    place_values = prime ** np.arange(coefficients.shape[-1])
    return np.asarray((coefficients % prime) @ place_values)


def _powers_of_x(d: int, prime: int) -> Array:
    """The elements x^0 to x^(d - 2)."""
    lower_terms = np.array(_CONWAY[d])
    coefficients = np.zeros((d - 1, len(lower_terms)), np.int64)
    coefficients[0, 0] = 1
    for exponent in range(1, d - 1):
        # Multiplying by x moves each coefficient up. The highest reaches x^degree, which equals -lower_terms.
        previous = coefficients[exponent - 1]
        moved_up = np.append(0, previous[:-1])
        coefficients[exponent] = (moved_up - previous[-1] * lower_terms) % prime
    return _elements_with(coefficients, prime)
