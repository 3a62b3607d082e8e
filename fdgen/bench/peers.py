"""From a finder's entry in a config to its adapter, and the adapters of the *peers*, which are other libraries.

Each peer is called as its own documentation does, and takes qubits only. For odd d no other library finds flow, so
there is a *yardstick*, which does work that is as hard.
"""

import pickle
import pkgutil
import sys
from abc import abstractmethod
from collections.abc import Callable, Iterable, Mapping
from functools import partial
from importlib.metadata import entry_points, version
from pathlib import Path
from typing import TYPE_CHECKING, ClassVar, Literal, Protocol, TypeAlias

import numpy as np

from fdgen.algebra.fields import finite_field
from fdgen.algebra.streams import new_stream, random_full_rank, random_matrix
from fdgen.bench.adapters import (
    PICKLE_SUFFIX,
    Adapter,
    AnyAdapter,
    BuiltIn,
    Claim,
    Command,
    Function,
    Prepared,
    Returned,
    SentFinder,
    located,
    target_of,
)
from fdgen.bench.extractors import EXTRACTORS, ExtractorCommand, ExtractorFunction
from fdgen.config import Finder
from fdgen.errors import InputError, suggest
from fdgen.finders.find import BUILT_IN
from fdgen.formats.names import correction_from_sets, planes_of
from fdgen.interop.graphix import to_graphix
from fdgen.interop.networkx import bare_networkx
from fdgen.interop.pyzx import to_pyzx
from fdgen.model.graph import Graph, OpenGraph, altered
from fdgen.model.vertices import has_z_like_vertex, planar_reading
from fdgen.model.weights import MAX_VERTICES
from fdgen.support.extras import require

if TYPE_CHECKING:
    import graphix
    from flint import nmod_mat
    from pyzx.graph.base import BaseGraph
    from swiflow.common import FlowResult, GFlowResult

_ENTRY_POINT_GROUP = "fdgen.finders"


def load_adapter(finder: Finder, *, folders: list[Path], scratch: Path, is_extractor: bool = False) -> AnyAdapter:
    """It imports the user's code, which is looked for in `folders`. The adapter may write its files to `scratch`."""
    as_function = ExtractorFunction if is_extractor else Function
    if isinstance(finder, SentFinder):
        return as_function(pickle.loads(finder.pickled))
    if finder.command:
        return (ExtractorCommand if is_extractor else Command)(finder.command, folders=folders, scratch=scratch)
    target = target_of(finder)
    built_in = EXTRACTORS if is_extractor else _FINDERS
    if target in built_in:
        return built_in[target]()
    function = _imported(target, folders, built_in, noun="extractor" if is_extractor else "finder")
    if not callable(function):
        raise InputError(f"it must be a function, got {type(function).__name__}")
    return as_function(function)


def package_of(finder: Finder) -> str | None:
    """The top-level package or module that a user's function is named in. Nothing is imported to find it."""
    target = target_of(finder)
    if finder.command or target in _FINDERS or target in EXTRACTORS:
        return None
    installed = entry_points(group=_ENTRY_POINT_GROUP)
    module = installed[target].module if target in installed.names else target.partition(":")[0]
    return module.partition(".")[0]


def _imported(target: str, folders: list[Path], built_in: Iterable[str], *, noun: str) -> object:
    """What the name of an entry point, `module:function`, or the path of a pickle leads to."""
    installed = entry_points(group=_ENTRY_POINT_GROUP)
    if target in installed.names:
        return installed[target].load()
    if target.endswith(PICKLE_SUFFIX) and (file := located(target, folders)):
        sys.path[:0] = [str(folder) for folder in folders]
        return pickle.loads(file.read_bytes())
    if ":" in target:
        sys.path[:0] = [str(folder) for folder in folders]
        return pkgutil.resolve_name(target)
    known = [*built_in, *installed.names]
    raise InputError(f"it is no known {noun}, and not of the form module:function; {suggest(target, known)}")


