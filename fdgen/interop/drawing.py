"""Drawing a graph with its flow: a small one as a diagram of vertices and edges, and a large one as heat maps.

In a diagram, a *point* is a pair (x, y), and several points are the rows of an array. A *curve* is the points along an
edge. Each section begins with its own measures and colours.
"""

import enum
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.image import AxesImage
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from fdgen.algebra import Array
from fdgen.algebra.dense import submatrix
from fdgen.errors import InputError, brief
from fdgen.finders.find import flow_or_reason
from fdgen.formats.names import Numbering, planes_of
from fdgen.model.checking import check_flow
from fdgen.model.flow import AnyFlow, Flow, NoFlow, check_is_flow, held_correction, held_order_matrix
from fdgen.model.focusing import focused_if_sparse
from fdgen.model.graph import Graph, Name, OpenGraph, check_is_graph, held_adjacency
from fdgen.model.matrices import full_correction
from fdgen.support.folders import write_whole
from fdgen.support.plotting import COLOURS, figure_bytes, name_fonts, new_figure, plot_text, sealed_png
from fdgen.support.reading import FilePath, as_path
from fdgen.support.text import counted

_FORMATS = ("png", "svg", "pdf")
# Past either of these a diagram cannot be read.
_MOST_VERTICES_IN_DIAGRAM = 32
_MOST_EDGES_IN_DIAGRAM = 72
_MOST_VERTICES_IN_NOTEBOOK = 2048
_CORRECTION_COLOUR = COLOURS[1]


def draw(
    graph: Graph, path: FilePath | None = None, *, flow: AnyFlow | None = None, vertex: Name | None = None
) -> Figure:
    """Draw a graph with its flow, or with the vertices at which the search for one stalls.

    A graph of up to 32 vertices and 72 edges is drawn as a diagram, with its layers from left to right.
    A larger one is drawn as heat maps of G, C and NC, with the vertices in measurement order.

    Parameters
    ----------
    graph : Graph
        A graph of at most 16,384 vertices.
    path : str or os.PathLike, optional
        A file to save the picture in. Its name must end in .png, .svg or .pdf. If it exists, it is replaced once
        the new one is whole.
    flow : AnyFlow, optional
        A flow of the graph. By default one is found. A `Flow` is drawn as it is, and a `SparseFlow` is focused first.
    vertex : int or str, optional
        The name of a measured vertex, whose correction is then marked.

    Returns
    -------
    matplotlib.figure.Figure
        The picture. It is made without pyplot, so it needs no screen.

    Raises
    ------
    InputError
        If an argument is not as described, or `vertex` is given for a graph without flow.
    FlowError
        If `flow` is no flow of the graph.
    OSError
        If the file cannot be written.

    Examples
    --------
    >>> import fdgen
    >>> path = fdgen.OpenGraph([[0, 2, 0], [2, 0, 1], [0, 1, 0]], [0], [2], {0: (0, 1), 1: (0, 3)}, d=5)
    >>> figure = fdgen.draw(path, "path.svg", vertex=0)
    >>> figure.get_suptitle()
    'n = 3, d = 5, 2 edges: flow of depth 2'
    """
    file_format = "png" if path is None else _format_of(path)
    check_is_graph(graph)
    graph = graph.to_dense()  # Both kinds of picture are drawn from matrices.
    answer = _answer_to_draw(graph, flow)
    marked = None if vertex is None else _corrected_vertex(graph, answer, vertex)
    if graph.n <= _MOST_VERTICES_IN_DIAGRAM and graph.n_edges <= _MOST_EDGES_IN_DIAGRAM:
        figure = _draw_diagram(graph, answer, marked)
    else:
        figure = _draw_heat_maps(graph, answer, marked)
    verdict = "no flow" if isinstance(answer, NoFlow) else f"flow of depth {answer.depth}"
    figure.suptitle(f"n = {graph.n:,}, d = {graph.d}, {counted(graph.n_edges, 'edge')}: {verdict}", fontsize=11)
    if path is not None:
        write_whole(as_path(path), sealed_png(figure) if file_format == "png" else figure_bytes(figure, file_format))
    return figure


