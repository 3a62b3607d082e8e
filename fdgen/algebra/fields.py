"""A finite field, and its arithmetic on numpy's arrays."""

from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import TypeAlias

import numpy as np

from fdgen.algebra.arrays import Array
from fdgen.algebra.fields_fields_prime_powers import is_supported_prime_power, tables_of
from fdgen.algebra.fields_fields_primes import counting_modulus, is_supported_prime, modulus_of
from fdgen.algebra.scalars import Arithmetic, Modulus, Tables
from fdgen.errors import InputError, brief

Elements: TypeAlias = Array | np.integer | int


@dataclass(frozen=True, eq=False)
class Field:
    """A finite field whose elements are the integers 0 to d - 1. `finite_field` makes one.

    For a prime d, the elements are the remainders mod d. For a power of a prime p, an element's digits in base p
    are the coefficients of a polynomial, as in the library `galois`. The methods do not check that they are given
    elements: `as_elements` does that for a user's values.

    Parameters
    ----------
    d : int
        The number of elements.
    dtype : numpy.dtype
        The type in which arrays hold the elements: uint8 up to d = 256, and uint16 above.
    arithmetic : Modulus, Counting or Tables
        The field in the form that kernels take.

    Examples
    --------
    >>> import fdgen
    >>> from fdgen.algebra.fields import finite_field
    >>> field = finite_field(5)
    >>> field.d, field.dtype
    (5, dtype('uint8'))
    >>> int(field.multiply(2, 4))
    3
    """

    d: int
    dtype: np.dtype[np.unsignedinteger]
    arithmetic: Arithmetic

    @property
    def is_prime(self) -> bool:
        """Whether d is a prime.

        Returns
        -------
        bool
            False for a higher power of a prime.

        Examples
        --------
        >>> import fdgen
        >>> from fdgen.algebra.fields import finite_field
        >>> finite_field(3).is_prime, finite_field(9).is_prime
        (True, False)
        """
        return not isinstance(self.arithmetic, Tables)

    @property
    def may_use_blas(self) -> bool:
        """Whether matrices may be multiplied in floating point, by BLAS, and then reduced mod d.

        Returns
        -------
        bool
            False for a prime power, whose products are not those of integers. False too for a field that counts
            its operations, since BLAS would not count them.

        Examples
        --------
        >>> import fdgen
        >>> from fdgen.algebra.fields import finite_field
        >>> finite_field(3).may_use_blas, finite_field(9).may_use_blas
        (True, False)
        """
        return isinstance(self.arithmetic, Modulus)

    @property
    def lane_bits(self) -> int:
        """The bits that one element takes in a packed row, which is how kernels hold the row of a dense matrix.

        Returns
        -------
        int
            1, 8, 16 or 32.

        Examples
        --------
        >>> import fdgen
        >>> from fdgen.algebra.fields import finite_field
        >>> [finite_field(d).lane_bits for d in (2, 13, 17, 257)]
        [1, 8, 16, 32]
        """
        if self.d == 2:
            return 1
        return 8 * self.arithmetic.inverses.itemsize

    @cached_property
    def inverses(self) -> Array:
        """The inverse of each element.

        Returns
        -------
        numpy.ndarray
            Entry x is 1 / x, and entry 0 is 0. The type is int32 for every d, so that a kernel which packs no rows
            is compiled only once.

        Examples
        --------
        >>> import fdgen
        >>> from fdgen.algebra.fields import finite_field
        >>> finite_field(5).inverses.tolist()
        [0, 1, 3, 2, 4]
        """
        return self.arithmetic.inverses.astype(np.int32)

    def invert(self, values: Elements) -> Array:
        """The inverse of each value. Zero stays zero.

        Parameters
        ----------
        values : numpy.ndarray or int
            Elements of the field.

        Returns
        -------
        numpy.ndarray
            The inverses, in the field's dtype.

        Examples
        --------
        >>> import fdgen
        >>> import numpy as np
        >>> from fdgen.algebra.fields import finite_field
        >>> finite_field(5).invert(np.array([0, 2, 4])).tolist()
        [0, 3, 4]
        """
        return np.asarray(self.arithmetic.inverses[values], self.dtype)

    def multiply(self, left: Elements, right: Elements) -> Array:
        """Multiply element by element.

        Parameters
        ----------
        left : numpy.ndarray or int
            Elements of the field.
        right : numpy.ndarray or int
            Elements of the field, in a shape that broadcasts with that of `left`.

        Returns
        -------
        numpy.ndarray
            The products, in the field's dtype.

        Examples
        --------
        >>> import fdgen
        >>> import numpy as np
        >>> from fdgen.algebra.fields import finite_field
        >>> finite_field(5).multiply(np.array([1, 2, 3]), 2).tolist()
        [2, 4, 1]
        >>> finite_field(4).multiply(np.array([1, 2, 3]), 2).tolist()
        [2, 3, 1]
        """
        if isinstance(self.arithmetic, Tables):
            return np.asarray(self.arithmetic.products[left, right])
        products = np.multiply(left, right, dtype=self._wide_dtype, casting="unsafe")
        return self._reduced(products)

    def add(self, left: Elements, right: Elements) -> Array:
        """Add element by element.

        Parameters
        ----------
        left : numpy.ndarray or int
            Elements of the field.
        right : numpy.ndarray or int
            Elements of the field, in a shape that broadcasts with that of `left`.

        Returns
        -------
        numpy.ndarray
            The sums, in the field's dtype.

        Examples
        --------
        >>> import fdgen
        >>> import numpy as np
        >>> from fdgen.algebra.fields import finite_field
        >>> finite_field(5).add(np.array([1, 2, 3]), 3).tolist()
        [4, 0, 1]
        >>> finite_field(4).add(np.array([1, 2, 3]), 3).tolist()
        [2, 1, 0]
        """
        if isinstance(self.arithmetic, Tables):
            return np.asarray(self.arithmetic.sums[left, right])
        sums = np.add(left, right, dtype=self._wide_dtype, casting="unsafe")
        return self._reduced(sums)

    def negate(self, values: Elements) -> Array:
        """The negative of each value.

        Parameters
        ----------
        values : numpy.ndarray or int
            Elements of the field.

        Returns
        -------
        numpy.ndarray
            The negatives, in the field's dtype.

        Examples
        --------
        >>> import fdgen
        >>> import numpy as np
        >>> from fdgen.algebra.fields import finite_field
        >>> finite_field(5).negate(np.array([0, 1, 2])).tolist()
        [0, 4, 3]
        """
        if isinstance(self.arithmetic, Tables):
            return np.asarray(self.arithmetic.negatives[values])
        return self.multiply(values, self.d - 1)

    @property
    def _wide_dtype(self) -> type[np.unsignedinteger]:
        """A type that holds the product of two elements."""
        return np.uint16 if self.d < 256 else np.uint32

    def _reduced(self, values: Array) -> Array:
        # NumPy vectorises division by a scalar, but not the remainder.
        return np.asarray(values - values // self.d * self.d, self.dtype)


def element_dtype(d: int) -> np.dtype[np.unsignedinteger]:
    """The narrowest type that holds the integers 0 to d - 1."""
    return np.dtype(np.uint8 if d <= 256 else np.uint16)


@lru_cache(maxsize=256)
def finite_field(d: int) -> Field:
    """The field with d elements.

    Parameters
    ----------
    d : int
        A prime below 65,536, or a prime power up to 256.

    Returns
    -------
    Field
        The field. Callers share it, so its arrays must not be changed.

    Raises
    ------
    InputError
        If d is neither.

    Examples
    --------
    >>> import fdgen
    >>> from fdgen.algebra.fields import finite_field
    >>> finite_field(9).d
    9
    >>> finite_field(6)
    Traceback (most recent call last):
        ...
    fdgen.errors.InputError: d must be a prime below 65,536 or a prime power up to 256, got 6
    """
    if is_supported_prime_power(d):
        return Field(d, element_dtype(d), tables_of(d))
    if is_supported_prime(d):
        return Field(d, element_dtype(d), modulus_of(d))
    raise InputError(f"d must be a prime below 65,536 or a prime power up to 256, got {brief(d)}")


def counting_field(d: int, tally: Array) -> Field:
    """The prime field with d elements, whose row operations add their multiply-adds to tally[0]."""
    return Field(d, element_dtype(d), counting_modulus(d, tally))
