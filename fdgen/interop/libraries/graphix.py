"""Conversion to and from graphix's OpenGraph and GFlow."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from fdgen.errors import InputError
from fdgen.interop.answers import correction_from_names
from fdgen.interop.libraries.networkx import bare_networkx
from fdgen.interop.named import as_name, graph_from_names, planes_of
from fdgen.model.arguments import Name
from fdgen.model.checker import check_flow
from fdgen.model.flow import Flow, checked_flow
from fdgen.model.focusing import focus
from fdgen.model.graph import OpenGraph, checked_graph
from fdgen.support.extras import require

# The planes in which graphix's own `to_bloch` puts the Pauli measurements.
_PLANE_OF_AXIS = {"X": "XY", "Y": "XY", "Z": "YZ"}


def _nodes(graph: OpenGraph) -> Sequence[Name]:
    return graph.names if all(isinstance(name, int) for name in graph.names) else range(graph.n)


def to_graphix(graph: OpenGraph) -> Any:
    """A graphix OpenGraph of planes, for d = 2. Its nodes are the names if those are integers, else 0 to n - 1."""
    planes, nodes = planes_of(checked_graph(graph), "graphix"), _nodes(graph)
    plane_type = require("graphix.fundamentals", "peers").Plane
    return require("graphix.opengraph", "peers").OpenGraph(
        bare_networkx(graph, nodes),
        [nodes[vertex] for vertex in graph.inputs],
        [nodes[vertex] for vertex in graph.outputs],
        {nodes[vertex]: plane_type[plane] for vertex, plane in planes.items()},
    )


def from_graphix(open_graph: Any) -> OpenGraph:
    """An OpenGraph from graphix's. Angles are dropped, and a Pauli measurement is read as planar.

    X and Y become XY, and Z becomes YZ. A pattern that has only Pauli flow has no flow here.
    """
    if not isinstance(open_graph, require("graphix.opengraph", "peers").OpenGraph):
        raise InputError(f"open_graph must be a graphix OpenGraph, got {type(open_graph).__name__}")
    kinds = {node: measurement.to_plane_or_axis().name for node, measurement in open_graph.measurements.items()}
    return graph_from_names(
        2,
        [as_name(node) for node in open_graph.graph],
        ((as_name(u), as_name(v)) for u, v in open_graph.graph.edges()),
        map(as_name, open_graph.input_nodes),
        map(as_name, open_graph.output_nodes),
        {as_name(node): _PLANE_OF_AXIS.get(kind, kind) for node, kind in kinds.items()},
    )


def to_gflow(graph: OpenGraph, flow: Flow) -> Any:
    """A graphix GFlow, on the open graph that `to_graphix` gives."""
    check_flow(graph, checked_flow(flow))
    open_graph, nodes, correctors = to_graphix(graph), _nodes(graph), graph.non_inputs
    corrections = {
        nodes[vertex]: frozenset(nodes[corrector] for corrector in correctors[np.flatnonzero(column)])
        for vertex, column in zip(graph.non_outputs, flow.correction.T, strict=True)
    }
    layers = [frozenset(nodes[vertex] for vertex in layer) for layer in [graph.outputs, *flow.layers[::-1]] if layer]
    return require("graphix.flow.core", "peers").GFlow(open_graph, corrections, tuple(layers))


def from_gflow(gflow: Any) -> Flow:
    """The focused Flow of a graphix GFlow or CausalFlow. Its `graph` is the converted open graph."""
    if not isinstance(gflow, require("graphix.flow.core", "peers").GFlow):
        raise InputError(f"gflow must be a graphix GFlow, got {type(gflow).__name__}")
    graph = from_graphix(gflow.og)
    corrections = {node: dict.fromkeys(members, 1) for node, members in gflow.correction_function.items()}
    return focus(graph, correction_from_names(graph, corrections))
