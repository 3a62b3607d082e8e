"""Diagrams in version 2 of pyzx's JSON."""

from typing import TYPE_CHECKING

from fdgen.errors import InputError, brief
from fdgen.formats.parsing_interop_places import at_place
from fdgen.formats.zx import NO_HUB, NO_SCALAR
from fdgen.formats.zx_diagrams_building import Diagram, Position, add_vertex, check_vertex_count, empty_graph, join
from fdgen.formats.zx_json_diagrams_members import (
    as_flag,
    as_integer,
    as_list,
    as_object,
    as_phase,
    as_point,
    check_box_label,
    variable_types,
)
from fdgen.support.extras import require

if TYPE_CHECKING:
    from pyzx.graph.graph_s import GraphS

_VERTEX_KEYS = ("id", "t", "pos", "phase", "data", "is_ground")


def read_pyzx_json(value: dict[str, object]) -> Diagram:
    if value.get("version") != 2:
        raise InputError(f"version 2 of pyzx's JSON is read, but `version` is {brief(value.get('version'))}")
    vertices = as_list(value.get("vertices"), "`vertices`")
    check_vertex_count(len(vertices))
    graph = empty_graph()
    is_boolean = variable_types(value)
    for index, vertex in enumerate(vertices):
        with at_place(f"vertices[{index}]"):
            _add_vertex(graph, as_object(vertex, "a vertex", keys=_VERTEX_KEYS), is_boolean)
    listed = set(graph.vertices())
    for index, edge in enumerate(as_list(value.get("edges"), "`edges`")):
        with at_place(f"edges[{index}]"):
            _add_edge(graph, as_list(edge, "an edge"), listed)
    graph.set_inputs(_side(value, "inputs"))
    graph.set_outputs(_side(value, "outputs"))
    return Diagram(graph, {})


def _add_vertex(graph: "GraphS", vertex: dict[str, object], is_boolean: dict[str, bool]) -> None:
    kinds = require("pyzx", "peers").VertexType
    number = as_integer(vertex.get("id"), "`id`")
    if number in graph.vertices():
        raise InputError(f"vertex {number} is listed twice")
    kind = as_integer(vertex.get("t"), "`t`")
    if kind not in (kinds.BOUNDARY, kinds.Z, kinds.X, kinds.H_BOX, kinds.DUMMY):
        raise InputError(f"a vertex must be a Z or X spider, a Hadamard box or a boundary, got the type {kind}")
    if as_flag(vertex.get("is_ground", False), "`is_ground`"):
        raise InputError("a vertex must have no ground, which discards a qubit")
    data = as_object(vertex.get("data", {}), "`data`")
    phase = as_phase(vertex.get("phase", ""), is_boolean)
    if kind == kinds.H_BOX and "label" in data:
        check_box_label(data["label"])
        phase = as_phase("π", is_boolean)
    position = Position(*as_point(vertex.get("pos"), "`pos`"))
    add_vertex(graph, number, kind=kinds(kind), position=position, phase=phase)
    for mark in (NO_HUB, NO_SCALAR):
        if data.get(mark):
            graph.set_vdata(number, mark, True)


def _add_edge(graph: "GraphS", edge: list[object], listed: set[int]) -> None:
    kinds = require("pyzx", "peers").EdgeType
    if len(edge) != 3:
        raise InputError(f"an edge must be two vertices and a type, got {brief(edge)}")
    first, second, kind = (as_integer(member, "each member of an edge") for member in edge)
    for end in (first, second):
        if end not in listed:
            raise InputError(f"unknown vertex {end}")
    if kind not in (kinds.SIMPLE, kinds.HADAMARD):
        raise InputError(f"an edge must be plain (1) or a Hadamard edge (2), got the type {kind}")
    join(graph, first, second, is_hadamard=kind == kinds.HADAMARD)


def _side(value: dict[str, object], key: str) -> tuple[int, ...]:
    return tuple(as_integer(end, f"each of the {key}") for end in as_list(value.get(key, []), f"`{key}`"))
