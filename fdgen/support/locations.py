"""A path or a URL: the file system that it lies in, and how it may be shown."""

import re
from pathlib import Path
from typing import NamedTuple

from pyarrow import fs

from fdgen.errors import InputError
from fdgen.support.extras import require

_URL = re.compile(r"[A-Za-z][A-Za-z0-9+.-]+://")  # A single letter would be a Windows drive.
# Arrow opens these itself. Any other scheme is left to fsspec.
_ARROW_SCHEMES = ("s3", "gs", "gcs", "abfs", "abfss", "hdfs", "viewfs", "file")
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


class OpenLocation(NamedTuple):
    system: fs.FileSystem
    root: str  # The path within that system, with forward slashes.


def open_location(location: str) -> OpenLocation:
    if not _URL.match(location):
        path = Path(location).expanduser().resolve()
        return OpenLocation(fs.LocalFileSystem(), path.as_posix())
    scheme = location.partition(":")[0]
    try:
        if scheme in _ARROW_SCHEMES:
            return _open_with_arrow(location, scheme)
        return _open_with_fsspec(location)
    except (ValueError, ImportError, OSError) as error:
        # The library's message may quote the URL, with its credentials.
        cause = str(error).replace(location, "it")
        raise InputError(f"cannot open this {scheme}:// address: {cause}") from None


def without_secrets(location: str) -> str:
    """The location without any credentials that a URL holds."""
    if _URL.match(location):
        return _SECRETS.sub("", location)
    return location


def _open_with_arrow(url: str, scheme: str) -> OpenLocation:
    system, root = fs.FileSystem.from_uri(url)
    if scheme == "file":
        return open_location(root)
    with_single_slashes = re.sub("/+", "/", root)
    return OpenLocation(system, with_single_slashes.rstrip("/"))


def _open_with_fsspec(url: str) -> OpenLocation:
    fsspec_system, root = require("fsspec.core", "dask").url_to_fs(url)
    system = fs.PyFileSystem(fs.FSSpecHandler(fsspec_system))
    return OpenLocation(system, root.rstrip("/"))
