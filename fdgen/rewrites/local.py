"""The rewrites that keep every vertex: local scaling, complementation and pivot; normalisation; and reversal.

Local Clifford gates perform the first three. A gate maps the by-products on a vertex just as it maps the vertex's
label. NC holds the symplectic products of the two, so NC and the layers stay as they are, though the carried flow may
be unfocused. A Pauli vertex's label is conjugated by the same gate, so every shift stays as it is too.

Normalisation changes only the labels, since a multiple of a label names the same measurement space. Reversal swaps the
inputs and the outputs.
"""

from collections.abc import Sequence
from typing import overload

import numpy as np

from fdgen.algebra import Array
from fdgen.algebra.fields import whole_number
from fdgen.errors import InputError
from fdgen.model.flow import AnyFlow, Flow, SparseFlow, held_correction, held_order_matrix
from fdgen.model.focusing import as_focused, flow_of_focused
from fdgen.model.graph import (
    Graph,
    OpenGraph,
    SameGraph,
    SparseGraph,
    altered,
    check_is_graph,
    check_planar,
    check_square,
    checked_vertex,
    field_of,
    weights_of,
)
from fdgen.model.matrices import RowMix, Scales, matrices_of
from fdgen.model.vertices import first_z_like_input, internal_places, pauli_mask, x_like_scales
from fdgen.model.weights import OuterProduct


def local_scale(graph: SameGraph, v: int, gamma: int) -> SameGraph:
    """Multiply the edges at v by gamma (the paper's Proposition H.1). Its label (x, z) becomes (x / gamma, gamma z).

    Parameters
    ----------
    graph : Graph
        Any graph.
    v : int
        Any of its vertices.
    gamma : int
        The factor, which is not 0 mod d.

    Returns
    -------
    Graph
        The rewritten graph, stored as the given one is.

    Raises
    ------
    InputError
        If an argument is not as described.

    Examples
    --------
    >>> import fdgen
    >>> path = fdgen.OpenGraph([[0, 2, 0], [2, 0, 1], [0, 1, 0]], [0], [2], {0: (0, 1), 1: (0, 3)}, d=5)
    >>> scaled = fdgen.local_scale(path, 1, gamma=2)
    >>> scaled.weights_at(1).tolist(), scaled.labels[1].tolist()
    ([4, 0, 2], [0, 1])
    """
    check_is_graph(graph)
    v = checked_vertex(v, graph.n, "v")
    gamma = _checked_gamma(graph, gamma)
    if gamma == 0:
        raise InputError(f"local scaling needs a gamma that is not 0 mod {graph.d}")
    scaled_row = field_of(graph).multiply(weights_of(graph).row(v), gamma)
    labels = graph.labels.copy()
    labels[v] = labels[v] * (pow(gamma, -1, graph.d), gamma) % graph.d
    return altered(graph, weights=weights_of(graph).with_row(v, scaled_row), labels=labels)


def local_complement(graph: SameGraph, v: int, gamma: int) -> SameGraph:
    """Add gamma G[u, v] G[v, w] to each edge u w (the paper's Proposition H.2).

    The labels of v and of its neighbours change to match.

    Parameters
    ----------
    graph : Graph
        Any graph.
    v : int
        A vertex that is not an input.
    gamma : int
        The factor. With 0 nothing changes.

    Returns
    -------
    Graph
        The rewritten graph, stored as the given one is.

    Raises
    ------
    InputError
        If an argument is not as described, or a SparseGraph would get too many edges.

    Examples
    --------
    >>> import fdgen
    >>> path = fdgen.OpenGraph([[0, 2, 0], [2, 0, 1], [0, 1, 0]], [0], [2], {0: (0, 1), 1: (0, 3)}, d=5)
    >>> complemented = fdgen.local_complement(path, 1, gamma=1)
    >>> complemented.weights_at(0).tolist(), complemented.labels[1].tolist()
    ([0, 2, 2], [2, 3])
    """
    v = _checked_non_input(graph, v, "v", "complement about")
    gamma = _checked_gamma(graph, gamma)
    at_v = weights_of(graph).row(v)
    complemented = _with_products_added(graph, [OuterProduct(field_of(graph).multiply(at_v, gamma), at_v)])
    labels = complemented.labels.copy()
    labels[v, 0] = (labels[v, 0] - gamma * labels[v, 1]) % graph.d
    return altered(complemented, labels=labels)


