"""The open graph of a pyzx diagram.

A spider is an XY vertex. A phase gadget, which is a spider with a leaf, is one vertex: YZ when the
hub's phase is 0 or π, and XZ when it is ±π/2.
"""

from collections.abc import Mapping
from fractions import Fraction
from typing import Any

from fdgen.errors import InputError
from fdgen.interop.named import graph_from_names, read_named_as
from fdgen.model.arguments import AXES, PLANES, Name
from fdgen.model.graph import Graph, any_graph
from fdgen.support.extras import require

Label = tuple[int, int]
# On a spider that is a Pauli vertex of its own, and so no gadget's hub, whatever its neighbours.
NO_HUB = "fdgen_vertex"


def diagram_graph(
    diagram: Any, names: Mapping[int, Name] | None = None, reduce: bool = False, pauli: bool = False
) -> Graph:
    """Vertices are named by pyzx's numbers, unless `names` has others."""
    zx = require("pyzx", "peers")
    diagram = _graph_like(zx, diagram)
    if reduce:
        zx.full_reduce(diagram)
        diagram, names = _graph_like(zx, diagram), None
    spiders = {v: None for v in diagram.vertices() if diagram.type(v) != zx.VertexType.BOUNDARY}
    edges = [edge for edge in map(diagram.edge_st, diagram.edges()) if edge[0] in spiders and edge[1] in spiders]
    inputs, outputs, added = _attach_boundaries(diagram, spiders, edges)
    labels, axes = _measurements(diagram, [*spiders, *added], {*inputs, *outputs})
    name = {vertex: (names or {}).get(vertex, vertex) for vertex in labels}
    named_edges = [(name[u], name[v]) for u, v in edges if u in labels and v in labels]
    starts, ends = ([name[vertex] for vertex in side] for side in (inputs, outputs))
    graph = graph_from_names(2, list(name.values()), named_edges, starts, ends, {name[v]: labels[v] for v in labels})
    return read_named_as(any_graph(graph), {name[v]: axes[v] for v in labels if v in axes}, pauli)


def _measurements(diagram: Any, vertices: list[int], boundary: set[int]) -> tuple[dict[int, Label], dict[int, Label]]:
    """The plane of each vertex that is no gadget's leaf, and the axis of those whose angle is a Pauli one."""
    turns = {vertex: quarter_turns(diagram.phase(vertex)) for vertex in vertices}
    labels = dict.fromkeys(vertices, PLANES["XY"])
    axes = {vertex: AXES["XY"[turn]] for vertex, turn in turns.items() if turn is not None}
    for leaf in reversed(vertices):
        if leaf not in boundary and diagram.vertex_degree(leaf) == 1 and labels[leaf] == PLANES["XY"]:
            (hub,) = diagram.neighbors(leaf)
            if (
                hub in axes
                and hub not in boundary
                and labels.get(hub) == PLANES["XY"]
                and not diagram.vdata(hub, NO_HUB)
            ):
                labels[hub] = PLANES["XZ" if turns[hub] else "YZ"]
                del labels[leaf], axes[hub]
                if leaf in axes:
                    axes[hub] = AXES["Z" if not turns[leaf] else "X" if turns[hub] else "Y"]
    return labels, axes


def quarter_turns(phase: Any) -> int | None:
    """0 for a phase of 0 or π, 1 for ±π/2, and None for any other. A Boolean variable may add π."""
    if not phase:
        return 0
    if terms := getattr(phase, "terms", None):
        constant = sum(factor for factor, term in terms if not term.vars)
        return quarter_turns(constant) if (phase - constant).is_pauli else None
    if isinstance(phase, complex):
        return None
    return {Fraction(0): 0, Fraction(1, 2): 1}.get(Fraction(0 if hasattr(phase, "terms") else phase) % 1)


def _graph_like(zx: Any, diagram: Any) -> Any:
    kinds = zx.VertexType
    copy = diagram.copy(backend="simple") if diagram.backend == "multigraph" else diagram.clone()
    for vertex in [vertex for vertex in copy.vertices() if copy.type(vertex) == kinds.DUMMY]:
        copy.remove_vertex(vertex)
    if not copy.inputs() and not copy.outputs():
        detect_sides(copy)
    dissolve(copy, [vertex for vertex in copy.vertices() if _is_hadamard(zx, copy, vertex)])
    sides = {*copy.inputs(), *copy.outputs()}
    for vertex in copy.vertices():
        if copy.type(vertex) not in (kinds.BOUNDARY, kinds.Z, kinds.X) or copy.is_ground(vertex):
            raise InputError(
                f"vertex {vertex} must be a Z or X spider, a Hadamard box with two legs or a boundary, with no ground"
            )
        if copy.type(vertex) == kinds.BOUNDARY and vertex not in sides and copy.vertex_degree(vertex):
            raise InputError(f"boundary {vertex} is neither an input nor an output")
    zx.simplify.to_gh(copy)
    zx.simplify.spider_simp(copy)
    return copy


def detect_sides(diagram: Any) -> None:
    """A boundary left of its neighbour is an input, and one right of it an output."""
    try:
        diagram.auto_detect_io()
    except TypeError:
        raise InputError(
            "the diagram names no inputs or outputs, so each boundary must have one neighbour, to its left or right"
        ) from None


def _is_hadamard(zx: Any, diagram: Any, vertex: int) -> bool:
    if diagram.type(vertex) != zx.VertexType.H_BOX or diagram.vertex_degree(vertex) != 2:
        return False
    label = diagram.vdata(vertex, "label", None)
    return bool(diagram.phase(vertex) == 1 if label is None else abs(complex(label) + 1) < 1e-9)


def dissolve(diagram: Any, vertices: list[int]) -> None:
    """Put an edge in the place of each chain of these vertices, all with two legs. A box toggles its type."""
    zx, left = require("pyzx", "peers"), dict.fromkeys(vertices)
    new_edges = []
    while left:
        first, _ = left.popitem()
        chain, ends, hadamards = [first], [], 0
        for vertex in list(diagram.neighbors(first)):
            previous = first
            while True:
                hadamards += diagram.edge_type(diagram.edge(previous, vertex)) == zx.EdgeType.HADAMARD
                if vertex not in left:
                    break
                del left[vertex]
                chain.append(vertex)
                previous, vertex = vertex, next(other for other in diagram.neighbors(vertex) if other != previous)
            ends.append(vertex)
        hadamards += sum(diagram.type(vertex) == zx.VertexType.H_BOX for vertex in chain)
        diagram.remove_vertices(chain)
        if first not in ends:  # A closed ring is only a scalar.
            new_edges.append((tuple(ends), zx.EdgeType.HADAMARD if hadamards % 2 else zx.EdgeType.SIMPLE))
    for ends_of_edge, kind in new_edges:
        diagram.add_edge(ends_of_edge, kind)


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
