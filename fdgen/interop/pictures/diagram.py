"""A small graph as vertices and edges, with its layers from left to right."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from fdgen.algebra.jit import Array
from fdgen.interop.named import planes_of
from fdgen.interop.pictures.layout import columns_of, edge_curve, positions_of, weight_spot
from fdgen.model.flow import Flow, NoFlow
from fdgen.model.graph import OpenGraph
from fdgen.model.matrices import full_correction
from fdgen.support.plotting import COLOURS, name_fonts, new_figure, plot_text

_FILLS = {"X-like": "#CFE6F5", "Z-like": "#FBE3B0", "Pauli": "#BFE8D3", "output": "white"}
_INK, _EDGE, _ACCENT = "#222222", "#8A8A8A", COLOURS[1]
_INCHES = 0.8  # Per unit of the layout.
_ABOVE = np.array([0, 0.5])
_BACKING = {"boxstyle": "round,pad=0.12", "facecolor": "white", "edgecolor": "none"}


def draw_diagram(graph: OpenGraph, answer: Flow | NoFlow, vertex: int | None) -> Figure:
    columns = columns_of(answer.layer)
    positions, middles = positions_of(graph, columns)
    curves = {(u, v): edge_curve(positions, u, v) for u, v in np.argwhere(np.triu(graph.adjacency)).tolist()}
    points = np.vstack([positions, np.zeros((1, 2)), *curves.values()])
    low, high = points.min(axis=0) - (0.8, 1.1), points.max(axis=0) + 0.8
    width, height = (high - low) * _INCHES
    figure = new_figure(max(width, 6.8 if graph.pauli else 6.0), height + 0.8)
    axes = figure.add_subplot(xlim=(low[0], high[0]), ylim=(low[1], high[1]), aspect="equal")
    axes.set_axis_off()
    _draw_edges(axes, graph, positions, curves)
    _draw_vertices(axes, graph, positions)
    for column, member in zip(*np.unique(columns, return_index=True), strict=True):
        level = int(answer.layer[member])
        caption = {-1: "stalled", 0: "outputs"}.get(level, f"layer {level}")
        axes.text(middles[column], low[1] + 0.1, caption, ha="center", fontsize=9, color="#555555")
    keys = [_key(kind, "o", fill) for kind, fill in _FILLS.items() if graph.pauli or kind != "Pauli"]
    keys += [_key("input", "s", "none")]
    if vertex is not None and isinstance(answer, Flow):
        _draw_correction(axes, full_correction(graph, answer)[:, vertex], positions)
        keys.append(_key(f"correction of {plot_text(graph.names[vertex])}", "o", "none", _ACCENT))
    figure.legend(handles=keys, loc="outside lower center", ncols=len(keys), frameon=False, fontsize=9, columnspacing=1)
    return figure


def _key(label: str, marker: str, fill: str, edge: str = _INK) -> Line2D:
    return Line2D([], [], label=label, marker=marker, markersize=10, linestyle="", mfc=fill, mec=edge)


def _draw_edges(axes: Axes, graph: OpenGraph, positions: Array, curves: dict[tuple[int, int], Array]) -> None:
    taken = np.vstack([positions, positions - _ABOVE])
    for edge, curve in curves.items():
        axes.plot(*curve.T, color=_EDGE, linewidth=1.1, zorder=1)
        if graph.d > 2:
            others = np.vstack([np.zeros((0, 2)), *(other for key, other in curves.items() if key != edge)])
            spot = weight_spot(curve, taken, others)
            taken = np.vstack([taken, spot])
            _write(axes, spot, str(graph.adjacency[edge]), fontsize=9, bbox=_BACKING, zorder=2)


def _draw_vertices(axes: Axes, graph: OpenGraph, positions: Array) -> None:
    planes = planes_of(graph, "a plane") if graph.d == 2 else {}
    for vertex, position in enumerate(positions):
        x, z = graph.labels[vertex]
        kind = (
            "output" if vertex in graph.outputs else "Pauli" if vertex in graph.pauli else "Z-like" if x else "X-like"
        )
        if vertex in graph.inputs:
            axes.plot(*position, marker="s", markersize=36, mfc="white", mec=_INK, zorder=3)
        axes.plot(*position, marker="o", markersize=29, mfc=_FILLS[kind], mec=_INK, zorder=4)
        name = str(graph.names[vertex])
        shown = plot_text(name if len(name) <= 14 else f"{name[:13]}…")
        _write(axes, position, shown, fontsize=11 if len(name) <= 3 else 8, family=name_fonts(), zorder=5)
        if kind != "output":
            label = planes.get(vertex, f"({x}, {z})")
            _write(axes, position - _ABOVE, label, fontsize=9, color=COLOURS[0], bbox=_BACKING, zorder=5)


def _draw_correction(axes: Axes, weights: Array, positions: Array) -> None:
    for corrector in np.flatnonzero(weights):
        position = positions[corrector]
        axes.plot(*position, marker="o", markersize=33, mfc="none", mec=_ACCENT, mew=3, zorder=6)
        power = f"$X^{{{weights[corrector]}}}$" if weights[corrector] > 1 else "$X$"
        _write(axes, position + _ABOVE, power, fontsize=11, color=_ACCENT, bbox=_BACKING, zorder=6)


def _write(axes: Axes, position: Array, text: str, **style: Any) -> None:
    axes.text(position[0], position[1], text, ha="center", va="center", **style)