def pivot(graph: SameGraph, u: int, v: int) -> SameGraph:
    """Pivot on the edge u v (the paper's Proposition 6.1).

    Parameters
    ----------
    graph : Graph
        Any graph.
    u, v : int
        Two adjacent vertices, neither of which is an input.

    Returns
    -------
    Graph
        The rewritten graph, stored as the given one is.

    Raises
    ------
    InputError
        If an argument is not as described, or a SparseGraph would get too many edges.

    Examples
    --------
    The two ends trade their neighbours, so the input is now joined to vertex 2.

    >>> import fdgen
    >>> path = fdgen.OpenGraph([[0, 2, 0], [2, 0, 1], [0, 1, 0]], [0], [2], {0: (0, 1), 1: (0, 3)}, d=5)
    >>> fdgen.pivot(path, 1, 2).weights_at(0).tolist()
    [0, 0, 2]
    """
    u = _checked_non_input(graph, u, "u", "pivot on")
    v = _checked_non_input(graph, v, "v", "pivot on")
    at_u = weights_of(graph).row(u)
    at_v = weights_of(graph).row(v)
    weight = int(at_u[v])
    if weight == 0:
        raise InputError(f"a pivot needs an edge, but {graph.names[u]!r} and {graph.names[v]!r} are not adjacent")
    inverse = pow(weight, -1, graph.d)
    scaled_at_u = field_of(graph).multiply(at_u, graph.d - inverse)
    changed = _with_products_added(graph, [OuterProduct(scaled_at_u, at_v), OuterProduct(at_v, scaled_at_u)])
    weights = weights_of(changed)
    labels = changed.labels.copy()
    # The two ends trade their neighbours, and the edge between them changes its sign.
    for end, other_end in ((u, v), (v, u)):
        new_row = weights_of(graph).row(other_end)
        new_row[end] = 0
        new_row[other_end] = graph.d - weight
        weights = weights.with_row(end, new_row)
        labels[end] = graph.labels[end, ::-1] * (inverse, -weight) % graph.d
    return altered(changed, weights=weights, labels=labels)


def _checked_gamma(graph: Graph, gamma: object) -> int:
    return whole_number(gamma, "gamma") % graph.d


def _checked_non_input(graph: Graph, vertex: object, name: str, action: str) -> int:
    check_is_graph(graph)
    index = checked_vertex(vertex, graph.n, name)
    if index in graph.inputs:
        raise InputError(f"cannot {action} vertex {graph.names[index]!r}: it is an input")
    return index


def _with_products_added(graph: SameGraph, products: Sequence[OuterProduct]) -> SameGraph:
    """Add a symmetric sum of outer products to G. What falls on the diagonal shears the labels instead."""
    diagonal = sum(product.column.astype(np.int64) * product.row for product in products)
    labels = graph.labels.copy()
    labels[:, 1] = (labels[:, 1] - diagonal * labels[:, 0]) % graph.d
    weights = weights_of(graph).with_products_added(products, field_of(graph))
    return altered(graph, weights=weights, labels=labels)


# Carrying a flow across a local Clifford gate


