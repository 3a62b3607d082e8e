"""ZX diagrams that are saved as JSON: in version 2 of pyzx's format, in Quantomatic's, or within a proof of ZXLive's.

pyzx and ZXLive wrote Quantomatic's format before version 2. It calls spiders and boxes *nodes*, and boundaries *wires*.
A Hadamard edge is there a box, or an edge with a type.
"""

import math
from collections import defaultdict
from collections.abc import Collection
from fractions import Fraction
from typing import TYPE_CHECKING, NamedTuple

from fdgen.errors import InputError, brief
from fdgen.formats.parsing import at_place
from fdgen.formats.zx import (
    NO_HUB,
    NO_SCALAR,
    Diagram,
    Position,
    add_vertex,
    check_vertex_count,
    dissolve,
    empty_graph,
    join,
)
from fdgen.formats.zx_phases import parse_phase
from fdgen.support.extras import require
from fdgen.support.reading import parse_values

if TYPE_CHECKING:
    from pyzx.graph.graph_s import GraphS
    from pyzx.symbolic import Poly

_QUANTOMATIC_KEYS = {"wire_vertices", "node_vertices"}
_PROOF_KEYS = {"initial_graph", "proof_steps"}

_PYZX_VERTEX_KEYS = ("id", "t", "pos", "phase", "data", "is_ground")


def is_diagram(value: dict[str, object]) -> bool:
    return "d" not in value and not value.keys().isdisjoint({"backend", *_QUANTOMATIC_KEYS, *_PROOF_KEYS})


def read_diagram(value: dict[str, object]) -> Diagram:
    """Of a proof, this is the last diagram."""
    if value.keys().isdisjoint(_PROOF_KEYS):
        return _read_single(value)
    steps = _as_list(value.get("proof_steps"), "`proof_steps`")
    if not steps:
        with at_place("initial_graph"):
            return _read_single(_nested_object(value.get("initial_graph"), "a diagram"))
    with at_place(f"proof_steps[{len(steps) - 1}]"):
        last_step = _nested_object(steps[-1], "a step")
        return _read_single(_nested_object(last_step.get("graph"), "the `graph` of a step"))


def _read_single(value: dict[str, object]) -> Diagram:
    if "vertices" in value or "backend" in value:
        return _read_pyzx_json(value)
    if value.keys().isdisjoint(_QUANTOMATIC_KEYS):
        raise InputError("this is no diagram of pyzx's")
    return _read_quantomatic(value)


def _nested_object(value: object, name: str) -> dict[str, object]:
    """Older versions of ZXLive save an object as a string that holds its JSON."""
    if isinstance(value, str):
        values = parse_values(value)
        value = values[0] if len(values) == 1 else value
    return as_object(value, name)


# Version 2 of pyzx's format


def _read_pyzx_json(value: dict[str, object]) -> Diagram:
    if value.get("version") != 2:
        raise InputError(f"version 2 of pyzx's JSON is read, but `version` is {brief(value.get('version'))}")
    vertices = _as_list(value.get("vertices"), "`vertices`")
    check_vertex_count(len(vertices))
    graph = empty_graph()
    is_boolean = variable_types(value)
    for index, vertex in enumerate(vertices):
        with at_place(f"vertices[{index}]"):
            _add_pyzx_vertex(graph, as_object(vertex, "a vertex", keys=_PYZX_VERTEX_KEYS), is_boolean)
    listed = set(graph.vertices())
    for index, edge in enumerate(_as_list(value.get("edges"), "`edges`")):
        with at_place(f"edges[{index}]"):
            _add_pyzx_edge(graph, _as_list(edge, "an edge"), listed)
    graph.set_inputs(_pyzx_side(value, "inputs"))
    graph.set_outputs(_pyzx_side(value, "outputs"))
    return Diagram(graph)


def _add_pyzx_vertex(graph: "GraphS", vertex: dict[str, object], is_boolean: dict[str, bool]) -> None:
    kinds = require("pyzx", "peers").VertexType
    number = _as_integer(vertex.get("id"), "`id`")
    if number in graph.vertices():
        raise InputError(f"vertex {number} is listed twice")
    kind = _as_integer(vertex.get("t"), "`t`")
    if kind not in (kinds.BOUNDARY, kinds.Z, kinds.X, kinds.H_BOX, kinds.DUMMY):
        raise InputError(f"a vertex must be a Z or X spider, a Hadamard box or a boundary, got the type {kind}")
    _check_no_ground(vertex, "is_ground")
    data = as_object(vertex.get("data", {}), "`data`")
    phase = _as_phase(vertex.get("phase", ""), is_boolean)
    if kind == kinds.H_BOX and "label" in data:
        check_box_label(data["label"])
        phase = _as_phase("π", is_boolean)
    position = Position(*_as_point(vertex.get("pos"), "`pos`"))
    add_vertex(graph, number, kind=kinds(kind), position=position, phase=phase)
    for mark in (NO_HUB, NO_SCALAR):
        if data.get(mark):
            graph.set_vdata(number, mark, True)


