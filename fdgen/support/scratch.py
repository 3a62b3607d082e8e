"""Temporary folders that do not outlast a killed run for good: the next run clears them away."""

import contextlib
import shutil
import tempfile
from collections.abc import Iterator
from pathlib import Path

from filelock import FileLock

_PREFIX = "fdgen-scratch-"
_LOCK = "lock"
_CONTENT = "content"


@contextlib.contextmanager
def scratch_folder() -> Iterator[Path]:
    """A new, empty folder. Its run holds a lock beside it, which the system drops if the run dies."""
    _remove_abandoned()
    with tempfile.TemporaryDirectory(prefix=_PREFIX) as name, FileLock(Path(name, _LOCK)):
        # It is made under the lock, so that a run that is just starting is never taken for a dead one.
        content = Path(name, _CONTENT)
        content.mkdir()
        yield content


def _remove_abandoned() -> None:
    for folder in Path(tempfile.gettempdir()).glob(f"{_PREFIX}*"):
        # The lock's Timeout, for a run that is alive, is an OSError. So is being kept out of another user's folder.
        with contextlib.suppress(OSError):
            if not folder.is_symlink() and (folder / _CONTENT).is_dir():
                lock = FileLock(folder / _LOCK, timeout=0)
                lock.acquire()
                lock.release()
                shutil.rmtree(folder)
