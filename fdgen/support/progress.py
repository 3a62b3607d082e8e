"""Progress bars. The library shows none unless its caller asks, and local workers report their steps to the parent."""

import contextlib
import threading
from collections.abc import Callable, Iterator
from contextvars import ContextVar

from tqdm import tqdm

_shows_progress: ContextVar[bool | None] = ContextVar("shows_progress", default=False)
on_steps: ContextVar[Callable[[int], object]] = ContextVar("on_steps", default=lambda _count: None)


class ProgressBar(tqdm):  # type: ignore[type-arg]  # Only tqdm's stubs are generic.
    """tqdm's own lock is one between processes, and making it would fix Python's start method."""


ProgressBar.set_lock(threading.RLock())


def progress_bar(total: int | None, unit: str) -> ProgressBar:
    """A bar that is moved by its `update`, and is seen only if `showing_progress` says so."""
    shown = _shows_progress.get()
    # tqdm, too, takes None to mean that it depends on the terminal.
    disable = None if shown is None else not shown
    return ProgressBar(total=total, unit=f" {unit}", disable=disable, leave=False, smoothing=0)


@contextlib.contextmanager
def showing_progress(shown: bool | None) -> Iterator[None]:
    """Whether the bars made within go to standard error. None shows them when that is a terminal."""
    token = _shows_progress.set(shown)
    try:
        yield
    finally:
        _shows_progress.reset(token)


def progress_is_shown() -> bool | None:
    """What `showing_progress` has said, for a call of a public function that must not overrule it."""
    return _shows_progress.get()


def report_step() -> None:
    """For a job that is too long to be the unit of a progress bar."""
    on_steps.get()(1)


@contextlib.contextmanager
def hearing_steps(listener: Callable[[int], object]) -> Iterator[None]:
    """Tell the listener how many more steps the local jobs that run within this block have reported."""
    token = on_steps.set(listener)
    try:
        yield
    finally:
        on_steps.reset(token)
