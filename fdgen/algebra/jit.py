"""How a function becomes compiled code. Each is plain Python too, and is interpreted while that is quicker.

- A `kernel` is called from Python. It may call any of the following.
- A `routine` is called from compiled code, and allocates nothing.
- An `allocator` is a routine that may allocate.
- A `step` is pasted into its compiled callers.
- A `primitive` is a routine for which the interpreter runs another function.

All of them take their arguments by position only, and keep their signatures for a type checker.
"""

import functools
from collections.abc import Callable, Iterable
from typing import TypeAlias, TypeVar, cast

import numba
import numpy as np
from numba.extending import overload
from numpy.typing import ArrayLike

from fdgen.algebra.jit_compiling_kernels import Kernel
from fdgen.algebra.numba_internals_compiling_pipelines import RoutineCompiler

SomeFunction: TypeAlias = Callable[..., object]
Function = TypeVar("Function", bound=SomeFunction)

# A question about numba's type for an argument. It is asked once, while compiling.
TypeTest: TypeAlias = Callable[[numba.types.Type], bool]

# Casts. Compiled, signed and unsigned words would mix into a float; interpreted, narrow ones would overflow.
# Compiled code also indexes faster with a u64, since numba then need not allow for a negative index.
i64 = cast(Callable[[object], int], np.int64)
u32 = cast(Callable[[object], int], np.uint32)
u64 = cast(Callable[[object], int], np.uint64)


def kernel(function: Function) -> Function:
    """For a function that, when interpreted, takes a few microseconds per entry of the arrays that it is given.

    Arrays within a record are not counted, so a function that takes records needs `kernel_costing`.
    """
    return kernel_costing(None)(function)


def kernel_costing(steps: Callable[..., float] | None, patience: float = 1.0) -> Callable[[Function], Function]:
    """A kernel that says what a call of it costs.

    `steps` is given the arguments of a call, and returns how many steps of a few microseconds the interpreter
    would take. With None, the steps are counted as for `kernel`.
    `patience` is the seconds of interpreting after which compiling is the better choice.
    """

    def wrap(function: Function) -> Function:
        entry = Kernel(function, steps, patience).entry()
        return cast(Function, functools.update_wrapper(entry, function))

    return wrap


def routine(function: Function) -> Function:
    """Make a function that allocates nothing callable from compiled code."""
    return primitive(function)(function)


def specialised_routine(*, where: TypeTest, instead: SomeFunction) -> Callable[[Function], Function]:
    """A routine with a second compiled form, `instead`, for a first argument whose type passes the test `where`."""

    def register(function: Function) -> Function:
        return primitive(function, where=where, instead=instead)(function)

    return register


def allocator(function: Function) -> Function:
    """A routine that may allocate.

    That takes numba's runtime, which counts the references to arrays. Other routines go without the runtime,
    so passing them an array costs nothing.
    """
    return allocating_primitive(function)(function)


def step(function: Function) -> Function:
    """Make a function part of its compiled callers.

    Each routine is compiled on its own first, which costs most for one that takes a large record. Pasting in the
    thin upper levels keeps the first compilation short. A step may allocate only if its callers may.
    """
    # These are the marks by which numba knows a function to paste in. Should it stop heeding them,
    # the step still works, as an allocator.
    vars(function).update(targetoptions={"inline": "always"}, py_func=function)
    return allocator(function)


def primitive(
    interpreted: Function, *, where: TypeTest | None = None, instead: SomeFunction | None = None
) -> Callable[[SomeFunction], Function]:
    """A routine that the interpreter runs as `interpreted`. The decorated function is only ever compiled.

    If the type of the first argument passes the test `where`, then `instead` is compiled in its place.
    The decorated name stands for `interpreted`, so that function's signature is the one that callers see.
    """

    def register(compiled: SomeFunction) -> Function:
        def choose(*argument_types: numba.types.Type) -> SomeFunction | None:
            if where is not None and where(argument_types[0]):
                return instead
            return compiled

        _compile_calls_of(interpreted, choose, may_allocate=False)
        return interpreted

    return register


def allocating_primitive(interpreted: Function) -> Callable[[SomeFunction], Function]:
    """A `primitive` that may allocate."""

    def register(compiled: SomeFunction) -> Function:
        _compile_calls_of(interpreted, lambda *_: compiled, may_allocate=True)
        return interpreted

    return register


def _compile_calls_of(called: SomeFunction, choose: Callable[..., SomeFunction | None], *, may_allocate: bool) -> None:
    """Where compiled code calls `called`, have numba compile what `choose` returns for the types of the arguments."""
    options = {
        "_nrt": may_allocate,
        "error_model": "numpy",
        "no_cfunc_wrapper": True,
        "pipeline_class": RoutineCompiler,
    }
    overload(called, jit_options=options, strict=False)(choose)


def _compiled_as(builtin: SomeFunction) -> Callable[[Function], Function]:
    """In compiled code, let a function of one argument be `builtin`.

    It is pasted in, since a call would keep the loop around it from being vectorised.
    """

    def compiled(value: object) -> object:
        return builtin(value)

    def register(function: Function) -> Function:
        overload(function, inline="always", strict=False)(lambda *_: compiled)
        return function

    return register


@_compiled_as(range)
def each(count: int) -> Iterable[int]:
    """`range`, for a loop whose rounds are independent.

    The interpreter does them all in one round, in which the loop's variable is the array of all the indices.
    """
    all_indices = np.arange(count)
    return [cast(int, all_indices)]


@_compiled_as(np.uint64)
def summed(value: ArrayLike) -> int:
    """A round's share of a sum of words, within a loop over `each`."""
    return u64(np.add.reduce(value, dtype=np.uint64))


@_compiled_as(np.uint32)
def flagged(flag: ArrayLike) -> int:
    """1 if the flag is set, within a loop over `each`."""
    return u32(np.any(flag))
