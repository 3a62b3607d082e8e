"""Fields, exact linear algebra, DAG order and random streams. Nothing here knows about graphs."""

from typing import Any, TypeAlias

from numpy.typing import NDArray

# The type of the entries is left open, since it depends on d: one byte up to d = 256, and two above.
Array: TypeAlias = NDArray[Any]


def read_only(array: Array) -> Array:
    """A read-only view.

    Numba compiles a kernel once for writable arguments and again for read-only ones. Callers pass only the
    second kind, which any array can be made into.
    """
    view = array.view()
    view.setflags(write=False)
    return view
