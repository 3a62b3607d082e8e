"""ZX diagrams as TikZ pictures, which pyzx writes and TikZiT edits.

The text is parsed into nodes and wires, and those are then taken for the diagram that they show. What looks joined must
be joined, or the picture is refused.
"""

import base64
import itertools
import json
import re
from collections import defaultdict
from collections.abc import Iterator
from fractions import Fraction
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from fdgen.errors import InputError, brief
from fdgen.formats.parsing import LineCounter, LineError, at_line, skip
from fdgen.formats.zx import (
    UNPLACED,
    Diagram,
    Position,
    UnclearSideError,
    add_vertex,
    check_vertex_count,
    detect_sides,
    dissolve,
    empty_graph,
    is_wired_text,
    join,
)
from fdgen.formats.zx_json import as_object, check_box_label, variable_types
from fdgen.formats.zx_phases import parse_phase
from fdgen.model.graph import Name
from fdgen.support.extras import require

if TYPE_CHECKING:
    from pyzx.graph.graph_s import GraphS

_HADAMARD_EDGE = "hadamard edge"
_PLAIN_EDGE = "none"
_NEAR = 0.02  # pyzx rounds coordinates to two decimals.
_MOST_COMPARISONS = 10**8
_IS_NUMBER = re.compile(r"0|[1-9][0-9]{0,17}").fullmatch


class _Node(NamedTuple):
    line: int
    name: str
    style: str
    position: Position
    label: str


class _Wire(NamedTuple):
    line: int
    first: str
    second: str
    style: str
    is_bent: bool


class _Picture(NamedTuple):
    nodes: list[_Node]
    wires: list[_Wire]
    is_boolean: dict[str, bool]  # By the name of a variable.


def read_tikz(text: str) -> Diagram:
    picture = _parse_picture(text)
    numbers = _node_numbers(picture)
    graph = empty_graph()
    open_lines: dict[str, int] = {}
    for number, node in enumerate(picture.nodes):
        with at_line(node.line):
            _add_node(graph, number, node, picture.is_boolean)
        if hasattr(graph.phase(number), "terms"):
            for variable in graph.phase(number).free_vars():
                open_lines.setdefault(variable.name, node.line)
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
    return Diagram(graph, names, open_lines)


# From the text to nodes and wires


# A backslash and the character after it match too, so that `\%` is not taken for a comment.
_COMMENT = re.compile(r"\\.|(?P<comment>%[^\n]*+)")
_METADATA = re.compile(r"^[ \t]*+%[ \t]*+pyzx-metadata:[ \t]*+(?P<encoded>\S++)", re.MULTILINE)
_OPTIONS = r"(?:\[(?P<options>[^\[\]]*+)\]\s*+)?+"
_NUMBER = r"[+-]?+(?:[0-9]{1,15}+\.?+[0-9]*+|\.[0-9]++)"
_PICTURE = re.compile(rf"\\begin\{{tikzpicture\}}\s*+{_OPTIONS}")
_RESTYLES_OR_TURNS = re.compile(r"\bevery\b|\brotate\b|[xy]scale\s*+=\s*+-")
_END = re.compile(r"\\end\{tikzpicture\}")
_WITHOUT_EFFECT = re.compile(
    r"(?:\s++|;|\\begin\{pgfonlayer\}\s*+\{\w++\}|\\end\{pgfonlayer\}|\\path\s*+\[use as bounding box\][^;\\]*+;)*+"
)
_NODE = re.compile(
    rf"""\\node\s*+{_OPTIONS}\((?P<name>[^().]++)\)\s*+
    at\s*+\(\s*+(?P<x>{_NUMBER})\s*+,\s*+(?P<y>{_NUMBER})\s*+\)\s*+\{{""",
    re.VERBOSE,
)
_BRACE = re.compile(r"\\.|(?P<brace>[{}])")
_AFTER_LABEL = re.compile(r"\s*+;")
_DRAW = re.compile(rf"\\draw\s*+{_OPTIONS}(?P<path>[^;]*+);")
_POINT = r"\((?P<name>[^().]*+)(?:\.[a-z ]++)?+\)"
_START = re.compile(rf"{_POINT}\s*+")
_SEGMENT = re.compile(rf"(?:to|--)\s*+{_OPTIONS}{_POINT}\s*+")

_BENDING = ("bend left", "bend right", "in", "out", "looseness", "loop")
_ONLY_LOOKS = ("-", "thin", "thick", "very thick", "line width", "scale", "font", "inner sep", "minimum size")


def _parse_picture(text: str) -> _Picture:
    # Comments give way to nothing, so lines keep their numbers.
    code = _COMMENT.sub(lambda match: "" if match["comment"] else match[0], text)
    lines = LineCounter(code)
    starts = list(_PICTURE.finditer(code))
    if len(starts) != 1:
        line = lines.line_at(starts[1].start()) if starts else 1
        raise LineError(line, f"a TikZ file must hold one picture, got {len(starts)}")
    check_vertex_count(code.count(r"\node"))
    picture = _Picture([], [], _types_in_metadata(text))
    options = starts[0]["options"] or ""
    if _RESTYLES_OR_TURNS.search(options):
        cause = f"these options of the picture restyle or turn it, which is not read: {brief(options)}"
        raise LineError(lines.line_at(starts[0].start()), cause)
    position = skip(_WITHOUT_EFFECT, code, starts[0].end())
    while not _END.match(code, position):
        line = lines.line_at(position)
        with at_line(line):
            end = _read_statement(code, position, line, picture)
        position = skip(_WITHOUT_EFFECT, code, end)
    return picture


