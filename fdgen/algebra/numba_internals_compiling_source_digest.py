"""A digest of all the source that a kernel's machine code can depend on.

Numba notices a change only in a kernel's own file. But it also compiles in the routines and constants that
the file imports, and those that they import.
"""

import hashlib
import re
from collections.abc import Iterator
from functools import cache
from pathlib import Path

_ROOT = Path(__file__).parents[2]  # The folder that holds the package.

# Only an import at the top level of a file can reach compiled code. In the files that kernels depend on, those of the
# package all read `from fdgen... import names`, with the names on one line or in parentheses. So a pattern finds
# them all. Parsing the files would take longer than a small job does.
_IMPORT = re.compile(r"^from (?P<module>fdgen[\w.]*) import (?P<names>\([^)]*\)|.*)", re.MULTILINE)


@cache
def source_digest(file: Path) -> str:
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
