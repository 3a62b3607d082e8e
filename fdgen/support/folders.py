"""The one way in which fdgen writes. It keeps two promises.

What is written appears whole or not at all, and what was there stays until then. `write_whole` does that for one file.
For several, a `Change` stages them in `_work`, and saves a journal of the moves that put them in place. If it is
killed among those moves, the next run to lock the folder finishes them. Long work is done in a `Folder.draft` first.

Under a name that fdgen chose, only what fdgen wrote is replaced or deleted, and only if nobody has edited it. For that
it keeps the `Checksums` of those files.

After those come the locks, which allow one run to a folder, and scratch folders. Neither outlasts a killed run for
good. Only they need filelock, which is imported late so that a mere reader goes without it.
"""

import contextlib
import errno
import hashlib
import itertools
import json
import logging
import os
import re
import shutil
import tempfile
import uuid
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple, TypeAlias

from fdgen.errors import InputError, RunError, brief
from fdgen.support.locations import (
    WORK,
    Disk,
    Store,
    open_location,
    temporary_path,
    uninterrupted,
    without_secrets,
    write_durably,
)
from fdgen.support.reading import FilePath

if TYPE_CHECKING:
    from filelock import BaseFileLock

# Where a report keeps its checksums. A dataset has them in its manifest.
CHECKSUMS = ".fdgen-checksums.json"

# For each path, the size and the SHA-256 of what fdgen wrote there. None stands for a folder that is known to be
# fdgen's but has lost them, or never had any. Its files may have been edited, so they are kept under other names.
Checksums: TypeAlias = Mapping[str, str] | None

_JOURNAL = f"{WORK}/journal.json"
# The lock file of a run that writes the whole folder, and not one part of it.
_WHOLE_FOLDER_LOCK = "lock-all"
# All that runs put in `_work`. Anything else there is the user's.
_OWN_WORK = re.compile(
    rf"{WORK}/(?:lock-[\w.-]+|(?:temporary|staged)-[0-9a-f]+|task-\d+\.json|journal\.json|draft-[0-9a-f]+/.+)"
)
# What desktops, editors, file servers and version control leave in a folder.
_LITTER = re.compile(r"\..*|~\$.*|(?:eh)?thumbs\.db|desktop\.ini|icon\r|__macosx|@eadir|lost\+found", re.IGNORECASE)

# Another run that is starting holds each lock for a moment, to test it.
_PATIENCE_SECONDS = 1.0
# The errors of a file system without `flock`, such as Lustre or NFS can be mounted.
_NO_FLOCK = (errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP, errno.ENOTSUP)
# A lock is then a file that its run keeps touching. One that has rested for this long is a dead run's.
_LEASE_SECONDS = 15.0

_SCRATCH_PREFIX = "fdgen-scratch-"
_SCRATCH_LOCK = "lock"
_SCRATCH_CONTENT = "content"


# One file


def write_whole(path: Path, content: bytes) -> None:
    """Make or replace one file on disk, and its folder. A link is itself replaced, and its target left as it is."""
    if path.exists() and (not path.is_file() or path.absolute().parent in (Path("/dev"), Path("/dev/fd"))):
        path.write_bytes(content)  # It is a pipe or a device, such as /dev/stdout. A folder raises.
        return
    is_replacing = path.is_file() and not path.is_symlink()
    if is_replacing and not os.access(path, os.W_OK):
        raise PermissionError(errno.EACCES, os.strerror(errno.EACCES), str(path))
    temporary = path.with_name(f".temporary-{uuid.uuid4().hex}")
    with made_if_needed(path.parent):
        try:
            write_durably(temporary, content)
            if is_replacing:
                shutil.copymode(path, temporary)
            temporary.replace(path)
        except OSError as error:
            raise OSError(error.errno, error.strerror, str(path)) from None
        finally:
            temporary.unlink(missing_ok=True)


