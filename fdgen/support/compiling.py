"""Whether kernels are compiled, telling the user that they are, and where the machine code is kept.

`algebra/jit.py` does the compiling. Importing this file loads no numba, so a parent process can set the mode, and
speak for its workers, without it.
"""

import contextlib
import hashlib
import logging
import os
import tempfile
from collections.abc import Callable, Iterator
from contextvars import ContextVar
from functools import cache
from pathlib import Path
from typing import Literal, NamedTuple, get_args

from fdgen.errors import InputError, brief

Mode = Literal["auto", "always", "never"]

VARIABLE = "FDGEN_COMPILE"
_MODES: tuple[Mode, ...] = get_args(Mode)
_insisting = ContextVar("insisting", default=False)
_refraining = ContextVar("refraining", default=False)


# Whether to compile


def mode() -> Mode:
    """Whether to compile the kernels that are called from here. With "auto", each goes by the work it is given."""
    if os.environ.get("NUMBA_DISABLE_JIT", "0") not in ("", "0"):
        return "never"
    chosen = os.environ.get(VARIABLE) or "auto"
    if chosen not in _MODES:
        raise InputError(f"{VARIABLE} must be one of {', '.join(_MODES)}, got {brief(chosen)}")
    if chosen == "auto" and _insisting.get():
        return "always"
    return chosen


@contextlib.contextmanager
def insisting(applies: bool = True) -> Iterator[None]:
    """Compile whatever is called within: for work that is timed, or known to be long."""
    token = _insisting.set(applies or _insisting.get())  # An outer block that insists still holds.
    try:
        yield
    finally:
        _insisting.reset(token)


@contextlib.contextmanager
def refraining() -> Iterator[None]:
    """Use only the machine code that exists, unless the mode is "always": for small work that must not pause."""
    token = _refraining.set(True)
    try:
        yield
    finally:
        _refraining.reset(token)


def is_refraining() -> bool:
    return _refraining.get()


# Telling the user


def _announce_if_starting(is_starting: bool) -> None:
    if is_starting:
        announce()


# Each is called with True when a compilation starts, and with False when it ends.
# A worker process puts its own watcher here, and leaves the speaking to its parent.
watchers: list[Callable[[bool], None]] = [_announce_if_starting]


@cache
def announce() -> None:
    """Say that compiling has begun, once in a process."""
    algebra_folder = Path(__file__).parents[1] / "algebra"
    if cache_folders(algebra_folder).writable:
        fate = " and is kept for next time"
    else:
        fate = "; no cache folder can be written, so set NUMBA_CACHE_DIR to keep the code"
    logging.getLogger("fdgen").warning("compiling fdgen's kernels, which can take about a minute%s", fate)


@cache
def warn_not_kept(cause: str) -> None:
    """Speaks once for each cause."""
    logging.getLogger("fdgen").warning("the compiled code could not be kept after all: %s", cause)


def warn_if_interpreted() -> None:
    if mode() == "never":
        logging.getLogger("fdgen").warning("compiling is turned off, so fdgen's times are those of interpreted code")


# Where machine code is kept


class CacheFolders(NamedTuple):
    """Code is looked for in all of `readable`. The last of these is `writable`, if any is."""

    readable: list[Path]
    writable: Path | None


@cache
def cache_folders(source_folder: Path) -> CacheFolders:
    """For the kernels of this folder. The places are numba's, but one that cannot be written is still read."""
    readable = []
    for folder in _possible_caches(source_folder):
        readable.append(folder)
        with contextlib.suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
            return CacheFolders(readable, writable=folder)
    return CacheFolders(readable, writable=None)


def _possible_caches(source_folder: Path) -> Iterator[Path]:
    """In numba's order: under NUMBA_CACHE_DIR if it is set, beside the source, and in the user's cache."""
    from numba import config
    from platformdirs import user_cache_dir

    # Several installations may share a cache, so the name of the folder in it depends on the whole path.
    path_digest = hashlib.sha256(os.fsencode(source_folder)).hexdigest()[:16]
    own_name = f"{source_folder.name}_{path_digest}"
    if config.CACHE_DIR:
        yield Path(config.CACHE_DIR, own_name).absolute()
    yield source_folder / "__pycache__"
    yield Path(user_cache_dir("numba", appauthor=False), own_name)
