"""Temporary folders that do not outlast a killed run for good: the next run clears them away."""

import contextlib
import shutil
import tempfile
from collections.abc import Iterator
from pathlib import Path

from fdgen.support.locking import check_is_free, holding

_PREFIX = "fdgen-scratch-"
_LOCK = "lock"
_CONTENT = "content"


@contextlib.contextmanager
def scratch_folder(parent: Path | None = None) -> Iterator[Path]:
    """A new, empty folder: in the system's temporary one, or hidden in `parent`. Its run holds a lock beside it."""
    prefix = _PREFIX if parent is None else f".{_PREFIX}"
    parent = parent or Path(tempfile.gettempdir())
    for folder in parent.glob(f"{prefix}*"):
        _remove_if_abandoned(folder)
    # A run that starts as this one ends may make the lock's file anew, to test it. That run then removes the folder.
    temporary = tempfile.TemporaryDirectory(prefix=prefix, dir=parent, ignore_cleanup_errors=True)
    with temporary as name, holding(Path(name, _LOCK), patience=0):
        # It is made under the lock, so that a run that is just starting is never taken for a dead one.
        content = Path(name, _CONTENT)
        content.mkdir()
        yield content


def _remove_if_abandoned(folder: Path) -> None:
    # The lock's Timeout, for a run that is alive, is an OSError. So is being kept out of another user's folder.
    with contextlib.suppress(OSError):
        if not folder.is_symlink() and (folder / _CONTENT).is_dir():
            check_is_free(folder / _LOCK, patience=0)
            shutil.rmtree(folder, ignore_errors=True)  # Its own run may be removing it too.
