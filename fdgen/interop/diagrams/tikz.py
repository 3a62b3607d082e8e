"""Diagrams in the TikZ that pyzx writes and TikZiT edits."""

import re
from collections import defaultdict
from typing import Any

import numpy as np

from fdgen.errors import InputError
from fdgen.interop.diagrams.graph_like import detect_sides, dissolve
from fdgen.interop.diagrams.saved import Diagram, check_spiders, through_pyzx

_PICTURE = re.compile(r"\\begin\{tikzpicture\}.*?(?:\\end\{tikzpicture\}|\Z)", re.DOTALL)
_METADATA = re.compile(r"^[ \t]*+%.*pyzx.*$", re.MULTILINE | re.IGNORECASE)
_COMMENT = re.compile(r"(?<!\\)%.*")
# On a plain node, a label is a caption or the diagram's scalar.
_CAPTION = re.compile(r"(\\node\s*+\[style=none\][^{\n]*+)\{.*\};")
_NODE_NUMBER = re.compile(r"^\s*+\\node\s*+\[[^\]\n]*+\]\s*+\(\s*+(\d++)", re.MULTILINE)
_NEAR = 0.02  # pyzx rounds coordinates to two decimals.


def read_tikz(text: str) -> Diagram:
    pictures = _PICTURE.findall(_COMMENT.sub("", text))
    if len(pictures) != 1:
        raise InputError(f"a TikZ file must hold one picture, got {len(pictures)}")
    picture = _CAPTION.sub(r"\1{};", pictures[0])
    numbers = _NODE_NUMBER.findall(picture)
    check_spiders(len(numbers))
    with through_pyzx() as zx:
        source = "\n".join([*_METADATA.findall(text), picture])
        diagram = zx.tikz.tikz_to_graph(source, warn_overlap=False, fuse_overlap=False, backend="simple")
        names = dict(zip(diagram.vertices(), map(int, numbers), strict=True))
        _join_plain_nodes(zx, diagram)
        for box in [v for v in diagram.vertices() if diagram.type(v) == zx.VertexType.H_BOX]:
            if diagram.vertex_degree(box) == 0:
                _put_on_its_edge(zx, diagram, box, names[box])
        detect_sides(diagram)
        return Diagram(diagram, dict(names))


def _join_plain_nodes(zx: Any, diagram: Any) -> None:
    """A plain node is a boundary only if one wire ends at its place. Otherwise it is a bend or a caption."""
    by_place = defaultdict(list)
    for vertex in diagram.vertices():
        if diagram.type(vertex) == zx.VertexType.BOUNDARY:
            by_place[diagram.row(vertex), diagram.qubit(vertex)].append(vertex)
    for nodes in by_place.values():
        loose = [node for node in nodes if diagram.vertex_degree(node) == 1]
        if len(loose) == 2:
            diagram.add_edge(tuple(loose))
    plain = [node for nodes in by_place.values() for node in nodes]
    diagram.remove_vertices([node for node in plain if diagram.vertex_degree(node) == 0])
    dissolve(diagram, [node for node in plain if node in diagram.vertices() and diagram.vertex_degree(node) == 2])


def _put_on_its_edge(zx: Any, diagram: Any, box: int, name: int) -> None:
    """Older versions of pyzx draw the box of a boundary's Hadamard edge over its middle, with no legs."""
    for edge in diagram.edges():
        middle = np.mean([(diagram.row(end), diagram.qubit(end)) for end in diagram.edge_st(edge)], axis=0)
        if np.abs(middle - (diagram.row(box), diagram.qubit(box))).max() < _NEAR:
            diagram.set_edge_type(edge, zx.utils.toggle_edge(diagram.edge_type(edge)))
            diagram.remove_vertex(box)
            return
    raise InputError(f"the Hadamard box {name} has no legs, and lies on the middle of no edge")
