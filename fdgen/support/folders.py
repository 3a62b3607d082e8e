"""A folder on disk or in an object store, whose files appear whole or not at all."""

import contextlib
import os
import re
import uuid
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

from pyarrow import fs

from fdgen.errors import InputError, RunError, brief
from fdgen.support.decoding import FilePath
from fdgen.support.extras import require

WORK = "_work"

_URL = re.compile(r"[A-Za-z][A-Za-z0-9+.-]+://")
_ARROW_SCHEMES = ("s3", "gs", "gcs", "abfs", "abfss", "hdfs", "viewfs", "file")
_NO_FOLDERS = ("s3", "gcs", "abfs")
_ATOMIC_UPLOADS = ("s3", "gcs")
# A user and a password, which may hold a slash; and the query. An @ in the path is neither.
_SECRETS = re.compile(r"(?<=://)(?:[^/?]*@|[^/?:]*:(?!\d+/)[^?@]*@)|\?.*")
_OWN_WORK = re.compile(rf"{WORK}/(?:lock-[\w-]+|temporary-[0-9a-f]+|task-\d+\.json)")


class Folder:
    """Paths within it are relative, with forward slashes."""

    def __init__(self, location: FilePath) -> None:
        if not isinstance(location, str | os.PathLike) or not os.fspath(location):
            raise InputError(f"a folder must be given by its path or URL, got {brief(location)}")
        self.location = os.fspath(location)
        self._system, self._root = _open(self.location)
        self.local = Path(self._root) if self._system.type_name == "local" else None

    def __reduce__(self) -> tuple[Any, ...]:
        # Another process opens the location anew, with its own credentials and whatever its directory.
        return Folder, (str(self.local or self.location),)

    def __str__(self) -> str:
        """The location without any credentials that a URL holds."""
        return _SECRETS.sub("", self.location) if _URL.match(self.location) else self.location

    def _full(self, path: str) -> str:
        if self.local and not (self.local / path).resolve().is_relative_to(self.local):
            raise InputError(f"{self}: {path} leads outside the folder, through a link")
        return f"{self._root}/{path}"

    def list(self, path: str = "") -> Iterator[str]:
        """The files at any depth under a path."""
        if self._system.get_file_info(self._root).type == fs.FileType.File:
            raise InputError(f"{self} must be a folder, but it is a file")
        selector = fs.FileSelector(self._full(path).rstrip("/"), allow_not_found=True, recursive=True)
        for found in self._system.get_file_info(selector):
            if found.type != fs.FileType.Directory:
                yield found.path.removeprefix(self._root).lstrip("/")

    def read(self, path: str) -> bytes | None:
        try:
            with self._system.open_input_stream(self._full(path), compression=None) as stream:
                return bytes(stream.read())
        except (FileNotFoundError, NotADirectoryError):
            return None

    def write(self, path: str, content: bytes) -> None:
        try:
            if self._system.type_name in _ATOMIC_UPLOADS:
                # On a thread, where Ctrl-C cannot close the stream early and so publish an empty object.
                with ThreadPoolExecutor(1) as thread:
                    thread.submit(self._upload, self._full(path), content).result()
            else:
                self._write_staged(self._full(path), content)
        except OSError as error:
            raise RunError(f"cannot write {path} in {self}: {error.strerror or error}") from None

    def _upload(self, name: str, content: bytes) -> None:
        with self._system.open_output_stream(name, compression=None) as stream:
            stream.write(content)

    def _write_staged(self, final: str, content: bytes) -> None:
        staged = self._full(f"{WORK}/temporary-{uuid.uuid4().hex}")
        try:
            if self._system.type_name not in _NO_FOLDERS:
                for name in (staged, final):
                    self._system.create_dir(name.rpartition("/")[0])
            if self.local:
                _write_durably(Path(staged), content)
                Path(staged).replace(final)
            else:
                self._upload(staged, content)
                self._system.copy_file(staged, final)
        finally:
            with contextlib.suppress(OSError):
                self._system.delete_file(staged)

    def delete(self, path: str) -> None:
        with contextlib.suppress(FileNotFoundError):
            self._system.delete_file(self._full(path))
        if self.local and "/" in path:
            with contextlib.suppress(OSError):
                (self.local / path).parent.rmdir()

    def tidy(self) -> None:
        """Delete what runs have left in `_work`, but for the lock of this one."""
        for path in list(self.work_files()):
            if not path.endswith("lock-all"):
                self.delete(path)
        if not self.local and not any(self.list(WORK)):
            with contextlib.suppress(OSError):  # pyarrow keeps a marker object for an emptied folder.
                self._system.delete_dir(self._full(WORK))

    def holds_other_files(self) -> bool:
        """Whether it holds anything besides what an interrupted start leaves in `_work`."""
        self.check_bucket()
        return any(not _OWN_WORK.fullmatch(path) for path in self.list())

    def check_bucket(self) -> None:
        if self._system.type_name in _NO_FOLDERS:
            bucket = self._root.partition("/")[0]
            with contextlib.suppress(OSError):  # A user may be allowed into a bucket, and not to ask about it.
                if self._system.get_file_info(bucket).type == fs.FileType.NotFound:
                    raise InputError(f"{self}: the bucket {bucket!r} does not exist")

    def work_files(self) -> Iterator[str]:
        return filter(_OWN_WORK.fullmatch, self.list(WORK))


def _open(location: str) -> tuple[Any, str]:
    if not _URL.match(location):
        return fs.LocalFileSystem(), Path(location).expanduser().resolve().as_posix()
    scheme = location.partition(":")[0]
    try:
        if scheme in _ARROW_SCHEMES:
            system, root = fs.FileSystem.from_uri(location)
            return _open(root) if scheme == "file" else (system, re.sub("/+", "/", root).rstrip("/"))
        other, root = require("fsspec.core", "dask").url_to_fs(location)
        return fs.PyFileSystem(fs.FSSpecHandler(other)), root.rstrip("/")
    except (ValueError, ImportError, OSError) as error:
        cause = str(error).replace(location, "it")
        raise InputError(f"cannot open this {scheme}:// address: {cause}") from None


def _write_durably(path: Path, content: bytes) -> None:
    with path.open("wb") as file:
        file.write(content)
        file.flush()
        os.fsync(file.fileno())
