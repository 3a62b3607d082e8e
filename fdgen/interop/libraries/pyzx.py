"""Conversion to and from pyzx's diagrams and circuits."""

from fractions import Fraction
from typing import Any

from fdgen.errors import InputError
from fdgen.interop.circuits.bounds import ReadOut
from fdgen.interop.diagrams.graph_like import NO_HUB, diagram_graph
from fdgen.interop.named import edge_list, planes_of
from fdgen.model.graph import Graph, any_graph, z_like_inputs
from fdgen.support.extras import require

_GENERIC_PHASE = Fraction(1, 4)


def to_pyzx(graph: Graph) -> Any:
    """A graph-like pyzx diagram, for d = 2. Spider v is vertex v, and every planar angle is π/4."""
    planes, zx = planes_of(any_graph(graph), "pyzx"), require("pyzx", "peers")
    for vertex in z_like_inputs(graph):
        raise InputError(f"pyzx needs inputs in the XY plane, but input {graph.names[vertex]!r} is {planes[vertex]}")
    diagram, hadamard = zx.Graph(), zx.EdgeType.HADAMARD
    phases = {"XY": _GENERIC_PHASE, "XZ": Fraction(1, 2), "Y": Fraction(1, 2)}
    for vertex in range(graph.n):
        row = 1 + vertex // max(len(graph.outputs), 1)
        diagram.add_vertex(
            zx.VertexType.Z, vertex % max(len(graph.outputs), 1), row, phases.get(planes.get(vertex, ""), 0)
        )
    diagram.add_edges([edge[:2] for edge in edge_list(graph, range(graph.n))], hadamard)
    for vertex, plane in planes.items():
        if plane in ("X", "Y"):
            diagram.set_vdata(vertex, NO_HUB, True)
        elif plane != "XY":
            leaf = diagram.add_vertex(zx.VertexType.Z, -1, diagram.row(vertex), 0 if plane == "Z" else _GENERIC_PHASE)
            diagram.add_edge((vertex, leaf), hadamard)
    for side, row, register in (
        (graph.inputs, 0, diagram.set_inputs),
        (graph.outputs, graph.n + 1, diagram.set_outputs),
    ):
        ends = tuple(diagram.add_vertex(zx.VertexType.BOUNDARY, qubit, row) for qubit in range(len(side)))
        diagram.add_edges(zip(ends, side, strict=True))
        register(ends)
    return diagram


def from_pyzx(diagram: Any, *, pauli: bool = False) -> Any:
    """An OpenGraph from a pyzx diagram or Circuit, named by pyzx's vertex numbers.

    A diagram that is not graph-like is made so first, on a copy. Angles are dropped, but `pauli`
    reads multiples of π/2 as Pauli measurements. Above 16,384 vertices the result is a SparseGraph.
    """
    zx = require("pyzx", "peers")
    if isinstance(diagram, zx.Circuit):
        diagram = _unitary_part(zx, diagram).to_graph()
    if not isinstance(diagram, zx.graph.base.BaseGraph):
        raise InputError(f"diagram must be a pyzx graph or Circuit, got {type(diagram).__name__}")
    return diagram_graph(diagram, pauli=pauli)


def _unitary_part(zx: Any, circuit: Any) -> Any:
    """Without its read-out and its classical bits, which pyzx would turn into wires."""
    unitary, read_out = zx.Circuit(circuit.qubits), ReadOut("gate")
    for number, gate in enumerate(circuit.gates):
        kind = type(gate).__name__
        try:
            if kind == "Measurement":
                read_out.measure([gate.target], number)
            elif kind == "Reset":
                read_out.reset([gate.label])
            elif kind == "ConditionalGate":
                raise read_out.condition("if")
            else:
                for basic in gate.to_basic_gates():
                    read_out.gate(getattr(basic, end) for end in ("control", "target") if hasattr(basic, end))
                    unitary.gates.append(basic)
        except InputError as error:
            raise InputError(f"gate {number}: {error}") from None
    return unitary