@contextlib.contextmanager
def made_if_needed(folder: Path) -> Iterator[None]:
    """Make a folder and those above it. The new ones are removed again if the block leaves them empty."""
    missing = list(itertools.takewhile(lambda path: not path.exists(), (folder, *folder.parents)))
    try:
        folder.mkdir(parents=True, exist_ok=True)
        yield
    finally:
        with contextlib.suppress(OSError):
            for path in missing:
                path.rmdir()


# A folder, on disk or in a store


class Folder:
    """Paths within it are relative, with forward slashes. `local` is its own path on disk, or None in a store."""

    def __init__(self, location: FilePath, subfolder: str = "") -> None:
        if not isinstance(location, str | os.PathLike) or not os.fspath(location):
            raise InputError(f"a folder must be given by its path or URL, got {brief(location)}")
        self.location = os.fspath(location)
        self.subfolder = subfolder
        place = open_location(self.location, subfolder)
        self.local = place.root if isinstance(place, Disk) else None
        self._place_by_process = {os.getpid(): place}

    @property
    def _place(self) -> Disk | Store:
        """A forked process must not talk on its parent's connections, or close them, so it opens a store anew."""
        process = os.getpid()
        if process not in self._place_by_process:
            place = open_location(self.location, self.subfolder) if self.local is None else Disk(self.local)
            self._place_by_process[process] = place
        return self._place_by_process[process]

    def __reduce__(self) -> tuple[type["Folder"], tuple[str, str]]:
        # Another process opens the location anew, with its own credentials and whatever its directory.
        if self.local is None:
            return Folder, (self.location, self.subfolder)
        return Folder, (str(self.local), "")

    def __str__(self) -> str:
        return without_secrets(self.location)

    @property
    def name(self) -> str:
        """The last part of its path, even if it was given as "."."""
        path = Path(str(self)) if self.local is None else self.local
        return path.name

    def draft(self, *purpose: object) -> "Folder":
        """A folder in `_work` in which to build what will replace its files. The same purpose finds it again."""
        tag = hashlib.sha256(ascii(purpose).encode()).hexdigest()[:16]
        subfolder = f"{WORK}/draft-{tag}"
        self.check_writable([f"{subfolder}/{_JOURNAL}"])
        return Folder(self.location, subfolder)

    def list(self, path: str = "") -> Iterator[str]:
        """The files at any depth under a path, but for litter."""
        if self._place.is_file(""):
            raise InputError(f"{self} must be a folder, but it is a file")
        return self._place.files(path, is_wanted=lambda name: not is_litter(name))

    def has(self, path: str) -> bool:
        return self._place.is_file(path)

    def read(self, path: str) -> bytes | None:
        """The content of a file, or None if there is no such file."""
        return self._place.read(path)

    def write(self, path: str, content: bytes, *, name_in_errors: str | None = None) -> None:
        """Make or replace a file. A reader sees all of the new content, or none of it."""
        self.check_writable([path, _JOURNAL])
        with self._naming_failures(name_in_errors or path):
            self._place.write(path, content)

    def move(self, source: str, target: str) -> None:
        self.check_writable([source, target])
        with self._naming_failures(target):
            self._place.move(source, target)

    def delete(self, path: str) -> None:
        """Delete a file if it is there, and on disk also the subfolders that this leaves empty."""
        self.check_writable([path])
        with self._naming_failures(path):
            self._place.delete(path)

    def check_writable(self, paths: Iterable[str]) -> None:
        for path in paths:
            obstacle = self._place.obstacle_to_writing(path)
            if obstacle is not None:
                raise InputError(f"{self}: {obstacle}")

    def work_files(self) -> Iterator[str]:
        """The files in `_work` that fdgen put there."""
        return filter(_OWN_WORK.fullmatch, self._place.files(WORK, is_wanted=bool))

    def tidy(self) -> None:
        """Delete what runs have left in `_work`, but for the lock of this one."""
        for path in list(self.work_files()):
            if not path.endswith(_WHOLE_FOLDER_LOCK):
                self.delete(path)
        self._place.delete_empty_folders(WORK)

    def holds_other_files(self) -> bool:
        """Whether it holds anything besides litter, and what an interrupted start leaves in `_work`."""
        self.check_bucket()
        return any(not _OWN_WORK.fullmatch(path) for path in self.list())

    def check_bucket(self) -> None:
        """Refuse a folder in a bucket that does not exist, which would otherwise look like an empty one."""
        bucket = self._place.missing_bucket()
        if bucket is not None:
            raise InputError(f"{self}: the bucket {bucket!r} does not exist")

    @contextlib.contextmanager
    def probe(self) -> Iterator[str]:
        """The path of a new file that lasts for this block. Whoever sees it shares the folder."""
        path = temporary_path()
        with made_if_needed(self.local) if self.local else contextlib.nullcontext():
            try:
                self.write(path, b"probe")
                yield path
            finally:
                self.delete(path)
                self._place.delete_empty_folders(WORK)

    @contextlib.contextmanager
    def _naming_failures(self, path: str) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise RunError(f"cannot write {path} in {self}: {error.strerror or error}") from None


