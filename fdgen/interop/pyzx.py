"""Conversion to and from pyzx's diagrams and circuits.

pyzx gives phases as multiples of π. In its pictures, rows run to the right and qubits run downward.
"""

import math
from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import TYPE_CHECKING, Literal, TypeVar, overload

import numpy as np

from fdgen.algebra import Array
from fdgen.computations.pattern import Pattern
from fdgen.computations.rotation_form import check_has_flow
from fdgen.errors import InputError
from fdgen.finders.auto import AUTO
from fdgen.formats.circuit import ReadOut
from fdgen.formats.names import planes_of
from fdgen.formats.parsing import at_place, half_turns
from fdgen.formats.zx import NO_HUB, NO_SCALAR, Diagram, detached_spiders, diagram_graph, diagram_pattern
from fdgen.formats.zx_phases import is_odd_quarter_turn
from fdgen.model.graph import PLANES, Graph
from fdgen.model.vertices import first_z_like_input, planar_reading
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
_PAULI_PHASES = {"X": Fraction(0), "Y": Fraction(1, 2), "Z": Fraction(0)}
# A vertex with one of these measurements is a phase gadget: its spider is the hub, with this phase, and has a leaf.
_HUB_PHASES = {"YZ": Fraction(0), "XZ": Fraction(1, 2), "Z": Fraction(0)}


