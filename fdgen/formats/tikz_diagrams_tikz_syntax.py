"""The nodes and wires of a TikZ picture, as pyzx writes it and TikZiT edits it."""

import base64
import itertools
import json
import re
from collections.abc import Iterator
from typing import NamedTuple

from fdgen.errors import InputError, brief
from fdgen.formats.parsing_interop_places import LineCounter, LineError, at_line, skip
from fdgen.formats.zx_diagrams_building import Position, check_vertex_count
from fdgen.formats.zx_json_diagrams_members import as_object, variable_types

# A backslash and the character after it match too, so that `\%` is not taken for a comment.
_COMMENT = re.compile(r"\\.|(?P<comment>%[^\n]*+)")
_METADATA = re.compile(r"^[ \t]*+%[ \t]*+pyzx-metadata:[ \t]*+(?P<encoded>\S++)", re.MULTILINE)
_OPTIONS = r"(?:\[(?P<options>[^\[\]]*+)\]\s*+)?+"
_NUMBER = r"[+-]?+(?:[0-9]{1,15}+\.?+[0-9]*+|\.[0-9]++)"
_PICTURE = re.compile(rf"\\begin\{{tikzpicture\}}\s*+{_OPTIONS}")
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


class Node(NamedTuple):
    line: int
    name: str
    style: str
    position: Position
    label: str


class Wire(NamedTuple):
    line: int
    first: str
    second: str
    style: str
    is_bent: bool


class Picture(NamedTuple):
    nodes: list[Node]
    wires: list[Wire]
    is_boolean: dict[str, bool]


def parse_picture(text: str) -> Picture:
    # Comments give way to nothing, so lines keep their numbers.
    code = _COMMENT.sub(lambda match: "" if match["comment"] else match[0], text)
    lines = LineCounter(code)
    starts = list(_PICTURE.finditer(code))
    if len(starts) != 1:
        line = lines.line_at(starts[1].start()) if starts else 1
        raise LineError(line, f"a TikZ file must hold one picture, got {len(starts)}")
    check_vertex_count(code.count(r"\node"))
    picture = Picture([], [], _variable_types(text))
    with at_line(lines.line_at(starts[0].start())):
        _check_picture_options(starts[0]["options"] or "")
    position = skip(_WITHOUT_EFFECT, code, starts[0].end())
    while not _END.match(code, position):
        line = lines.line_at(position)
        with at_line(line):
            end = _read_statement(code, position, line, picture)
        position = skip(_WITHOUT_EFFECT, code, end)
    return picture


def _read_statement(code: str, position: int, line: int, picture: Picture) -> int:
    """Add the node or the wires that stand here to the picture, and return the position after them."""
    if node := _NODE.match(code, position):
        label_end = _closing_brace(code, node.end())
        if after := _AFTER_LABEL.match(code, label_end + 1):
            style, _ = _style_and_bending(node["options"])
            place = Position(float(node["x"]), -float(node["y"]))
            picture.nodes.append(Node(line, node["name"].strip(), style, place, code[node.end() : label_end]))
            return after.end()
    elif draw := _DRAW.match(code, position):
        picture.wires.extend(_wires(draw, line))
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


def _wires(draw: re.Match[str], line: int) -> Iterator[Wire]:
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
        yield Wire(line, first, second, style, is_bent)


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


def _check_picture_options(options: str) -> None:
    if re.search(r"\bevery\b|\brotate\b|[xy]scale\s*+=\s*+-", options):
        raise InputError(f"these options of the picture restyle or turn it, which is not read: {brief(options)}")


def _variable_types(text: str) -> dict[str, bool]:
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
