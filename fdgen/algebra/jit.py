"""How fdgen compiles with numba."""

import contextlib
import hashlib
import logging
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeAlias, TypeVar, cast

import numba
import numpy as np
from filelock import FileLock
from numba.core import event
from numba.extending import overload
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
Function = TypeVar("Function", bound=Callable[..., Any])

# Casts for compiled code, where mixing signed and unsigned words would give a float.
i64: Callable[[Any], int] = cast(Any, np.int64)
u32: Callable[[Any], int] = cast(Any, np.uint32)
u64: Callable[[Any], int] = cast(Any, np.uint64)

# Without the runtime, passing an array costs no atomic reference count.
_ROUTINE_OPTIONS = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}


class _Announcer(event.Listener):  # type: ignore[misc]
    """Says once why a first call is slow."""

    has_spoken = False

    def on_start(self, compilation: Any) -> None:
        if not self.has_spoken and str(compilation.data["dispatcher"].py_func.__module__).startswith("fdgen."):
            self.has_spoken = True
            logging.getLogger("fdgen").info("compiling kernels, which happens once and may take a minute")

    def on_end(self, compilation: Any) -> None:
        pass


event.register("numba:compile", _Announcer())


@cache
def _source_digest(folder: Path) -> str:
    sources = (path.read_bytes() for path in sorted(folder.glob("*.py")))
    return hashlib.sha256(b"".join(text for text in sources if b"algebra.jit" in text)).hexdigest()[:6]


def kernel(function: Function) -> Function:
    """Compile a function that Python calls, and keep the machine code on disk.

    Numba notices a change only in the function's own file. Kernels also use routines from their
    own folder and from this one, so a digest of those goes into the name of the cache entry.
    """
    folders = Path(__file__).parent, Path(function.__code__.co_filename).parent
    function.__qualname__ += "_" + "".join(map(_source_digest, folders))
    options = {"_nrt": True, "nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
    try:
        dispatcher = numba.njit(cache=True, **options)(function)
    except RuntimeError:  # Neither the package nor the user's cache folder is writable.
        return cast(Function, numba.njit(**options)(function))
    stored = dispatcher._cache
    stored.load_overload, stored.save_overload = (
        _in_turn(access, Path(stored.cache_path, "kernels.lock"))
        for access in (stored.load_overload, stored.save_overload)
    )
    return cast(Function, dispatcher)


def _in_turn(access: Callable[..., Any], lock: Path) -> Callable[..., Any]:
    """Numba numbers cache files without a lock, so two workers could file different kernels under one name."""

    def locked_access(*arguments: Any) -> Any:
        # A cache that cannot be used, on a full disk say, only costs a compilation.
        with contextlib.suppress(OSError), FileLock(lock, timeout=10):
            return access(*arguments)
        return None

    return locked_access


def routine(function: Function) -> Function:
    """Make a function that allocates nothing callable from compiled code."""
    return routine_unless(lambda _: False, function)(function)


def step(function: Function) -> Function:
    """Make a function part of its compiled callers.

    Numba optimises a routine again at every level of calls above it. Pasting in the thin upper
    levels keeps the first compilation short.
    """
    return cast(Function, numba.njit(inline="always")(function))


def routine_unless(applies: Callable[[Any], bool], other: Any) -> Callable[[Function], Function]:
    """Like `routine`, but compile `other` in its place when the type of the first argument `applies`."""

    def register(function: Function) -> Function:
        def choose(*types: Any) -> Any:
            return other if applies(types[0]) else function

        overload(function, jit_options=_ROUTINE_OPTIONS, strict=False)(choose)
        return function

    return register


def read_only(array: Array) -> Array:
    """A read-only view. Numba compiles a kernel again for writable arguments, so callers settle on this."""
    view = array.view()
    view.setflags(write=False)
    return view
