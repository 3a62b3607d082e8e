"""Choosing and calling a finder."""

from collections.abc import Callable

from fdgen.errors import InputError, brief, suggest
from fdgen.finders.canonical import canonical
from fdgen.finders.frontier import find_frontier, frontier_search
from fdgen.finders.general import find_general
from fdgen.finders.layered import find_layered
from fdgen.finders.square import find_square
from fdgen.model.correctable import has_full_rank
from fdgen.model.flow import Flow, NoFlow
from fdgen.model.graph import OpenGraph, checked_graph, field_of, z_like_inputs

# Measured: inverting M beats the frontier only with BLAS, on wide lanes, and when inputs and outputs are
# most of the graph. These are the least n, and the least share of it that is measured inputs.
INVERT_FROM_N = 512
INVERT_FROM_SHARE = {"square": 0.3, "general": 0.42}


def _prefers_inversion(graph: OpenGraph) -> bool:
    if graph.n < INVERT_FROM_N or field_of(graph).lane_bits <= 8:
        return False
    least_share = INVERT_FROM_SHARE["square" if len(graph.inputs) >= len(graph.outputs) else "general"]
    return len(set(graph.inputs) - set(graph.outputs)) >= least_share * graph.n


def find_auto(graph: OpenGraph) -> Flow | None:
    """Every branch returns the canonical flow, so the thresholds change only the time."""
    if not _prefers_inversion(graph):
        return find_frontier(graph)
    if len(graph.inputs) >= len(graph.outputs):
        return find_square(graph)
    flow = find_general(graph)
    return flow and canonical(graph, flow)


METHODS: dict[str, Callable[[OpenGraph], Flow | None]] = {
    "auto": find_auto,
    "frontier": find_frontier,
    "square": find_square,
    "general": find_general,
    "layered": find_layered,
}


def find_flow(graph: OpenGraph, method: str = "auto") -> Flow | None:
    """A focused flow with maximally delayed layers, or None when the graph has no flow.

    `method` is "auto", "frontier", "square", "general" or "layered". All give the same verdict and
    layers. C is the same too when |I| = |O|, and always for "auto" and "frontier".

    >>> find_flow(OpenGraph([[0, 2], [2, 0]], [0], [1], {0: (0, 1)}, d=5)).correction.tolist()
    [[3]]
    """
    return METHODS[checked_method(method)](checked_graph(graph))


def checked_method(method: object) -> str:
    if not isinstance(method, str) or method not in METHODS:
        raise InputError(f"unknown method {brief(method)}; {suggest(method, METHODS)}")
    return method


def flow_or_reason(graph: OpenGraph) -> Flow | NoFlow:
    """The canonical flow, or the stalled set and its cause."""
    found = (_prefers_inversion(graph) and find_auto(graph)) or frontier_search(graph)
    if isinstance(found, Flow):
        return found
    for vertex in z_like_inputs(graph):
        reason = f"input {graph.names[vertex]!r} is Z-like, but an input must have a label (0, z), XY for qubits"
        return NoFlow(found, "input", reason)
    if len(graph.inputs) > len(graph.outputs):
        return NoFlow(found, "rank", f"there are more inputs ({len(graph.inputs)}) than outputs ({len(graph.outputs)})")
    if not has_full_rank(graph):
        return NoFlow(found, "rank", "the flow-demand matrix M lacks full row rank, so no correction matrix exists")
    return NoFlow(found, "cycle", "every correction matrix gives a cyclic order: some vertex must precede itself")


def why_no_flow(graph: OpenGraph) -> NoFlow | None:
    """The stalled set and the cause when a graph has no flow; None when it has one."""
    found = flow_or_reason(checked_graph(graph))
    return found if isinstance(found, NoFlow) else None
