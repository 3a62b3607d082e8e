"""Focusing a flow, and focused vectors.

A flow is *focused* when no correction leaves a Z part on another X-like vertex, or an X part on another Z-like one.
Then MC = 1. A *focused vector* is one that M takes to zero, so that adding it to a column of C keeps MC as it is.
"""

import contextlib
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from fdgen.algebra import Array
from fdgen.algebra.dense import matmul, null_space, right_inverse, times_vector, wide
from fdgen.algebra.fields import as_elements
from fdgen.algebra.streams import new_stream
from fdgen.errors import FlowError, InputError
from fdgen.model.check_dense import checked_order_matrix
from fdgen.model.checking import check_flow, check_flow_randomised
from fdgen.model.flow import AnyFlow, Flow, FlowLike, correction_of, flow_if_acyclic
from fdgen.model.graph import Graph, OpenGraph, check_is_graph, field_of
from fdgen.model.matrices import demand_matrices, matrices_of


def focus(graph: Graph, flow: FlowLike) -> Flow:
    """Make a focused flow from any flow (the paper's Definition 3.1 and Theorem 3.2).

    Parameters
    ----------
    graph : Graph
        A graph that fits a dense matrix.
    flow : AnyFlow, array_like or scipy.sparse matrix
        A flow of the graph, or a correction matrix as for `check_flow`.

    Returns
    -------
    Flow
        The focused flow, with the latest layers that it allows. It is always dense.

    Raises
    ------
    FlowError
        If `flow` is no flow of the graph.
    InputError
        If `graph` is no graph, or has more than 16,384 vertices.

    Examples
    --------
    >>> import fdgen
    >>> edges = [[0, 1, 0, 0], [1, 0, 1, 0], [0, 1, 0, 1], [0, 0, 1, 0]]
    >>> path = fdgen.OpenGraph(edges, inputs=[0], outputs=[3], labels={0: "XY", 1: "XY", 2: "XY"}, d=2)
    >>> causal = fdgen.find_causal_flow(path)
    >>> causal.correction.tolist()
    [[1, 0, 0], [0, 1, 0], [0, 0, 1]]
    >>> fdgen.focus(path, causal).correction.tolist()
    [[1, 0, 0], [0, 1, 0], [1, 0, 1]]
    """
    check_is_graph(graph)
    graph = graph.to_dense()
    correction = correction_of(graph, flow)
    check_flow(graph, correction)
    # Focusing raises no vertex's layer, so a maximally delayed flow stays one.
    is_delayed = isinstance(flow, AnyFlow) and flow.maximally_delayed
    return focus_valid(graph, correction, maximally_delayed=is_delayed)


def as_focused(graph: OpenGraph, flow: FlowLike) -> Flow:
    """Like `focus`, but in O(n²) for a Flow that is focused already."""
    if isinstance(flow, Flow):
        with contextlib.suppress(FlowError):
            check_flow_randomised(graph, flow, new_stream("as_focused"))
            # A user's matrices may be wide, or not reduced.
            correction = correction_of(graph, flow, copy=False)
            return replace(flow, correction=correction, order_matrix=checked_order_matrix(graph, flow))
    return focus(graph, flow)


def focused_if_sparse(graph: Graph, flow: AnyFlow) -> Flow:
    """A flow with dense C and NC. A Flow has them, and is returned unchecked; a SparseFlow is focused."""
    if isinstance(flow, Flow):
        return flow
    return focus(graph, flow)


def focus_valid(graph: OpenGraph, correction: Array, *, maximally_delayed: bool) -> Flow:
    """`focus` for a correction matrix that is known to be valid."""
    field = field_of(graph)
    demands = demand_matrices(graph)
    # MC is unitriangular in measurement order, so the paper's steps add up to C (MC)⁻¹.
    steps = right_inverse(field, matmul(field, demands.flow_demand, correction))
    assert steps is not None
    focused = matmul(field, correction, steps)
    order_matrix = matmul(field, demands.order_demand, focused)
    flow = flow_if_acyclic(graph, focused, order_matrix, maximally_delayed=maximally_delayed)
    assert flow is not None
    return flow


def flow_of_focused(graph: OpenGraph, correction: Array) -> Flow:
    """The Flow of a correction matrix known to be valid and focused."""
    order_matrix = matmul(field_of(graph), demand_matrices(graph).order_demand, correction)
    flow = flow_if_acyclic(graph, correction, order_matrix)
    assert flow is not None
    return flow


# Focused vectors


def focused_vectors(graph: Graph) -> Array:
    """A basis of the focused vectors, which are the kernel of M (the paper's Definition 4.7 and Theorem 4.8).

    Parameters
    ----------
    graph : Graph
        A graph that fits a dense matrix.

    Returns
    -------
    numpy.ndarray
        One vector to a row, with a column for each non-input. It is always dense. A graph with flow has
        |O| - |I| of them.

    Raises
    ------
    InputError
        If `graph` is no graph, or has more than 16,384 vertices.

    Examples
    --------
    >>> import fdgen
    >>> fork = fdgen.OpenGraph([[0, 1, 1], [1, 0, 0], [1, 0, 0]], inputs=[0], outputs=[1, 2], labels={0: "XY"}, d=2)
    >>> fdgen.focused_vectors(fork).tolist()
    [[1, 1]]
    """
    check_is_graph(graph)
    kernel = null_space(field_of(graph), demand_matrices(graph.to_dense()).flow_demand)
    return wide(np.ascontiguousarray(kernel.T))


def focused_over(graph: Graph, vector: ArrayLike) -> list[int]:
    """The largest set of measured vertices over which a vector is focused (the paper's Definition 4.7).

    Parameters
    ----------
    graph : Graph
        Any graph.
    vector : array_like
        A whole number for each non-input, in ascending order of the vertices.

    Returns
    -------
    list of int
        The vertices whose rows of M take the vector to zero, ascending.

    Raises
    ------
    InputError
        If `graph` is no graph, or the vector is not as described.

    Examples
    --------
    >>> import fdgen
    >>> fork = fdgen.OpenGraph([[0, 1, 1], [1, 0, 0], [1, 0, 0]], inputs=[0], outputs=[1, 2], labels={0: "XY"}, d=2)
    >>> fdgen.focused_over(fork, [1, 1]), fdgen.focused_over(fork, [1, 0])
    ([0], [])
    """
    flow_demand = matrices_of(graph).flow_demand_matrix()
    field = field_of(graph)
    column = as_elements(vector, field, "vector")
    non_input_count = flow_demand.shape[1]
    if column.shape != (non_input_count,):
        raise InputError(f"vector must have one entry per non-input, {non_input_count}, got shape {column.shape}")
    image = times_vector(field, flow_demand, column)
    return [int(vertex) for vertex in graph.non_outputs[image == 0]]
