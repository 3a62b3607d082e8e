"""A finder that is a program: it reads a graph file, and prints what `fdgen find --json` would."""

import json
import math
import shutil
import subprocess
from pathlib import Path
from typing import Any

from fdgen.bench.contestants.adapters import Adapter, file_version
from fdgen.bench.contestants.answers import Claim
from fdgen.errors import InputError, RunError, brief
from fdgen.interop.answers import correction_from_names, layer_from_names
from fdgen.interop.files.graph_file import graph_json
from fdgen.model.graph import Graph

_PLACEHOLDER = "{}"


class Command(Adapter):
    """Run without a shell. The file's path replaces `{}`, or else comes last."""

    def __init__(self, words: list[str], folders: list[Path], scratch: Path) -> None:
        self._file = scratch / "graph.json"
        words = [_located(word, folders) for word in words]
        program = shutil.which(words[0])
        if program is None:
            raise InputError(f"the program {brief(words[0])} was not found, or may not be run")
        self.version = file_version(program, *words[1:])
        has_placeholder = any(_PLACEHOLDER in word for word in words)
        self._words = [word.replace(_PLACEHOLDER, str(self._file)) for word in words]
        self._words += [] if has_placeholder else [str(self._file)]

    def set_up(self, graph: Graph) -> None:
        self._content = graph_json(graph).encode()
        self._file.write_bytes(self._content)

    def prepare(self, graph: Graph) -> None:
        return None

    def call(self, prepared: None) -> bytes:
        finished = subprocess.run(self._words, stdin=subprocess.DEVNULL, capture_output=True, check=False)
        if finished.returncode:
            last_line = finished.stderr.decode(errors="replace").strip().rpartition("\n")[2]
            raise RunError(f"the program ended with status {finished.returncode}: {last_line}")
        return finished.stdout

    def changed_input(self, graph: Graph, prepared: None) -> bool:
        return not self._file.is_file() or self._file.read_bytes() != self._content

    def claim(self, graph: Graph, returned: bytes) -> Claim:
        answer = _parsed(returned)
        if not answer["has_flow"] or answer.get("correction") is None:
            return Claim(answer["has_flow"])
        layer = None if answer.get("layers") is None else layer_from_names(graph, answer["layers"])
        return Claim(True, correction_from_names(graph, answer["correction"]), layer)

    def own_seconds(self, returned: bytes) -> float | None:
        seconds = _parsed(returned).get("seconds")
        if seconds is not None and (type(seconds) not in (int, float) or not 0 <= seconds < math.inf):
            raise RunError(f"seconds must be a number of at least 0, got {brief(seconds)}")
        return None if seconds is None else float(seconds)


def _located(word: str, folders: list[Path]) -> str:
    """A word that names a file beside the config, and none in the current folder, means that file."""
    if len(word) < 256 and ("/" in word or "." in word) and not Path(word).exists():
        return next((str(folder / word) for folder in folders if (folder / word).is_file()), word)
    return word


def _parsed(output: bytes) -> dict[str, Any]:
    try:
        answer = json.loads(output)
    except (ValueError, RecursionError):
        answer = None
    if not isinstance(answer, dict) or not isinstance(answer.get("has_flow"), bool):
        raise RunError(
            f"the program must print a JSON object with has_flow, got {brief(output.decode(errors='replace'))}"
        )
    return answer
