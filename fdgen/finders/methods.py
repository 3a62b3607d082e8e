"""Choosing and calling a finder."""

import logging
from collections.abc import Callable
from typing import Any, overload

import numpy as np

from fdgen.algebra.jit import Array
from fdgen.algebra.linked import Allowance
from fdgen.errors import InputError, brief, suggest
from fdgen.finders.canonical import canonical
from fdgen.finders.frontier import find_frontier, frontier_search
from fdgen.finders.general import find_general
from fdgen.finders.layered import find_layered
from fdgen.finders.sparse import sparse_search
from fdgen.finders.square import find_square
from fdgen.finders.stalling import stalled_layers
from fdgen.model.correctable import has_full_rank
from fdgen.model.fill_in import check_fits_densely
from fdgen.model.flow import AnyFlow, Flow, NoFlow, correction_entries, sparse_flow
from fdgen.model.graph import Graph, OpenGraph, any_graph, check_planar, z_like_inputs
from fdgen.model.readings import forgone_reading

# Measured: inverting M beats the frontier only for odd d, and when inputs and outputs are
# most of the graph. These are the least n, and the least share of it that is measured inputs.
INVERT_FROM_N = 512
INVERT_FROM_SHARE = {"square": 0.3, "general": 0.42}
# Measured: on a matrix the sparse finder wins from this size on, and is given up after this work per entry of it.
SPARSE_FROM = {"n": 2048, "n of bits": 8192, "outputs": 16}
_SPARSE_UP_TO_DEGREE = 8
_SPARSE_WORK_PER_ENTRY = 1 / 8
PAULI_ADVICE = "it has Pauli flow if its Pauli measurements are read as such, with --pauli or pauli=True"


def _prefers_inversion(graph: OpenGraph) -> bool:
    if graph.n < INVERT_FROM_N or graph.d == 2:
        return False
    least_share = INVERT_FROM_SHARE["square" if len(graph.inputs) >= len(graph.outputs) else "general"]
    return len(set(graph.inputs) - set(graph.outputs)) >= least_share * graph.n


def _prefers_sparse(graph: OpenGraph) -> bool:
    """Only with as many inputs as outputs is its flow sure to be the canonical one."""
    if graph.n < SPARSE_FROM["n of bits" if graph.d == 2 else "n"] or not SPARSE_FROM["outputs"] <= len(
        graph.outputs
    ) == len(graph.inputs):
        return False
    sample = graph.adjacency[:: max(graph.n // 64, 1)]
    return bool(np.count_nonzero(sample) <= _SPARSE_UP_TO_DEGREE * len(sample))


def _by_inversion(graph: OpenGraph) -> Flow | None:
    if len(graph.inputs) >= len(graph.outputs):
        return find_square(graph)
    flow = find_general(graph)
    return flow and canonical(graph, flow)


def _search(graph: Graph, needs_layers: bool) -> AnyFlow | Array | None:
    """A flow, or else the layers with -1 on the stalled set. Every branch gives a matrix the canonical flow."""
    if not isinstance(graph, OpenGraph):
        found = None if graph.pauli else sparse_search(graph)
        if found is None:
            check_fits_densely(graph)
            found = _as_sparse(graph, _search(graph.to_dense(), needs_layers))
        return found
    if graph.pauli:
        return _by_inversion(graph) or (stalled_layers(graph) if needs_layers else None)
    if _prefers_sparse(graph):
        found = sparse_search(graph, Allowance(graph.n**2, int(graph.n**2 * _SPARSE_WORK_PER_ENTRY)))
        if found is not None:
            return found
    if _prefers_inversion(graph) and ((found := _by_inversion(graph)) or not needs_layers):
        return found
    return frontier_search(graph)


def _as_sparse(graph: Graph, found: Any) -> Any:
    if not isinstance(found, Flow):
        return found
    return sparse_flow(graph.to_sparse(), *correction_entries(graph, found), found.layer)


def find_auto(graph: Graph) -> AnyFlow | None:
    found = _search(graph, needs_layers=False)
    return found if isinstance(found, AnyFlow) else None


def find_sparse(graph: Graph) -> AnyFlow | None:
    check_planar(graph, "method 'sparse'", "; use 'auto'")
    found = sparse_search(graph) if isinstance(graph, OpenGraph) else _search(graph, needs_layers=False)
    if found is None and isinstance(graph, OpenGraph):
        return find_frontier(graph)
    return found if isinstance(found, AnyFlow) else None


METHODS: dict[str, Callable[[Any], AnyFlow | None]] = {
    "auto": find_auto,
    "frontier": find_frontier,
    "square": find_square,
    "general": find_general,
    "layered": find_layered,
    "sparse": find_sparse,
}


@overload
def find_flow(graph: OpenGraph, method: str = "auto") -> Flow | None: ...
@overload
def find_flow(graph: Graph, method: str = "auto") -> AnyFlow | None: ...
def find_flow(graph: Graph, method: str = "auto") -> AnyFlow | None:
    """A flow with maximally delayed layers, or None. It is a Pauli flow if the graph has Pauli vertices.

    An OpenGraph gets a focused Flow, and a SparseGraph a SparseFlow. `method` is "auto", "frontier",
    "square", "general", "layered" or "sparse". All give the same verdict and layers. A focused C is
    the same too when |I| = |O|, and always for "auto" and "frontier".

    >>> find_flow(OpenGraph([[0, 2], [2, 0]], [0], [1], {0: (0, 1)}, d=5)).correction.tolist()
    [[3]]
    """
    find = METHODS[checked_method(method)]
    if isinstance(graph, OpenGraph) or method in ("auto", "sparse"):
        flow = find(any_graph(graph))
    else:
        flow = _as_sparse(graph, find(any_graph(graph).to_dense()))
    if flow is None and _has_forgone_flow(graph):
        logging.getLogger("fdgen").warning("this graph has no flow as it was read, but %s", PAULI_ADVICE)
    return flow


def checked_method(method: object) -> str:
    if not isinstance(method, str) or method not in METHODS:
        raise InputError(f"unknown method {brief(method)}; {suggest(method, METHODS)}")
    return method


def _has_forgone_flow(graph: Graph) -> bool:
    other = forgone_reading(graph)
    return other is not None and find_auto(other) is not None


def flow_or_reason(graph: Graph) -> AnyFlow | NoFlow:
    """The flow that `auto` finds, or the stalled set and its cause."""
    found = _search(graph, needs_layers=True)
    if isinstance(found, AnyFlow):
        return found
    assert found is not None
    obstruction, reason = _cause(graph)
    return NoFlow(found, obstruction, f"{reason}; but {PAULI_ADVICE}" if _has_forgone_flow(graph) else reason)


def _cause(graph: Graph) -> tuple[str, str]:
    for vertex in z_like_inputs(graph):
        rule = (
            "a Pauli input must have λX ≠ 0"
            if vertex in graph.pauli
            else "an input must have a label (0, z), XY for qubits"
        )
        return "input", f"input {graph.names[vertex]!r} is Z-like, but {rule}"
    if len(graph.inputs) > len(graph.outputs):
        return "rank", f"there are more inputs ({len(graph.inputs)}) than outputs ({len(graph.outputs)})"
    if not has_full_rank(graph):
        return "rank", "the flow-demand matrix M lacks full row rank, so no correction matrix exists"
    return "cycle", "every correction matrix gives a cyclic order: some vertex must precede itself"


def why_no_flow(graph: Graph) -> NoFlow | None:
    """The stalled set and the cause when a graph has no flow; None when it has one."""
    found = flow_or_reason(any_graph(graph))
    return found if isinstance(found, NoFlow) else None
