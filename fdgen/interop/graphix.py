"""Conversion to and from graphix's open graphs, gflows and Pauli flows. graphix knows only qubits."""

import itertools
import math
import numbers
from collections import defaultdict
from collections.abc import Sequence
from typing import TYPE_CHECKING, Literal, NamedTuple, overload

import numpy as np

from fdgen.algebra import Array
from fdgen.computations.pattern import Pattern, checked_rows, read_pattern
from fdgen.errors import InputError, brief
from fdgen.formats.names import NodeNames, correction_from_names, graph_from_names, names_of, planes_of, read_named_as
from fdgen.formats.parsing import open_angle_error
from fdgen.interop.networkx import bare_networkx, named_edges
from fdgen.model.checking import check_flow
from fdgen.model.flow import AnyFlow, Flow, check_is_flow
from fdgen.model.focusing import focus
from fdgen.model.graph import AXES, PLANES, Graph, Name, check_planar
from fdgen.support.extras import require

if TYPE_CHECKING:
    from graphix.clifford import Clifford
    from graphix.flow.core import GFlow, PauliFlow
    from graphix.fundamentals import AbstractMeasurement, AbstractPlanarMeasurement, Axis, Plane
    from graphix.measurements import Measurement
    from graphix.opengraph import OpenGraph as GraphixGraph

# The planes in which graphix's own `to_bloch` puts the Pauli measurements.
_PLANE_OF_AXIS = {"X": "XY", "Y": "XY", "Z": "YZ"}
# graphix gives the angle of the desired outcome's state, in half turns. Against fdgen's, it has these signs.
_SIGNS = {"XY": -1, "YZ": 1, "XZ": -1}
# An angle that is as near as this to a Pauli one counts as that.
_ANGLE_TOLERANCE = 1e-9


# Open graphs