def is_litter(name: str) -> bool:
    return _LITTER.fullmatch(name) is not None


# Changing several files together


class _Step(NamedTuple):
    source: str
    target: str | None  # None deletes the file.


class Change:
    """Steps in a locked folder that all take place, in their order, when the block ends without an error."""

    def __init__(self, folder: Folder, checksums: Checksums) -> None:
        self.checksums = dict(checksums or {})  # `put_own` keeps them up to date.
        self._folder = folder
        self._had_checksums = checksums is not None
        self._steps: list[_Step] = []
        self._staged: list[str] = []
        self._set_aside: list[str] = []

    def __enter__(self) -> "Change":
        return self

    def __exit__(self, error_type: type[BaseException] | None, *_: object) -> None:
        try:
            if error_type is None:
                uninterrupted(self._commit)
        finally:
            if self._staged and not self._folder.has(_JOURNAL):
                for path in self._staged:
                    self._folder.delete(path)
        if error_type is None and self._set_aside:
            note = "%s: keeping what may have been edited or damaged as %s"
            logging.getLogger("fdgen").warning(note, self._folder, _first_few(self._set_aside))

    def put(self, path: str, content: bytes) -> None:
        staged = f"{WORK}/staged-{uuid.uuid4().hex}"
        self._staged.append(staged)
        self._folder.write(staged, content, name_in_errors=path)
        self.move(staged, path)

    def move(self, source: str, target: str) -> None:
        self._folder.check_writable([source, target])
        self._steps.append(_Step(source, target))

    def delete(self, path: str) -> None:
        self._folder.check_writable([path])
        self._steps.append(_Step(path, target=None))

    def set_aside(self, path: str) -> None:
        """Keep a file that is in the way, and that fdgen cannot vouch for, under a name that starts with "old"."""
        prefixes = itertools.chain(["old"], (f"old{number}" for number in itertools.count(2)))
        target = next(f"{prefix}-{path}" for prefix in prefixes if not self._folder.has(f"{prefix}-{path}"))
        self.move(path, target)
        self._set_aside.append(target)

    def put_own(self, path: str, content: bytes) -> None:
        """Write a file whose name fdgen chose. What the user made of it is never lost."""
        present = self._folder.read(path)
        recorded = self.checksums.get(path)
        self.checksums[path] = _checksum(content)
        if present is None:
            self.put(path, content)
        elif present == content or recorded == self.checksums[path]:
            return  # fdgen has nothing new to say, so an edited file is as true as it was.
        elif not self._had_checksums:
            self.set_aside(path)
            self.put(path, content)
        else:
            notes = _users_notes(path, present, recorded)
            if notes is None:
                raise _refusal(self._folder, [path])
            self.put(path, content + notes)

    def put_own_files(self, files: Mapping[str, bytes | None]) -> None:
        """`put_own` for each, in a folder with a file of checksums. None deletes a file that is as fdgen wrote it."""
        for path, content in files.items():
            if content is None:
                self._delete_own(path)
            else:
                self.put_own(path, content)
        self.put(CHECKSUMS, json.dumps(self.checksums, indent=1, sort_keys=True).encode() + b"\n")

    def _delete_own(self, path: str) -> None:
        present = self._folder.read(path)
        recorded = self.checksums.pop(path, None)
        if present is None:
            return
        if not self._had_checksums:
            self.set_aside(path)
        elif _checksum(present) == recorded:
            self.delete(path)

    def _commit(self) -> None:
        if self._steps:
            self._folder.write(_JOURNAL, json.dumps(self._steps).encode())
            _take_steps(self._folder, self._steps)
            self._staged.clear()