@overload
def local_scale_flow(graph: OpenGraph, flow: AnyFlow, v: int, gamma: int) -> Flow: ...
@overload
def local_scale_flow(graph: SparseGraph, flow: AnyFlow, v: int, gamma: int) -> SparseFlow: ...
@overload
def local_scale_flow(graph: Graph, flow: AnyFlow, v: int, gamma: int) -> AnyFlow: ...
def local_scale_flow(graph: Graph, flow: AnyFlow, v: int, gamma: int) -> AnyFlow:
    """Carry a flow across `local_scale` (the paper's Proposition H.1), without finding it again.

    Parameters
    ----------
    graph : Graph
        The graph before the rewrite.
    flow : AnyFlow
        A flow of that graph.
    v, gamma : int
        As for `local_scale`.

    Returns
    -------
    AnyFlow
        A flow whose `graph` is the rewritten graph, and which is sparse if that graph is.
        It has the same NC and layers, and may be unfocused.

    Raises
    ------
    InputError
        If `local_scale` refuses the arguments, or `flow` is no flow object.
    FlowError
        If the flow does not fit the graph.

    Examples
    --------
    >>> import fdgen
    >>> path = fdgen.OpenGraph([[0, 2, 0], [2, 0, 1], [0, 1, 0]], [0], [2], {0: (0, 1), 1: (0, 3)}, d=5)
    >>> carried = fdgen.local_scale_flow(path, fdgen.find_flow(path), 1, gamma=2)
    >>> fdgen.check_flow(fdgen.local_scale(path, 1, gamma=2), carried)
    """
    scaled = local_scale(graph, v, gamma)
    mix = RowMix(int(v), of_x_part=pow(int(gamma), -1, graph.d), of_z_part=0)
    return matrices_of(graph).mixed(flow, [mix], rewritten=scaled)


@overload
def local_complement_flow(graph: OpenGraph, flow: AnyFlow, v: int, gamma: int) -> Flow: ...
@overload
def local_complement_flow(graph: SparseGraph, flow: AnyFlow, v: int, gamma: int) -> SparseFlow: ...
@overload
def local_complement_flow(graph: Graph, flow: AnyFlow, v: int, gamma: int) -> AnyFlow: ...
def local_complement_flow(graph: Graph, flow: AnyFlow, v: int, gamma: int) -> AnyFlow:
    """Carry a flow across `local_complement` (the paper's Proposition H.2), without finding it again.

    Parameters
    ----------
    graph : Graph
        The graph before the rewrite.
    flow : AnyFlow
        A flow of that graph.
    v, gamma : int
        As for `local_complement`.

    Returns
    -------
    AnyFlow
        A flow whose `graph` is the rewritten graph, and which is sparse if that graph is.
        It has the same NC and layers, and may be unfocused.

    Raises
    ------
    InputError
        If `local_complement` refuses the arguments, or `flow` is no flow object.
    FlowError
        If the flow does not fit the graph.

    Examples
    --------
    >>> import fdgen
    >>> path = fdgen.OpenGraph([[0, 2, 0], [2, 0, 1], [0, 1, 0]], [0], [2], {0: (0, 1), 1: (0, 3)}, d=5)
    >>> carried = fdgen.local_complement_flow(path, fdgen.find_flow(path), 1, gamma=1)
    >>> fdgen.check_flow(fdgen.local_complement(path, 1, gamma=1), carried)
    """
    complemented = local_complement(graph, v, gamma)
    mix = RowMix(int(v), of_x_part=1, of_z_part=-int(gamma) % graph.d)
    return matrices_of(graph).mixed(flow, [mix], rewritten=complemented)


