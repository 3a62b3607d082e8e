"""How a function becomes compiled code. Each is plain Python too, and is interpreted while that is quicker.

- A `kernel` is called from Python. It may call any of the following.
- A `routine` is called from compiled code, and allocates nothing. So it goes without numba's runtime, which counts the
  references to arrays, and passing it an array costs nothing.
- An `allocator` is a routine that may allocate.
- A `step` is pasted into its compiled callers. Each routine is compiled on its own first, which costs most for one that
  takes a large record. So making steps of the thin upper levels keeps the first compilation short.
- A `primitive` is a routine for which the interpreter runs another function.

All of them take their arguments by position only, and keep their signatures for a type checker.

A kernel runs as machine code if there is some, in memory or on disk. Otherwise it is interpreted, until the time spent
on that, with the cost of the call in hand, reaches its *patience* in seconds. It is then compiled. A *cost* is a number
of the interpreter's steps, each of which takes a few microseconds.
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

_SECONDS_PER_STEP = 3e-6

_SomeFunction: TypeAlias = Callable[..., object]
_Function = TypeVar("_Function", bound=_SomeFunction)

# A question about numba's type for an argument. It is asked once, while compiling.
_TypeTest: TypeAlias = Callable[[numba.types.Type], bool]

# Casts. Compiled, signed and unsigned words would mix into a float; interpreted, narrow ones would overflow.
# Compiled code also indexes faster with a u64, since numba then need not allow for a negative index.
i64 = cast(Callable[[object], int], np.int64)
u32 = cast(Callable[[object], int], np.uint32)
u64 = cast(Callable[[object], int], np.uint64)


# Kernels


def kernel(function: _Function) -> _Function:
    """A kernel that costs a step for each entry of its arrays. Those within a record are not counted."""
    return kernel_costing(None)(function)


def kernel_costing(steps: Callable[..., float] | None, patience: float = 1.0) -> Callable[[_Function], _Function]:
    """A kernel whose cost `steps` works out from the arguments of a call. With None, the cost is as for `kernel`."""

    def wrap(function: _Function) -> _Function:
        entry = Kernel(function, steps, patience).entry()
        return cast(_Function, functools.update_wrapper(entry, function))

    return wrap


class Kernel:
    """A function that is interpreted or compiled, as is best for each signature."""

    def __init__(self, function: _SomeFunction, steps: Callable[..., float] | None, patience: float) -> None:
        assert isinstance(function, FunctionType)
        self._function = function
        self._steps = steps or _count_entries
        self._patience = patience
        # The time spent so far on each signature that has no machine code.
        self._seconds_interpreted: dict[object, float] = defaultdict(float)
        # The dispatcher, while no signature is interpreted. Calls then go straight to it.
        self._direct: Dispatcher | None = None
        self._has_compiled = False

    def entry(self) -> _SomeFunction:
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


# Functions that compiled code calls


def routine(function: _Function) -> _Function:
    """Make a function that allocates nothing callable from compiled code."""
    return primitive(function)(function)


def allocator(function: _Function) -> _Function:
    """A routine that may allocate."""
    return allocating_primitive(function)(function)


def step(function: _Function) -> _Function:
    """Make a function part of its compiled callers. It may allocate only if they may."""
    mark_for_pasting(function)
    return allocator(function)


def specialised_routine(*, where: _TypeTest, instead: _SomeFunction) -> Callable[[_Function], _Function]:
    """A routine with a second version, `instead`, which is compiled if its first argument's type passes `where`."""

    def register(function: _Function) -> _Function:
        return primitive(function, where=where, instead=instead)(function)

    return register


def primitive(
    interpreted: _Function, *, where: _TypeTest | None = None, instead: _SomeFunction | None = None
) -> Callable[[_SomeFunction], _Function]:
    """A routine that the interpreter runs as `interpreted`. `where` and `instead` are as for `specialised_routine`."""

    def register(compiled: _SomeFunction) -> _Function:
        def choose(*argument_types: numba.types.Type) -> _SomeFunction | None:
            if where is not None and where(argument_types[0]):
                return instead
            return compiled

        _compile_calls_of(interpreted, choose, may_allocate=False)
        return interpreted  # So the decorated function is only ever compiled, and callers see this one's signature.

    return register


def allocating_primitive(interpreted: _Function) -> Callable[[_SomeFunction], _Function]:
    """A `primitive` that may allocate."""

    def register(compiled: _SomeFunction) -> _Function:
        _compile_calls_of(interpreted, lambda *_: compiled, may_allocate=True)
        return interpreted

    return register


def _compile_calls_of(
    called: _SomeFunction, choose: Callable[..., _SomeFunction | None], *, may_allocate: bool
) -> None:
    """Where compiled code calls `called`, have numba compile what `choose` returns for the types of the arguments."""
    overload(called, jit_options=jit_options(may_allocate=may_allocate), strict=False)(choose)


# Loops that the interpreter does in one round


def _compiled_as(builtin: _SomeFunction) -> Callable[[_Function], _Function]:
    """In compiled code, let a function of one argument be `builtin`."""

    def compiled(value: object) -> object:
        return builtin(value)

    def register(function: _Function) -> _Function:
        # It is pasted in, since a call would keep the loop around it from being vectorised.
        overload(function, inline="always", strict=False)(lambda *_: compiled)
        return function

    return register


@_compiled_as(range)
def each(count: int) -> Iterable[int]:
    """`range`, for a loop whose rounds are independent."""
    # The interpreter does them all in one round, in which the loop's variable is the array of all the indices.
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
