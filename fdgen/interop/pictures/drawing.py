"""Pictures of graphs and flows."""

import io
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

from fdgen.errors import InputError, brief
from fdgen.finders.methods import flow_or_reason
from fdgen.interop.named import Numbering
from fdgen.interop.pictures.diagram import draw_diagram
from fdgen.interop.pictures.heat_maps import draw_heat_maps
from fdgen.model.checker import check_flow
from fdgen.model.flow import AnyFlow, Flow, SparseFlow, checked_flow
from fdgen.model.focusing import focus
from fdgen.model.graph import Graph, any_graph
from fdgen.support.decoding import FilePath
from fdgen.support.plotting import save_figure
from fdgen.support.text import counted

_FORMATS = ("png", "svg", "pdf")
# Past either of these a diagram cannot be read.
_MOST_VERTICES, _MOST_EDGES = 32, 72
_LARGEST_IN_NOTEBOOK = 2048


def draw(graph: Graph, path: FilePath | None = None, *, flow: AnyFlow | None = None, vertex: Any = None) -> Figure:
    """A matplotlib Figure of the graph, saved too if `path` ends in .png, .svg or .pdf.

    A small graph is drawn with its layers from left to right, and a large one as heat maps of G, C
    and NC. `vertex` is the name of one whose correction is marked. The flow is found unless given.
    """
    kind = "png" if path is None else Path(path).suffix.lower().lstrip(".")
    if kind not in _FORMATS:
        raise InputError(f"the picture's name must end in .png, .svg or .pdf, got {brief(str(path))}")
    graph = any_graph(graph).to_dense()
    if flow is not None:
        check_flow(graph, flow := focus(graph, flow) if isinstance(flow, SparseFlow) else checked_flow(flow))
    answer: Any = flow or flow_or_reason(graph)
    marked = None if vertex is None else Numbering(graph.names)(vertex, "vertex")
    if marked is not None and (marked in graph.outputs or not isinstance(answer, Flow)):
        cause = "it is an output" if marked in graph.outputs else "the graph has no flow"
        raise InputError(f"vertex {brief(vertex)} has no correction: {cause}")
    is_small = graph.n <= _MOST_VERTICES and graph.n_edges <= _MOST_EDGES
    figure = (draw_diagram if is_small else draw_heat_maps)(graph, answer, marked)
    verdict = f"flow of depth {answer.depth}" if isinstance(answer, Flow) else "no flow"
    figure.suptitle(f"n = {graph.n:,}, d = {graph.d}, {counted(graph.n_edges, 'edge')}: {verdict}", fontsize=11)
    if path is not None:
        save_figure(figure, Path(path), kind)
    return figure


def notebook_png(subject: Graph | AnyFlow) -> bytes | None:
    graph, flow = (subject.graph, subject) if isinstance(subject, AnyFlow) else (subject, None)
    if graph is None or graph.n > _LARGEST_IN_NOTEBOOK:
        return None
    output = io.BytesIO()
    save_figure(draw(graph, flow=flow), output, "png")
    return output.getvalue()
