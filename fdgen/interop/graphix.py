"""Conversion to and from graphix's OpenGraph. graphix knows only qubits."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from fdgen.errors import InputError
from fdgen.formats.names import NodeNames, names_of, planes_of
from fdgen.formats.names_interop_from_names import graph_from_names, read_named_as
from fdgen.interop.networkx import bare_networkx, named_edges
from fdgen.model.graph import Graph
from fdgen.model.graph_graph_arguments import AXES, PLANES, Name
from fdgen.support.extras import require

if TYPE_CHECKING:
    from graphix.fundamentals import AbstractMeasurement, Axis, Plane
    from graphix.opengraph import OpenGraph as GraphixGraph

# The planes in which graphix's own `to_bloch` puts the Pauli measurements.
_PLANE_OF_AXIS = {"X": "XY", "Y": "XY", "Z": "YZ"}
# An angle that is as near as this to a Pauli one counts as that.
_ANGLE_TOLERANCE = 1e-9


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
    nodes = graphix_nodes(graph)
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


def graphix_nodes(graph: Graph) -> Sequence[Name]:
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
    return graph_of_graphix(open_graph, pauli=pauli, reads_angles=True)


def graph_of_graphix(open_graph: "GraphixGraph[AbstractMeasurement]", *, pauli: bool, reads_angles: bool) -> Graph:
    """`from_graphix`. Without `reads_angles`, a measurement that is given in a plane is planar at any angle."""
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
