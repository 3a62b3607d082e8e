"""A large graph as heat maps of G, C and NC, with the vertices in measurement order."""

import math
from dataclasses import dataclass

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.image import AxesImage
from matplotlib.ticker import MaxNLocator

from fdgen.algebra.arrays import Array
from fdgen.algebra.matrices import submatrix
from fdgen.interop.drawing_pictures_layout import columns_of
from fdgen.model.flow import Flow, held_correction, held_order_matrix
from fdgen.model.flow_flow_no_flow import NoFlow
from fdgen.model.graph import OpenGraph, held_adjacency
from fdgen.support.plotting import COLOURS, new_figure

_MOST_CELLS = 384  # Along a side; about what a panel has in pixels.
_MOST_COLOURS = 256

# These are in inches.
_PANEL_WIDTH = 4.0
_LEAST_WIDTH_OF_PANELS = 5.0
_COLOUR_BAR_WIDTH = 0.8
_HEIGHT = 4.5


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


def draw_heat_maps(graph: OpenGraph, answer: Flow | NoFlow, vertex: int | None) -> Figure:
    """A graph without flow gets only G. If a vertex is given, its column is framed in C and in NC."""
    panels = [_panel_of_graph(graph)]
    if not isinstance(answer, NoFlow):
        panels.extend(_panels_of_flow(graph, answer, vertex))
    width = max(_PANEL_WIDTH * len(panels), _LEAST_WIDTH_OF_PANELS) + _COLOUR_BAR_WIDTH
    figure = new_figure(width, _HEIGHT)
    turns = columns_of(answer.layer)
    for place, panel in enumerate(panels, start=1):
        axes = figure.add_subplot(1, len(panels), place)
        image = _draw_panel(axes, panel, turns, graph.d)
    if graph.d > 2:
        # All panels have the same colours, so the last image can stand for them.
        label = "weight (white is 0)" if graph.n <= _MOST_CELLS else "largest weight in a block (white is 0)"
        figure.colorbar(image, ax=figure.axes, shrink=0.7, label=label, ticks=MaxNLocator(integer=True))
    return figure


def _panel_of_graph(graph: OpenGraph) -> _Panel:
    vertices = np.arange(graph.n)
    return _Panel(
        title="G",
        matrix=held_adjacency(graph),
        row_vertices=vertices,
        row_meaning="vertex",
        column_vertices=vertices,
        column_meaning="vertex",
    )


def _panels_of_flow(graph: OpenGraph, flow: Flow, marked_vertex: int | None) -> list[_Panel]:
    correction = _Panel(
        title="C",
        matrix=held_correction(flow),
        row_vertices=graph.non_inputs,
        row_meaning="corrector",
        column_vertices=graph.non_outputs,
        column_meaning="corrected vertex",
        marked_vertex=marked_vertex,
    )
    order = _Panel(
        title="NC",
        matrix=held_order_matrix(flow),
        row_vertices=graph.non_outputs,
        row_meaning="later vertex",
        column_vertices=graph.non_outputs,
        column_meaning="earlier vertex",
        marked_vertex=marked_vertex,
    )
    return [correction, order]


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
        axes.axvspan(column - 0.5, column + 0.5, fill=False, edgecolor=COLOURS[1], linewidth=1.2)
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
