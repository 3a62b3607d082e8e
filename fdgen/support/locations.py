"""What lies behind a `Folder`: a *location* is a path or a URL, and opens as a `Disk` or as a `Store`.

The two have the same methods. They take paths that are relative to their root, with forward slashes, and their `write`
shows a file only once it is whole.
"""

import contextlib
import os
import re
import uuid
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path, PurePosixPath
from typing import TYPE_CHECKING

from fdgen.errors import InputError
from fdgen.support.extras import require
from fdgen.support.reading import as_path

if TYPE_CHECKING:
    from pyarrow.fs import FileSystem

# The subfolder for what a run needs only while it lasts: locks, drafts, files being written and the records of tasks.
WORK = "_work"

_URL = re.compile(r"[A-Za-z][A-Za-z0-9+.-]+://")  # A single letter would be a Windows drive.
# Arrow opens these itself. Any other scheme is left to fsspec.
_ARROW_SCHEMES = ("s3", "gs", "gcs", "abfs", "abfss", "hdfs", "viewfs", "file")

# By Arrow's names for file systems. These have buckets, and no folders to make.
_OBJECT_STORES = ("s3", "gcs", "abfs")
# These show an object only once its upload is finished. Elsewhere a file is written under another name first.
_ATOMIC_UPLOADS = ("s3", "gcs")

# An @ in the path is no secret, and stays.
_SECRETS = re.compile(
    r"""
    (?<=://) (?:
        [^/?]*@                       # A user, with or without a password.
        | [^/?:]*: (?!\d+/) [^?@]*@   # A user and a password that holds a slash, but not a host and its port.
    )
    | \?.*                            # The query.
    """,
    re.VERBOSE,
)


def open_location(location: str, subfolder: str = "") -> "Disk | Store":
    if not _URL.match(location):
        return Disk(Path(os.path.realpath(as_path(location)), subfolder))
    from pyarrow import fs

    scheme = location.partition(":")[0]
    try:
        if scheme in _ARROW_SCHEMES:
            system, root = fs.FileSystem.from_uri(location)
            root = re.sub("/+", "/", root)
        else:
            fsspec_system, root = require("fsspec.core", "dask").url_to_fs(location)
            system = fs.PyFileSystem(fs.FSSpecHandler(fsspec_system))
    except (ValueError, ImportError, OSError) as error:
        # The library's message may quote the URL, with its credentials.
        cause = str(error).replace(location, "it")
        raise InputError(f"cannot open this {scheme}:// address: {cause}") from None
    if scheme == "file":
        return open_location(root, subfolder)
    return Store(system, f"{root.rstrip('/')}/{subfolder}".rstrip("/"))


def without_secrets(location: str) -> str:
    """The location without any credentials that a URL holds."""
    if _URL.match(location):
        return _SECRETS.sub("", location)
    return location


class Disk:
    """A folder on this machine. Arrow cannot serve here, since it takes only names that are UTF-8."""

    def __init__(self, root: Path) -> None:
        self.root = root

    def is_file(self, path: str) -> bool:
        return (self.root / path).is_file()

    def files(self, path: str, is_wanted: Callable[[str], bool]) -> Iterator[str]:
        """The files at any depth under a path. Files and folders whose names are not wanted are passed over."""
        visited = set()
        for parent, folders, names in os.walk(self.root / path, followlinks=True):
            real_parent = os.path.realpath(parent)
            if real_parent in visited:  # A link leads in a circle.
                folders.clear()
                continue
            visited.add(real_parent)
            folders[:] = filter(is_wanted, folders)
            for name in filter(is_wanted, names):
                yield Path(parent, name).relative_to(self.root).as_posix()

    def read(self, path: str) -> bytes | None:
        """A link is followed, but only to a regular file, since a device or a pipe may never end."""
        with contextlib.suppress(FileNotFoundError):
            if self.is_file(path):
                return (self.root / path).read_bytes()
        return None

    def write(self, path: str, content: bytes) -> None:
        temporary = temporary_path()
        (self.root / WORK).mkdir(parents=True, exist_ok=True)
        try:
            write_durably(self.root / temporary, content)
            self.move(temporary, path)
        finally:
            (self.root / temporary).unlink(missing_ok=True)

    def move(self, source: str, target: str) -> None:
        (self.root / target).parent.mkdir(parents=True, exist_ok=True)
        (self.root / source).replace(self.root / target)

    def delete(self, path: str) -> None:
        (self.root / path).unlink(missing_ok=True)
        with contextlib.suppress(OSError):
            for parent in PurePosixPath(path).parents[:-1]:
                (self.root / parent).rmdir()

    def delete_empty_folders(self, path: str) -> None:
        for parent, _, _ in os.walk(self.root / path, topdown=False):
            with contextlib.suppress(OSError):
                Path(parent).rmdir()

    def obstacle_to_writing(self, path: str) -> str | None:
        """A link may lead to a file that other folders share, as in a snapshot of Hugging Face's."""
        relative = PurePosixPath(path)
        if relative.is_absolute() or ".." in relative.parts:
            return f"{path} leads outside the folder"
        for step in (relative, *relative.parents[:-1]):
            if (self.root / step).is_symlink():
                return f"{step} is a link, and fdgen changes nothing through one; work on a copy, as `cp -rL` makes it"
        if (self.root / path).is_dir():
            return f"{path} is a folder; move it away"
        return None

    def missing_bucket(self) -> str | None:
        return None


