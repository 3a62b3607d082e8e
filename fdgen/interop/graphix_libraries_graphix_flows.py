"""Conversion to and from graphix's GFlow and PauliFlow."""

from collections import defaultdict
from typing import TYPE_CHECKING, NamedTuple

from fdgen.errors import InputError
from fdgen.formats.names import NodeNames, names_of
from fdgen.interop.answers import correction_from_names
from fdgen.interop.graphix import from_graphix, graph_of_graphix, graphix_nodes, to_graphix
from fdgen.model.checking import check_flow
from fdgen.model.flow import AnyFlow, Flow, check_is_flow
from fdgen.model.focusing import focus
from fdgen.model.graph import Graph
from fdgen.model.graph_graph_arguments import Name
from fdgen.model.graph_graph_requirements import check_planar
from fdgen.support.extras import require

if TYPE_CHECKING:
    from graphix.flow.core import GFlow, PauliFlow
    from graphix.fundamentals import AbstractMeasurement, AbstractPlanarMeasurement, Axis, Plane
    from graphix.opengraph import OpenGraph as GraphixGraph


class _FlowParts(NamedTuple):
    """What each of graphix's flows is made of, in the order in which its class takes them."""

    open_graph: "GraphixGraph[Plane | Axis]"
    correction_sets: dict[Name, frozenset[Name]]
    layers: tuple[frozenset[Name], ...]  # The outputs come first, and the first measured come last.


def to_gflow(graph: Graph, flow: AnyFlow) -> "GFlow[Plane]":
    """Convert a flow to graphix's gflow, which is what the paper's Definition 2.7 is at d = 2.

    Parameters
    ----------
    graph : Graph
        A graph with d = 2 and no Pauli vertices.
    flow : AnyFlow
        A flow of that graph. It need not be focused.

    Returns
    -------
    graphix.flow.core.GFlow
        The same corrections and layers, on the open graph that `to_graphix` gives.

    Raises
    ------
    InputError
        If an argument is not as described.
    FlowError
        If `flow` is no flow of the graph.
    MissingExtraError
        If the extra `peers` is not installed.

    Examples
    --------
    >>> import fdgen
    >>> path = fdgen.OpenGraph([[0, 1, 0], [1, 0, 1], [0, 1, 0]], [0], [2], {0: "XY", 1: "XY"}, d=2)
    >>> gflow = fdgen.to_gflow(path, fdgen.find_flow(path))
    >>> gflow.correction_function
    {0: frozenset({1}), 1: frozenset({2})}
    >>> gflow.partial_order_layers
    (frozenset({2}), frozenset({1}), frozenset({0}))
    """
    check_planar(graph, "a gflow", "; use to_pauli_flow")
    flows = require("graphix.flow.core", "peers")
    return flows.GFlow(*_flow_parts(graph, flow))


def to_pauli_flow(graph: Graph, flow: AnyFlow) -> "PauliFlow[Plane | Axis]":
    """Convert a flow to graphix's Pauli flow.

    Parameters
    ----------
    graph : Graph
        A graph with d = 2. It may have Pauli vertices.
    flow : AnyFlow
        A flow of that graph. It need not be focused.

    Returns
    -------
    graphix.flow.core.PauliFlow
        The same corrections and layers, on the open graph that `to_graphix` gives.

    Raises
    ------
    InputError
        If an argument is not as described.
    FlowError
        If `flow` is no flow of the graph.
    MissingExtraError
        If the extra `peers` is not installed.

    Examples
    --------
    >>> import fdgen
    >>> path = fdgen.OpenGraph([[0, 1, 0], [1, 0, 1], [0, 1, 0]], [0], [2], {0: "XY", 1: "X"}, d=2)
    >>> converted = fdgen.to_pauli_flow(path, fdgen.find_flow(path))
    >>> converted.correction_function
    {0: frozenset({1}), 1: frozenset({2})}
    >>> converted.partial_order_layers
    (frozenset({2}), frozenset({0, 1}))
    """
    flows = require("graphix.flow.core", "peers")
    return flows.PauliFlow(*_flow_parts(graph, flow))