def _add_pyzx_edge(graph: "GraphS", edge: list[object], listed: set[int]) -> None:
    kinds = require("pyzx", "peers").EdgeType
    if len(edge) != 3:
        raise InputError(f"an edge must be two vertices and a type, got {brief(edge)}")
    first, second, kind = (_as_integer(member, "each member of an edge") for member in edge)
    for end in (first, second):
        if end not in listed:
            raise InputError(f"unknown vertex {end}")
    if kind not in (kinds.SIMPLE, kinds.HADAMARD):
        raise InputError(f"an edge must be plain (1) or a Hadamard edge (2), got the type {kind}")
    join(graph, first, second, is_hadamard=kind == kinds.HADAMARD)


def _pyzx_side(value: dict[str, object], key: str) -> tuple[int, ...]:
    return tuple(_as_integer(end, f"each of the {key}") for end in _as_list(value.get(key, []), f"`{key}`"))


# Quantomatic's format


_NODE_TYPES = {"Z": "Z", "X": "X", "hadamard": "H_BOX"}
_IS_HADAMARD = {"hadamard": True, "simple": False, "plain": False, "string": False}
_DATA_KEYS = ("type", "value", "is_edge", "ground", "label")


class _Vertex(NamedTuple):
    """A node or a wire. `notes` is what the file calls its `annotation`."""

    data: dict[str, object]
    notes: dict[str, object]
    position: Position


class _Edge(NamedTuple):
    first: str
    second: str
    is_hadamard: bool


def _read_quantomatic(value: dict[str, object]) -> Diagram:
    for key in ("dir_edges", "bang_boxes"):
        if value.get(key):
            raise InputError(f"a diagram with `{key}` is not read")
    nodes = _quantomatic_vertices(value, "node_vertices")
    wires = _quantomatic_vertices(value, "wire_vertices")
    check_vertex_count(len(nodes) + len(wires))
    if in_both := nodes.keys() & wires.keys():
        raise InputError(f"{brief(min(in_both))} is both a node and a wire")
    edges, boxes = _without_edge_boxes(_quantomatic_edges(value, {*nodes, *wires}), nodes)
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


def _quantomatic_vertices(value: dict[str, object], key: str) -> dict[str, _Vertex]:
    vertices = {}
    for name, given in _by_name(value, key).items():
        with at_place(f"{key}[{brief(name)}]"):
            vertex = as_object(given, "a vertex", keys=("data", "annotation"))
            notes = as_object(vertex.get("annotation", {}), "`annotation`")
            x, y = _as_point(notes.get("coord", [0, 0]), "`coord`")
            data = as_object(vertex.get("data", {}), "`data`", keys=_DATA_KEYS)
            vertices[name] = _Vertex(data, notes, Position(x, -y))
    return vertices


def _by_name(value: dict[str, object], key: str) -> dict[str, object]:
    """Members that have nothing but a name may be listed."""
    members = value.get(key) or {}
    if isinstance(members, list) and all(isinstance(name, str) for name in members):
        return {name: {} for name in members}
    return as_object(members, f"`{key}`")


def _quantomatic_edges(value: dict[str, object], vertices: set[str]) -> list[_Edge]:
    edges = []
    for name, given in _by_name(value, "undir_edges").items():
        with at_place(f"undir_edges[{brief(name)}]"):
            edge = as_object(given, "an edge", keys=("src", "tgt", "type", "data", "annotation"))
            first = _known_vertex(edge.get("src"), vertices)
            second = _known_vertex(edge.get("tgt"), vertices)
            edges.append(_Edge(first, second, _is_hadamard_edge(edge)))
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


def _without_edge_boxes(edges: list[_Edge], nodes: dict[str, _Vertex]) -> tuple[list[_Edge], set[str]]:
    """A box that stands for an edge becomes one at once, unless it touches another such box."""
    boxes = {name for name, node in nodes.items() if _is_edge_box(node)}
    legs: defaultdict[str, list[_Edge]] = defaultdict(list)
    for edge in edges:
        legs[edge.first].append(edge)
        legs[edge.second].append(_Edge(edge.second, edge.first, edge.is_hadamard))
    replaced = {box for box in boxes if len(legs[box]) == 2 and all(leg.second not in boxes for leg in legs[box])}
    result = [edge for edge in edges if edge.first not in replaced and edge.second not in replaced]
    for box in sorted(replaced):
        one, other = legs[box]
        result.append(_Edge(one.second, other.second, is_hadamard=one.is_hadamard == other.is_hadamard))
    return result, replaced


