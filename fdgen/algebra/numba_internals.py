"""All that fdgen uses of numba beyond its public interface. `pyproject.toml` bounds numba's version for this file.

That is a few options and attributes, a dispatcher that compiles only when told to, and a cache of machine code.

Numba's own cache will not do. It does not read from a folder that it cannot write to, it never mends a damaged index,
and it would run damaged code. And it notices a change only in a kernel's own file, although it compiles in the routines
and constants that the file imports. So code is kept here under a *digest* of all the source that it can depend on.
"""

import contextlib
import hashlib
import pickle
import re
import sys
from collections.abc import Callable, Hashable, Iterator
from contextvars import ContextVar
from functools import cache
from pathlib import Path
from types import FunctionType

import numba
from llvmlite import ir
from numba.core import caching, compiler, event, serialize
from numba.core.base import BaseContext
from numba.core.codegen import Codegen
from numba.core.dispatcher import Dispatcher as Dispatcher

from fdgen.support import compiling

_ROOT = Path(__file__).parents[2]  # The folder that holds the package.

# Only an import at the top level of a file can reach compiled code. In the files that kernels depend on, those of the
# package all read `from fdgen... import names`, with the names on one line or in parentheses. So a pattern finds
# them all. Parsing the files would take longer than a small job does.
_IMPORT = re.compile(r"^from (?P<module>fdgen[\w.]*) import (?P<names>\([^)]*\)|.*)", re.MULTILINE)

_LOCK_SECONDS = 10

# The attribute that tells our kernels from the other functions that numba compiles in this process.
_KERNEL_MARK = "is_fdgen_kernel"
_may_compile = ContextVar("may_compile", default=False)


# Options and attributes that numba does not document


def jit_options(*, may_allocate: bool) -> dict[str, object]:
    """Without numba's runtime a function cannot allocate, but passing it an array counts no references."""
    # Left to itself, LLVM calls the larger routines and copies their records, which takes up to three times as long.
    return {"_nrt": may_allocate, "forceinline": True, "error_model": "numpy", "no_cfunc_wrapper": True}


def mark_for_pasting(function: Callable[..., object]) -> None:
    """Have numba paste the function into its callers. Should numba stop heeding the marks, it is called instead."""
    vars(function).update(targetoptions={"inline": "always"}, py_func=function)


def record_class(numba_type: numba.types.Type) -> type | None:
    """The class of named tuples for which this is numba's type, if it is for one."""
    return numba_type.instance_class if isinstance(numba_type, numba.types.BaseNamedTuple) else None


def data_and_shape(
    context: BaseContext, builder: ir.IRBuilder, array_type: numba.types.Array, array: ir.Value
) -> tuple[ir.Value, ir.Value]:
    """LLVM's values for the address and the shape of an array."""
    parts = context.make_array(array_type)(context, builder, array)
    return parts.data, parts.shape


# Compiling only when told to


class NotCompiledError(Exception):
    """There is no machine code for these arguments, in memory or on disk."""


def gated_dispatcher(function: FunctionType, cache: "KernelCache") -> Dispatcher:
    """Numba's dispatcher for the function. A call that has no machine code raises `NotCompiledError`."""
    twin = FunctionType(function.__code__, function.__globals__)
    # The name goes into the machine code's symbols, where no other code may have it.
    twin.__qualname__ += "_" + _source_digest(Path(function.__code__.co_filename))
    setattr(twin, _KERNEL_MARK, True)
    dispatcher = numba.njit(nogil=True, **jit_options(may_allocate=True))(twin)
    dispatcher._cache = cache
    return dispatcher


def compile_for(dispatcher: Dispatcher, arguments: tuple[object, ...]) -> None:
    permission = _may_compile.set(True)
    try:
        dispatcher.compile(tuple(map(numba.typeof, arguments)))
    finally:
        _may_compile.reset(permission)


class _Gate(event.Listener):  # type: ignore[misc]
    """Numba tells its listeners of a compilation after its cache has missed. That is the moment to refuse."""

    def on_start(self, compilation: event.Event) -> None:
        function = compilation.data["dispatcher"].py_func
        if hasattr(function, _KERNEL_MARK) and not _may_compile.get():
            raise NotCompiledError

    def on_end(self, compilation: event.Event) -> None:
        pass


event.register("numba:compile", _Gate())


# Machine code on disk, in numba's own files


class KernelCache(caching.NullCache):  # type: ignore[misc]
    """A dispatcher calls `load_overload` before it compiles a signature, and `save_overload` afterwards."""

    def __init__(self, function: FunctionType) -> None:
        source = Path(function.__code__.co_filename)
        self._folders = compiling.cache_folders(source.parent)
        self._digest = _source_digest(source)
        abi_flags = getattr(sys, "abiflags", "")  # Windows has none.
        python_tag = f"py{sys.version_info.major}{sys.version_info.minor}{abi_flags}"
        # The files of every version of the source share the stem. Those of the present version share the name.
        self._stem = f"{source.stem}.{function.__name__}-{python_tag}-numba{numba.__version__}"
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
        from fdgen.support.folders import holding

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


# The digest of a kernel's source


@cache
def _source_digest(file: Path) -> str:
    """It rests on the files' content alone, since building a container image may change their times."""
    state = hashlib.sha256()
    for source in sorted(files_reached_from(file)):
        state.update(_text_of(source).encode())
    return state.hexdigest()[:10]


def files_reached_from(file: Path) -> set[Path]:
    """The file, and those of the package that it imports, directly or through others."""
    reached = {file}
    waiting = [file]
    while waiting:
        new = _imported_by(waiting.pop()) - reached
        reached |= new
        waiting.extend(new)
    return reached


@cache
def _imported_by(file: Path) -> set[Path]:
    return {path for path in _possible_imports(_text_of(file)) if path.is_file()}


def _possible_imports(text: str) -> Iterator[Path]:
    """Paths that need not exist: a name from a package may be a module, a package, or defined in `__init__.py`."""
    for statement in _IMPORT.finditer(text):
        module = _ROOT.joinpath(*statement["module"].split("."))
        if not module.is_dir():
            yield module.with_suffix(".py")
            continue
        yield module / "__init__.py"
        for name in re.findall(r"\w+", statement["names"]):
            yield module / f"{name}.py"
            yield module / name / "__init__.py"


@cache
def _text_of(file: Path) -> str:
    return file.read_text("utf-8")