def _flow_parts(graph: Graph, flow: AnyFlow) -> _FlowParts:
    check_is_flow(flow)
    check_flow(graph, flow)
    open_graph = to_graphix(graph)
    nodes = graphix_nodes(graph)

    entries = flow.entries(graph)
    correctors: defaultdict[Name, set[Name]] = defaultdict(set)
    for vertex, corrector in zip(entries.corrected, entries.correctors, strict=True):
        correctors[nodes[vertex]].add(nodes[corrector])
    correction_sets = {node: frozenset(members) for node, members in correctors.items()}

    layers = []
    if graph.outputs:
        layers.append(frozenset(names_of(graph.outputs, nodes)))
    for layer in reversed(flow.layers):
        if layer:
            layers.append(frozenset(names_of(layer, nodes)))
    return _FlowParts(open_graph, correction_sets, tuple(layers))


def from_gflow(gflow: "GFlow[AbstractPlanarMeasurement]") -> Flow:
    """Convert graphix's gflow, and focus it (the paper's Definition 3.1 and Theorem 3.2).

    Parameters
    ----------
    gflow : graphix.flow.core.GFlow
        A gflow, which may be a `CausalFlow`.

    Returns
    -------
    Flow
        The focused flow, with the latest layers that it allows. Its `graph` is the gflow's open graph,
        as `from_graphix` converts it.

    Raises
    ------
    InputError
        If `gflow` is no gflow of graphix's, or its graph has more than 16,384 vertices.
    FlowError
        If its corrections are no flow of its graph.
    MissingExtraError
        If the extra `peers` is not installed.

    Examples
    --------
    >>> import fdgen
    >>> path = fdgen.OpenGraph([[0, 1, 0], [1, 0, 1], [0, 1, 0]], [0], [2], {0: "XY", 1: "XY"}, d=2)
    >>> flow = fdgen.from_gflow(fdgen.to_graphix(path).to_gflow_or_none())
    >>> flow.layers, flow.graph == path
    ([[0], [1]], True)
    """
    if not isinstance(gflow, require("graphix.flow.core", "peers").GFlow):
        raise InputError(f"gflow must be a graphix GFlow, got {type(gflow).__name__}")
    return _focused(from_graphix(gflow.og), gflow)


def from_pauli_flow(flow: "PauliFlow[AbstractMeasurement]") -> Flow:
    """Convert graphix's Pauli flow, and focus it.

    Parameters
    ----------
    flow : graphix.flow.core.PauliFlow
        A Pauli flow.

    Returns
    -------
    Flow
        The focused flow, with the latest layers that it allows. Its `graph` is the flow's open graph, with the
        Pauli vertices that the flow has: a measurement that is given in a plane stays planar at any angle.

    Raises
    ------
    InputError
        If `flow` is no Pauli flow of graphix's, or its graph has more than 16,384 vertices.
    FlowError
        If its corrections are no flow of its graph.
    MissingExtraError
        If the extra `peers` is not installed.

    Examples
    --------
    >>> import fdgen
    >>> path = fdgen.OpenGraph([[0, 1, 0], [1, 0, 1], [0, 1, 0]], [0], [2], {0: "XY", 1: "X"}, d=2)
    >>> flow = fdgen.from_pauli_flow(fdgen.to_graphix(path).to_pauliflow_or_none())
    >>> flow.layers, flow.graph.pauli
    ([[0, 1]], (1,))
    """
    if not isinstance(flow, require("graphix.flow.core", "peers").PauliFlow):
        raise InputError(f"flow must be a graphix PauliFlow, got {type(flow).__name__}")
    return _focused(graph_of_graphix(flow.og, pauli=True, reads_angles=False), flow)


def _focused(graph: Graph, flow: "PauliFlow[AbstractMeasurement]") -> Flow:
    """In a graph of qubits, every corrector has the weight 1."""
    nodes = NodeNames(flow.og.graph)
    weights = {}
    for node, correctors in flow.correction_function.items():
        names = nodes.names_of(list(correctors), "correction_function")
        weights[nodes.name_of(node, "correction_function")] = dict.fromkeys(names, 1)
    return focus(graph, correction_from_names(graph, weights))
