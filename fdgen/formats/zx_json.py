"""Diagrams in Quantomatic's JSON, which pyzx and ZXLive wrote before version 2.

Spiders and boxes are its nodes, and boundaries its wires. A Hadamard edge is a box, or an edge with a type.
"""

from collections import defaultdict
from typing import TYPE_CHECKING, NamedTuple

from fdgen.errors import InputError, brief
from fdgen.formats.parsing_interop_places import at_place
from fdgen.formats.zx_diagrams_building import (
    Diagram,
    Position,
    add_vertex,
    check_vertex_count,
    dissolve,
    empty_graph,
    join,
)
from fdgen.formats.zx_json_diagrams_members import (
    as_flag,
    as_integer,
    as_object,
    as_phase,
    as_point,
    check_box_label,
    variable_types,
)
from fdgen.support.extras import require

if TYPE_CHECKING:
    from pyzx.graph.graph_s import GraphS

_VERTEX_TYPES = {"Z": "Z", "X": "X", "hadamard": "H_BOX"}
_IS_HADAMARD = {"hadamard": True, "simple": False, "plain": False, "string": False}
_DATA_KEYS = ("type", "value", "is_edge", "ground", "label")


class Edge(NamedTuple):
    first: str
    second: str
    is_hadamard: bool


class Vertex(NamedTuple):
    data: dict[str, object]
    notes: dict[str, object]
    position: Position


def read_quantomatic(value: dict[str, object]) -> Diagram:
    for key in ("dir_edges", "bang_boxes"):
        if value.get(key):
            raise InputError(f"a diagram with `{key}` is not read")
    nodes = _vertices(value, "node_vertices")
    wires = _vertices(value, "wire_vertices")
    check_vertex_count(len(nodes) + len(wires))
    if in_both := nodes.keys() & wires.keys():
        raise InputError(f"{brief(min(in_both))} is both a node and a wire")
    edges, boxes = _without_edge_boxes(_edges(value, {*nodes, *wires}), nodes)
    kept = {name: node for name, node in nodes.items() if name not in boxes}
    number = {name: index for index, name in enumerate([*kept, *wires])}

    graph = empty_graph()
    is_boolean = variable_types(value)
    for name, node in kept.items():
        with at_place(f"node_vertices[{brief(name)}]"):
            _add_node(graph, number[name], node, is_boolean)
    for name, wire in wires.items():
        add_vertex(graph, number[name], kind=require("pyzx", "peers").VertexType.BOUNDARY, position=wire.position)
    for edge in edges:
        join(graph, number[edge.first], number[edge.second], is_hadamard=edge.is_hadamard)

    inputs = _quantomatic_side(wires, "input")
    outputs = _quantomatic_side(wires, "output")
    inner_wires = wires.keys() - {*inputs, *outputs}
    dissolve(graph, sorted(number[name] for name in inner_wires if graph.vertex_degree(number[name]) == 2))
    graph.set_inputs(tuple(number[name] for name in inputs))
    graph.set_outputs(tuple(number[name] for name in outputs))
    return Diagram(graph, {index: name for name, index in number.items()})


def _by_name(value: dict[str, object], key: str) -> dict[str, object]:
    """Members that have nothing but a name may be listed."""
    members = value.get(key) or {}
    if isinstance(members, list) and all(isinstance(name, str) for name in members):
        return {name: {} for name in members}
    return as_object(members, f"`{key}`")


def _vertices(value: dict[str, object], key: str) -> dict[str, Vertex]:
    vertices = {}
    for name, given in _by_name(value, key).items():
        with at_place(f"{key}[{brief(name)}]"):
            vertex = as_object(given, "a vertex", keys=("data", "annotation"))
            notes = as_object(vertex.get("annotation", {}), "`annotation`")
            x, y = as_point(notes.get("coord", [0, 0]), "`coord`")
            data = as_object(vertex.get("data", {}), "`data`", keys=_DATA_KEYS)
            vertices[name] = Vertex(data, notes, Position(x, -y))
    return vertices