def to_pyzx(graph: Graph | Pattern) -> "GraphS":
    """Convert a pattern or a graph of qubits to a graph-like ZX diagram of pyzx's.

    Parameters
    ----------
    graph : Pattern or Graph
        It has d = 2. The inputs of a graph must be measured in the XY plane, or along X or Y.

    Returns
    -------
    pyzx.graph.graph_s.GraphS
        A diagram in which spider v is vertex v. A vertex that is measured in YZ, in XZ or along Z is the hub
        of a phase gadget. For a graph, every planar angle is π/4.

        A pattern's diagram has the pattern's matrix, and with |I| = |O| pyzx's `extract_circuit` takes it as it is. For
        that, the hubs of XZ vertices are rewritten away. If the flow needs its Pauli vertices, `full_reduce` is run.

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
    if isinstance(graph, Pattern):
        return _diagram_of_pattern(graph)
    planes = planes_of(graph, "pyzx")
    vertex = first_z_like_input(graph)
    if vertex is not None:
        raise InputError(f"pyzx needs inputs in the XY plane, but input {graph.names[vertex]!r} is {planes[vertex]}")
    phases = {vertex: _GENERIC_PHASE if plane in PLANES else _PAULI_PHASES[plane] for vertex, plane in planes.items()}
    diagram = _diagram_of(graph, planes, phases)
    for spider in detached_spiders(diagram):
        diagram.set_vdata(spider, NO_SCALAR, True)
    return diagram


def _diagram_of_pattern(pattern: Pattern) -> "GraphS":
    zx = require("pyzx", "peers")
    graph = pattern.graph
    planes = planes_of(graph, "pyzx")
    phases = {}
    for vertex, plane in planes.items():
        if plane in PLANES:
            phase = _phase_of(pattern.angles[vertex])
        else:
            phase = _PAULI_PHASES[plane] + pattern.eigenvalues[vertex]
        # The desired outcome is a bra, so a phase of π/2 picks -Y; and the hub of an XZ vertex turns its leaf round.
        phases[vertex] = -phase if plane in ("Y", "XZ") else phase
    diagram = _diagram_of(graph, planes, phases)
    # A Hadamard edge is a CZ over √2, and each non-input's spider is √2 times |+>.
    diagram.scalar.add_power(graph.n_edges - len(graph.non_inputs))
    for boundary, vertex in zip(diagram.inputs(), graph.inputs, strict=True):
        _add_gate(diagram, boundary, pattern.input_gates.get(vertex, np.empty(0))[::-1])
    for boundary, vertex in zip(diagram.outputs(), graph.outputs, strict=True):
        _add_gate(diagram, boundary, pattern.output_gates.get(vertex, np.empty(0)))

    # pyzx extracts only along a gflow, and only from the planes XY and YZ.
    if graph.pauli and AUTO.find(planar_reading(graph)) is None:
        zx.full_reduce(diagram)
        return diagram
    hubs = {vertex for vertex, plane in planes.items() if plane in _HUB_PHASES}
    while odd_hubs := [hub for hub in hubs if is_odd_quarter_turn(diagram.phase(hub))]:
        for hub in odd_hubs:
            # This leaves the leaf as an XY vertex. It may turn another hub odd, or even again.
            if zx.simplify.lcomp_simp.apply(diagram, hub):
                hubs.remove(hub)
    return diagram


def _phase_of(angles: Array) -> Fraction:
    return half_turns(math.remainder(angles[1] - angles[0], math.tau))


def _diagram_of(graph: Graph, planes: Mapping[int, str], phases: Mapping[int, Fraction]) -> "GraphS":
    """A measured vertex's phase goes to its spider, or to its leaf if it has one."""
    zx = require("pyzx", "peers")
    diagram = zx.Graph()
    # The spiders stand in a grid that has a qubit for each output. Row 0 is left to the inputs.
    qubits = max(len(graph.outputs), 1)
    for vertex in range(graph.n):
        phase = _HUB_PHASES.get(planes[vertex], phases[vertex]) if vertex in planes else 0
        diagram.add_vertex(zx.VertexType.Z, qubit=vertex % qubits, row=1 + vertex // qubits, phase=phase)
    edges = graph.edges()
    diagram.add_edges(zip(edges.lower_ends.tolist(), edges.higher_ends.tolist(), strict=True), zx.EdgeType.HADAMARD)
    for vertex, plane in planes.items():
        if plane in _HUB_PHASES:
            leaf = diagram.add_vertex(zx.VertexType.Z, qubit=-1, row=diagram.row(vertex), phase=phases[vertex])
            diagram.add_edge((vertex, leaf), zx.EdgeType.HADAMARD)
        elif plane in ("X", "Y"):  # Its spider could be taken for a hub.
            diagram.set_vdata(vertex, NO_HUB, True)
    diagram.set_inputs(_add_boundaries(diagram, graph.inputs, row=0))
    diagram.set_outputs(_add_boundaries(diagram, graph.outputs, row=graph.n + 1))
    return diagram


def _add_gate(diagram: "GraphS", boundary: int, rows: Array) -> None:
    """Put a gate before the boundary. Its rows are given from the inside out, and the first joins the spider there."""
    if len(rows) == 0:
        return
    zx = require("pyzx", "peers")
    (spider,) = diagram.neighbors(boundary)
    diagram.remove_edge(diagram.edge(spider, boundary))
    first, *others = map(_phase_of, rows)
    diagram.add_to_phase(spider, first)
    ends_in_hadamard = len(others) > 0 and others[-1] == 0
    for phase in others[:-1] if ends_in_hadamard else others:
        row = (diagram.row(spider) + diagram.row(boundary)) / 2
        outer = diagram.add_vertex(zx.VertexType.Z, qubit=diagram.qubit(boundary), row=row, phase=phase)
        diagram.add_edge((spider, outer), zx.EdgeType.HADAMARD)
        spider = outer
    diagram.add_edge((spider, boundary), zx.EdgeType.HADAMARD if ends_in_hadamard else zx.EdgeType.SIMPLE)


def _add_boundaries(diagram: "GraphS", spiders: Sequence[int], *, row: int) -> tuple[int, ...]:
    """Join a new boundary to each of these spiders, and return the boundaries."""
    zx = require("pyzx", "peers")
    boundaries = [diagram.add_vertex(zx.VertexType.BOUNDARY, qubit=qubit, row=row) for qubit in range(len(spiders))]
    diagram.add_edges(zip(boundaries, spiders, strict=True))
    return tuple(boundaries)


@overload
def from_pyzx(
    diagram: "BaseGraph[int, Edge] | Circuit", *, pauli: bool = False, angles: Literal[False] = False
) -> Graph: ...
@overload
def from_pyzx(diagram: "BaseGraph[int, Edge] | Circuit", *, pauli: bool = False, angles: Literal[True]) -> Pattern: ...
@overload
def from_pyzx(diagram: "BaseGraph[int, Edge] | Circuit", *, pauli: bool = False, angles: bool) -> Graph | Pattern: ...
def from_pyzx(
    diagram: "BaseGraph[int, Edge] | Circuit", *, pauli: bool = False, angles: bool = False
) -> Graph | Pattern:
    """Convert a ZX diagram or a circuit of pyzx's to a graph, or with its angles to a pattern.

    A diagram that is not graph-like is first made so, on a copy. Then a spider is an XY vertex, and a phase
    gadget is one vertex: YZ if its hub has the phase 0 or π, and XZ if that is ±π/2.

    Parameters
    ----------
    diagram : pyzx.graph.base.BaseGraph or pyzx.Circuit
        A diagram in any backend, or a circuit that is unitary up to its final measurements.
    pauli : bool, default False
        Whether a measurement whose angle is a multiple of π/2 becomes a Pauli vertex.
    angles : bool, default False
        Whether to give the pattern on that graph which has the diagram's matrix, up to a factor.

    Returns
    -------
    Graph or Pattern
        An `OpenGraph`, or above 16,384 vertices a `SparseGraph`. It has d = 2, and its names are pyzx's
        vertex numbers.

    Raises
    ------
    InputError
        If `diagram` is neither a diagram nor a circuit of pyzx's, or has no open graph. With `angles`, also if a
        phase is symbolic or the graph has no flow. The message says why.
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
        if not angles:
            return diagram_graph(Diagram(diagram), pauli=pauli)
        pattern = diagram_pattern(Diagram(diagram), pauli=pauli)
    except (TypeError, NotImplementedError) as error:
        # A Circuit takes any object as a phase, and pyzx looks at it only now.
        raise InputError(f"pyzx cannot work with a phase or a gate of this diagram: {error}") from None
    check_has_flow(pattern.graph)
    return pattern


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
