"""Conversion to and from pyzx's diagrams and circuits.

pyzx gives phases as multiples of π. In its pictures, rows run to the right and qubits run downward.
"""

from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import TYPE_CHECKING, TypeVar, cast

from fdgen.errors import InputError
from fdgen.formats.circuit import ReadOut
from fdgen.formats.names import planes_of
from fdgen.formats.parsing import at_place
from fdgen.formats.zx import NO_HUB, NO_SCALAR, detached_spiders, diagram_graph
from fdgen.model.graph import Graph
from fdgen.model.vertices import first_z_like_input
from fdgen.support.extras import require

if TYPE_CHECKING:
    from pyzx.circuit import Circuit
    from pyzx.circuit.gates import Gate
    from pyzx.graph.base import BaseGraph
    from pyzx.graph.graph_s import GraphS

# Each backend of pyzx has a type of its own for edges.
Edge = TypeVar("Edge")

# A planar measurement gets an angle that is no Pauli one.
_GENERIC_PHASE = Fraction(1, 4)
# The phase of a vertex's spider, by its plane or axis. That of an output is 0.
_SPIDER_PHASES: dict[str, Fraction | int] = {
    "XY": _GENERIC_PHASE,
    "YZ": 0,
    "XZ": Fraction(1, 2),
    "X": 0,
    "Y": Fraction(1, 2),
    "Z": 0,
}
# A vertex with one of these measurements is a phase gadget: its spider is the hub, and has a leaf with this phase.
_LEAF_PHASES: dict[str, Fraction | int] = {"YZ": _GENERIC_PHASE, "XZ": _GENERIC_PHASE, "Z": 0}


def to_pyzx(graph: Graph) -> "GraphS":
    """Convert a graph of qubits to a graph-like ZX diagram of pyzx's.

    Parameters
    ----------
    graph : Graph
        A graph with d = 2, whose inputs are measured in the XY plane, or along X or Y.

    Returns
    -------
    pyzx.graph.graph_s.GraphS
        A diagram in which spider v is vertex v. A vertex that is measured in YZ, in XZ or along Z is the hub
        of a phase gadget. Every planar angle is π/4.

    Raises
    ------
    InputError
        If `graph` is not as described.
    MissingExtraError
        If the extra `peers` is not installed.

    Examples
    --------
    The diagram has a spider for each vertex, and a boundary for the input and for the output.

    >>> import fdgen
    >>> path = fdgen.OpenGraph([[0, 1, 0], [1, 0, 1], [0, 1, 0]], [0], [2], {0: "XY", 1: "XY"}, d=2)
    >>> diagram = fdgen.to_pyzx(path)
    >>> diagram.num_vertices(), diagram.phase(0)
    (5, Fraction(1, 4))
    >>> fdgen.from_pyzx(diagram) == path
    True
    """
    planes = planes_of(graph, "pyzx")
    zx = require("pyzx", "peers")
    vertex = first_z_like_input(graph)
    if vertex is not None:
        raise InputError(f"pyzx needs inputs in the XY plane, but input {graph.names[vertex]!r} is {planes[vertex]}")
    diagram = zx.Graph()
    _add_spiders_and_edges(diagram, graph, planes)
    _add_gadgets(diagram, planes)
    diagram.set_inputs(_add_boundaries(diagram, graph.inputs, row=0))
    diagram.set_outputs(_add_boundaries(diagram, graph.outputs, row=graph.n + 1))
    for spider in detached_spiders(diagram):
        diagram.set_vdata(spider, NO_SCALAR, True)
    return diagram


