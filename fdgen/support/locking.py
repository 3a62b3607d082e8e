"""One run to a folder. A lock never outlasts its run for long, however that ends."""

import contextlib
import errno
from collections.abc import Iterator
from pathlib import Path

from filelock import BaseFileLock, FileLock, SoftFileLease, Timeout

from fdgen.errors import InputError
from fdgen.support.folders import JOURNAL, WHOLE_FOLDER_LOCK, Folder, finish_change, made_if_needed
from fdgen.support.locations import WORK

# Another run that is starting holds each lock for a moment, to test it.
_PATIENCE_SECONDS = 1.0
# The errors of a file system without `flock`, such as Lustre or NFS can be mounted.
_NO_FLOCK = (errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP, errno.ENOTSUP)
# A lock is then a file that its run keeps touching. One that has rested for this long is a dead run's.
_LEASE_SECONDS = 15.0


@contextlib.contextmanager
def locked(folder: Folder, part: tuple[int, int] | None = None) -> Iterator[None]:
    """Hold a folder, or refuse if another run holds it. A `Change` that a killed run had begun is finished first.

    `part` is (k, count) for a run that writes the k-th of so many parts. Different parts of one division may hold
    the folder together. Object stores have no locks.
    """
    with contextlib.ExitStack() as held:
        if folder.local is not None:
            folder.check_writable([JOURNAL])
            own_lock = folder.local / WORK / _lock_name(part)
            try:
                held.enter_context(made_if_needed(folder.local))
                held.callback(_remove_if_empty, own_lock.parent)
                own_lock.parent.mkdir(exist_ok=True)
                held.callback(_release, _acquired(own_lock, _PATIENCE_SECONDS))
                for rival in _rival_locks(own_lock, part):
                    check_is_free(rival, _PATIENCE_SECONDS)
            except Timeout:
                raise InputError(f"another run is writing to {folder.local}; wait for it to end, or stop it") from None
            except OSError as error:
                raise InputError(f"cannot write to {folder.local}: {error.strerror}") from None
        finish_change(folder)
        if folder.local is not None and part is None:
            folder.delete_temporary_files()
        yield


@contextlib.contextmanager
def holding(path: Path, patience: float) -> Iterator[None]:
    """Hold the lock with this file. It raises Timeout if a living run holds it for more seconds than `patience`."""
    lock = _acquired(path, patience)
    try:
        yield
    finally:
        lock.release()


def check_is_free(path: Path, patience: float) -> None:
    """Raises Timeout as `holding` does. The file alone proves nothing, as a dead run leaves it behind."""
    _acquired(path, patience).release()


def _acquired(path: Path, patience: float) -> BaseFileLock:
    lock: BaseFileLock = FileLock(path, timeout=patience, fallback_to_soft=False)
    was_there = path.exists()
    try:
        lock.acquire()
    except OSError as error:
        if error.errno not in _NO_FLOCK:
            raise
        return _leased(path, patience, was_there=was_there)
    return lock


def _leased(path: Path, patience: float, *, was_there: bool) -> BaseFileLock:
    if not was_there and path.exists() and path.stat().st_size == 0:
        path.unlink(missing_ok=True)  # The try at `flock` made it.
    # Only time shows that a run on another machine is dead.
    lease = SoftFileLease(path, lease_duration=_LEASE_SECONDS, timeout=patience + _LEASE_SECONDS if patience else 0)
    touched = path.stat().st_mtime_ns if path.exists() else None
    try:
        lease.acquire()
    except Timeout:
        # filelock takes over only from a lease, but the file may also be left from a lock of another kind.
        if not patience or path.stat().st_mtime_ns != touched:
            raise
        path.unlink()
        lease.acquire()
    return lease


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


def _release(lock: BaseFileLock) -> None:
    lock.release()
    if not isinstance(lock, SoftFileLease):  # A lease deletes its own file, which may be another run's by now.
        with contextlib.suppress(OSError):
            Path(lock.lock_file).unlink()


def _remove_if_empty(folder: Path) -> None:
    with contextlib.suppress(OSError):
        folder.rmdir()
