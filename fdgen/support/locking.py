"""One run to a folder. The system drops a lock when its process dies, so none is ever stale."""

import contextlib
from collections.abc import Iterator
from pathlib import Path

from filelock import FileLock, Timeout

from fdgen.errors import InputError
from fdgen.support.folders import WHOLE_FOLDER_LOCK, WORK, Folder

# Another run that is starting holds each lock for a moment, to test it.
_PATIENCE_SECONDS = 1.0


@contextlib.contextmanager
def locked(folder: Folder, part: tuple[int, int] | None = None) -> Iterator[None]:
    """Hold a folder, or refuse if another run holds it.

    `part` is (k, count) for a run that writes the k-th of so many parts. Different parts of one division may hold
    the folder together. Object stores have no locks.
    """
    if folder.local is None:
        yield
        return
    own_lock = folder.local / WORK / _lock_name(part)
    with contextlib.ExitStack() as held:
        try:
            own_lock.parent.mkdir(parents=True, exist_ok=True)
            held.enter_context(FileLock(own_lock, timeout=_PATIENCE_SECONDS))
            for rival in _rival_locks(own_lock, part):
                _wait_until_free(rival)
        except Timeout:
            raise InputError(f"another run is writing to {folder.local}; wait for it to end, or stop it") from None
        except OSError as error:
            raise InputError(f"cannot write to {folder.local}: {error.strerror}") from None
        try:
            yield
        finally:
            held.close()
            _remove(own_lock)


def _lock_name(part: tuple[int, int] | None) -> str:
    if part is None:
        return WHOLE_FOLDER_LOCK
    number, count = part
    return f"lock-{number}-of-{count}"


def _rival_locks(own_lock: Path, part: tuple[int, int] | None) -> list[Path]:
    """The lock files of the runs that may not write together with this one."""
    others = [lock for lock in own_lock.parent.glob("lock-*") if lock != own_lock]
    if part is None:
        return others
    _, count = part
    return [lock for lock in others if not lock.name.endswith(f"-of-{count}")]


def _wait_until_free(path: Path) -> None:
    """Raises Timeout if a living run holds the lock. The file alone proves nothing, as a dead run leaves it behind."""
    lock = FileLock(path, timeout=_PATIENCE_SECONDS)
    lock.acquire()
    lock.release()


def _remove(lock: Path) -> None:
    """Delete a lock file, and the folder that it lies in if nothing else does."""
    with contextlib.suppress(OSError):
        lock.unlink()
    with contextlib.suppress(OSError):
        lock.parent.rmdir()
