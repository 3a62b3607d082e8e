"""Conversion to and from pyzx's graph-like diagrams.

A spider is an XY vertex. A phase gadget, which is a spider with a leaf, is one vertex: YZ when the
hub's phase is 0 or π, and XZ when it is ±π/2.
"""

from collections.abc import Callable
from fractions import Fraction
from typing import Any

from fdgen.errors import InputError, brief
from fdgen.extras import require
from fdgen.interop.named import edge_list, graph_from_names, planes_of
from fdgen.interop.qasm import unitary_part
from fdgen.model.arguments import MAX_VERTICES
from fdgen.model.graph import OpenGraph, checked_graph, z_like_inputs

# Bounds the work that pyzx does before n is known.
_MOST_ELEMENTS = 4 * MAX_VERTICES
_HUB_PLANES = {Fraction(0): "YZ", Fraction(1): "YZ", Fraction(1, 2): "XZ", Fraction(3, 2): "XZ"}
_GENERIC_PHASE = Fraction(1, 4)


def to_pyzx(graph: OpenGraph) -> Any:
    """A graph-like pyzx diagram, for d = 2. Spider v is vertex v, and every angle is π/4."""
    planes, zx = planes_of(checked_graph(graph), "pyzx"), require("pyzx", "peers")
    for vertex in z_like_inputs(graph):
        raise InputError(f"pyzx needs XY inputs, but input {graph.names[vertex]!r} is {planes[vertex]}")
    diagram, hadamard = zx.Graph(), zx.EdgeType.HADAMARD
    phases = {"XY": _GENERIC_PHASE, "XZ": Fraction(1, 2)}
    for vertex in range(graph.n):
        row = 1 + vertex // max(len(graph.outputs), 1)
        diagram.add_vertex(
            zx.VertexType.Z, vertex % max(len(graph.outputs), 1), row, phases.get(planes.get(vertex, ""), 0)
        )
    diagram.add_edges([edge[:2] for edge in edge_list(graph, range(graph.n))], hadamard)
    for vertex, plane in planes.items():
        if plane != "XY":
            leaf = diagram.add_vertex(zx.VertexType.Z, -1, diagram.row(vertex), _GENERIC_PHASE)
            diagram.add_edge((vertex, leaf), hadamard)
    for side, row, register in (
        (graph.inputs, 0, diagram.set_inputs),
        (graph.outputs, graph.n + 1, diagram.set_outputs),
    ):
        ends = tuple(diagram.add_vertex(zx.VertexType.BOUNDARY, qubit, row) for qubit in range(len(side)))
        diagram.add_edges(zip(ends, side, strict=True))
        register(ends)
    return diagram


def from_pyzx(diagram: Any) -> OpenGraph:
    """An OpenGraph from a pyzx diagram or Circuit, named by pyzx's vertex numbers.

    A diagram that is not graph-like is made so first, on a copy. Angles are dropped, so a Pauli
    measurement is read as planar, and a diagram that has only Pauli flow has no flow here.
    """
    zx = require("pyzx", "peers")
    diagram = _graph_like(zx, diagram.to_basic_gates().to_graph() if isinstance(diagram, zx.Circuit) else diagram)
    spiders = {v: None for v in diagram.vertices() if diagram.type(v) != zx.VertexType.BOUNDARY}
    edges = [edge for edge in map(diagram.edge_st, diagram.edges()) if edge[0] in spiders and edge[1] in spiders]
    inputs, outputs, added = _attach_boundaries(diagram, spiders, edges)
    boundary = {*inputs, *outputs}
    labels = dict.fromkeys([*spiders, *added], "XY")
    for leaf in reversed(spiders):
        if leaf not in boundary and diagram.vertex_degree(leaf) == 1 and labels[leaf] == "XY":
            (hub,) = diagram.neighbors(leaf)
            plane = _HUB_PLANES.get(diagram.phase(hub))
            if plane and hub not in boundary and labels.get(hub) == "XY":
                labels[hub] = plane
                del labels[leaf]
    edges = [edge for edge in edges if edge[0] in labels and edge[1] in labels]
    return graph_from_names(2, list(labels), edges, inputs, outputs, labels)


def _graph_like(zx: Any, diagram: Any) -> Any:
    if not isinstance(diagram, zx.graph.base.BaseGraph):
        raise InputError(f"diagram must be a pyzx graph or Circuit, got {type(diagram).__name__}")
    kinds = zx.VertexType
    for vertex in diagram.vertices():
        if diagram.type(vertex) not in (kinds.BOUNDARY, kinds.Z, kinds.X) or diagram.is_ground(vertex):
            raise InputError(f"vertex {vertex} must be a Z or X spider or a boundary, with no ground")
    copy = diagram.clone()
    if copy.backend == "multigraph":
        copy = diagram.copy(backend="simple")
    if not copy.inputs() and not copy.outputs():
        copy.auto_detect_io()
    zx.simplify.to_gh(copy)
    zx.simplify.spider_simp(copy)
    return copy


def _attach_boundaries(
    diagram: Any, spiders: dict[int, None], edges: list[tuple[int, int]]
) -> tuple[list[int], list[int], list[int]]:
    """The vertices at the inputs and at the outputs, and which of them are new.

    A bare wire becomes a vertex, and so does a spider's second boundary on one side.
    """
    sides: tuple[list[int], list[int]] = [], []
    added: dict[int, None] = {}
    for side, ends in zip(sides, (diagram.inputs(), diagram.outputs()), strict=True):
        for end in ends:
            if diagram.vertex_degree(end) != 1:
                raise InputError(f"boundary {end} must have one edge, got {diagram.vertex_degree(end)}")
            (vertex,) = diagram.neighbors(end)
            if vertex not in spiders:
                vertex = vertex if vertex in added else end
                added[vertex] = None
            if vertex in side:
                edges.append((vertex, end))
                vertex, added[end] = end, None
            side.append(vertex)
    return *sides, list(added)


def from_pyzx_json(value: dict[str, Any]) -> OpenGraph:
    vertices = value.get("vertices")
    if isinstance(vertices, list) and len(vertices) > _MOST_ELEMENTS:
        raise InputError(f"a pyzx diagram may have at most {_MOST_ELEMENTS:,} vertices, got {len(vertices):,}")
    return _through_pyzx(lambda zx: zx.graph.jsonparser.dict_to_graph(value, "simple"), "diagram")


def from_qasm(text: str) -> OpenGraph:
    source = unitary_part(text, _MOST_ELEMENTS)
    return _through_pyzx(lambda zx: zx.Circuit.from_qasm(source), "circuit")


def _through_pyzx(parse: Callable[[Any], Any], kind: str) -> OpenGraph:
    zx = require("pyzx", "peers")
    try:
        return from_pyzx(parse(zx))
    except InputError:
        raise
    except Exception as error:  # pyzx reports bad input with all kinds of exception.
        raise InputError(f"pyzx cannot read this {kind}: {type(error).__name__} {brief(str(error))}") from None
