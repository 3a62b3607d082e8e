"""The diagram that a TikZ picture shows. What looks joined must be joined, or the picture is refused."""

import re
from collections import defaultdict
from fractions import Fraction
from typing import TYPE_CHECKING

import numpy as np

from fdgen.errors import InputError, brief
from fdgen.formats.parsing_interop_places import LineError, at_line
from fdgen.formats.tikz_diagrams_tikz_syntax import Node, Picture, Wire, parse_picture
from fdgen.formats.zx_diagrams_building import (
    UNPLACED,
    Diagram,
    Position,
    add_vertex,
    dissolve,
    empty_graph,
    is_wired_text,
    join,
)
from fdgen.formats.zx_diagrams_phases import parse_phase
from fdgen.formats.zx_diagrams_sides import UnclearSideError, detect_sides
from fdgen.formats.zx_json_diagrams_members import check_box_label
from fdgen.model.graph_graph_arguments import Name
from fdgen.support.extras import require

if TYPE_CHECKING:
    from pyzx.graph.graph_s import GraphS

_HADAMARD_EDGE = "hadamard edge"
_PLAIN_EDGE = "none"
_NEAR = 0.02  # pyzx rounds coordinates to two decimals.
_MOST_COMPARISONS = 10**8
_IS_NUMBER = re.compile(r"0|[1-9][0-9]{0,17}").fullmatch


def read_tikz(text: str) -> Diagram:
    picture = parse_picture(text)
    numbers = _numbers(picture)
    graph = empty_graph()
    for number, node in enumerate(picture.nodes):
        with at_line(node.line):
            _add_node(graph, number, node, picture.is_boolean)
    for wire in _with_loose_boxes(picture, numbers, graph):
        join(graph, numbers[wire.first], numbers[wire.second], is_hadamard=wire.style == _HADAMARD_EDGE)
    _join_plain_nodes(graph, picture.nodes)
    _check_nodes(graph, picture.nodes)
    names: dict[int, Name] = {
        number: int(node.name) if _IS_NUMBER(node.name) else node.name for number, node in enumerate(picture.nodes)
    }
    try:
        detect_sides(graph, names)
    except UnclearSideError as error:
        raise LineError(picture.nodes[error.boundary].line, str(error)) from None
    return Diagram(graph, names)


def _numbers(picture: Picture) -> dict[str, int]:
    """The number of each node by its name, once every wire is known to be sound."""
    styles = require("pyzx", "peers").tikz
    numbers: dict[str, int] = {}
    for number, node in enumerate(picture.nodes):
        if numbers.setdefault(node.name, number) != number:
            raise LineError(node.line, f"the node {brief(node.name)} is defined twice")
    for wire in picture.wires:
        for end in (wire.first, wire.second):
            if end not in numbers:
                raise LineError(wire.line, f"unknown node {brief(end)}")
        if wire.style not in (*styles.synonyms_edge, _HADAMARD_EDGE):
            raise LineError(wire.line, f"a wire must be plain or a `{_HADAMARD_EDGE}`, got {brief(wire.style)}")
    return numbers


def _add_node(graph: "GraphS", number: int, node: Node, is_boolean: dict[str, bool]) -> None:
    zx = require("pyzx", "peers")
    styles = zx.tikz
    kinds = zx.VertexType
    label = node.label.replace("$", "").strip()
    phase: object = 0
    if node.style in styles.synonyms_z or node.style in styles.synonyms_x:
        kind = kinds.Z if node.style in styles.synonyms_z else kinds.X
        phase = Fraction(1) if label == r"\neg" else parse_phase(label, is_boolean)
    elif node.style in styles.synonyms_hadamard:
        kind = kinds.H_BOX
        phase = Fraction(1)
        if label not in ("", "H", r"\pi"):
            check_box_label(label)
    elif node.style in (*styles.synonyms_none, *styles.synonyms_boundary):
        kind = kinds.BOUNDARY  # Its label is a caption, or the diagram's scalar.
    elif node.style in styles.synonyms_dummy:
        kind = kinds.DUMMY
    else:
        raise InputError(f"a node must be a Z or X spider, a Hadamard box or plain, got the style {brief(node.style)}")
    add_vertex(graph, number, kind=kind, position=node.position, phase=phase)


