"""The one shape in which the benchmark sees any finder, and that shape for Python functions."""

import hashlib
import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Any

from fdgen.bench.contestants.answers import Claim, claim_of
from fdgen.finders.methods import find_flow
from fdgen.model.graph import OpenGraph, altered
from fdgen.support import compiling
from fdgen.version import VERSION


class Adapter:
    """Only `call` is timed. It gets a fresh result of `prepare` each time, so nothing can be cached on that."""

    version = ""

    def set_up(self, graph: OpenGraph) -> None:
        """Get ready for a graph, or raise NotImplementedError with the reason that it is unsupported."""

    def prepare(self, graph: OpenGraph) -> Any:
        return altered(graph, graph.adjacency.copy(), graph.labels.copy())

    def call(self, prepared: Any) -> Any:
        raise NotImplementedError

    def claim(self, graph: OpenGraph, returned: Any) -> Claim:
        return claim_of(graph, returned)

    def changed_input(self, graph: OpenGraph, prepared: Any) -> bool:
        return False

    def own_seconds(self, returned: Any) -> float | None:
        """The time of the call, if the finder reports it."""
        return None


class BuiltIn(Adapter):
    def __init__(self, method: str) -> None:
        self._method = method
        self.version = f"{VERSION}, interpreted" if compiling.mode() == "never" else VERSION

    def set_up(self, graph: OpenGraph) -> None:
        if self._method == "square" and len(graph.inputs) < len(graph.outputs):
            raise NotImplementedError("it needs |I| = |O|")

    def call(self, prepared: OpenGraph) -> Any:
        return find_flow(prepared, self._method)


class Function(Adapter):
    def __init__(self, function: Callable[[OpenGraph], Any], code: bytes = b"") -> None:
        self._function = function
        self.version = file_version(getattr(inspect.getmodule(function), "__file__", None), code=code)

    def call(self, prepared: OpenGraph) -> Any:
        return self._function(prepared)

    def changed_input(self, graph: OpenGraph, prepared: Any) -> bool:
        return bool(prepared != graph or (prepared.inputs, prepared.outputs) != (graph.inputs, graph.outputs))


def file_version(*paths: str | None, code: bytes = b"") -> str:
    """A digest of a finder's files. When it changes, earlier results are out of date."""
    state = hashlib.sha256(code)
    for path in paths:
        if path and len(path) < 256 and Path(path).is_file():
            state.update(Path(path).read_bytes())
    return f"sha256:{state.hexdigest()[:12]}"
