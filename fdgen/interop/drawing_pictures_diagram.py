"""A small graph as vertices and edges, with its layers from left to right."""

import enum
from collections.abc import Mapping
from typing import TypeAlias

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from fdgen.algebra.arrays import Array
from fdgen.formats.names import planes_of
from fdgen.interop.drawing_pictures_layout import Layout, edge_curve, lay_out, weight_spot
from fdgen.model.flow import Flow
from fdgen.model.flow_flow_no_flow import NoFlow
from fdgen.model.graph import OpenGraph, held_adjacency
from fdgen.model.graph_graph_arguments import Name
from fdgen.model.matrices_flow_corrections import full_correction
from fdgen.support.plotting import COLOURS, name_fonts, new_figure, plot_text

# The curve of each edge, by its lower and its higher end.
_Curves: TypeAlias = Mapping[tuple[int, int], Array]


class _Kind(enum.Enum):
    """The kinds of vertex, each with its word in the legend."""

    X_LIKE = "X-like"
    Z_LIKE = "Z-like"
    PAULI = "Pauli"
    OUTPUT = "output"


class _Stacking(enum.IntEnum):
    """Each of these is drawn over the ones before it."""

    EDGE = 1
    WEIGHT = 2
    INPUT_BOX = 3
    VERTEX = 4
    WRITING = 5
    CORRECTION = 6


_FILLS = {_Kind.X_LIKE: "#CFE6F5", _Kind.Z_LIKE: "#FBE3B0", _Kind.PAULI: "#BFE8D3", _Kind.OUTPUT: "white"}
_OUTLINE_COLOUR = "#222222"
_EDGE_COLOUR = "#8A8A8A"
_CAPTION_COLOUR = "#555555"
_LABEL_COLOUR = COLOURS[0]
_CORRECTION_COLOUR = COLOURS[1]
# A white patch behind a text, which hides the edges that cross it.
_BACKING = {"boxstyle": "round,pad=0.12", "facecolor": "white", "edgecolor": "none"}

# These three are in the units of the layout.
_MARGIN = 0.8
_BOTTOM_MARGIN = 1.1  # It also holds the captions of the columns.
_TEXT_OFFSET = np.array([0, 0.5])  # A vertex has its label this far below it, and its correction this far above.

_INCHES_PER_UNIT = 0.8
_INCHES_FOR_TITLE_AND_LEGEND = 0.8
_INCHES_ACROSS_LEGEND = 6.0
_INCHES_ACROSS_PAULI_LEGEND = 6.8  # It has one more key.
_MOST_LETTERS = 14
_MOST_LARGE_LETTERS = 3


def draw_diagram(graph: OpenGraph, answer: Flow | NoFlow, vertex: int | None) -> Figure:
    """If a vertex is given, its correctors are ringed."""
    layout = lay_out(graph, answer.layer)
    edges = graph.edges()
    curves = {}
    for u, v in zip(edges.lower_ends.tolist(), edges.higher_ends.tolist(), strict=True):
        curves[u, v] = edge_curve(layout.positions, u, v)

    origin = np.zeros((1, 2))  # With this, even the empty graph has a point to frame.
    points = np.vstack([layout.positions, origin, *curves.values()])
    left, bottom = points.min(axis=0) - (_MARGIN, _BOTTOM_MARGIN)
    right, top = points.max(axis=0) + _MARGIN
    legend_width = _INCHES_ACROSS_PAULI_LEGEND if graph.pauli else _INCHES_ACROSS_LEGEND
    width = max((right - left) * _INCHES_PER_UNIT, legend_width)
    height = (top - bottom) * _INCHES_PER_UNIT + _INCHES_FOR_TITLE_AND_LEGEND
    figure = new_figure(width, height)
    axes = figure.add_subplot(xlim=(left, right), ylim=(bottom, top), aspect="equal")
    axes.set_axis_off()

    _draw_edges(axes, graph, layout.positions, curves)
    _draw_vertices(axes, graph, layout.positions)
    _write_captions(axes, layout, answer.layer, height=bottom + 0.1)
    keys = _keys_of_vertices(graph)
    if vertex is not None and not isinstance(answer, NoFlow):
        _draw_correction(axes, full_correction(graph, answer)[:, vertex], layout.positions)
        meaning = f"correction of {plot_text(graph.names[vertex])}"
        keys.append(_key(meaning, marker="o", fill="none", outline=_CORRECTION_COLOUR))
    figure.legend(handles=keys, loc="outside lower center", ncols=len(keys), frameon=False, fontsize=9, columnspacing=1)
    return figure


