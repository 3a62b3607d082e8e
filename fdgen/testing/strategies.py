"""The strategy `graphs`: Hypothesis draws a recipe, and the graph is built from that."""

import numpy as np
from hypothesis import reject
from hypothesis import strategies as st

from fdgen.model.graph import OpenGraph
from fdgen.model.vertices_graph_editing import induced
from fdgen.support import compiling
from fdgen.testing.breaking import without_flow
from fdgen.testing.building import build
from fdgen.testing.choices import draw_choices
from fdgen.testing.requests import USUAL_MAX_VERTICES, Count, Request, checked_request, drawn_request, possible_verdicts
from fdgen.testing.shapes import draw_shape


def graphs(
    d: Count = 2,
    flow: bool | None = True,
    min_vertices: Count = 1,
    max_vertices: Count = USUAL_MAX_VERTICES,
    inputs: Count | None = None,
    outputs: Count | None = None,
    pauli: bool = False,
    z_like: bool = True,
) -> st.SearchStrategy[OpenGraph]:
    """A Hypothesis strategy for open graphs, which shrinks a failing graph to a small one of the same kind.

    A graph with flow is built by the moves of the direct sampler, which follow from the paper's Theorem 6.7.
    Nothing is filtered, so it keeps its flow at every step of shrinking. Most graphs without flow are one weight
    or one label away from a graph with flow. No input is Z-like, as the paper's Definition 2.3 demands.

    Parameters
    ----------
    d : int or strategy, default 2
        The dimension of the qudits, a prime.
    flow : bool or None, default True
        Whether the graphs have flow. None draws both kinds.
    min_vertices, max_vertices : int or strategy, default 1 and 24
        The least and the most vertices of a graph, which may be at most 128.
    inputs, outputs : int or strategy, optional
        How many inputs and outputs a graph has. By default any number is drawn. A vertex may be both.
    pauli : bool, default False
        Whether vertices may be Pauli. Flow then means Pauli flow.
    z_like : bool, default True
        Whether vertices may be Z-like. If not, every planar vertex of a qubit graph is in the XY plane.

    Returns
    -------
    hypothesis.strategies.SearchStrategy
        It gives `OpenGraph` objects. Where strategies draw counts that no graph has together, it draws again.

    Raises
    ------
    InputError
        If an argument is not as described, or no graph has all that is asked for.

    Examples
    --------
    >>> import fdgen
    >>> from fdgen.testing import graphs
    >>> from hypothesis import given, settings
    >>> @settings(deadline=None, max_examples=20)
    ... @given(graphs(d=3, max_vertices=10))
    ... def test_flow_is_found(graph):
    ...     fdgen.check_flow(graph, fdgen.find_flow(graph))
    >>> test_flow_is_found()
    """
    request = Request[Count](
        d=d,
        flow=flow,
        min_vertices=min_vertices,
        max_vertices=max_vertices,
        inputs=inputs,
        outputs=outputs,
        pauli=pauli,
        z_like=z_like,
    )
    return _graphs(checked_request(request))


@st.composite
def _graphs(draw: st.DrawFn, request: Request[Count]) -> OpenGraph:
    return draw_graph(draw, drawn_request(draw, request))


def draw_graph(draw: st.DrawFn, request: Request[int]) -> OpenGraph:
    verdicts = possible_verdicts(request)
    if not verdicts:
        reject()  # The user's own strategies have drawn counts that do not fit together.
    has_flow = draw(st.sampled_from(verdicts))
    shape = draw_shape(draw, request, has_flow=has_flow)
    recipe, damage = draw_choices(draw, request, shape, has_flow=has_flow)
    # A pause to compile would fail Hypothesis's health check, and take longer than all of the examples.
    with compiling.refraining():
        graph = build(recipe)
        if damage is not None:
            graph = without_flow(graph, damage, z_like=request.z_like)
    order = draw(st.permutations(range(graph.n)))
    return induced(graph, kept=np.array(order, np.int64))
