"""One kernel's machine code on disk, in numba's own files.

Numba's own cache will not do. It does not read from a folder that it cannot write to, it never mends
a damaged index, and it would run damaged code.
"""

import contextlib
import hashlib
import pickle
import sys
from collections.abc import Hashable
from pathlib import Path
from types import FunctionType

import numba
from numba.core import caching, compiler, serialize
from numba.core.base import BaseContext
from numba.core.codegen import Codegen

from fdgen.algebra.numba_internals_compiling_source_digest import source_digest
from fdgen.support import compiling
from fdgen.support.cache_folders import cache_folders

_LOCK_SECONDS = 10


class KernelCache(caching.NullCache):  # type: ignore[misc]
    """A dispatcher calls `load_overload` before it compiles a signature, and `save_overload` afterwards."""

    def __init__(self, function: FunctionType) -> None:
        source = Path(function.__code__.co_filename)
        self._folders = cache_folders(source.parent)
        self._digest = source_digest(source)
        # The files of every version of the source share the stem. Those of the present version share the name.
        self._stem = f"{source.stem}.{function.__name__}-{_python_tag()}-numba{numba.__version__}"
        self._name = f"{self._stem}-{self._digest}"

    def has_files(self) -> bool:
        """Far quicker than trying to load, for which numba sets up its whole compiler."""
        index_name = f"{self._name}.nbi"
        try:
            return any((folder / index_name).is_file() for folder in self._folders.readable)
        except OSError:
            return False

    def load_overload(self, signature: Hashable, context: BaseContext) -> compiler.CompileResult | None:
        context.refresh()
        key = _key(signature, context.codegen())
        for folder in self._folders.readable:
            # Damage can show as any exception. The code is then compiled again, and saved over it.
            with contextlib.suppress(Exception):
                result = _load(self._files_in(folder), key, context)
                if result is not None:
                    return result
        return None

    def save_overload(self, signature: Hashable, result: compiler.CompileResult) -> None:
        # At the top of the file, this would slow every start, and make all kernels depend on how folders are written.
        from fdgen.support.locking import holding

        folder = self._folders.writable
        if folder is None:
            return
        if result.library.has_dynamic_globals:  # The code holds addresses that only this process can use.
            return
        key = _key(signature, result.codegen)
        pickled = serialize.dumps((key, result._reduce()))
        try:
            # Numba numbers the files without a lock, so two workers could lose each other's entries.
            with holding(folder / "kernels.lock", patience=_LOCK_SECONDS):
                _save(self._files_in(folder), key, pickled)
                self._delete_outdated(folder)
        except OSError as error:  # A full disk, say.
            compiling.warn_not_kept(error.strerror or "the cache is locked")

    def _files_in(self, folder: Path) -> caching.IndexDataCacheFile:
        return caching.IndexDataCacheFile(str(folder), self._name, self._digest)

    def _delete_outdated(self, folder: Path) -> None:
        for path in folder.glob(f"{self._stem}-*"):
            if not path.name.startswith(self._name):
                path.unlink(missing_ok=True)


def _load(files: caching.IndexDataCacheFile, key: Hashable, context: BaseContext) -> compiler.CompileResult | None:
    """None if the code fails its checksum, or was saved under another key. Raises if there is no code."""
    checksum, pickled = files.load(key)
    if checksum != _checksum(pickled):
        return None
    stored_key, parts = pickle.loads(pickled)
    if stored_key != key:
        return None
    return compiler.CompileResult._rebuild(context, *parts)


def _save(files: caching.IndexDataCacheFile, key: Hashable, pickled: bytes) -> None:
    content = (_checksum(pickled), pickled)
    try:
        files.save(key, content)
    except OSError:
        raise
    except Exception:  # Saving reads the index first, and that is damaged. Flushing empties it.
        files.flush()
        files.save(key, content)


def _checksum(pickled: bytes) -> bytes:
    return hashlib.sha256(pickled).digest()


def _key(signature: Hashable, codegen: Codegen) -> Hashable:
    """Code is made for one model of CPU, which the magic tuple names."""
    return signature, codegen.magic_tuple()


def _python_tag() -> str:
    abi_flags = getattr(sys, "abiflags", "")  # Windows has none.
    return f"py{sys.version_info.major}{sys.version_info.minor}{abi_flags}"
