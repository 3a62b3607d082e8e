"""Running a kernel: as machine code if there is some, else interpreted until compiling would repay."""

import contextlib
import gc
import time
from collections import defaultdict
from collections.abc import Callable
from contextvars import ContextVar
from functools import cached_property
from pathlib import Path
from types import FunctionType

import numba
import numpy as np
from numba.core import event
from numba.core.dispatcher import Dispatcher

from fdgen.algebra.numba_internals import KernelCache
from fdgen.algebra.numba_internals_compiling_pipelines import KernelCompiler
from fdgen.algebra.numba_internals_compiling_source_digest import source_digest
from fdgen.support import compiling

_SECONDS_PER_STEP = 3e-6
_OPTIONS = {
    "_nrt": True,
    "nogil": True,
    "error_model": "numpy",
    "no_cfunc_wrapper": True,
    "pipeline_class": KernelCompiler,
}

# The attribute that tells our kernels from the other functions that numba compiles in this process.
_KERNEL_MARK = "is_fdgen_kernel"
_may_compile = ContextVar("may_compile", default=False)


class _NotCompiledError(Exception):
    """There is no machine code for these arguments, in memory or on disk."""


class _Gate(event.Listener):  # type: ignore[misc]
    """Keeps numba from compiling a kernel of its own accord, but lets it load one.

    Numba tells its listeners of a compilation after its cache has missed. That is the moment to refuse.
    """

    def on_start(self, compilation: event.Event) -> None:
        function = compilation.data["dispatcher"].py_func
        if hasattr(function, _KERNEL_MARK) and not _may_compile.get():
            raise _NotCompiledError

    def on_end(self, compilation: event.Event) -> None:
        pass


event.register("numba:compile", _Gate())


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
                except _NotCompiledError:
                    pass
            return self._choose_and_run(arguments)

        return call

    def _choose_and_run(self, arguments: tuple[object, ...]) -> object:
        mode = compiling.mode()
        signature = _signature(arguments)
        if mode == "never":
            return self._interpret(signature, arguments)

        if self._may_have_code_for(signature):
            with contextlib.suppress(_NotCompiledError):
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
        """Numba's form of the function. It is made from a twin, so that the function keeps its own name."""
        code = self._function.__code__
        twin = FunctionType(code, self._function.__globals__)
        # The name goes into the machine code's symbols, where no other code may have it.
        twin.__qualname__ += "_" + source_digest(Path(code.co_filename))
        setattr(twin, _KERNEL_MARK, True)
        dispatcher = numba.njit(**_OPTIONS)(twin)
        dispatcher._cache = self._cache
        return dispatcher

    def _compile(self, arguments: tuple[object, ...]) -> None:
        with contextlib.ExitStack() as afterwards:
            permission = _may_compile.set(True)
            afterwards.callback(_may_compile.reset, permission)
            # A watcher is told True when a compilation starts, and False when it ends.
            for watcher in compiling.watchers:
                watcher(True)
                afterwards.callback(watcher, False)
            # Compiling makes millions of objects, and the collector would go through them again and again.
            if gc.isenabled():
                gc.disable()
                afterwards.callback(gc.enable)
            argument_types = tuple(numba.typeof(argument) for argument in arguments)
            self._dispatcher.compile(argument_types)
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
