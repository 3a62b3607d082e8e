"""Where compiled code is kept. The places and their order are numba's, but one that cannot be written is still read."""

import hashlib
import os
import tempfile
from functools import cache
from pathlib import Path
from typing import NamedTuple


class CacheFolders(NamedTuple):
    """Code is looked for in all of `readable`. The last of these is `writable`, if any is."""

    readable: list[Path]
    writable: Path | None


@cache
def cache_folders(source_folder: Path) -> CacheFolders:
    """The cache folders for the kernels whose source files lie in this folder."""
    readable = []
    for folder in _candidates(source_folder):
        readable.append(folder)
        if _can_be_written(folder):
            return CacheFolders(readable, writable=folder)
    return CacheFolders(readable, writable=None)


def _candidates(source_folder: Path) -> list[Path]:
    """In order of preference: under NUMBA_CACHE_DIR if it is set, beside the source, and in the user's cache."""
    from numba.core import config
    from numba.misc.appdirs import AppDirs

    # Several installations may share a cache, so the name of the folder in it depends on the whole path.
    path_digest = hashlib.sha256(os.fsencode(source_folder)).hexdigest()[:16]
    own_name = f"{source_folder.name}_{path_digest}"
    users_cache = AppDirs(appname="numba", appauthor=False).user_cache_dir

    candidates = []
    if config.CACHE_DIR:
        candidates.append(Path(config.CACHE_DIR, own_name).absolute())
    candidates.append(source_folder / "__pycache__")
    candidates.append(Path(users_cache, own_name))
    return candidates


def _can_be_written(folder: Path) -> bool:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return False
    return True
