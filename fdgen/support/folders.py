"""A folder on disk or in an object store, whose files appear whole or not at all."""

import contextlib
import os
import re
import uuid
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from pyarrow import fs

from fdgen.errors import InputError, RunError, brief
from fdgen.support.decoding import FilePath
from fdgen.support.locations import open_location, without_secrets

# The subfolder for what a run needs only while it lasts: locks, files being written and the records of tasks.
WORK = "_work"
# The lock file of a run that writes the whole folder, and not one part of it.
WHOLE_FOLDER_LOCK = "lock-all"

_OWN_WORK = re.compile(rf"{WORK}/(?:lock-[\w-]+|temporary-[0-9a-f]+|task-\d+\.json)")
# By Arrow's names for file systems. These have buckets, and no folders to make.
_OBJECT_STORES = ("s3", "gcs", "abfs")
# These show an object only once its upload is finished. Elsewhere a file is written under another name first.
_ATOMIC_UPLOADS = ("s3", "gcs")


class Folder:
    """Paths within it are relative, with forward slashes. `local` is its own path on disk, or None in a store."""

    def __init__(self, location: FilePath) -> None:
        if not isinstance(location, str | os.PathLike) or not os.fspath(location):
            raise InputError(f"a folder must be given by its path or URL, got {brief(location)}")
        self.location = os.fspath(location)
        self._system, self._root = open_location(self.location)
        self.local = Path(self._root) if self._system.type_name == "local" else None

    def __reduce__(self) -> tuple[type["Folder"], tuple[str]]:
        # Another process opens the location anew, with its own credentials and whatever its directory.
        return Folder, (str(self.local or self.location),)

    def __str__(self) -> str:
        return without_secrets(self.location)

    @property
    def name(self) -> str:
        """The last part of its path, even if it was given as "."."""
        path = Path(str(self)) if self.local is None else self.local
        return path.name

    def list(self, path: str = "") -> Iterator[str]:
        """The files at any depth under a path."""
        if self._system.get_file_info(self._root).type == fs.FileType.File:
            raise InputError(f"{self} must be a folder, but it is a file")
        start = self._full_path(path).rstrip("/")
        selector = fs.FileSelector(start, allow_not_found=True, recursive=True)
        for found in self._system.get_file_info(selector):
            if found.type != fs.FileType.Directory:
                yield found.path.removeprefix(self._root).lstrip("/")

    def read(self, path: str) -> bytes | None:
        """The content of a file, or None if there is no such file."""
        try:
            with self._system.open_input_stream(self._full_path(path), compression=None) as stream:
                return bytes(stream.read())
        except (FileNotFoundError, NotADirectoryError):
            return None

    def write(self, path: str, content: bytes) -> None:
        """Make or replace a file. A reader sees all of the new content, or none of it."""
        try:
            full_path = self._full_path(path)
            if self._system.type_name in _ATOMIC_UPLOADS:
                self._upload_uninterrupted(full_path, content)
            else:
                self._write_staged(full_path, content)
        except OSError as error:
            raise RunError(f"cannot write {path} in {self}: {error.strerror or error}") from None

    def delete(self, path: str) -> None:
        """Delete a file if it is there, and on disk also the subfolder that this leaves empty."""
        with contextlib.suppress(FileNotFoundError):
            self._system.delete_file(self._full_path(path))
        is_in_subfolder = "/" in path
        if self.local and is_in_subfolder:
            with contextlib.suppress(OSError):
                (self.local / path).parent.rmdir()

    def work_files(self) -> Iterator[str]:
        """The files in `_work` that fdgen put there."""
        return filter(_OWN_WORK.fullmatch, self.list(WORK))

    def tidy(self) -> None:
        """Delete what runs have left in `_work`, but for the lock of this one."""
        for path in list(self.work_files()):
            if not path.endswith(WHOLE_FOLDER_LOCK):
                self.delete(path)
        if not self.local and not any(self.list(WORK)):
            with contextlib.suppress(OSError):  # pyarrow keeps a marker object for an emptied folder.
                self._system.delete_dir(self._full_path(WORK))

    def holds_other_files(self) -> bool:
        """Whether it holds anything besides what an interrupted start leaves in `_work`."""
        self.check_bucket()
        return any(not _OWN_WORK.fullmatch(path) for path in self.list())

    def check_bucket(self) -> None:
        """Refuse a folder in a bucket that does not exist, which would otherwise look like an empty one."""
        if self._system.type_name not in _OBJECT_STORES:
            return
        bucket = self._root.partition("/")[0]
        try:
            found = self._system.get_file_info(bucket)
        except OSError:  # A user may be allowed into a bucket, and not to ask about it.
            return
        if found.type == fs.FileType.NotFound:
            raise InputError(f"{self}: the bucket {bucket!r} does not exist")

    def _full_path(self, path: str) -> str:
        """The path as the file system knows it."""
        if self.local:
            target = (self.local / path).resolve()
            if not target.is_relative_to(self.local):
                raise InputError(f"{self}: {path} leads outside the folder, through a link")
        return f"{self._root}/{path}"

    def _upload(self, full_path: str, content: bytes) -> None:
        with self._system.open_output_stream(full_path, compression=None) as stream:
            stream.write(content)

    def _upload_uninterrupted(self, full_path: str, content: bytes) -> None:
        """Upload on a thread, where Ctrl-C cannot close the stream early and so publish an empty object."""
        with ThreadPoolExecutor(max_workers=1) as thread:
            upload = thread.submit(self._upload, full_path, content)
            upload.result()

    def _write_staged(self, full_path: str, content: bytes) -> None:
        """Write a temporary file in `_work`, and put it in place once it is whole."""
        staged = self._full_path(f"{WORK}/temporary-{uuid.uuid4().hex}")
        try:
            self._make_folder_for(staged)
            self._make_folder_for(full_path)
            if self.local:
                _write_durably(Path(staged), content)
                Path(staged).replace(full_path)
            else:
                self._upload(staged, content)
                self._system.copy_file(staged, full_path)
        finally:
            with contextlib.suppress(OSError):
                self._system.delete_file(staged)

    def _make_folder_for(self, full_path: str) -> None:
        if self._system.type_name not in _OBJECT_STORES:
            parent = full_path.rpartition("/")[0]
            self._system.create_dir(parent)


def write_whole(path: Path, content: bytes) -> None:
    """Make or replace one file on disk, and its folder. A reader sees all of the new content, or none of it."""
    path.parent.mkdir(parents=True, exist_ok=True)
    staged = path.with_name(f".temporary-{uuid.uuid4().hex}")
    try:
        _write_durably(staged, content)
        staged.replace(path)
    finally:
        staged.unlink(missing_ok=True)


def _write_durably(path: Path, content: bytes) -> None:
    """Return only once the content is on the disk, so that a power cut cannot leave a renamed file empty."""
    with path.open("wb") as file:
        file.write(content)
        file.flush()
        os.fsync(file.fileno())