def _with_loose_boxes(picture: Picture, numbers: dict[str, int], graph: "GraphS") -> list[Wire]:
    """The wires, after each node without any has been looked for on top of one.

    Older versions of pyzx draw the box of a boundary's Hadamard edge over its middle, with no legs.
    A spider over a wire may be meant to be on it, so it cannot be dropped as a scalar.
    """
    kinds = require("pyzx", "peers").VertexType
    wires = list(picture.wires)
    wired = {numbers[end] for wire in wires for end in (wire.first, wire.second)}
    loose = [v for v in graph.vertices() if v not in wired and graph.type(v) in (kinds.Z, kinds.X, kinds.H_BOX)]
    if len(loose) * len(wires) > _MOST_COMPARISONS:
        raise LineError(picture.nodes[loose[0]].line, f"{len(loose):,} nodes have no wire, which is too many to place")
    points = np.array([node.position for node in picture.nodes])
    starts = points[[numbers[wire.first] for wire in wires]].reshape(-1, 2)
    ends = points[[numbers[wire.second] for wire in wires]].reshape(-1, 2)
    is_bent = np.array([wire.is_bent for wire in wires], bool)
    for vertex in loose:
        node = picture.nodes[vertex]
        if graph.type(vertex) != kinds.H_BOX:
            if node.position != UNPLACED and _is_over_a_wire(node.position, starts, ends, is_bent):
                raise LineError(node.line, f"the spider {brief(node.name)} lies on a wire but is not joined to it")
            continue
        is_middle = np.abs((starts + ends) / 2 - node.position).max(axis=1, initial=0) < _NEAR
        under = np.flatnonzero(is_middle & ~is_bent).tolist()
        if len(under) > 1:
            under = [index for index in under if _has_boundary(wires[index], numbers, graph)]
        if len(under) != 1:
            raise LineError(node.line, f"the box {brief(node.name)} has no legs, and is not on the middle of one wire")
        wire = wires[under[0]]
        wires[under[0]] = wire._replace(style=_PLAIN_EDGE if wire.style == _HADAMARD_EDGE else _HADAMARD_EDGE)
    graph.remove_vertices([vertex for vertex in loose if graph.type(vertex) == kinds.H_BOX])
    return wires


def _has_boundary(wire: Wire, numbers: dict[str, int], graph: "GraphS") -> bool:
    boundary = require("pyzx", "peers").VertexType.BOUNDARY
    return any(graph.type(numbers[end]) == boundary for end in (wire.first, wire.second))


def _is_over_a_wire(point: Position, starts: np.ndarray, ends: np.ndarray, is_bent: np.ndarray) -> bool:
    """A bent wire is taken to be anywhere within half its length of the straight one."""
    along = ends - starts
    offset = np.array(point) - starts
    length = np.hypot(*along.T)
    share = np.clip((offset * along).sum(axis=1) / np.maximum(length**2, _NEAR**2), 0, 1)
    distance = np.hypot(*(offset - share[:, None] * along).T)
    return bool(np.any(distance < _NEAR + is_bent * length / 2))


def _join_plain_nodes(graph: "GraphS", nodes: list[Node]) -> None:
    """A plain node is a boundary only if one wire ends at its place. Otherwise it is a bend or a caption."""
    kinds = require("pyzx", "peers").VertexType
    plain = [vertex for vertex in graph.vertices() if graph.type(vertex) == kinds.BOUNDARY]
    solid_places = {
        node.position
        for vertex, node in enumerate(nodes)
        if vertex in graph.vertices() and graph.type(vertex) in (kinds.Z, kinds.X, kinds.H_BOX)
    }
    wire_ends = defaultdict(list)
    for vertex in plain:
        if graph.vertex_degree(vertex) == 1:
            wire_ends[nodes[vertex].position].append(vertex)
    for position, ends in wire_ends.items():
        if len(ends) > 2 or (position in solid_places and position != UNPLACED):
            node = nodes[ends[0]]
            raise LineError(node.line, f"a wire ends at the node {brief(node.name)}, which lies on others unjoined")
        if len(ends) == 2:
            join(graph, *ends, is_hadamard=False)
    graph.remove_vertices([vertex for vertex in plain if graph.vertex_degree(vertex) == 0])
    dissolve(graph, [vertex for vertex in plain if vertex in graph.vertices() and graph.vertex_degree(vertex) == 2])


def _check_nodes(graph: "GraphS", nodes: list[Node]) -> None:
    """What any diagram is checked for later, but here with the line."""
    kinds = require("pyzx", "peers").VertexType
    for vertex, node in enumerate(nodes):
        if vertex not in graph.vertices():
            continue
        if graph.type(vertex) == kinds.H_BOX and graph.vertex_degree(vertex) != 2:
            raise LineError(node.line, f"the box {brief(node.name)} must be a Hadamard box with two legs")
        if graph.type(vertex) == kinds.DUMMY and is_wired_text(graph, vertex):
            raise LineError(
                node.line, f"the node {brief(node.name)} is only text, but a wire of the diagram ends at it"
            )