def notebook_png(subject: Graph | AnyFlow) -> bytes | None:
    """The picture that a notebook shows. There is none for a large graph, or for a flow without its graph."""
    graph, flow = (subject.graph, subject) if isinstance(subject, AnyFlow) else (subject, None)
    if graph is None or graph.n > _MOST_VERTICES_IN_NOTEBOOK:
        return None
    return figure_bytes(draw(graph, flow=flow), "png")


def _format_of(path: FilePath) -> str:
    file_format = as_path(path).suffix.lower().lstrip(".")
    if file_format not in _FORMATS:
        raise InputError(f"the picture's name must end in .png, .svg or .pdf, got {brief(str(path))}")
    return file_format


def _answer_to_draw(graph: OpenGraph, flow: AnyFlow | None) -> Flow | NoFlow:
    """The given flow, once it is checked. If none is given, then the one that is found, or why there is none."""
    if flow is None:
        found = flow_or_reason(graph)
        return found if isinstance(found, NoFlow) else focused_if_sparse(graph, found)
    check_is_flow(flow)
    check_flow(graph, flow)
    return focused_if_sparse(graph, flow)


def _corrected_vertex(graph: Graph, answer: Flow | NoFlow, name: Name) -> int:
    """The number of the vertex with this name, which must have a correction."""
    vertex = Numbering(graph.names).number_of(name, "vertex")
    if vertex in graph.outputs:
        raise InputError(f"vertex {brief(name)} has no correction: it is an output")
    if isinstance(answer, NoFlow):
        raise InputError(f"vertex {brief(name)} has no correction: the graph has no flow")
    return vertex


# Laying out a diagram: where the vertices stand, and how the edges bend around them

_COLUMN_GAP = 1.5
_ROW_GAP = 1.3
_MOST_VERTICES_IN_LINE = 4
_LEAST_RING_RADIUS = 1.6
# Vertices that are alone in their columns take these heights in turn.
# At one height they would stand in a line, with every edge on top of the next.
_LONE_HEIGHTS = (0, 0.9, -0.9)
_UNTANGLING_ROUNDS = 5

# How far the middle of an edge may lie from the straight line, with the flattest first.
_BENDS = (0.0, 0.4, -0.4, 0.75, -0.75, 1.1, -1.1, 1.5, -1.5)
# An edge that passes a vertex at this distance is clear of it.
_CLEARANCE = 0.5
# For each point of a curve, the share of the way from its start to its end.
_ALONG = np.linspace(0, 1, 41)[:, None]

# The points of a curve on which its weight may be written. The others are too near its ends.
_MIDDLE_PART = slice(8, -8)
# More room than this does not make a weight any easier to read.
_ROOM_FROM_WRITING = 0.7
_ROOM_FROM_EDGES = 0.2


class _Layout(NamedTuple):
    columns: Array  # For each vertex, the number of its column.
    positions: Array  # For each vertex, its point.
    middles: Array  # For each column, the x of its middle.


def _lay_out(graph: OpenGraph, layer: Array) -> _Layout:
    """Give each layer a column, sorted by the mean height of its vertices' neighbours to untangle the edges."""
    columns = _columns_of(layer)
    shapes = [_column_shape(count, column) for column, count in enumerate(np.bincount(columns))]
    half_widths = np.array([np.abs(shape[:, 0]).max() for shape in shapes])
    middles = np.cumsum(2 * half_widths + _COLUMN_GAP) - half_widths - _COLUMN_GAP

    is_joined = held_adjacency(graph) != 0
    positions = np.zeros((graph.n, 2))
    for _ in range(_UNTANGLING_ROUNDS):
        for column, shape in enumerate(shapes):
            members = np.flatnonzero(columns == column)
            heights = positions[:, 1]
            degrees = is_joined[members].sum(axis=1)
            mean_heights = is_joined[members] @ heights / np.maximum(degrees, 1)
            from_the_top = members[np.argsort(-mean_heights, kind="stable")]
            positions[from_the_top] = shape + np.array([middles[column], 0])
    return _Layout(columns=columns, positions=positions, middles=middles)


