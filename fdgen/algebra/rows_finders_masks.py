"""The two values that a mask holds. A mask is a packed row that stands for a set of columns."""

from fdgen.algebra.jit import i64

# These are typed, since numba would compile a routine once more for each plain number that is passed to it.
OFF = i64(0)
ON = i64(-1)  # Every bit of the lane is set.