def finish_change(folder: Folder) -> None:
    """Take the steps that a killed `Change` had left. The caller holds the folder's lock."""
    journal = folder.read(_JOURNAL)
    if journal is None:
        return
    try:
        steps = [_Step(str(source), target and str(target)) for source, target in json.loads(journal)]
    except (ValueError, TypeError):
        raise InputError(f"{folder}: {_JOURNAL} is damaged; delete it") from None
    # A later step may bring a name back, so all counts as done that comes before the last move that was made.
    moves_made = [place for place, step in enumerate(steps) if step.target and not folder.has(step.source)]
    last_made = max(moves_made, default=-1)
    uninterrupted(lambda: _take_steps(folder, steps[last_made + 1 :]))


def _take_steps(folder: Folder, steps: list[_Step]) -> None:
    for source, target in steps:
        if target is None:
            folder.delete(source)
        else:
            folder.move(source, target)
    folder.delete(_JOURNAL)


# Telling fdgen's files from the user's


def stored_checksums(folder: Folder, *, is_fdgens: bool) -> Checksums:
    """Those that `put_own_files` saved. `is_fdgens` says whether a folder without any is known to be fdgen's."""
    with contextlib.suppress(ValueError):
        checksums = json.loads(folder.read(CHECKSUMS) or "")
        if isinstance(checksums, dict):
            return {path: str(checksum) for path, checksum in checksums.items()}
    return None if is_fdgens else {}


def check_may_replace(folder: Folder, paths: Iterable[str], checksums: Checksums) -> None:
    """Refuse before the long work what `put_own` would refuse after it."""
    edited = []
    for path in dict.fromkeys(paths):
        folder.check_writable([path])
        present = folder.read(path)
        if present is not None and checksums is not None and _users_notes(path, present, checksums.get(path)) is None:
            edited.append(path)
    if edited:
        raise _refusal(folder, edited)


def _checksum(content: bytes) -> str:
    return f"{len(content)}:{hashlib.sha256(content).hexdigest()}"


def _users_notes(path: str, present: bytes, recorded: str | None) -> bytes | None:
    """What follows fdgen's text in a Markdown page, and else nothing. None if the rest is not as fdgen wrote it."""
    size, _, _ = (recorded or "").partition(":")
    end = int(size) if size.isdecimal() and path.endswith(".md") else len(present)
    return present[end:] if _checksum(present[:end]) == recorded else None


def _refusal(folder: Folder, paths: list[str]) -> InputError:
    first, *others = paths
    message = f"{folder}: {first} was edited, or is not fdgen's; rename it or move it away, and run this again"
    if others:
        message += f". The same goes for {_first_few(others)}"
    if first.endswith(".md"):
        message += ". Notes that are only added at the end of a page are kept"
    return InputError(message)


def _first_few(names: list[str], most: int = 3) -> str:
    more = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(names[:most]) + more


# Locks


@contextlib.contextmanager
def locked(folder: Folder, part: tuple[int, int] | None = None) -> Iterator[None]:
    """Hold a folder, or refuse if another run holds it. `part` is (k, count) to write the k-th of so many parts."""
    if folder.local is None:  # Object stores have no locks.
        finish_change(folder)
        yield
        return
    folder.check_writable([_JOURNAL])
    with _locked_on_disk(folder.local, part):
        finish_change(folder)
        if part is None:
            # No other run is writing these files, so killed ones left them. Their finished work is kept.
            for path in list(folder.work_files()):
                if path.startswith((f"{WORK}/temporary-", f"{WORK}/staged-")):
                    folder.delete(path)
        yield


