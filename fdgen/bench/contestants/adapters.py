"""The one shape in which the benchmark sees any finder, and that shape for Python functions."""

import copy
import hashlib
import inspect
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

from fdgen.bench.contestants.answers import Claim, claim_of
from fdgen.finders.methods import find_flow
from fdgen.model.arguments import MAX_VERTICES
from fdgen.model.causal import find_causal_flow
from fdgen.model.graph import Graph, altered, held_matrix
from fdgen.support import compiling
from fdgen.version import VERSION


class Adapter:
    """Only `call` is timed. It gets a fresh result of `prepare` each time, so nothing can be cached on that."""

    version = ""

    def set_up(self, graph: Graph) -> None:
        """Get ready for a graph, or raise NotImplementedError with the reason that it is unsupported."""

    def prepare(self, graph: Graph) -> Any:
        return altered(graph, copy.deepcopy(held_matrix(graph)), graph.labels.copy())

    def call(self, prepared: Any) -> Any:
        raise NotImplementedError

    def claim(self, graph: Graph, returned: Any) -> Claim:
        return claim_of(graph, returned)

    def changed_input(self, graph: Graph, prepared: Any) -> bool:
        return False

    def own_seconds(self, returned: Any) -> float | None:
        """The time of the call, if the finder reports it."""
        return None


class BuiltIn(Adapter):
    def __init__(self, method: str) -> None:
        self._method = method
        self.version = f"{VERSION}, interpreted" if compiling.mode() == "never" else VERSION

    def set_up(self, graph: Graph) -> None:
        if self._method == "square" and len(graph.inputs) < len(graph.outputs):
            raise NotImplementedError("it needs |I| = |O|")
        if self._method in ("frontier", "sparse") and graph.pauli:
            raise NotImplementedError("it takes no Pauli vertices")
        if self._method not in ("auto", "sparse") and graph.n > MAX_VERTICES:
            raise NotImplementedError(f"it takes at most {MAX_VERTICES:,} vertices")

    def call(self, prepared: Graph) -> Any:
        return find_flow(prepared, self._method)


class Causal(BuiltIn):
    def call(self, prepared: Graph) -> Any:
        return find_causal_flow(prepared)

    def set_up(self, graph: Graph) -> None:
        pass

    def claim(self, graph: Graph, returned: Any) -> Claim:
        return replace(claim_of(graph, returned), is_causal=True)


class Function(Adapter):
    def __init__(self, function: Callable[[Graph], Any], code: bytes = b"") -> None:
        self._function = function
        self.version = file_version(getattr(inspect.getmodule(function), "__file__", None), code=code)

    def call(self, prepared: Graph) -> Any:
        return self._function(prepared)

    def changed_input(self, graph: Graph, prepared: Any) -> bool:
        return bool(prepared != graph or (prepared.inputs, prepared.outputs) != (graph.inputs, graph.outputs))


def file_version(*paths: str | None, code: bytes = b"") -> str:
    """A digest of a finder's files. When it changes, earlier results are out of date."""
    state = hashlib.sha256(code)
    for path in paths:
        if path and len(path) < 256 and Path(path).is_file():
            state.update(Path(path).read_bytes())
    return f"sha256:{state.hexdigest()[:12]}"