def _draw_edges(axes: Axes, graph: OpenGraph, positions: Array, curves: _Curves) -> None:
    """For qubits every weight is 1, so none is written."""
    # The points where something is written are the vertices, their labels, and then each weight in its turn.
    written = np.vstack([positions, positions - _TEXT_OFFSET])
    for edge, curve in curves.items():
        axes.plot(*curve.T, color=_EDGE_COLOUR, linewidth=1.1, zorder=_Stacking.EDGE)
        if graph.d > 2:
            spot = weight_spot(curve, written=written, other_curves=_points_of_other_edges(curves, edge))
            written = np.vstack([written, spot])
            _write_on_white(axes, spot, str(held_adjacency(graph)[edge]), size=9, stacking=_Stacking.WEIGHT)


def _points_of_other_edges(curves: _Curves, edge: tuple[int, int]) -> Array:
    others = [curve for ends, curve in curves.items() if ends != edge]
    if not others:
        return np.zeros((0, 2))
    return np.vstack(others)


def _draw_vertices(axes: Axes, graph: OpenGraph, positions: Array) -> None:
    labels = _label_texts(graph)
    for vertex, position in enumerate(positions):
        if vertex in graph.inputs:
            axes.plot(
                *position, marker="s", markersize=36, mfc="white", mec=_OUTLINE_COLOUR, zorder=_Stacking.INPUT_BOX
            )
        fill = _FILLS[_kind_of(graph, vertex)]
        axes.plot(*position, marker="o", markersize=29, mfc=fill, mec=_OUTLINE_COLOUR, zorder=_Stacking.VERTEX)
        _write_name(axes, position, graph.names[vertex])
        if vertex in labels:
            below = position - _TEXT_OFFSET
            _write_on_white(axes, below, labels[vertex], size=9, colour=_LABEL_COLOUR, stacking=_Stacking.WRITING)


def _kind_of(graph: OpenGraph, vertex: int) -> _Kind:
    if vertex in graph.outputs:
        return _Kind.OUTPUT
    if vertex in graph.pauli:
        return _Kind.PAULI
    has_x_part = graph.labels[vertex, 0] != 0
    return _Kind.Z_LIKE if has_x_part else _Kind.X_LIKE


def _label_texts(graph: OpenGraph) -> dict[int, str]:
    """The label of each measured vertex: its plane or axis for qubits, and else its pair (x, z)."""
    if graph.d == 2:
        return planes_of(graph, "a plane")
    texts = {}
    for vertex in graph.non_outputs.tolist():
        x, z = graph.labels[vertex]
        texts[vertex] = f"({x}, {z})"
    return texts


def _write_name(axes: Axes, position: Array, name: Name) -> None:
    text = str(name)
    size = 11 if len(text) <= _MOST_LARGE_LETTERS else 8
    if len(text) > _MOST_LETTERS:
        text = text[: _MOST_LETTERS - 1] + "…"
    x, y = position
    fonts = name_fonts()
    axes.text(x, y, plot_text(text), ha="center", va="center", fontsize=size, family=fonts, zorder=_Stacking.WRITING)


def _write_captions(axes: Axes, layout: Layout, layer: Array, *, height: float) -> None:
    for column, middle in enumerate(layout.middles):
        members = np.flatnonzero(layout.columns == column)
        caption = _caption(int(layer[members[0]]))
        axes.text(middle, height, caption, ha="center", fontsize=9, color=_CAPTION_COLOUR)


def _caption(level: int) -> str:
    if level == -1:
        return "stalled"
    if level == 0:
        return "outputs"
    return f"layer {level}"


def _draw_correction(axes: Axes, weights: Array, positions: Array) -> None:
    """Ring each corrector, and write the power of X that acts on it. The weights are one column of the full C."""
    colour = _CORRECTION_COLOUR
    for corrector in np.flatnonzero(weights):
        position = positions[corrector]
        axes.plot(*position, marker="o", markersize=33, mfc="none", mec=colour, mew=3, zorder=_Stacking.CORRECTION)
        weight = weights[corrector]
        power = f"$X^{{{weight}}}$" if weight > 1 else "$X$"
        _write_on_white(axes, position + _TEXT_OFFSET, power, size=11, colour=colour, stacking=_Stacking.CORRECTION)


def _write_on_white(
    axes: Axes, position: Array, text: str, *, size: int, stacking: _Stacking, colour: str | None = None
) -> None:
    """Without a colour, the text has matplotlib's default one."""
    x, y = position
    axes.text(x, y, text, ha="center", va="center", fontsize=size, color=colour, bbox=_BACKING, zorder=stacking)


def _keys_of_vertices(graph: OpenGraph) -> list[Line2D]:
    keys = []
    for kind, fill in _FILLS.items():
        if kind is _Kind.PAULI and not graph.pauli:
            continue
        keys.append(_key(kind.value, marker="o", fill=fill))
    keys.append(_key("input", marker="s", fill="none"))
    return keys


def _key(meaning: str, *, marker: str, fill: str, outline: str = _OUTLINE_COLOUR) -> Line2D:
    """An entry of the legend."""
    return Line2D([], [], label=meaning, marker=marker, markersize=10, linestyle="", mfc=fill, mec=outline)
