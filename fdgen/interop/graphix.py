"""Conversion to and from graphix's open graphs, gflows and Pauli flows. graphix knows only qubits."""

from collections import defaultdict
from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

from fdgen.errors import InputError
from fdgen.formats.names import NodeNames, correction_from_names, graph_from_names, names_of, planes_of, read_named_as
from fdgen.interop.networkx import bare_networkx, named_edges
from fdgen.model.checking import check_flow
from fdgen.model.flow import AnyFlow, Flow, check_is_flow
from fdgen.model.focusing import focus
from fdgen.model.graph import AXES, PLANES, Graph, Name, check_planar
from fdgen.support.extras import require

if TYPE_CHECKING:
    from graphix.flow.core import GFlow, PauliFlow
    from graphix.fundamentals import AbstractMeasurement, AbstractPlanarMeasurement, Axis, Plane
    from graphix.opengraph import OpenGraph as GraphixGraph

# The planes in which graphix's own `to_bloch` puts the Pauli measurements.
_PLANE_OF_AXIS = {"X": "XY", "Y": "XY", "Z": "YZ"}
# An angle that is as near as this to a Pauli one counts as that.
_ANGLE_TOLERANCE = 1e-9


# Open graphs


def to_graphix(graph: Graph) -> "GraphixGraph[Plane | Axis]":
    """Convert a graph of qubits to graphix's open graph.

    Parameters
    ----------
    graph : Graph
        A graph with d = 2.

    Returns
    -------
    graphix.opengraph.OpenGraph
        Each measurement is a plane, or for a Pauli vertex an axis, and has no angle. The nodes are the names of
        the vertices if all of those are integers, and else the numbers 0 to n - 1.

    Raises
    ------
    InputError
        If `graph` is no graph, or its d is not 2.
    MissingExtraError
        If the extra `peers` is not installed.

    Examples
    --------
    >>> import fdgen
    >>> path = fdgen.OpenGraph([[0, 1, 0], [1, 0, 1], [0, 1, 0]], [0], [2], {0: "XY", 1: "Y"}, d=2)
    >>> converted = fdgen.to_graphix(path)
    >>> converted.input_nodes, converted.output_nodes, converted.measurements
    ([0], [2], {0: Plane.XY, 1: Axis.Y})
    """
    planes = planes_of(graph, "graphix")
    fundamentals = require("graphix.fundamentals", "peers")
    nodes = _graphix_nodes(graph)
    measurements = {}
    for vertex, plane_or_axis in planes.items():
        if plane_or_axis in AXES:
            measurements[nodes[vertex]] = fundamentals.Axis[plane_or_axis]
        else:
            measurements[nodes[vertex]] = fundamentals.Plane[plane_or_axis]
    return require("graphix.opengraph", "peers").OpenGraph(
        graph=bare_networkx(graph, nodes),
        input_nodes=names_of(graph.inputs, nodes),
        output_nodes=names_of(graph.outputs, nodes),
        measurements=measurements,
    )


def _graphix_nodes(graph: Graph) -> Sequence[Name]:
    """The node for each vertex. graphix takes only integers, so the names serve only if all of them are."""
    if all(isinstance(name, int) for name in graph.names):
        return graph.names
    return range(graph.n)


def from_graphix(open_graph: "GraphixGraph[AbstractMeasurement]", *, pauli: bool = False) -> Graph:
    """Convert graphix's open graph. Angles are dropped.

    Parameters
    ----------
    open_graph : graphix.opengraph.OpenGraph
        An open graph with any kind of measurements.
    pauli : bool, default False
        Whether Pauli measurements, and planar ones with a Pauli angle, become Pauli vertices.
        Otherwise every vertex is planar: X and Y become XY, and Z becomes YZ.

    Returns
    -------
    Graph
        An `OpenGraph`, or above 16,384 vertices a `SparseGraph`. It has d = 2, and the nodes as its names.

    Raises
    ------
    InputError
        If `open_graph` is no open graph of graphix's, or is too large.
    MissingExtraError
        If the extra `peers` is not installed.

    Examples
    --------
    >>> import fdgen
    >>> import networkx as nx
    >>> from graphix.measurements import Measurement
    >>> from graphix.opengraph import OpenGraph
    >>> path = OpenGraph(nx.path_graph(3), [0], [2], {0: Measurement.XY(0.1), 1: Measurement.Y})
    >>> fdgen.from_graphix(path)
    OpenGraph(n=3, d=2, inputs=1, outputs=1, edges=2)
    >>> fdgen.from_graphix(path, pauli=True).pauli
    (1,)
    """
    return _graph_of_graphix(open_graph, pauli=pauli, reads_angles=True)


def _graph_of_graphix(open_graph: "GraphixGraph[AbstractMeasurement]", *, pauli: bool, reads_angles: bool) -> Graph:
    """Without `reads_angles`, a measurement that is given in a plane is planar at any angle."""
    if not isinstance(open_graph, require("graphix.opengraph", "peers").OpenGraph):
        raise InputError(f"open_graph must be a graphix OpenGraph, got {type(open_graph).__name__}")
    nodes = NodeNames(open_graph.graph)
    planes = {}
    axes = {}
    for node, measurement in open_graph.measurements.items():
        name = nodes.name_of(node, "measurements")
        plane_or_axis = measurement.to_plane_or_axis().name
        planes[name] = PLANES[_PLANE_OF_AXIS.get(plane_or_axis, plane_or_axis)]
        # A bare plane or axis has no angle, and so lacks this method.
        if reads_angles and hasattr(measurement, "to_pauli_or_bloch"):
            plane_or_axis = measurement.to_pauli_or_bloch(abs_tol=_ANGLE_TOLERANCE).to_plane_or_axis().name
        if plane_or_axis in AXES:
            axes[name] = AXES[plane_or_axis]
    planar = graph_from_names(
        d=2,
        vertices=nodes.names,
        edges=named_edges(open_graph.graph, nodes, d=2, weight=None),
        inputs=nodes.names_of(list(open_graph.input_nodes), "input_nodes"),
        outputs=nodes.names_of(list(open_graph.output_nodes), "output_nodes"),
        labels=planes,
    )
    return read_named_as(planar, axes, pauli=pauli)


# Flows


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
    nodes = _graphix_nodes(graph)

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
    return _focused_flow(from_graphix(gflow.og), gflow)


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
    return _focused_flow(_graph_of_graphix(flow.og, pauli=True, reads_angles=False), flow)


def _focused_flow(graph: Graph, flow: "PauliFlow[AbstractMeasurement]") -> Flow:
    """In a graph of qubits, every corrector has the weight 1."""
    nodes = NodeNames(flow.og.graph)
    weights = {}
    for node, correctors in flow.correction_function.items():
        names = nodes.names_of(list(correctors), "correction_function")
        weights[nodes.name_of(node, "correction_function")] = dict.fromkeys(names, 1)
    return focus(graph, correction_from_names(graph, weights))