@contextlib.contextmanager
def _locked_on_disk(folder: Path, part: tuple[int, int] | None) -> Iterator[None]:
    from filelock import Timeout

    own_lock = folder / WORK / _lock_name(part)
    with contextlib.ExitStack() as held:
        try:
            held.enter_context(made_if_needed(folder))
            held.callback(_remove_if_empty, own_lock.parent)
            own_lock.parent.mkdir(exist_ok=True)
            held.callback(_release_and_delete, _acquired(own_lock, _PATIENCE_SECONDS))
            for rival in _rival_locks(own_lock, part):
                check_is_free(rival, _PATIENCE_SECONDS)
        except Timeout:
            raise InputError(f"another run is writing to {folder}; wait for it to end, or stop it") from None
        except OSError as error:
            raise InputError(f"cannot write to {folder}: {error.strerror}") from None
        yield


def _lock_name(part: tuple[int, int] | None) -> str:
    if part is None:
        return _WHOLE_FOLDER_LOCK
    number, count = part
    return f"lock-{number}-of-{count}"


def _rival_locks(own_lock: Path, part: tuple[int, int] | None) -> list[Path]:
    """The other runs' lock files. Only different parts of one division may hold a folder together."""
    others = [lock for lock in own_lock.parent.glob("lock-*") if lock != own_lock]
    if part is None:
        return others
    _, count = part
    return [lock for lock in others if not lock.name.endswith(f"-of-{count}")]


def _release_and_delete(lock: "BaseFileLock") -> None:
    from filelock import SoftFileLease

    lock.release()
    if not isinstance(lock, SoftFileLease):  # A lease deletes its own file, which may be another run's by now.
        with contextlib.suppress(OSError):
            Path(lock.lock_file).unlink()


def _remove_if_empty(folder: Path) -> None:
    with contextlib.suppress(OSError):
        folder.rmdir()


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


def _acquired(path: Path, patience: float) -> "BaseFileLock":
    from filelock import FileLock

    lock = FileLock(path, timeout=patience, fallback_to_soft=False)
    was_there = path.exists()
    try:
        lock.acquire()
    except OSError as error:
        if error.errno not in _NO_FLOCK:
            raise
        return _leased(path, patience, was_there=was_there)
    return lock


def _leased(path: Path, patience: float, *, was_there: bool) -> "BaseFileLock":
    from filelock import SoftFileLease, Timeout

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


# Scratch folders, which the next run clears away if their own was killed


@contextlib.contextmanager
def scratch_folder(parent: Path | None = None) -> Iterator[Path]:
    """A new, empty folder: in the system's temporary one, or hidden in `parent`. Its run holds a lock beside it."""
    prefix = _SCRATCH_PREFIX if parent is None else f".{_SCRATCH_PREFIX}"
    parent = parent or Path(tempfile.gettempdir())
    for folder in parent.glob(f"{prefix}*"):
        _remove_if_abandoned(folder)
    # A run that starts as this one ends may make the lock's file anew, to test it. That run then removes the folder.
    temporary = tempfile.TemporaryDirectory(prefix=prefix, dir=parent, ignore_cleanup_errors=True)
    with temporary as name, holding(Path(name, _SCRATCH_LOCK), patience=0):
        # It is made under the lock, so that a run that is just starting is never taken for a dead one.
        content = Path(name, _SCRATCH_CONTENT)
        content.mkdir()
        yield content


def _remove_if_abandoned(folder: Path) -> None:
    # The lock's Timeout, for a run that is alive, is an OSError. So is being kept out of another user's folder.
    with contextlib.suppress(OSError):
        if not folder.is_symlink() and (folder / _SCRATCH_CONTENT).is_dir():
            check_is_free(folder / _SCRATCH_LOCK, patience=0)
            shutil.rmtree(folder, ignore_errors=True)  # Its own run may be removing it too.