@overload
def pivot_flow(graph: OpenGraph, flow: AnyFlow, u: int, v: int) -> Flow: ...
@overload
def pivot_flow(graph: SparseGraph, flow: AnyFlow, u: int, v: int) -> SparseFlow: ...
@overload
def pivot_flow(graph: Graph, flow: AnyFlow, u: int, v: int) -> AnyFlow: ...
def pivot_flow(graph: Graph, flow: AnyFlow, u: int, v: int) -> AnyFlow:
    """Carry a flow across `pivot` (the paper's Proposition 6.1), without finding it again.

    Parameters
    ----------
    graph : Graph
        The graph before the rewrite.
    flow : AnyFlow
        A flow of that graph.
    u, v : int
        As for `pivot`.

    Returns
    -------
    AnyFlow
        A flow whose `graph` is the rewritten graph, and which is sparse if that graph is.
        It has the same NC and layers, and may be unfocused.

    Raises
    ------
    InputError
        If `pivot` refuses the arguments, or `flow` is no flow object.
    FlowError
        If the flow does not fit the graph.

    Examples
    --------
    >>> import fdgen
    >>> path = fdgen.OpenGraph([[0, 2, 0], [2, 0, 1], [0, 1, 0]], [0], [2], {0: (0, 1), 1: (0, 3)}, d=5)
    >>> carried = fdgen.pivot_flow(path, fdgen.find_flow(path), 1, 2)
    >>> fdgen.check_flow(fdgen.pivot(path, 1, 2), carried)
    """
    pivoted = pivot(graph, u, v)
    weight = int(graph.weights_at(u)[int(v)])
    mixes = [RowMix(int(end), of_x_part=0, of_z_part=pow(weight, -1, graph.d)) for end in (u, v)]
    return matrices_of(graph).mixed(flow, mixes, rewritten=pivoted)


# Normalising the labels


def normalise(graph: SameGraph) -> SameGraph:
    """Scale every label to (0, 1) or to some (1, z), as in the paper's Appendix H.

    Parameters
    ----------
    graph : Graph
        Any graph.

    Returns
    -------
    Graph
        The rewritten graph, stored as the given one is.

    Raises
    ------
    InputError
        If `graph` is no graph.

    Examples
    --------
    >>> import fdgen
    >>> path = fdgen.OpenGraph([[0, 2, 0], [2, 0, 1], [0, 1, 0]], [0], [2], {0: (0, 1), 1: (0, 3)}, d=5)
    >>> fdgen.normalise(path).labels.tolist()
    [[0, 1], [0, 1], [0, 0]]
    """
    check_is_graph(graph)
    labels = graph.labels * _label_scales(graph)[:, None] % graph.d
    return altered(graph, labels=labels)


@overload
def normalise_flow(graph: OpenGraph, flow: AnyFlow) -> Flow: ...
@overload
def normalise_flow(graph: SparseGraph, flow: AnyFlow) -> SparseFlow: ...
@overload
def normalise_flow(graph: Graph, flow: AnyFlow) -> AnyFlow: ...
def normalise_flow(graph: Graph, flow: AnyFlow) -> AnyFlow:
    """Carry a flow across `normalise` (the paper's Appendix H), without finding it again.

    Parameters
    ----------
    graph : Graph
        The graph before the rewrite.
    flow : AnyFlow
        A flow of that graph.

    Returns
    -------
    AnyFlow
        A flow whose `graph` is the rewritten graph, and which is sparse if that graph is.
        It has the same layers, and a focused flow stays focused.

    Raises
    ------
    InputError
        If `graph` is no graph, or `flow` is no flow object.
    FlowError
        If the flow does not fit the graph.

    Examples
    --------
    >>> import fdgen
    >>> path = fdgen.OpenGraph([[0, 2, 0], [2, 0, 1], [0, 1, 0]], [0], [2], {0: (0, 1), 1: (0, 3)}, d=5)
    >>> carried = fdgen.normalise_flow(path, fdgen.find_flow(path))
    >>> carried == fdgen.find_flow(fdgen.normalise(path))
    True
    """
    normalised = normalise(graph)
    of_labels = _label_scales(graph)
    # A Pauli vertex's shift grows with its label, so its correction must shrink.
    of_corrections = np.where(pauli_mask(graph), field_of(graph).invert(of_labels), of_labels)
    return matrices_of(graph).rescaled(flow, Scales(of_labels, of_corrections), rewritten=normalised)


def _label_scales(graph: Graph) -> Array:
    label_x, label_z = graph.labels.T
    return field_of(graph).invert(np.where(label_x == 0, label_z, label_x))


# Swapping inputs and outputs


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
    return matrices_of(reversed_graph).converted(reversed_flow)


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
    return flow_of_focused(reversed_graph, correction)
