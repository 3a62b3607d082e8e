"""How a function becomes compiled code. Each is plain Python too, and is interpreted while that is quicker.

A `kernel` is called from Python. It may call a `routine`, a `step` or an `allocator`.
"""

import functools
from collections.abc import Callable
from typing import Any, TypeAlias, TypeVar, cast

import numpy as np
from numba.extending import overload
from numpy.typing import NDArray

from fdgen.algebra.kernels import Kernel

Array: TypeAlias = NDArray[Any]
Function = TypeVar("Function", bound=Callable[..., Any])

# Casts. Compiled, signed and unsigned words would mix into a float; interpreted, narrow ones would overflow.
i64: Callable[[Any], int] = cast(Any, np.int64)
u32: Callable[[Any], int] = cast(Any, np.uint32)
u64: Callable[[Any], int] = cast(Any, np.uint64)

_OPTIONS = {"error_model": "numpy", "no_cfunc_wrapper": True}


def kernel(function: Function) -> Function:
    """For a function that takes a few microseconds, when interpreted, per entry of its arguments."""
    return kernel_costing(None)(function)


def kernel_costing(steps: Callable[..., float] | None, patience: float = 1.0) -> Callable[[Function], Function]:
    """`steps` says, from the arguments, how many such entries a call is worth.

    `patience` is the seconds of interpreting after which compiling is the better choice.
    """

    def wrap(function: Function) -> Function:
        return cast(Function, functools.wraps(function)(Kernel(function, steps, patience).entry()))

    return wrap


def routine(function: Function) -> Function:
    """Make a function that allocates nothing callable from compiled code."""
    return primitive(function)(function)


def allocator(function: Function, plain: Any = None) -> Function:
    """A routine that may allocate. The others go without the runtime, so passing them an array costs nothing."""
    overload(plain or function, jit_options=_OPTIONS | {"_nrt": True}, strict=False)(lambda *_: function)
    return cast(Function, plain or function)


def step(function: Function) -> Function:
    """Make a function part of its compiled callers.

    Numba optimises a routine again at every level of calls above it. Pasting in the thin upper
    levels keeps the first compilation short. Should numba stop heeding these marks, it is an allocator.
    """
    vars(function).update(targetoptions={"inline": "always"}, py_func=function)
    return allocator(function)


def primitive(
    plain: Any, applies: Callable[[Any], bool] | None = None, other: Any = None
) -> Callable[[Function], Function]:
    """A routine that the interpreter runs as `plain`.

    Where the type of the first argument `applies`, `other` is compiled in its place.
    """

    def register(function: Function) -> Function:
        def choose(*types: Any) -> Any:
            return other if applies and applies(types[0]) else function

        overload(plain, jit_options=_OPTIONS | {"_nrt": False}, strict=False)(choose)
        return cast(Function, plain)

    return register


def _compiled_as(builtin: Any) -> Callable[[Function], Function]:
    """Pasted in, since a call would keep the loop around it from being vectorised."""

    def register(function: Function) -> Function:
        overload(function, inline="always", strict=False)(lambda *_: lambda value: builtin(value))
        return function

    return register


@_compiled_as(range)
def each(count: int) -> Any:
    """`range`, for a loop whose rounds are independent. The interpreter does them all as one, on arrays."""
    return [np.arange(count)]


@_compiled_as(np.uint64)
def summed(value: Any) -> int:
    """A round's share of a sum of words, within a loop over `each`."""
    return u64(np.add.reduce(value, dtype=np.uint64))


@_compiled_as(np.uint32)
def flagged(flag: Any) -> int:
    """1 if the flag is set, within a loop over `each`."""
    return u32(np.any(flag))


def read_only(array: Array) -> Array:
    """A read-only view. Numba compiles a kernel again for writable arguments, so callers settle on this."""
    view = array.view()
    view.setflags(write=False)
    return view