# The peers

# The kind of flow that a library is asked for. "flow" becomes "pauli" on a graph with Pauli vertices.
_Question: TypeAlias = Literal["flow", "pauli", "causal"]
# For each measured vertex, the vertices that correct it.
_Correctors: TypeAlias = Mapping[int, Iterable[int]]


class _QubitPeer(Adapter[Graph, Prepared, Returned | None]):
    """A library whose finders return None for a graph without flow."""

    module: ClassVar[str]

    def __init__(self, question: _Question = "flow") -> None:
        self._library = require(self.module, "peers")
        self._usual_question = question
        self.is_causal = question == "causal"
        package, _, _ = self.module.partition(".")
        self.version = version(package)

    def set_up(self, graph: Graph) -> None:
        if graph.d != 2:
            raise NotImplementedError("it needs d = 2")
        self._question: _Question = self._usual_question
        if self._question == "flow" and graph.pauli:
            self._question = "pauli"

    def claim(self, graph: Graph, returned: Returned | None) -> Claim:
        if returned is None:
            return Claim(has_flow=False, is_causal=self.is_causal)
        correction = correction_from_sets(graph, self._correctors(returned))
        return Claim(has_flow=True, correction=correction, is_causal=self.is_causal)

    @abstractmethod
    def _correctors(self, flow: Returned) -> _Correctors:
        """The correction function in a flow that the library found."""


class _GraphixFlow(Protocol):
    """What each of graphix's kinds of flow has."""

    correction_function: _Correctors


class _Graphix(_QubitPeer["graphix.OpenGraph", _GraphixFlow]):
    module = "graphix"
    _METHODS: ClassVar[dict[_Question, str]] = {
        "flow": "to_gflow_or_none",
        "pauli": "to_pauliflow_or_none",
        "causal": "to_causalflow_or_none",
    }

    def set_up(self, graph: Graph) -> None:
        super().set_up(graph)
        self._method = self._METHODS[self._question]
        # graphix compiles its own kernels, some only for more outputs than inputs. This keeps that off the clock.
        self._warm_up(outputs=[1])
        self._warm_up(outputs=[1, 2])

    def _warm_up(self, outputs: list[int]) -> None:
        """Call the finder on the complete graph of the input 0 and these outputs."""
        adjacency = 1 - np.eye(len(outputs) + 1)
        graph = OpenGraph(adjacency, inputs=[0], outputs=outputs, labels={0: "XY"}, d=2)
        self.call(self.prepare(graph))

    def prepare(self, graph: Graph) -> "graphix.OpenGraph":
        numbered = altered(graph, names=range(graph.n))
        if self._question == "causal":
            return to_graphix(planar_reading(numbered))
        return to_graphix(numbered)

    def call(self, prepared: "graphix.OpenGraph") -> _GraphixFlow | None:
        flow: _GraphixFlow | None = getattr(prepared, self._method)()
        return flow

    def _correctors(self, flow: _GraphixFlow) -> _Correctors:
        return flow.correction_function


class _Swiflow(_QubitPeer[tuple[object, ...], "FlowResult | GFlowResult"]):
    """swiflow has no class of open graphs, so what is prepared is the tuple of its finder's arguments."""

    module = "swiflow.common"
    _FINDER_MODULES: ClassVar[dict[_Question, str]] = {
        "flow": "swiflow.gflow",
        "pauli": "swiflow.pflow",
        "causal": "swiflow.flow",
    }

    def set_up(self, graph: Graph) -> None:
        super().set_up(graph)
        if graph.n == 0:
            raise NotImplementedError("it refuses the empty graph")
        if self._question == "causal" and has_z_like_vertex(graph):
            raise NotImplementedError("it takes every vertex to be in the XY plane")
        self._find = require(self._FINDER_MODULES[self._question], "peers").find

    def prepare(self, graph: Graph) -> tuple[object, ...]:
        network = bare_networkx(graph, range(graph.n))
        inputs = set(graph.inputs)
        outputs = set(graph.outputs)
        if self._question == "causal":
            return network, inputs, outputs
        plane_class = self._library.PPlane if self._question == "pauli" else self._library.Plane
        planes = {vertex: getattr(plane_class, name) for vertex, name in planes_of(graph, "swiflow").items()}
        return network, inputs, outputs, planes

    def call(self, prepared: tuple[object, ...]) -> "FlowResult | GFlowResult | None":
        return self._find(*prepared)

    def _correctors(self, flow: "FlowResult | GFlowResult") -> _Correctors:
        if self._question == "causal":
            return {vertex: [corrector] for vertex, corrector in flow.f.items()}
        correctors: _Correctors = flow.f
        return correctors


