"""Drawing a graph with its flow: finding what to show, and choosing between a diagram and heat maps."""

from matplotlib.figure import Figure

from fdgen.errors import InputError, brief
from fdgen.finders.reasons import flow_or_reason
from fdgen.formats.names import Numbering
from fdgen.interop.drawing_pictures_diagram import draw_diagram
from fdgen.interop.drawing_pictures_heat_maps import draw_heat_maps
from fdgen.model.checking import check_flow
from fdgen.model.flow import AnyFlow, Flow, check_is_flow
from fdgen.model.flow_flow_no_flow import NoFlow
from fdgen.model.focusing import focused_if_sparse
from fdgen.model.graph import Graph, OpenGraph
from fdgen.model.graph_graph_arguments import Name
from fdgen.model.graph_graph_requirements import check_is_graph
from fdgen.support.folders import write_whole
from fdgen.support.plotting import figure_bytes, sealed_png
from fdgen.support.reading import FilePath, as_path
from fdgen.support.text import counted

_FORMATS = ("png", "svg", "pdf")
# Past either of these a diagram cannot be read.
_MOST_VERTICES = 32
_MOST_EDGES = 72
_MOST_VERTICES_IN_NOTEBOOK = 2048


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
    if graph.n <= _MOST_VERTICES and graph.n_edges <= _MOST_EDGES:
        figure = draw_diagram(graph, answer, marked)
    else:
        figure = draw_heat_maps(graph, answer, marked)
    verdict = "no flow" if isinstance(answer, NoFlow) else f"flow of depth {answer.depth}"
    figure.suptitle(f"n = {graph.n:,}, d = {graph.d}, {counted(graph.n_edges, 'edge')}: {verdict}", fontsize=11)
    if path is not None:
        write_whole(as_path(path), sealed_png(figure) if file_format == "png" else figure_bytes(figure, file_format))
    return figure


def notebook_png(subject: Graph | AnyFlow) -> bytes | None:
    """The picture that a notebook shows. There is none for a large graph, or for a flow without its graph."""
    if isinstance(subject, AnyFlow):
        return _png_if_small(subject.graph, flow=subject)
    return _png_if_small(subject, flow=None)


def _png_if_small(graph: Graph | None, flow: AnyFlow | None) -> bytes | None:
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
        if isinstance(found, NoFlow):
            return found
        return focused_if_sparse(graph, found)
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