def _columns_of(layer: Array) -> Array:
    """Each vertex's column: the stalled set, then the layers in measurement order, then the outputs."""
    is_stalled = layer < 0
    above_every_layer = len(layer) + 1
    level = np.where(is_stalled, above_every_layer, layer)
    _, columns = np.unique(-level, return_inverse=True)
    return columns


def _column_shape(count: int, column: int) -> Array:
    """Points for this many vertices around a column's middle, from the top down. A crowded column becomes a ring."""
    if count == 1:
        height = _LONE_HEIGHTS[column % len(_LONE_HEIGHTS)]
        return np.array([[0, height]])
    if count <= _MOST_VERTICES_IN_LINE:
        heights = ((count - 1) / 2 - np.arange(count)) * _ROW_GAP
        return np.column_stack([np.zeros(count), heights])
    angles = 2 * np.pi * np.arange(count) / count
    radius = max(count * _ROW_GAP / (2 * np.pi), _LEAST_RING_RADIUS)
    ring: Array = np.column_stack([np.sin(angles), np.cos(angles)]) * radius
    # Rounding makes two points that mirror each other equally high, so that their order does not rest on noise.
    heights = ring[:, 1].round(6)
    return ring[np.argsort(-heights, kind="stable")]


def _edge_curve(positions: Array, u: int, v: int) -> Array:
    """The flattest arc from u to v that is clear of the other vertices. If none is, the one with the most room."""
    other_vertices = np.delete(positions, [u, v], axis=0)

    def clearance(arc: Array) -> float:
        return float(min(_distances_to_nearest(arc, other_vertices).min(), _CLEARANCE))

    arcs = [_arc(positions[u], positions[v], bend) for bend in _BENDS]
    return max(arcs, key=clearance)  # Of equally good arcs, this takes the first.


def _arc(start: Array, end: Array, bend: float) -> Array:
    """A parabola, whose middle lies at the distance `bend` from the straight line."""
    span = end - start
    across, up = span
    normal = np.array([up, -across]) / np.linalg.norm(span)
    straight = start + _ALONG * span
    bulge = 4 * _ALONG * (1 - _ALONG)  # This is 0 at the ends, and 1 in the middle.
    arc: Array = straight + bulge * bend * normal
    return arc


def _weight_spot(curve: Array, *, written: Array, on_other_edges: Array) -> Array:
    """A point near the middle of the curve, clear of the points where something is written, and of other edges."""
    spots = curve[_MIDDLE_PART]
    room_from_writing = np.minimum(_distances_to_nearest(spots, written), _ROOM_FROM_WRITING)
    room_from_edges = np.minimum(_distances_to_nearest(spots, on_other_edges), _ROOM_FROM_EDGES)
    off_middle = np.abs(_ALONG[_MIDDLE_PART, 0] - 0.5)
    merit = room_from_writing + 2 * room_from_edges - 0.1 * off_middle
    best: Array = spots[np.argmax(merit)]
    return best


def _distances_to_nearest(points: Array, obstacles: Array) -> Array:
    """One for each point. It is infinite if there are no obstacles."""
    to_each_obstacle = np.linalg.norm(points[:, None] - obstacles, axis=2)
    to_nearest: Array = to_each_obstacle.min(axis=1, initial=np.inf)
    return to_nearest


# Drawing a diagram, with its layers from left to right

# The curve of each edge, by its lower and its higher end.
_Curves: TypeAlias = Mapping[tuple[int, int], Array]


class _VertexKind(enum.Enum):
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


_FILLS = {
    _VertexKind.X_LIKE: "#CFE6F5",
    _VertexKind.Z_LIKE: "#FBE3B0",
    _VertexKind.PAULI: "#BFE8D3",
    _VertexKind.OUTPUT: "white",
}
_OUTLINE_COLOUR = "#222222"
_EDGE_COLOUR = "#8A8A8A"
_CAPTION_COLOUR = "#555555"
_LABEL_COLOUR = COLOURS[0]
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