@overload
def to_graphix(graph: Graph) -> "GraphixGraph[Plane | Axis]": ...
@overload
def to_graphix(graph: Pattern) -> "GraphixGraph[Measurement]": ...
def to_graphix(graph: Graph | Pattern) -> "GraphixGraph[Plane | Axis] | GraphixGraph[Measurement]":
    """Convert a pattern or a graph of qubits to graphix's open graph.

    Parameters
    ----------
    graph : Pattern or Graph
        It has d = 2.

    Returns
    -------
    graphix.opengraph.OpenGraph
        The nodes are the names of the vertices if all of those are integers, and else the numbers 0 to n - 1.
        For a graph, each measurement is a plane, or for a Pauli vertex an axis. For a pattern it has its angle, so that
        graphix's `to_pattern` and `simulate` work, and a gate on the end of a wire becomes a few more nodes.

    Raises
    ------
    InputError
        If `graph` is neither a pattern nor a graph, or its d is not 2.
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
    if isinstance(graph, Pattern):
        return _open_graph_of_pattern(graph)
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


def _open_graph_of_pattern(pattern: Pattern) -> "GraphixGraph[Measurement]":
    graph = pattern.graph
    planes = planes_of(graph, "graphix")
    nodes = _graphix_nodes(graph)
    network = bare_networkx(graph, nodes)
    measurements = {nodes[vertex]: _measurement_of(pattern, vertex, plane) for vertex, plane in planes.items()}
    inputs = names_of(graph.inputs, nodes)
    outputs = names_of(graph.outputs, nodes)
    new_nodes = itertools.count(max(map(int, nodes), default=0) + 1)

    def add_path(path: list[Name], angles: list[float]) -> None:
        network.add_edges_from(itertools.pairwise(path))
        measurements.update(zip(path[:-1], (_planar("XY", angle) for angle in angles), strict=True))

    for wire, vertex in enumerate(graph.inputs):
        angles = _angles_along_a_path(pattern.input_gates.get(vertex))
        path = [*itertools.islice(new_nodes, len(angles)), inputs[wire]]
        add_path(path, angles)
        inputs[wire] = path[0]
    for wire, vertex in enumerate(graph.outputs):
        angles = _angles_along_a_path(pattern.output_gates.get(vertex))
        path = [outputs[wire], *itertools.islice(new_nodes, len(angles))]
        add_path(path, angles)
        outputs[wire] = path[-1]
    return require("graphix.opengraph", "peers").OpenGraph(network, inputs, outputs, measurements)


def _measurement_of(pattern: Pattern, vertex: int, plane_or_axis: str) -> "Measurement":
    if plane_or_axis in PLANES:
        first, second = pattern.angles[vertex].tolist()
        return _planar(plane_or_axis, second - first)
    along_axis = getattr(require("graphix.measurements", "peers").Measurement, plane_or_axis)
    return -along_axis if pattern.eigenvalues[vertex] else along_axis


def _planar(plane: str, angle: float) -> "Measurement":
    in_plane = getattr(require("graphix.measurements", "peers").Measurement, plane)
    return in_plane(_SIGNS[plane] * angle / math.pi)


def _angles_along_a_path(gate: Array | None) -> list[float]:
    """Each XY vertex of a path applies its phase and then the Hadamard gate. So a last phase takes two vertices."""
    if gate is None:
        return []
    *angles, last = (gate[:, 1] - gate[:, 0]).tolist()
    return [*angles, last, 0.0] if last else angles


def _graphix_nodes(graph: Graph) -> Sequence[Name]:
    """The node for each vertex. graphix takes only integers, so the names serve only if all of them are."""
    if all(isinstance(name, int) for name in graph.names):
        return graph.names
    return range(graph.n)


@overload
def from_graphix(
    open_graph: "GraphixGraph[AbstractMeasurement]", *, pauli: bool = False, angles: Literal[False] = False
) -> Graph: ...
@overload
def from_graphix(
    open_graph: "GraphixGraph[AbstractMeasurement]", *, pauli: bool = False, angles: Literal[True]
) -> Pattern: ...
@overload
def from_graphix(
    open_graph: "GraphixGraph[AbstractMeasurement]", *, pauli: bool = False, angles: bool
) -> Graph | Pattern: ...
def from_graphix(
    open_graph: "GraphixGraph[AbstractMeasurement]", *, pauli: bool = False, angles: bool = False
) -> Graph | Pattern:
    """Convert graphix's open graph to a graph, or with its angles to a pattern.

    Parameters
    ----------
    open_graph : graphix.opengraph.OpenGraph
        An open graph with any kind of measurements.
    pauli : bool, default False
        Whether Pauli measurements, and planar ones with a Pauli angle, become Pauli vertices.
        Otherwise every vertex is planar: X and Y become XY, and Z becomes YZ.
    angles : bool, default False
        Whether to give the pattern on that graph which has the open graph's angles and its Clifford gates.

    Returns
    -------
    Graph or Pattern
        An `OpenGraph`, or above 16,384 vertices a `SparseGraph`. It has d = 2, and the nodes as its names.

    Raises
    ------
    InputError
        If `open_graph` is no open graph of graphix's, or is too large. With `angles`, also if a measurement has no
        angle or a parameter for one, or the graph has no flow.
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
    graph = _graph_of_graphix(open_graph, pauli=pauli, reads_angles=True)
    return _pattern_of_graphix(open_graph, graph) if angles else graph


def _pattern_of_graphix(open_graph: "GraphixGraph[AbstractMeasurement]", graph: Graph) -> Pattern:
    vertex_of = {node: vertex for vertex, node in enumerate(open_graph.graph)}
    angles = np.zeros((graph.n, 2))
    planar_labels = np.zeros((graph.n, 2), np.int64)
    for node, measurement in open_graph.measurements.items():
        planar = measurement.to_bloch() if hasattr(measurement, "to_bloch") else None
        if planar is None or not isinstance(planar.angle, numbers.Real):
            raise open_angle_error(f"the angle of node {brief(node)}", line=None)
        angles[vertex_of[node], 1] = _SIGNS[planar.plane.name] * math.pi * float(planar.angle)
        planar_labels[vertex_of[node]] = PLANES[planar.plane.name]
    measured = read_pattern(graph, checked_rows(angles, 2, "the angles"), planar_labels=planar_labels)
    gates = {vertex_of[node]: _rows_of(clifford) for node, clifford in open_graph.output_cliffords.items()}
    return Pattern(graph, measured.angles, eigenvalues=measured.eigenvalues, output_gates=gates)


def _rows_of(clifford: "Clifford") -> list[float]:
    hadamard = require("graphix.clifford", "peers").Clifford.H
    rows = [0.0]
    for factor in reversed(clifford.hsz):  # It lists the factors of a product of matrices.
        if factor == hadamard:
            rows.append(0.0)
        else:
            rows[-1] += float(np.angle(factor.matrix[1, 1] / factor.matrix[0, 0]))
    return rows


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
