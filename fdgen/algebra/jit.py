"""How fdgen compiles with numba."""

import hashlib
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeAlias, TypeVar, cast

import numba
import numpy as np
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
        return cast(Function, numba.njit(cache=True, **options)(function))
    except RuntimeError:  # Neither the package nor the user's cache folder is writable.
        return cast(Function, numba.njit(**options)(function))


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
