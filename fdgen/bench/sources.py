"""What a finder is made of: the files that a report names and keeps, and all else that can change its results.

A file's *stamp* is its size and the time of its last change. A finder's *copy* is that of its own files in the report's
folder, from which the run can be repeated.
"""

import hashlib
import os
import re
import shutil
import sys
import sysconfig
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import NamedTuple

from fdgen.bench.adapters import PICKLE_SUFFIX, SentFinder, found_program, located, target_of
from fdgen.bench.peers import package_of
from fdgen.bench.results import RESULTS
from fdgen.config import Finder
from fdgen.errors import InputError, brief
from fdgen.support.folders import is_litter
from fdgen.support.machine import PACKAGE_FOLDER
from fdgen.support.text import file_name, valid_text

# A report keeps copies of this much of a finder's files. It only names the others.
_MOST_COPIED_BYTES = 100_000_000

_STANDARD_LIBRARY = Path(sysconfig.get_path("stdlib"))
_LIBRARY_FOLDERS = {"site-packages", "dist-packages"}
# Variables with these prefixes steer any finder. Any other counts only if the finder's files spell its name.
_STEERING_PREFIXES = ("PYTHON", "NUMBA_", "LD_")
_WORD = re.compile(rb"[A-Za-z]\w+")


class OwnFile(NamedTuple):
    """A file of the user's, as it was when it was first seen."""

    path: Path | None  # None for the pickle of a function that was given as an object.
    sha256: str
    content: bytes | None  # None if the report keeps no copy.


class Sources:
    """The sources of one finder. Its worker tells which modules it has imported."""

    def __init__(self, finder: Finder, folders: list[Path]) -> None:
        self.files: dict[str, OwnFile] = {}  # By their paths in the copy.
        self.modules: dict[str, str] = {}  # The file of each module that was imported for it, by the module's name.
        self.entry = finder.model_dump(exclude_none=True)  # The finder's entry in a config that runs the copy.
        self._folders = folders
        self._package = package_of(finder)
        self._room = _MOST_COPIED_BYTES
        self._stamps_of_code: dict[Path, str] = {}  # Of modules, the program and its script, but not of data or logs.

        if isinstance(finder, SentFinder):
            self._add_sent(finder)
        elif finder.command:
            self.entry["command"] = self._add_command(finder.command)
        elif target_of(finder).endswith(PICKLE_SUFFIX):
            self.entry["function"] = self._add_named(target_of(finder))
        if finder.files:
            self.entry["files"] = [self._add_named(name) for name in finder.files]

    def add_modules(self, modules: Mapping[str, str]) -> None:
        for module, file in modules.items():
            self.modules[module] = file
            path = Path(file)
            depth = module.count(".") + (2 if path.stem == "__init__" else 1)
            name = valid_text("/".join(path.parts[-depth:]))
            if not _is_library(path) and path.is_file():
                self._add_file(name, path)
                self._stamps_of_code.setdefault(path, stamp_of(path))
            elif module.partition(".")[0] == self._package:
                self._add_file(name, path, is_copied=False)  # The finder is installed.

    def own_paths(self) -> list[Path]:
        return [file.path for file in self.files.values() if file.path and not _is_installed_program(file.path)]

    def library_packages(self) -> set[str]:
        """The installed packages that were imported for the finder."""
        return {name.partition(".")[0] for name, file in self.modules.items() if _is_installed_module(Path(file))}

    def version(self) -> str:
        """For a finder of the user's, which states none."""
        hashes = sorted(file.sha256 for file in self.files.values())
        return f"sha256:{_digest(hashes)}"

    def state(self) -> str:
        """A digest of its files, of the modules that it has imported so far, and of the variables that it may read."""
        words: set[bytes] = set()
        for file in self.files.values():
            words.update(_WORD.findall(file.content or b""))
        variables = {
            name: value
            for name, value in os.environ.items()
            if name.startswith(_STEERING_PREFIXES) or os.fsencode(name) in words
        }
        hashes = {name: file.sha256 for name, file in self.files.items()}
        stamps = {module: stamp_of(file) for module, file in self.modules.items()}
        return _digest([sorted(part.items()) for part in (hashes, stamps, variables)])

    def edited_code(self) -> str | None:
        """The name of a module, program or script that is no longer as it was."""
        return next((path.name for path, stamp in self._stamps_of_code.items() if stamp_of(path) != stamp), None)

    def _add_sent(self, finder: SentFinder) -> None:
        name = file_name(finder.name) + PICKLE_SUFFIX
        self.entry["function"] = name
        self.files[name] = OwnFile(None, hashlib.sha256(finder.pickled).hexdigest(), finder.pickled)
        # The pickle holds the function. The rest of its script is none of the report's business.
        if finder.script is not None:
            self._add_file(valid_text(finder.script.name), finder.script, is_copied=False)

    def _add_command(self, words: list[str]) -> list[str]:
        """The words that run the copies. An interpreter belongs to the machine, so it is only named."""
        program = found_program(words[0], self._folders)
        is_found_by_name = Path(words[0]).name == words[0] and shutil.which(words[0]) is not None
        if is_found_by_name or _is_installed_program(program):
            self._add_file(valid_text(program.name), program, is_copied=False)
            first = words[0] if is_found_by_name else valid_text(str(program))
        else:
            first = "./" + self._add_named(words[0])
        arguments = [self._add_argument(word) for word in words[1:]]
        self._stamps_of_code |= {path: stamp_of(path) for path in [program, *self.own_paths()[:1]]}
        return [first, *arguments]

    def _add_argument(self, word: str) -> str:
        path = located(word, self._folders)
        return self._add_named(word) if path is not None and path.is_file() else word

    def _add_named(self, word: str) -> str:
        """Add the file or the folder that a config names, and return its path in the copy."""
        path = located(word, self._folders)
        if path is None:
            raise InputError(f"there is no file {brief(word)}")
        name = _name_in_copy(word, path)
        if path.is_dir():
            for file in files_under(path, unless_holding=[RESULTS]):
                self._add_file(valid_text((name / file.relative_to(path)).as_posix()), file)
        else:
            self._add_file(valid_text(name.as_posix()), path)
        return valid_text(name.as_posix())

    def _add_file(self, name: str, path: Path, *, is_copied: bool = True) -> None:
        if name in self.files:
            return
        if is_copied and path.stat().st_size <= self._room:
            content = path.read_bytes()
            self._room -= len(content)
            self.files[name] = OwnFile(path, hashlib.sha256(content).hexdigest(), content)
        else:
            self.files[name] = OwnFile(path, _sha256_of(path), content=None)


