"""Conversion to and from graphix's OpenGraph, GFlow and PauliFlow."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

from fdgen.errors import InputError
from fdgen.interop.answers import correction_from_names
from fdgen.interop.libraries.networkx import bare_networkx
from fdgen.interop.named import as_name, graph_from_names, planes_of, read_named_as
from fdgen.model.arguments import AXES, PLANES, Name
from fdgen.model.checker import check_flow
from fdgen.model.flow import AnyFlow, Flow, SparseFlow, checked_flow, correction_entries
from fdgen.model.focusing import focus
from fdgen.model.graph import Graph, any_graph, check_planar
from fdgen.support.extras import require

# The planes in which graphix's own `to_bloch` puts the Pauli measurements.
_PLANE_OF_AXIS = {"X": "XY", "Y": "XY", "Z": "YZ"}


def _nodes(graph: Graph) -> Sequence[Name]:
    return graph.names if all(isinstance(name, int) for name in graph.names) else range(graph.n)


def to_graphix(graph: Graph) -> Any:
    """A graphix OpenGraph of planes and axes, for d = 2. Its nodes are the names if integers, else 0 to n - 1."""
    planes, nodes = planes_of(any_graph(graph), "graphix"), _nodes(graph)
    kinds = require("graphix.fundamentals", "peers")
    return require("graphix.opengraph", "peers").OpenGraph(
        bare_networkx(graph, nodes),
        [nodes[vertex] for vertex in graph.inputs],
        [nodes[vertex] for vertex in graph.outputs],
        {nodes[vertex]: (kinds.Axis if plane in AXES else kinds.Plane)[plane] for vertex, plane in planes.items()},
    )


def from_graphix(open_graph: Any, *, pauli: bool = False) -> Any:
    """An OpenGraph from graphix's, or above 16,384 vertices a SparseGraph. Angles are dropped.

    `pauli` keeps Pauli measurements, and reads Pauli angles as such. Without it, X and Y become XY, and Z becomes YZ.
    """
    return _converted(open_graph, pauli, reads_angles=True)


def _converted(open_graph: Any, pauli: bool, reads_angles: bool) -> Any:
    if not isinstance(open_graph, require("graphix.opengraph", "peers").OpenGraph):
        raise InputError(f"open_graph must be a graphix OpenGraph, got {type(open_graph).__name__}")
    planes, axes = {}, {}
    for node, measurement in open_graph.measurements.items():
        kind = measurement.to_plane_or_axis().name
        planes[as_name(node)] = PLANES[_PLANE_OF_AXIS.get(kind, kind)]
        if reads_angles and hasattr(measurement, "to_pauli_or_bloch"):
            kind = measurement.to_pauli_or_bloch(abs_tol=1e-9).to_plane_or_axis().name
        if kind in AXES:
            axes[as_name(node)] = AXES[kind]
    edges = ((as_name(u), as_name(v)) for u, v in open_graph.graph.edges())
    inputs, outputs = (map(as_name, side) for side in (open_graph.input_nodes, open_graph.output_nodes))
    graph = graph_from_names(2, list(map(as_name, open_graph.graph)), edges, inputs, outputs, planes)
    return read_named_as(graph, axes, pauli)


def to_gflow(graph: Graph, flow: AnyFlow) -> Any:
    """A graphix GFlow, on the open graph that `to_graphix` gives."""
    check_planar(graph, "a gflow", "; use to_pauli_flow")
    return require("graphix.flow.core", "peers").GFlow(*_flow_parts(graph, flow))


def to_pauli_flow(graph: Graph, flow: AnyFlow) -> Any:
    """A graphix PauliFlow, on the open graph that `to_graphix` gives."""
    return require("graphix.flow.core", "peers").PauliFlow(*_flow_parts(graph, flow))


def _flow_parts(graph: Graph, flow: AnyFlow) -> tuple[Any, ...]:
    check_flow(graph, flow if isinstance(flow, SparseFlow) else checked_flow(flow))
    open_graph, nodes, corrections = to_graphix(graph), _nodes(graph), defaultdict(set)
    for corrector, vertex, _ in zip(*correction_entries(graph, flow), strict=True):
        corrections[nodes[vertex]].add(nodes[corrector])
    layers = [frozenset(nodes[vertex] for vertex in layer) for layer in [graph.outputs, *flow.layers[::-1]] if layer]
    return open_graph, {node: frozenset(members) for node, members in corrections.items()}, tuple(layers)


def from_gflow(gflow: Any) -> Flow:
    """The focused Flow of a graphix GFlow or CausalFlow. Its `graph` is the converted open graph."""
    if not isinstance(gflow, require("graphix.flow.core", "peers").GFlow):
        raise InputError(f"gflow must be a graphix GFlow, got {type(gflow).__name__}")
    return _focused(from_graphix(gflow.og), gflow)


def from_pauli_flow(flow: Any) -> Flow:
    """The focused Flow of a graphix PauliFlow. Its `graph` is the open graph, with the flow's Pauli vertices."""
    if not isinstance(flow, require("graphix.flow.core", "peers").PauliFlow):
        raise InputError(f"flow must be a graphix PauliFlow, got {type(flow).__name__}")
    return _focused(_converted(flow.og, pauli=True, reads_angles=False), flow)


def _focused(graph: Graph, flow: Any) -> Flow:
    corrections = {node: dict.fromkeys(members, 1) for node, members in flow.correction_function.items()}
    return focus(graph, correction_from_names(graph.to_dense(), corrections))
