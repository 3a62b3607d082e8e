"""Finite fields, exact linear algebra and random streams, and how they are compiled. Nothing here knows of graphs.

- `fields` and `scalars` have the arithmetic of a field: on numpy's arrays, and on single elements in compiled code.
- `dense` has products and elimination. It is built on the packed rows of `rows`, and those on `simd` and `interpreted`.
- `compressed` has sparse matrices that do not change, and `linked` those that do.
- `streams` has the random draws.
- `jit` turns functions into machine code, by way of `numba_internals`.
"""

from typing import Any, TypeAlias

from numpy.typing import NDArray

# The type of the entries is left open, since it depends on d: one byte up to d = 256, and two above.
Array: TypeAlias = NDArray[Any]


def read_only(array: Array) -> Array:
    """A read-only view. Kernels are given only these, or numba would compile each again for writable arrays."""
    view = array.view()
    view.setflags(write=False)
    return view