def _draw_diagram(graph: OpenGraph, answer: Flow | NoFlow, vertex: int | None) -> Figure:
    """If a vertex is given, its correctors are ringed."""
    layout = _lay_out(graph, answer.layer)
    edges = graph.edges()
    curves = {}
    for u, v in zip(edges.lower_ends.tolist(), edges.higher_ends.tolist(), strict=True):
        curves[u, v] = _edge_curve(layout.positions, u, v)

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
    keys = _legend_keys(graph)
    if vertex is not None and not isinstance(answer, NoFlow):
        _draw_correction(axes, full_correction(graph, answer)[:, vertex], layout.positions)
        meaning = f"correction of {plot_text(graph.names[vertex])}"
        keys.append(_legend_key(meaning, marker="o", fill="none", outline=_CORRECTION_COLOUR))
    figure.legend(handles=keys, loc="outside lower center", ncols=len(keys), frameon=False, fontsize=9, columnspacing=1)
    return figure


def _draw_edges(axes: Axes, graph: OpenGraph, positions: Array, curves: _Curves) -> None:
    """For qubits every weight is 1, so none is written."""
    # The points where something is written are the vertices, their labels, and then each weight in its turn.
    written = np.vstack([positions, positions - _TEXT_OFFSET])
    for edge, curve in curves.items():
        axes.plot(*curve.T, color=_EDGE_COLOUR, linewidth=1.1, zorder=_Stacking.EDGE)
        if graph.d > 2:
            other_curves = [other for ends, other in curves.items() if ends != edge]
            spot = _weight_spot(curve, written=written, on_other_edges=np.reshape(other_curves, (-1, 2)))
            written = np.vstack([written, spot])
            _write_on_white(axes, spot, str(held_adjacency(graph)[edge]), size=9, stacking=_Stacking.WEIGHT)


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


def _kind_of(graph: OpenGraph, vertex: int) -> _VertexKind:
    if vertex in graph.outputs:
        return _VertexKind.OUTPUT
    if vertex in graph.pauli:
        return _VertexKind.PAULI
    has_x_part = graph.labels[vertex, 0] != 0
    return _VertexKind.Z_LIKE if has_x_part else _VertexKind.X_LIKE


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


def _write_captions(axes: Axes, layout: _Layout, layer: Array, *, height: float) -> None:
    for column, middle in enumerate(layout.middles):
        members = np.flatnonzero(layout.columns == column)
        level = int(layer[members[0]])
        caption = {-1: "stalled", 0: "outputs"}.get(level, f"layer {level}")
        axes.text(middle, height, caption, ha="center", fontsize=9, color=_CAPTION_COLOUR)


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


def _legend_keys(graph: OpenGraph) -> list[Line2D]:
    keys = []
    for kind, fill in _FILLS.items():
        if kind is _VertexKind.PAULI and not graph.pauli:
            continue
        keys.append(_legend_key(kind.value, marker="o", fill=fill))
    keys.append(_legend_key("input", marker="s", fill="none"))
    return keys


def _legend_key(meaning: str, *, marker: str, fill: str, outline: str = _OUTLINE_COLOUR) -> Line2D:
    return Line2D([], [], label=meaning, marker=marker, markersize=10, linestyle="", mfc=fill, mec=outline)


# Heat maps of G, C and NC, with the vertices in measurement order

_MOST_CELLS = 384  # Along a side; about what a panel has in pixels.
_MOST_COLOURS = 256

# These are in inches.
_PANEL_WIDTH = 4.0
_LEAST_WIDTH_OF_PANELS = 5.0
_COLOUR_BAR_WIDTH = 0.8
_PANEL_HEIGHT = 4.5


@dataclass(frozen=True, kw_only=True)
class _Panel:
    """A matrix, with the vertices that number its rows and columns, and the words for what those vertices are."""

    title: str
    matrix: Array
    row_vertices: Array
    row_meaning: str
    column_vertices: Array
    column_meaning: str
    marked_vertex: int | None = None  # Its column is framed.