class Store:
    """A folder in any file system that Arrow can open."""

    def __init__(self, system: "FileSystem", root: str) -> None:
        self.system = system
        self.root = root

    def is_file(self, path: str) -> bool:
        return bool(self.system.get_file_info(self._full(path)).is_file)

    def files(self, path: str, is_wanted: Callable[[str], bool]) -> Iterator[str]:
        from pyarrow.fs import FileSelector

        for found in self.system.get_file_info(FileSelector(self._full(path), allow_not_found=True, recursive=True)):
            relative = found.path.removeprefix(self.root).lstrip("/")
            if found.is_file and all(map(is_wanted, relative.split("/"))):
                yield relative

    def read(self, path: str) -> bytes | None:
        try:
            with self.system.open_input_stream(self._full(path), compression=None) as stream:
                return bytes(stream.read())
        except (FileNotFoundError, NotADirectoryError):
            return None

    def write(self, path: str, content: bytes) -> None:
        if self.system.type_name in _ATOMIC_UPLOADS:
            # Ctrl-C would close the stream early, and so publish an empty object.
            uninterrupted(lambda: self._upload(path, content))
            return
        temporary = temporary_path()
        try:
            self._upload(temporary, content)
            self.move(temporary, path)
        finally:
            self.delete(temporary)

    def move(self, source: str, target: str) -> None:
        self._make_folder_for(target)
        self.system.copy_file(self._full(source), self._full(target))
        self.delete(source)

    def delete(self, path: str) -> None:
        with contextlib.suppress(FileNotFoundError):
            self.system.delete_file(self._full(path))

    def delete_empty_folders(self, path: str) -> None:
        if not any(self.files(path, is_wanted=bool)):
            with contextlib.suppress(OSError):  # pyarrow keeps a marker object for an emptied folder.
                self.system.delete_dir(self._full(path))

    def obstacle_to_writing(self, path: str) -> str | None:
        return f"{path} leads outside the folder" if ".." in path.split("/") else None

    def missing_bucket(self) -> str | None:
        from pyarrow.fs import FileType

        if self.system.type_name not in _OBJECT_STORES:
            return None
        bucket = self.root.partition("/")[0]
        try:
            found = self.system.get_file_info(bucket)
        except OSError:  # A user may be allowed into a bucket, and not to ask about it.
            return None
        return bucket if found.type == FileType.NotFound else None

    def _full(self, path: str) -> str:
        return f"{self.root}/{path}".rstrip("/")

    def _upload(self, path: str, content: bytes) -> None:
        self._make_folder_for(path)
        with self.system.open_output_stream(self._full(path), compression=None) as stream:
            stream.write(content)

    def _make_folder_for(self, path: str) -> None:
        if self.system.type_name not in _OBJECT_STORES:
            self.system.create_dir(self._full(path).rpartition("/")[0])


def temporary_path() -> str:
    return f"{WORK}/temporary-{uuid.uuid4().hex}"


def write_durably(path: Path, content: bytes) -> None:
    """Return only once the content is on the disk, so that a power cut cannot leave a renamed file empty."""
    with path.open("xb") as file:
        file.write(content)
        file.flush()
        os.fsync(file.fileno())


def uninterrupted(work: Callable[[], None]) -> None:
    """Do the work on a thread, so that Ctrl-C takes effect only when it is done."""
    with ThreadPoolExecutor(max_workers=1) as thread:
        thread.submit(work).result()