def _edges(value: dict[str, object], vertices: set[str]) -> list[Edge]:
    edges = []
    for name, given in _by_name(value, "undir_edges").items():
        with at_place(f"undir_edges[{brief(name)}]"):
            edge = as_object(given, "an edge", keys=("src", "tgt", "type", "data", "annotation"))
            first = _known_vertex(edge.get("src"), vertices)
            second = _known_vertex(edge.get("tgt"), vertices)
            edges.append(Edge(first, second, _is_hadamard_edge(edge)))
    return edges


def _known_vertex(name: object, vertices: set[str]) -> str:
    if not isinstance(name, str) or name not in vertices:
        raise InputError(f"unknown vertex {brief(name)}")
    return name


def _is_hadamard_edge(edge: dict[str, object]) -> bool:
    """The type may stand on the edge itself, in its `data`, or in both."""
    is_hadamard = False
    for part in (edge, as_object(edge.get("data", {}), "`data`")):
        kind = part.get("type", "plain")
        if not isinstance(kind, str) or kind not in _IS_HADAMARD:
            raise InputError(f"an edge must be plain or a Hadamard edge, got the type {brief(kind)}")
        if _IS_HADAMARD[kind]:
            is_hadamard = True
    return is_hadamard


def _without_edge_boxes(edges: list[Edge], nodes: dict[str, Vertex]) -> tuple[list[Edge], set[str]]:
    """A box that stands for an edge becomes one at once, unless it touches another such box."""
    boxes = {name for name, node in nodes.items() if _is_edge_box(node)}
    legs: defaultdict[str, list[Edge]] = defaultdict(list)
    for edge in edges:
        legs[edge.first].append(edge)
        legs[edge.second].append(Edge(edge.second, edge.first, edge.is_hadamard))
    replaced = {box for box in boxes if len(legs[box]) == 2 and all(leg.second not in boxes for leg in legs[box])}
    result = [edge for edge in edges if edge.first not in replaced and edge.second not in replaced]
    for box in sorted(replaced):
        one, other = legs[box]
        result.append(Edge(one.second, other.second, is_hadamard=one.is_hadamard == other.is_hadamard))
    return result, replaced


def _is_edge_box(node: Vertex) -> bool:
    is_marked = node.data.get("type") == "hadamard" and node.data.get("is_edge") in ("true", True)
    return is_marked and node.data.keys() <= {"type", "is_edge"} and "label" not in node.notes


def _add_node(graph: "GraphS", number: int, node: Vertex, is_boolean: dict[str, bool]) -> None:
    kind = node.data.get("type", "Z")
    if not isinstance(kind, str) or kind not in _VERTEX_TYPES:
        raise InputError(f"a vertex must be a Z or X spider or a Hadamard box, got the type {brief(kind)}")
    if as_flag(node.data.get("ground", False), "`ground`"):
        raise InputError("a vertex must have no ground, which discards a qubit")
    phase = node.data.get("value", "")
    if kind == "hadamard" and "label" in node.notes:
        check_box_label(node.notes["label"])
        phase = ""
    if kind == "hadamard" and phase == "":
        phase = "π"
    vertex_type = require("pyzx", "peers").VertexType[_VERTEX_TYPES[kind]]
    add_vertex(graph, number, kind=vertex_type, position=node.position, phase=as_phase(phase, is_boolean))


def _quantomatic_side(wires: dict[str, Vertex], side: str) -> list[str]:
    """Its wires carry their place. In the oldest files they carry true, and stand in the order of their height."""
    keys = {}
    for name, wire in wires.items():
        mark = wire.notes.get(side, False)
        if mark is not False:
            place = 1 if mark is True else as_integer(mark, f"wire_vertices[{brief(name)}]: `{side}`")
            keys[name] = (place, wire.position.qubit)
    return sorted(keys, key=keys.__getitem__)