# The layer of each vertex, and the correction function.
_PyzxFlow: TypeAlias = tuple[Mapping[int, int], _Correctors]


class _Pyzx(_QubitPeer["BaseGraph", _PyzxFlow]):
    module = "pyzx.gflow"

    def set_up(self, graph: Graph) -> None:
        super().set_up(graph)
        if has_z_like_vertex(graph):
            raise NotImplementedError("it needs every vertex in the XY plane")
        self._find = self._library.pauli_flow if self._question == "pauli" else self._library.gflow

    def prepare(self, graph: Graph) -> "BaseGraph":
        return to_pyzx(graph)

    def call(self, prepared: "BaseGraph") -> _PyzxFlow | None:
        flow: _PyzxFlow | None = self._find(prepared)
        return flow

    def _correctors(self, flow: _PyzxFlow) -> _Correctors:
        _, correctors = flow
        return correctors


# The yardstick

# An inverse is checked on this many random vectors, which costs far less than a product of two whole matrices.
_PROBES = 32


class _FlintInverse(Adapter[Graph, "nmod_mat", "nmod_mat"]):
    """FLINT inverts a random matrix with as many rows as M. That finds no flow, but in general flow is as hard."""

    def __init__(self) -> None:
        self._flint = require("flint", "peers")
        self.version = version("python-flint")

    def set_up(self, graph: Graph) -> None:
        size = len(graph.non_outputs)
        if not 0 < size <= MAX_VERTICES:
            raise NotImplementedError("M is empty, or too large to hold")
        field = finite_field(graph.d)
        stream = new_stream("yardstick")
        self._matrix = self._flint.nmod_mat(random_full_rank(stream, field, size, size).tolist(), graph.d)
        self._probes = self._flint.nmod_mat(random_matrix(stream, field, size, _PROBES).tolist(), graph.d)

    def prepare(self, graph: Graph) -> "nmod_mat":
        return self._flint.nmod_mat(self._matrix)

    def call(self, prepared: "nmod_mat") -> "nmod_mat":
        return prepared.inv()

    def claim(self, graph: Graph, returned: "nmod_mat") -> Claim:
        is_inverse = returned * (self._matrix * self._probes) == self._probes
        return Claim(has_flow=None, malformed=None if is_inverse else "the result is not the inverse")


# The entries that other libraries serve. A library is imported only when its adapter is made.
# results.py has their names too, since a report is drawn without this file.
_PEERS: dict[str, Callable[[], AnyAdapter]] = {
    "graphix": _Graphix,
    "swiflow": _Swiflow,
    "pyzx": _Pyzx,
    "graphix-pauli": partial(_Graphix, "pauli"),
    "swiflow-pauli": partial(_Swiflow, "pauli"),
    "pyzx-pauli": partial(_Pyzx, "pauli"),
    "graphix-causal": partial(_Graphix, "causal"),
    "swiflow-causal": partial(_Swiflow, "causal"),
    "flint-inverse": _FlintInverse,
}
_FINDERS = {name: partial(BuiltIn, method) for name, method in BUILT_IN.items()} | _PEERS
