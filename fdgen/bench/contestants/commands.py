"""A finder that is a program: it reads a graph file, and prints what `fdgen find --json` would."""

import json
import math
import shutil
import subprocess
from pathlib import Path
from typing import NamedTuple

from fdgen.bench.contestants.adapters import Adapter
from fdgen.bench.contestants.answers import Claim
from fdgen.bench.contestants.versions import LONGEST_PATH, file_version
from fdgen.errors import InputError, RunError, brief
from fdgen.interop.answers import correction_from_names, layer_from_names
from fdgen.interop.files.graph_file import graph_json
from fdgen.model.graph import Graph
from fdgen.support.decoding import as_path

_PLACEHOLDER = "{}"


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
        words = [_located(word, folders) for word in words]
        program = shutil.which(words[0])
        if program is None:
            raise InputError(f"the program {brief(words[0])} was not found, or may not be run")
        # An argument may name a file too, such as the script that an interpreter runs.
        self.version = file_version([program, *words[1:]])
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
        if not printed.has_flow or printed.correction is None:
            return Claim(has_flow=printed.has_flow)
        layer = None if printed.layers is None else layer_from_names(graph, printed.layers)
        return Claim(has_flow=True, correction=correction_from_names(graph, printed.correction), layer=layer)


def last_line(output: bytes) -> str:
    """The last line that a process wrote, which is where it most often says what went wrong."""
    lines = output.decode(errors="replace").strip().split("\n")
    return lines[-1]


def _located(word: str, folders: list[Path]) -> str:
    """A word that names a file beside the config, and none in the current folder, means that file."""
    may_be_path = len(word) <= LONGEST_PATH and ("/" in word or "." in word)
    if not may_be_path or Path(word).exists():
        return word
    if word.startswith("~/"):  # There is no shell to expand it.
        return str(as_path(word))
    for folder in folders:
        if (folder / word).is_file():
            return str(folder / word)
    return word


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
