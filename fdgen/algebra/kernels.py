"""Running a kernel: as machine code if there is some, else interpreted until compiling would repay."""

import contextlib
import hashlib
import pickle
import re
import time
import types
from collections import Counter
from collections.abc import Callable
from contextvars import ContextVar
from functools import cache
from pathlib import Path
from typing import Any

import numba
import numpy as np
from filelock import FileLock
from numba.core import event

from fdgen.support import compiling

_SECONDS_PER_STEP = 3e-6
_OPTIONS = {"_nrt": True, "nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
_MAY_BE_COMPILED = re.compile(rb"^(?:@(?:kernel|routine|step|primitive|allocator)|from numba)", re.MULTILINE)
_UNUSABLE_CACHE = (OSError, EOFError, pickle.UnpicklingError)

# Set while this thread may compile. The lock on the cache is entered into it.
_permit: ContextVar[contextlib.ExitStack | None] = ContextVar("permit", default=None)


class _NotCompiledError(Exception):
    pass


class _Gate(event.Listener):  # type: ignore[misc]
    """Numba tells its listeners of a compilation after its cache has missed, and before it saves the result."""

    def on_start(self, compilation: Any) -> None:
        if hasattr(compilation.data["dispatcher"].py_func, "is_fdgen_kernel") and _permit.get() is None:
            raise _NotCompiledError

    def on_end(self, compilation: Any) -> None:
        dispatcher, held = compilation.data["dispatcher"], _permit.get()
        if hasattr(dispatcher.py_func, "is_fdgen_kernel") and held and dispatcher.stats.cache_path:
            # Numba numbers cache files without a lock, so two workers could file different code under one name.
            with contextlib.suppress(OSError):
                held.enter_context(FileLock(Path(dispatcher.stats.cache_path, "kernels.lock"), timeout=10))


event.register("numba:compile", _Gate())


class Kernel:
    def __init__(self, function: Any, steps: Callable[..., float] | None, patience: float) -> None:
        self._function, self._steps, self._patience = function, steps or _entries, patience
        self._dispatcher: Any = None
        self._interpreted: Any = Counter()  # Seconds, by each signature that has no machine code.
        self._direct: Any = None  # The dispatcher, while no signature is interpreted.

    def entry(self) -> Callable[..., Any]:
        """A closure, since that is the cheapest thing to call."""

        def call(*arguments: Any) -> Any:
            if self._direct is not None:
                try:
                    return self._direct(*arguments)
                except (_NotCompiledError, *_UNUSABLE_CACHE):
                    pass
            return self._call(arguments)

        return call

    def _call(self, arguments: tuple[Any, ...]) -> Any:
        mode, signature = compiling.mode(), _signature(arguments)
        if mode == "never":
            return self._interpret(signature, arguments)
        if signature not in self._interpreted and self._has_code():
            try:
                result = self._dispatcher(*arguments)
            except _NotCompiledError:
                pass
            except _UNUSABLE_CACHE:
                self._dispatcher = self._new_dispatcher(cached=False)
            else:
                self._direct = None if self._interpreted else self._dispatcher
                return result
        expected = self._interpreted[signature] + self._steps(*arguments) * _SECONDS_PER_STEP
        if mode == "auto" and expected < self._patience:
            return self._interpret(signature, arguments)
        self._compile(arguments)
        del self._interpreted[signature]
        self._direct = None if self._interpreted else self._dispatcher
        return self._dispatcher(*arguments)

    def _interpret(self, signature: tuple[Any, ...], arguments: tuple[Any, ...]) -> Any:
        self._direct, start = None, time.perf_counter()
        with np.errstate(over="ignore"):  # Words wrap around, as they do when compiled.
            result = self._function(*arguments)
        self._interpreted[signature] += time.perf_counter() - start
        return result

    def _has_code(self) -> bool:
        """Asking numba itself makes it load its whole compiler, so the folder is looked at first."""
        self._dispatcher = self._dispatcher or self._new_dispatcher(cached=True)
        folder, name = self._dispatcher.stats.cache_path, self._dispatcher.py_func.__qualname__
        return bool(self._dispatcher.signatures or (folder and any(Path(folder).glob(f"*{name}*"))))

    def _new_dispatcher(self, cached: bool) -> Any:
        twin: Any = types.FunctionType(self._function.__code__, self._function.__globals__)
        twin.__qualname__ += "_" + _source_digest(Path(self._function.__code__.co_filename))
        twin.is_fdgen_kernel = True
        if cached:
            with contextlib.suppress(RuntimeError):  # Neither the package nor the user's cache folder is writable.
                return numba.njit(cache=True, **_OPTIONS)(twin)
        return numba.njit(**_OPTIONS)(twin)

    def _compile(self, arguments: tuple[Any, ...]) -> None:
        signature = tuple(map(numba.typeof, arguments))
        with contextlib.ExitStack() as held:
            held.callback(_permit.reset, _permit.set(held))
            for watcher in compiling.watchers:
                watcher(True)
                held.callback(watcher, False)
            try:
                self._dispatcher.compile(signature)
            except _UNUSABLE_CACHE:  # A full disk, say. That only costs a compilation.
                if signature not in self._dispatcher.signatures:
                    self._dispatcher = self._new_dispatcher(cached=False)
                    self._dispatcher.compile(signature)


def _entries(*arguments: Any) -> int:
    return sum(argument.size for argument in arguments if isinstance(argument, np.ndarray))


def _signature(value: Any) -> Any:
    """What numba tells apart, found more cheaply."""
    if isinstance(value, np.ndarray):
        return value.dtype.char, value.ndim, value.flags.writeable, value.flags.c_contiguous
    return tuple(map(_signature, value)) if isinstance(value, tuple) else type(value)


@cache
def _folder_digest(folder: Path) -> bytes:
    sources = (path.read_bytes() for path in sorted(folder.glob("*.py")))
    return hashlib.sha256(b"".join(text for text in sources if _MAY_BE_COMPILED.search(text))).digest()


def _source_digest(file: Path) -> str:
    """Numba notices a change only in a kernel's own file, but it also uses routines from its folder and this one.

    What makes numba discard an entry goes in too, so that no name is ever used for other code.
    """
    state = f"{numba.__version__} {file.stat().st_mtime_ns}".encode()
    return hashlib.sha256(state + _folder_digest(file.parent) + _folder_digest(Path(__file__).parent)).hexdigest()[:10]
