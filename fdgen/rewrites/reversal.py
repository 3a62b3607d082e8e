"""Swapping inputs and outputs (the paper's Definition 6.2 and Theorem 6.3)."""

from typing import overload

import numpy as np

from fdgen.errors import InputError
from fdgen.model.flow import AnyFlow, Flow, SparseFlow, held_correction, held_order_matrix
from fdgen.model.focusing import as_focused, completed
from fdgen.model.graph import Graph, OpenGraph, SameGraph, SparseGraph, altered, field_of
from fdgen.model.graph_graph_requirements import check_planar, check_square
from fdgen.model.matrices_flow_forms import form_of
from fdgen.model.vertices import first_z_like_input, internal_places, x_like_scales


def reverse(graph: SameGraph) -> SameGraph:
    """Swap the inputs and the outputs (the paper's Definition 6.2). Outputs that become measured get the label (0, 1).

    Parameters
    ----------
    graph : Graph
        A graph with |I| = |O|, X-like inputs and no Pauli vertices.

    Returns
    -------
    Graph
        The reversed graph, stored as the given one is. It has flow exactly when that has (Theorem 6.3).

    Raises
    ------
    InputError
        If the graph is not as described.

    Examples
    --------
    >>> import fdgen
    >>> path = fdgen.OpenGraph([[0, 2, 0], [2, 0, 1], [0, 1, 0]], [0], [2], {0: (0, 1), 1: (0, 3)}, d=5)
    >>> backwards = fdgen.reverse(path)
    >>> backwards.inputs, backwards.outputs, backwards.labels.tolist()
    ((2,), (0,), [[0, 0], [0, 3], [0, 1]])
    """
    check_square(graph, "reversal")
    check_planar(graph, "reversal")
    z_like_input = first_z_like_input(graph)
    if z_like_input is not None:
        raise InputError(f"reversal needs X-like inputs, but input {graph.names[z_like_input]!r} is Z-like")
    labels = graph.labels.copy()
    labels[list(graph.outputs)] = (0, 1)
    labels[list(graph.inputs)] = 0
    return altered(graph, inputs=graph.outputs, outputs=graph.inputs, labels=labels)


@overload
def reverse_flow(graph: OpenGraph, flow: AnyFlow) -> Flow: ...
@overload
def reverse_flow(graph: SparseGraph, flow: AnyFlow) -> SparseFlow: ...
@overload
def reverse_flow(graph: Graph, flow: AnyFlow) -> AnyFlow: ...
def reverse_flow(graph: Graph, flow: AnyFlow) -> AnyFlow:
    """Carry a flow across `reverse` (the paper's Theorem 6.3), without finding it again.

    Parameters
    ----------
    graph : Graph
        The graph before the rewrite. The flow is focused first, so the graph must fit a dense matrix.
    flow : AnyFlow
        A flow of that graph.

    Returns
    -------
    AnyFlow
        A flow whose `graph` is the rewritten graph, and which is sparse if that graph is.
        It is the one focused flow of the reversed graph.

    Raises
    ------
    InputError
        If `reverse` refuses the graph, or it has more than 16,384 vertices.
    FlowError
        If `flow` is no flow of the graph.

    Examples
    --------
    >>> import fdgen
    >>> path = fdgen.OpenGraph([[0, 2, 0], [2, 0, 1], [0, 1, 0]], [0], [2], {0: (0, 1), 1: (0, 3)}, d=5)
    >>> carried = fdgen.reverse_flow(path, fdgen.find_flow(path))
    >>> carried == fdgen.find_flow(fdgen.reverse(path))
    True
    """
    reversed_graph = reverse(graph)
    dense = graph.to_dense()
    reversed_flow = _reversed_flow(dense, as_focused(dense, flow), reversed_graph.to_dense())
    return form_of(reversed_graph).converted(reversed_flow)


def _reversed_flow(graph: OpenGraph, flow: Flow, reversed_graph: OpenGraph) -> Flow:
    """Up to the labels, the new C is the transpose of C, with the rows of Z-like vertices taken from -NC."""
    field = field_of(graph)
    internal = internal_places(graph)
    is_z_like = graph.labels[internal.vertices, 0] != 0
    z_like = internal.vertices[is_z_like]
    z_like_among_measured = internal.among_measured[is_z_like]
    z_like_among_correctors = internal.among_correctors[is_z_like]

    new_labels_z = reversed_graph.labels[graph.non_inputs, 1:]
    transposed = field.multiply(held_correction(flow), new_labels_z)
    transposed[z_like_among_correctors] = field.negate(held_order_matrix(flow)[z_like_among_measured])
    transposed = field.multiply(transposed, x_like_scales(graph))
    correction = np.ascontiguousarray(transposed.T)
    # Each Z-like vertex takes part in its own correction, and in no other.
    correction[z_like_among_measured, z_like_among_correctors] = graph.labels[z_like, 0]
    return completed(reversed_graph, correction)