def _is_edge_box(node: _Vertex) -> bool:
    is_marked = node.data.get("type") == "hadamard" and node.data.get("is_edge") in ("true", True)
    return is_marked and node.data.keys() <= {"type", "is_edge"} and "label" not in node.notes


def _add_node(graph: "GraphS", number: int, node: _Vertex, is_boolean: dict[str, bool]) -> None:
    kind = node.data.get("type", "Z")
    if not isinstance(kind, str) or kind not in _NODE_TYPES:
        raise InputError(f"a vertex must be a Z or X spider or a Hadamard box, got the type {brief(kind)}")
    _check_no_ground(node.data, "ground")
    phase = node.data.get("value", "")
    if kind == "hadamard" and "label" in node.notes:
        check_box_label(node.notes["label"])
        phase = ""
    if kind == "hadamard" and phase == "":
        phase = "π"
    vertex_type = require("pyzx", "peers").VertexType[_NODE_TYPES[kind]]
    add_vertex(graph, number, kind=vertex_type, position=node.position, phase=_as_phase(phase, is_boolean))


def _quantomatic_side(wires: dict[str, _Vertex], side: str) -> list[str]:
    """Its wires carry their place. In the oldest files they carry true, and stand in the order of their height."""
    keys = {}
    for name, wire in wires.items():
        mark = wire.notes.get(side, False)
        if mark is not False:
            place = 1 if mark is True else _as_integer(mark, f"wire_vertices[{brief(name)}]: `{side}`")
            keys[name] = (place, wire.position.qubit)
    return sorted(keys, key=keys.__getitem__)


# Checking the members of a JSON value


def variable_types(diagram: dict[str, object]) -> dict[str, bool]:
    """Whether each variable is Boolean."""
    given = as_object(diagram.get("variable_types") or {}, "variable_types")
    return {name: _as_flag(is_boolean, f"variable_types[{brief(name)}]") for name, is_boolean in given.items()}


def check_box_label(label: object) -> None:
    """An H-box may carry any complex number in the place of its phase. That of a Hadamard is -1."""
    try:
        is_hadamard = isinstance(label, str | int | float) and abs(complex(label) + 1) < 1e-9
    except (ValueError, OverflowError):
        is_hadamard = False
    if not is_hadamard:
        raise InputError(f"an H-box must be a Hadamard, whose label is -1, got {brief(label)}")


def _check_no_ground(vertex: dict[str, object], key: str) -> None:
    if _as_flag(vertex.get(key, False), f"`{key}`"):
        raise InputError("a vertex must have no ground, which discards a qubit")


def as_object(value: object, name: str, *, keys: Collection[str] | None = None) -> dict[str, object]:
    """If `keys` are given, it may have no others."""
    if not isinstance(value, dict):
        raise InputError(f"{name} must be an object, got {brief(value)}")
    if keys is None:
        return value
    for key in value:
        if key not in keys:
            raise InputError(f"{name} has the key {brief(key)}, which is not known")
    return value


def _as_list(value: object, name: str) -> list[object]:
    if not isinstance(value, list):
        raise InputError(f"{name} must be a list, got {brief(value)}")
    return value


def _as_integer(value: object, name: str) -> int:
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    if not isinstance(value, int) or isinstance(value, bool) or abs(value) >= 2**62:
        raise InputError(f"{name} must be an integer, got {brief(value)}")
    return value


def _as_flag(value: object, name: str) -> bool:
    """Quantomatic's format writes some as strings."""
    if value not in (True, False, "true", "false"):
        raise InputError(f"{name} must be true or false, got {brief(value)}")
    return value in (True, "true")


def _as_point(value: object, name: str) -> tuple[float, float]:
    members = _as_list(value, name)
    numbers = [member for member in members if isinstance(member, int | float) and abs(member) < 2**62]
    if len(members) != 2 or len(numbers) != 2:
        raise InputError(f"{name} must be two numbers, got {brief(value)}")
    return numbers[0], numbers[1]


def _as_phase(value: object, is_boolean: dict[str, bool]) -> "Fraction | Poly":
    is_number = type(value) is int or (isinstance(value, float) and math.isfinite(value))
    if not isinstance(value, str) and not is_number:
        raise InputError(f"a phase must be a string, got {brief(value)}")
    return parse_phase(str(value), is_boolean)