def _add_spiders_and_edges(diagram: "GraphS", graph: Graph, planes: Mapping[int, str]) -> None:
    """The spiders stand in a grid that has a qubit for each output. Row 0 is left to the inputs."""
    zx = require("pyzx", "peers")
    qubits = max(len(graph.outputs), 1)
    for vertex in range(graph.n):
        phase = _SPIDER_PHASES[planes[vertex]] if vertex in planes else 0
        diagram.add_vertex(zx.VertexType.Z, qubit=vertex % qubits, row=1 + vertex // qubits, phase=phase)
    edges = graph.edges()
    ends = zip(edges.lower_ends.tolist(), edges.higher_ends.tolist(), strict=True)
    diagram.add_edges(ends, zx.EdgeType.HADAMARD)


def _add_gadgets(diagram: "GraphS", planes: Mapping[int, str]) -> None:
    """Give each hub its leaf. The spider of an X or a Y vertex could be taken for a hub, so it gets a mark."""
    zx = require("pyzx", "peers")
    for vertex, plane in planes.items():
        if plane in _LEAF_PHASES:
            leaf = diagram.add_vertex(zx.VertexType.Z, qubit=-1, row=diagram.row(vertex), phase=_LEAF_PHASES[plane])
            diagram.add_edge((vertex, leaf), zx.EdgeType.HADAMARD)
        elif plane in ("X", "Y"):
            diagram.set_vdata(vertex, NO_HUB, True)


def _add_boundaries(diagram: "GraphS", spiders: Sequence[int], *, row: int) -> tuple[int, ...]:
    """Join a new boundary to each of these spiders, and return the boundaries."""
    zx = require("pyzx", "peers")
    boundaries = [diagram.add_vertex(zx.VertexType.BOUNDARY, qubit=qubit, row=row) for qubit in range(len(spiders))]
    diagram.add_edges(zip(boundaries, spiders, strict=True))
    return tuple(boundaries)


def from_pyzx(diagram: "BaseGraph[int, Edge] | Circuit", *, pauli: bool = False) -> Graph:
    """Convert a ZX diagram or a circuit of pyzx's. Angles are dropped.

    A diagram that is not graph-like is first made so, on a copy. Then a spider is an XY vertex, and a phase
    gadget is one vertex: YZ if its hub has the phase 0 or π, and XZ if that is ±π/2.

    Parameters
    ----------
    diagram : pyzx.graph.base.BaseGraph or pyzx.Circuit
        A diagram in any backend, or a circuit that is unitary up to its final measurements.
    pauli : bool, default False
        Whether a measurement whose angle is a multiple of π/2 becomes a Pauli vertex.

    Returns
    -------
    Graph
        An `OpenGraph`, or above 16,384 vertices a `SparseGraph`. It has d = 2, and its names are pyzx's
        vertex numbers.

    Raises
    ------
    InputError
        If `diagram` is neither a diagram nor a circuit of pyzx's, or has no open graph. The message says why.
    MissingExtraError
        If the extra `peers` is not installed.

    Examples
    --------
    >>> import fdgen
    >>> import pyzx
    >>> circuit = pyzx.Circuit(2)
    >>> circuit.add_gate("CZ", 0, 1)
    >>> fdgen.from_pyzx(circuit)
    OpenGraph(n=2, d=2, inputs=2, outputs=2, edges=1)
    """
    zx = require("pyzx", "peers")
    if not isinstance(diagram, zx.Circuit | zx.graph.base.BaseGraph):
        raise InputError(f"diagram must be a pyzx graph or Circuit, got {type(diagram).__name__}")
    try:
        if isinstance(diagram, zx.Circuit):
            diagram = _unitary_part(diagram).to_graph()
        return diagram_graph(cast("BaseGraph[int, Edge]", diagram), pauli=pauli)
    except (TypeError, NotImplementedError) as error:
        # A Circuit takes any object as a phase, and pyzx looks at it only now.
        raise InputError(f"pyzx cannot work with a phase or a gate of this diagram: {error}") from None


def _unitary_part(circuit: "Circuit") -> "Circuit":
    """The circuit in basic gates, without its read-out and its classical bits, which pyzx would turn into wires."""
    unitary = require("pyzx", "peers").Circuit(circuit.qubits)
    read_out = ReadOut("gate")
    for number, gate in enumerate(circuit.gates):
        kind = type(gate).__name__
        with at_place(f"gate {number}"):
            if kind == "Measurement":
                read_out.measure([gate.target], number)
            elif kind == "Reset":
                read_out.reset([gate.label])
            elif kind == "ConditionalGate":
                raise read_out.refusal_of_condition()
            else:
                for basic in gate.to_basic_gates():
                    if kind == "NOT":
                        read_out.flip(_qubits_of(basic))
                    else:
                        read_out.gate(_qubits_of(basic))
                    unitary.gates.append(basic)
    return unitary


def _qubits_of(gate: "Gate") -> list[int]:
    """Each of pyzx's basic gates has only some of these attributes."""
    qubits = [getattr(gate, role) for role in ("control", "target") if hasattr(gate, role)]
    return [*qubits, *getattr(gate, "targets", ())]
