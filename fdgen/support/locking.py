"""One run to a folder. The system drops a lock when its process dies, so none is ever stale."""

import contextlib
from collections.abc import Iterator

from filelock import FileLock, Timeout

from fdgen.errors import InputError
from fdgen.support.folders import WORK, Folder

# Another run that is starting holds each lock for a moment, to test it.
_PATIENCE = 1.0


@contextlib.contextmanager
def locked(folder: Folder, part: tuple[int, int] | None = None) -> Iterator[None]:
    """Hold a folder. Different parts of one division may hold it together.

    Object stores have no locks.
    """
    if folder.local is None:
        yield
        return
    work = folder.local / WORK
    division = f"-of-{part[1]}" if part else None
    own = work / (f"lock-{part[0]}{division}" if part else "lock-all")
    with contextlib.ExitStack() as held:
        try:
            work.mkdir(parents=True, exist_ok=True)
            held.enter_context(FileLock(own, timeout=_PATIENCE))
            for other in work.glob("lock-*"):
                if other != own and not (division and other.name.endswith(division)):
                    FileLock(other, timeout=_PATIENCE).acquire().lock.release()
        except Timeout:
            raise InputError(f"another run is writing to {work.parent}; wait for it to end, or stop it") from None
        except OSError as error:
            raise InputError(f"cannot write to {work.parent}: {error.strerror}") from None
        try:
            yield
        finally:
            held.close()
            for tidy in (own.unlink, work.rmdir):
                with contextlib.suppress(OSError):
                    tidy()
