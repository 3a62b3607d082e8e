"""A finder that is a program: it reads a graph file, and prints what `fdgen find --json` would."""

import json
import math
import os
import shutil
import subprocess
from pathlib import Path
from typing import NamedTuple

from fdgen.bench.adapters import Adapter
from fdgen.bench.adapters_contestants_answers import Claim
from fdgen.errors import InputError, RunError, brief
from fdgen.interop.answers import correction_from_names, layer_from_names
from fdgen.interop.graph_file import graph_json
from fdgen.model.graph import Graph
from fdgen.support.reading import as_path

_PLACEHOLDER = "{}"
# A longer text is not taken for a path, because the system may refuse even to look it up.
_LONGEST_PATH = 255


class _Printed(NamedTuple):
    """The JSON object that a program printed. Only `has_flow` is checked so far, and an absent key is None."""

    has_flow: bool
    correction: object
    layers: object
    seconds: object


class Command(Adapter[None, bytes]):
    """A program, which is run without a shell. The graph file's path replaces `{}`, or else comes last.

    The file is written once for each graph, so a call has nothing to prepare. It returns what the program printed.
    """

    def __init__(self, words: list[str], *, folders: list[Path], scratch: Path) -> None:
        program = found_program(words[0], folders)
        words = [str(program), *(_argument(word, folders) for word in words[1:])]
        self._file = scratch / "graph.json"
        self._words = _with_graph_file(words, self._file)

    def set_up(self, graph: Graph) -> None:
        self._content = graph_json(graph).encode()
        self._file.write_bytes(self._content)

    def prepare(self, graph: Graph) -> None:
        return None

    def call(self, prepared: None) -> bytes:
        finished = subprocess.run(self._words, stdin=subprocess.DEVNULL, capture_output=True, check=False)
        if finished.returncode != 0:
            raise RunError(f"the program ended with status {finished.returncode}: {last_line(finished.stderr)}")
        return finished.stdout

    def changed_input(self, graph: Graph, prepared: None) -> bool:
        return not self._file.is_file() or self._file.read_bytes() != self._content

    def own_seconds(self, returned: bytes) -> float | None:
        seconds = _parsed(returned).seconds
        if seconds is None:
            return None
        if isinstance(seconds, bool) or not isinstance(seconds, int | float) or not 0 <= seconds < math.inf:
            raise RunError(f"seconds must be a number of at least 0, got {brief(seconds)}")
        return float(seconds)

    def claim(self, graph: Graph, returned: bytes) -> Claim:
        printed = _parsed(returned)
        if not printed.has_flow:
            return Claim(has_flow=False)
        layer = None if printed.layers is None else layer_from_names(graph, printed.layers)
        correction = None if printed.correction is None else correction_from_names(graph, printed.correction)
        return Claim(has_flow=True, correction=correction, layer=layer)


def last_line(output: bytes) -> str:
    """The last line that a process wrote, which is where it most often says what went wrong."""
    lines = output.decode(errors="replace").strip().split("\n")
    return lines[-1]


def located(word: str, folders: list[Path]) -> Path | None:
    """The file or folder that a word names, in the first of the folders that has it."""
    if not word or len(os.fsencode(word)) > _LONGEST_PATH:
        return None
    given = as_path(word) if word.startswith("~/") else Path(word)  # There is no shell to expand it.
    return next((folder / given for folder in folders if (folder / given).exists()), None)


def found_program(word: str, folders: list[Path]) -> Path:
    """As in a shell, a bare name is looked for on the PATH."""
    is_bare_name = Path(word).name == word
    program = shutil.which(word) if is_bare_name else None
    if program is None and (path := located(word, folders)) is not None:
        program = shutil.which(path)
    if program is None:
        raise InputError(f"the program {brief(word)} was not found, or may not be run")
    return Path(program).absolute()


def _argument(word: str, folders: list[Path]) -> str:
    """A word that names a file beside the config, and none in the current folder, means that file."""
    may_be_path = "/" in word or "." in word
    path = located(word, folders) if may_be_path else None
    if path is None or Path(word).exists():
        return word
    return str(path)


def _with_graph_file(words: list[str], file: Path) -> list[str]:
    if any(_PLACEHOLDER in word for word in words):
        return [word.replace(_PLACEHOLDER, str(file)) for word in words]
    return [*words, str(file)]


def _parsed(output: bytes) -> _Printed:
    try:
        value = json.loads(output)
    except (ValueError, RecursionError):
        value = None
    if not isinstance(value, dict) or not isinstance(value.get("has_flow"), bool):
        text = output.decode(errors="replace")
        raise RunError(f"the program must print a JSON object with has_flow, got {brief(text)}")
    return _Printed(
        has_flow=value["has_flow"],
        correction=value.get("correction"),
        layers=value.get("layers"),
        seconds=value.get("seconds"),
    )