def _draw_heat_maps(graph: OpenGraph, answer: Flow | NoFlow, vertex: int | None) -> Figure:
    """A graph without flow gets only G. If a vertex is given, its column is framed in C and in NC."""
    panels = list(_panels(graph, answer, vertex))
    width = max(_PANEL_WIDTH * len(panels), _LEAST_WIDTH_OF_PANELS) + _COLOUR_BAR_WIDTH
    figure = new_figure(width, _PANEL_HEIGHT)
    turns = _columns_of(answer.layer)
    for place, panel in enumerate(panels, start=1):
        axes = figure.add_subplot(1, len(panels), place)
        image = _draw_panel(axes, panel, turns, graph.d)
    if graph.d > 2:
        # All panels have the same colours, so the last image can stand for them.
        label = "weight (white is 0)" if graph.n <= _MOST_CELLS else "largest weight in a block (white is 0)"
        figure.colorbar(image, ax=figure.axes, shrink=0.7, label=label, ticks=MaxNLocator(integer=True))
    return figure


def _panels(graph: OpenGraph, answer: Flow | NoFlow, marked_vertex: int | None) -> Iterator[_Panel]:
    vertices = np.arange(graph.n)
    yield _Panel(
        title="G",
        matrix=held_adjacency(graph),
        row_vertices=vertices,
        row_meaning="vertex",
        column_vertices=vertices,
        column_meaning="vertex",
    )
    if isinstance(answer, NoFlow):
        return
    yield _Panel(
        title="C",
        matrix=held_correction(answer),
        row_vertices=graph.non_inputs,
        row_meaning="corrector",
        column_vertices=graph.non_outputs,
        column_meaning="corrected vertex",
        marked_vertex=marked_vertex,
    )
    yield _Panel(
        title="NC",
        matrix=held_order_matrix(answer),
        row_vertices=graph.non_outputs,
        row_meaning="later vertex",
        column_vertices=graph.non_outputs,
        column_meaning="earlier vertex",
        marked_vertex=marked_vertex,
    )


def _draw_panel(axes: Axes, panel: _Panel, turns: Array, d: int) -> AxesImage:
    """`turns` has a number for each vertex, which is the lower the earlier that vertex is measured."""
    axes.set_title(panel.title)
    axes.set_ylabel(panel.row_meaning)
    axes.set_xlabel(f"{panel.column_meaning}, in measurement order")

    row_order = np.argsort(turns[panel.row_vertices], kind="stable")
    column_order = np.argsort(turns[panel.column_vertices], kind="stable")
    cells = _pooled(submatrix(panel.matrix, row_order, column_order))
    # The axes count the rows and columns of the matrix, even where a cell stands for a block of them.
    right = max(len(column_order), 1) - 0.5
    bottom = max(len(row_order), 1) - 0.5
    # The weights from 1 to d - 1 get colours. A zero lies under that range, and is white.
    palette = colormaps["viridis"].resampled(min(d - 1, _MOST_COLOURS)).with_extremes(under="white")
    image = axes.imshow(
        cells, palette, vmin=0.5, vmax=d - 0.5, extent=(-0.5, right, bottom, -0.5), interpolation="nearest"
    )

    if panel.marked_vertex is not None:
        column = panel.column_vertices[column_order].tolist().index(panel.marked_vertex)
        axes.axvspan(column - 0.5, column + 0.5, fill=False, edgecolor=_CORRECTION_COLOUR, linewidth=1.2)
    return image


def _pooled(matrix: Array) -> Array:
    """The largest entry of each block, so that a sparse matrix does not vanish when it is scaled down."""
    if matrix.size == 0:
        return np.zeros((1, 1))
    for axis, size in enumerate(matrix.shape):
        block_size = math.ceil(size / _MOST_CELLS)
        block_starts = np.arange(0, size, block_size)
        matrix = np.maximum.reduceat(matrix, block_starts, axis)
    return matrix
