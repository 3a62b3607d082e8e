"""A finder together with what it can do. `auto`, the errors, the benchmark and the manual all read that here.

After that come the ways in which a search can end, other than with a flow.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple, overload

from fdgen.algebra import Array
from fdgen.model.flow import AnyFlow, Flow, SparseFlow, as_sparse_flow
from fdgen.model.graph import Graph, OpenGraph, SparseGraph, check_is_graph, check_planar, check_square, fits_densely
from fdgen.model.weights import MAX_VERTICES

UNSOLVED = -1  # The layer of a vertex that a search has not solved.


class WorstCase(NamedTuple):
    """The proved exponent of n in a finder's time."""

    with_fixed_outputs: int
    with_outputs_in_proportion: int


class _Requirement(NamedTuple):
    """Something that not every graph has, but that some finders need."""

    objection: str
    check: Callable[[Graph, str, str], None]  # It raises the error, given the finder's name and some advice.


_EQUAL_SIDES = _Requirement("it needs |I| = |O|", check_square)
_NO_PAULI = _Requirement("it takes no Pauli vertices", check_planar)


@dataclass(frozen=True, kw_only=True)
class Method:
    """A finder. Its two functions return None for a graph without flow, and get only graphs that it takes."""

    name: str
    on_matrix: Callable[[OpenGraph], Flow | None]
    # Without this, a `SparseGraph` is turned into a matrix first, and so must fit one.
    on_edges: Callable[[SparseGraph], SparseFlow | None] | None = None
    takes_pauli: bool
    takes_more_outputs: bool  # A graph with |I| < |O|.
    instead: tuple[str, ...] = ("auto",)  # What an error recommends for a graph that it does not take.
    is_causal: bool = False  # It answers the question of causal flow, and not that of flow.
    is_focused: bool  # Its flow for an `OpenGraph` is focused.
    is_delayed: bool  # Its layers are the maximally delayed ones.
    is_canonical: bool  # Of the many focused flows of an `OpenGraph` with |I| < |O|, it gives that of `auto.py`.
    is_counted: bool  # All of its work is done by the row operations that `count_operations` counts.
    worst_case: WorstCase | None  # Its proved bound on a matrix, if it has one.
    pauli_worst_case: WorstCase | None = None  # Its bound with Pauli vertices, where that is another one.

    @overload
    def find(self, graph: OpenGraph) -> Flow | None: ...
    @overload
    def find(self, graph: Graph) -> AnyFlow | None: ...
    def find(self, graph: Graph) -> AnyFlow | None:
        """The kind of flow that goes with the graph, or None. A graph that it does not take is refused."""
        check_is_graph(graph)
        unmet = self._unmet_requirement(graph)
        if unmet is not None:
            advice = "; use " + " or ".join(map(repr, self.instead))
            unmet.check(graph, f"method {self.name!r}", advice)
        if isinstance(graph, OpenGraph):
            return self.on_matrix(graph)
        if self.on_edges is not None:
            return self.on_edges(graph.to_sparse())
        flow = self.on_matrix(graph.to_dense())
        if flow is None:
            return None
        return as_sparse_flow(graph.to_sparse(), flow)

    def takes(self, graph: Graph) -> bool:
        return self.objection(graph) is None

    def objection(self, graph: Graph) -> str | None:
        """Why it does not take the graph, in the words of a benchmark's report; or None if it does."""
        unmet = self._unmet_requirement(graph)
        if unmet is not None:
            return unmet.objection
        if self.on_edges is None and not fits_densely(graph):
            return f"it takes at most {MAX_VERTICES:,} vertices"
        return None

    def worst_case_on(self, *, pauli: bool, edges: bool) -> WorstCase | None:
        """The bound for graphs with or without Pauli vertices, that are or are not held as edges."""
        if pauli and self.pauli_worst_case is not None:
            return self.pauli_worst_case
        if edges and self.on_edges is not None:
            return None  # The time depends on how the graph fills in.
        return self.worst_case

    def _unmet_requirement(self, graph: Graph) -> _Requirement | None:
        if not self.takes_more_outputs and len(graph.inputs) < len(graph.outputs):
            return _EQUAL_SIDES
        if not self.takes_pauli and graph.pauli:
            return _NO_PAULI
        return None


@dataclass(frozen=True, eq=False)
class Stalled:
    """There is no flow. The search found these layers, and left the other vertices UNSOLVED."""

    layer: Array


@dataclass(frozen=True)
class Refuted:
    """There is no flow. The search showed that by linear algebra on the whole graph, so it has no layers to give."""


@dataclass(frozen=True)
class FilledIn:
    """There is no verdict. The rows of a sparse search grew past their allowance, and it gave up."""
