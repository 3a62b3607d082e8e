"""A large graph as heat maps of G, C and NC, with the vertices in measurement order."""

import numpy as np
from matplotlib import colormaps
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from fdgen.algebra.jit import Array
from fdgen.interop.pictures.layout import columns_of
from fdgen.model.flow import Flow, NoFlow
from fdgen.model.graph import OpenGraph, submatrix
from fdgen.support.plotting import COLOURS, new_figure

_MOST_CELLS = 384  # Along a side; about what a panel has in pixels.


def draw_heat_maps(graph: OpenGraph, answer: Flow | NoFlow, vertex: int | None) -> Figure:
    columns, everyone = columns_of(answer.layer), np.arange(graph.n)
    panels = [("G", graph.adjacency, everyone, everyone, "vertex", "vertex")]
    if isinstance(answer, Flow):
        measured = graph.non_outputs
        panels.append(("C", answer.correction, graph.non_inputs, measured, "corrector", "corrected vertex"))
        panels.append(("NC", answer.order_matrix, measured, measured, "later vertex", "earlier vertex"))
    figure = new_figure(max(4.0 * len(panels), 5.0) + 0.8, 4.5)
    palette = colormaps["viridis"].resampled(min(graph.d - 1, 256)).with_extremes(under="white")
    for place, (title, matrix, rows, across, y_label, x_label) in enumerate(panels, 1):
        axes = figure.add_subplot(1, len(panels), place, title=title, ylabel=y_label)
        axes.set_xlabel(f"{x_label}, in measurement order")
        row_order, column_order = (np.argsort(columns[side], kind="stable") for side in (rows, across))
        extent = -0.5, max(len(across), 1) - 0.5, max(len(rows), 1) - 0.5, -0.5
        cells = _pooled(submatrix(matrix, row_order, column_order))
        image = axes.imshow(cells, palette, vmin=0.5, vmax=graph.d - 0.5, extent=extent, interpolation="nearest")
        if vertex is not None and title != "G":
            middle = int(np.argmax(across[column_order] == vertex))
            axes.axvspan(middle - 0.5, middle + 0.5, fill=False, edgecolor=COLOURS[1], linewidth=1.2)
    if graph.d > 2:
        label = "weight (white is 0)" if graph.n <= _MOST_CELLS else "largest weight in a block (white is 0)"
        figure.colorbar(image, ax=figure.axes, shrink=0.7, label=label, ticks=MaxNLocator(integer=True))
    return figure


def _pooled(matrix: Array) -> Array:
    """The largest entry of each block, so that a sparse matrix does not vanish when it is scaled down."""
    if matrix.size == 0:
        return np.zeros((1, 1))
    for axis, size in enumerate(matrix.shape):
        matrix = np.maximum.reduceat(matrix, np.arange(0, size, -(-size // _MOST_CELLS)), axis)
    return matrix