def _types_in_metadata(text: str) -> dict[str, bool]:
    """pyzx notes which variables are Boolean in a comment."""
    metadata = _METADATA.search(text)
    if metadata is None:
        return {}
    with at_line(LineCounter(text).line_at(metadata.start())):
        try:
            decoded = json.loads(base64.urlsafe_b64decode(metadata["encoded"]))
        except (ValueError, RecursionError):
            raise InputError("the comment with pyzx's metadata is damaged") from None
        return variable_types(as_object(decoded, "pyzx's metadata"))


def _read_statement(code: str, position: int, line: int, picture: _Picture) -> int:
    """Add the node or the wires that stand here to the picture, and return the position after them."""
    if node := _NODE.match(code, position):
        label_end = _closing_brace(code, node.end())
        if after := _AFTER_LABEL.match(code, label_end + 1):
            style, _ = _style_and_bending(node["options"])
            place = Position(float(node["x"]), -float(node["y"]))
            picture.nodes.append(_Node(line, node["name"].strip(), style, place, code[node.end() : label_end]))
            return after.end()
    elif draw := _DRAW.match(code, position):
        picture.wires.extend(_drawn_wires(draw, line))
        return draw.end()
    if position == len(code):
        raise InputError("the picture has no end, so the file is cut short")
    start = code[position : position + 200].partition("\n")[0]
    raise InputError(f"a picture may hold only `\\node` and `\\draw` as TikZiT writes them, got {brief(start)}")


def _closing_brace(code: str, position: int) -> int:
    depth = 1
    for match in _BRACE.finditer(code, position):
        if match["brace"]:
            depth += 1 if match["brace"] == "{" else -1
        if depth == 0:
            return match.start()
    raise InputError("the label of this node is never closed")


def _drawn_wires(draw: re.Match[str], line: int) -> Iterator[_Wire]:
    path = draw["path"]
    points = [_START.match(path)]
    while points[-1] and points[-1].end() < len(path):
        points.append(_SEGMENT.match(path, points[-1].end()))
    found = [point for point in points if point]
    if len(found) < max(len(points), 2):
        raise InputError(f"a wire must run from node to node, as in `(0) to (1)`, got {brief(path)}")
    names = [found[0]["name"].strip()]
    for point in found[1:]:
        names.append(point["name"].strip() or names[-1])  # TikZiT ends a loop with `to ()`.
    for (first, second), point in zip(itertools.pairwise(names), found[1:], strict=True):
        style, is_bent = _style_and_bending(f"{draw['options'] or ''},{point['options'] or ''}")
        yield _Wire(line, first, second, style, is_bent)


def _style_and_bending(options: str | None) -> tuple[str, bool]:
    """Any option that is not known to be harmless counts as a style, since a dash or a colour may mean something."""
    styles = []
    is_bent = False
    for option in (options or "").split(","):
        key, _, value = (part.strip() for part in option.partition("="))
        if key in _BENDING:
            is_bent = True
        elif key and key not in _ONLY_LOOKS:
            styles.append(value.strip("{}") if key == "style" else option.strip())
    if len(styles) > 1:
        raise InputError(f"one style is read for a node or a wire, got {brief(styles)}")
    style = " ".join(styles[0].lower().split()) if styles else "none"
    return style, is_bent


# From nodes and wires to the diagram


def _node_numbers(picture: _Picture) -> dict[str, int]:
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


def _add_node(graph: "GraphS", number: int, node: _Node, is_boolean: dict[str, bool]) -> None:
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


def _with_loose_boxes(picture: _Picture, numbers: dict[str, int], graph: "GraphS") -> list[_Wire]:
    """The wires, after each node without any has been looked for on top of one."""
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
            # A spider over a wire may be meant to be on it, so it cannot be dropped as a scalar.
            if node.position != UNPLACED and _is_over_a_wire(node.position, starts, ends, is_bent):
                raise LineError(node.line, f"the spider {brief(node.name)} lies on a wire but is not joined to it")
            continue
        # Older versions of pyzx draw the box of a boundary's Hadamard edge over its middle, with no legs.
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


def _is_over_a_wire(point: Position, starts: np.ndarray, ends: np.ndarray, is_bent: np.ndarray) -> bool:
    """A bent wire is taken to be anywhere within half its length of the straight one."""
    along = ends - starts
    offset = np.array(point) - starts
    length = np.hypot(*along.T)
    share = np.clip((offset * along).sum(axis=1) / np.maximum(length**2, _NEAR**2), 0, 1)
    distance = np.hypot(*(offset - share[:, None] * along).T)
    return bool(np.any(distance < _NEAR + is_bent * length / 2))


def _has_boundary(wire: _Wire, numbers: dict[str, int], graph: "GraphS") -> bool:
    boundary = require("pyzx", "peers").VertexType.BOUNDARY
    return any(graph.type(numbers[end]) == boundary for end in (wire.first, wire.second))


def _join_plain_nodes(graph: "GraphS", nodes: list[_Node]) -> None:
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


def _check_nodes(graph: "GraphS", nodes: list[_Node]) -> None:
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
