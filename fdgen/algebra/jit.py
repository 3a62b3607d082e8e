"""How a function becomes compiled code. Each is plain Python too, and is interpreted while that is quicker.

- A `kernel` is called from Python. It may call any of the following.
- A `routine` is called from compiled code, and allocates nothing.
- An `allocator` is a routine that may allocate.
- A `step` is pasted into its compiled callers.
- A `primitive` is a routine for which the interpreter runs another function.

All of them take their arguments by position only, and keep their signatures for a type checker.
"""

import contextlib
import functools
import gc
import time
from collections import defaultdict
from collections.abc import Callable, Iterable
from functools import cached_property
from types import FunctionType
from typing import TypeAlias, TypeVar, cast

import numba
import numpy as np
from numba.extending import overload
from numpy.typing import ArrayLike

from fdgen.algebra.numba_internals import (
    Dispatcher,
    KernelCache,
    NotCompiledError,
    compile_for,
    gated_dispatcher,
    jit_options,
    mark_for_pasting,
)
from fdgen.support import compiling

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
    mark_for_pasting(function)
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
    overload(called, jit_options=jit_options(may_allocate=may_allocate), strict=False)(choose)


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


# ==== was algebra/compiling/kernels.py ====
# Running a kernel: as machine code if there is some, else interpreted until compiling would repay.

_SECONDS_PER_STEP = 3e-6


class Kernel:
    """A function that is interpreted or compiled, as is best for each signature. See `jit.kernel_costing`."""

    def __init__(self, function: Callable[..., object], steps: Callable[..., float] | None, patience: float) -> None:
        assert isinstance(function, FunctionType)
        self._function = function
        self._steps = steps or _count_entries
        self._patience = patience
        # The time spent so far on each signature that has no machine code.
        self._seconds_interpreted: dict[object, float] = defaultdict(float)
        # The dispatcher, while no signature is interpreted. Calls then go straight to it.
        self._direct: Dispatcher | None = None
        self._has_compiled = False

    def entry(self) -> Callable[..., object]:
        """What callers call. It is a closure, since that is the cheapest thing to call."""

        def call(*arguments: object) -> object:
            if self._direct is not None:
                try:
                    return self._direct(*arguments)
                except NotCompiledError:
                    pass
            return self._choose_and_run(arguments)

        return call

    def _choose_and_run(self, arguments: tuple[object, ...]) -> object:
        mode = compiling.mode()
        signature = _signature(arguments)
        if mode == "never":
            return self._interpret(signature, arguments)

        if self._may_have_code_for(signature):
            with contextlib.suppress(NotCompiledError):
                return self._run_compiled(arguments)

        seconds_so_far = self._seconds_interpreted[signature]
        seconds_for_this_call = self._steps(*arguments) * _SECONDS_PER_STEP
        is_patient = compiling.is_refraining() or seconds_so_far + seconds_for_this_call < self._patience
        if mode == "auto" and is_patient:
            return self._interpret(signature, arguments)

        self._compile(arguments)
        self._seconds_interpreted.pop(signature, None)  # Another thread may have compiled it too, and been first.
        return self._run_compiled(arguments)

    def _may_have_code_for(self, signature: object) -> bool:
        if signature in self._seconds_interpreted:
            return False
        return self._has_compiled or self._cache.has_files()

    def _run_compiled(self, arguments: tuple[object, ...]) -> object:
        result = self._dispatcher(*arguments)
        self._direct = None if self._seconds_interpreted else self._dispatcher
        return result

    def _interpret(self, signature: object, arguments: tuple[object, ...]) -> object:
        self._direct = None
        start = time.perf_counter()
        with np.errstate(over="ignore"):  # Words wrap around, as they do when compiled.
            result = self._function(*arguments)
        # Work that refrains from compiling must not use up the patience of the next caller.
        seconds = 0.0 if compiling.is_refraining() else time.perf_counter() - start
        self._seconds_interpreted[signature] += seconds
        return result

    @cached_property
    def _cache(self) -> KernelCache:
        return KernelCache(self._function)

    @cached_property
    def _dispatcher(self) -> Dispatcher:
        return gated_dispatcher(self._function, self._cache)

    def _compile(self, arguments: tuple[object, ...]) -> None:
        with contextlib.ExitStack() as afterwards:
            # A watcher is told True when a compilation starts, and False when it ends.
            for watcher in compiling.watchers:
                watcher(True)
                afterwards.callback(watcher, False)
            # Compiling makes millions of objects, and the collector would go through them again and again.
            if gc.isenabled():
                gc.disable()
                afterwards.callback(gc.enable)
            compile_for(self._dispatcher, arguments)
        self._has_compiled = True


def _count_entries(*arguments: object) -> int:
    return sum(argument.size for argument in arguments if isinstance(argument, np.ndarray))


def _signature(value: object) -> object:
    """A key that differs where numba's type for the value does, and is cheaper to find than that type."""
    if isinstance(value, np.ndarray):
        return value.dtype.char, value.ndim, value.flags.writeable, value.flags.c_contiguous
    if isinstance(value, tuple):
        return tuple(map(_signature, value))
    return type(value)