def stamp_of(path: str | Path) -> str:
    """It changes whenever the file does, and is far cheaper than a hash."""
    try:
        status = Path(path).stat()
    except OSError:
        return "absent"
    return f"{status.st_size}:{status.st_mtime_ns}"


def files_under(folder: Path, *, unless_holding: Iterable[str] = ()) -> Iterator[Path]:
    """Hidden files and caches are passed over, and so is a subfolder that has an entry of one of these names."""
    markers = {"pyvenv.cfg", "CACHEDIR.TAG", *unless_holding}
    for parent, subfolders, names in os.walk(folder):
        if Path(parent) != folder and not markers.isdisjoint([*names, *subfolders]):
            subfolders.clear()
            continue
        subfolders[:] = sorted(name for name in subfolders if not is_litter(name) and name != "__pycache__")
        paths = (Path(parent, name) for name in sorted(names) if not is_litter(name))
        yield from filter(Path.is_file, paths)


def _name_in_copy(word: str, path: Path) -> Path:
    """A path that leads out of the folder gets a subfolder, which it shares only with the files that lay beside it."""
    given = Path(os.path.normpath(word))
    if given.anchor or word.startswith("~") or ".." in given.parts:
        return Path(_digest(os.path.normpath(path.parent)), path.name)
    return given


def _is_library(module_file: Path) -> bool:
    is_ours_or_pythons = module_file.is_relative_to(PACKAGE_FOLDER) or module_file.is_relative_to(_STANDARD_LIBRARY)
    return is_ours_or_pythons or _is_installed_module(module_file)


def _is_installed_module(module_file: Path) -> bool:
    return not _LIBRARY_FOLDERS.isdisjoint(module_file.parts)


def _is_installed_program(program: Path) -> bool:
    is_in_an_environment = (program.parent.parent / "pyvenv.cfg").is_file()
    return is_in_an_environment or program.parent in [*map(Path, os.get_exec_path()), Path(sys.executable).parent]


def _sha256_of(path: Path) -> str:
    try:
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError:
        return "unreadable"


def _digest(value: object) -> str:
    return hashlib.sha256(ascii(value).encode()).hexdigest()[:12]
