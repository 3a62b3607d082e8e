"""Whether kernels must be compiled, and telling the user, once, that they are being compiled."""

import contextlib
import logging
import os
from collections.abc import Callable, Iterator
from contextvars import ContextVar
from functools import cache

from fdgen.errors import InputError, brief

VARIABLE = "FDGEN_COMPILE"
_MODES = ("auto", "always", "never")
_insisting = ContextVar("insisting", default=False)


def mode() -> str:
    if os.environ.get("NUMBA_DISABLE_JIT", "0") not in ("", "0"):
        return "never"
    chosen = os.environ.get(VARIABLE) or "auto"
    if chosen not in _MODES:
        raise InputError(f"{VARIABLE} must be one of {', '.join(_MODES)}, got {brief(chosen)}")
    return "always" if chosen == "auto" and _insisting.get() else chosen


@contextlib.contextmanager
def insisting(applies: bool = True) -> Iterator[None]:
    """Compile whatever is called within: for work that is timed, or known to be long."""
    token = _insisting.set(applies or _insisting.get())
    try:
        yield
    finally:
        _insisting.reset(token)


def warn_if_interpreted() -> None:
    if mode() == "never":
        logging.getLogger("fdgen").warning("compiling is turned off, so fdgen's times are those of interpreted code")


@cache
def announce() -> None:
    logging.getLogger("fdgen").warning("compiling fdgen's kernels, which takes some seconds and is kept for next time")


def _announce_start(is_starting: bool) -> None:
    if is_starting:
        announce()


# Told when a compilation starts and ends. A worker puts its own here, and leaves the speaking to its parent.
watchers: list[Callable[[bool], None]] = [_announce_start]
