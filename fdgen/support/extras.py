"""Late import of optional libraries, and undoing what libraries do to the caller's process.

An *extra* is a group of optional libraries, such as `peers`. Importing or running a library can change the environment
and fix Python's start method for processes. `process_kept` puts both back.
"""

import contextlib
import importlib
import multiprocessing
import os
import sys
import threading
from collections.abc import Callable, Iterator
from types import ModuleType

from fdgen.errors import MissingExtraError

# threadpoolctl, scikit-learn and torch add these to the environment as they are imported.
_SET_BY_LIBRARIES = ("KMP_DUPLICATE_LIB_OK", "KMP_INIT_AT_FORK", "TORCHINDUCTOR_CACHE_DIR")


def require(module: str, extra: str) -> ModuleType:
    """Import an optional module, or say how to install it."""
    try:
        if module in sys.modules:  # This is called in loops, so it must be quick.
            return importlib.import_module(module)
        with process_kept:
            return importlib.import_module(module)
    except ImportError as error:
        library = module.partition(".")[0]
        raise MissingExtraError(
            f"this needs {library}, from the extra fdgen[{extra}] ({error}). "
            f'In a clone of fdgen, run: pip install ".[{extra}]"'
        ) from None


class SharedSetting:
    """A setting of the whole process, which holds while any thread is within this block and is then put back."""

    def __init__(self, apply: Callable[[], contextlib.AbstractContextManager[object]]) -> None:
        self._apply = apply
        self._lock = threading.Lock()
        self._users = 0
        self._applied = contextlib.ExitStack()

    def __enter__(self) -> None:
        with self._lock:
            if self._users == 0:
                self._applied.enter_context(self._apply())
            self._users += 1

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._users -= 1
            if self._users == 0:
                self._applied.close()


@contextlib.contextmanager
def _libraries_effects_undone() -> Iterator[None]:
    unset = [name for name in _SET_BY_LIBRARIES if name not in os.environ]
    try:
        with start_method_kept():
            yield
    finally:
        for name in unset:
            os.environ.pop(name, None)


# For calls that import or run other libraries: afterwards the environment and the start method are as they were.
process_kept = SharedSetting(_libraries_effects_undone)


@contextlib.contextmanager
def start_method_kept() -> Iterator[None]:
    """Starting a process fixes Python's start method, and so can an import. The user could then choose no other."""
    was_open = multiprocessing.get_start_method(allow_none=True) is None
    try:
        yield
    finally:
        if was_open:
            multiprocessing.set_start_method(None, force=True)
