"""Local scaling, local complementation and pivot: the rewrites that local Clifford gates perform.

A gate maps the by-products on a vertex just as it maps the vertex's label. NC holds the symplectic
products of the two, so NC and the layers stay as they are. The carried flow may be unfocused.
A Pauli vertex's label is conjugated by the same gate, so every shift stays as it is too.
"""

from collections.abc import Sequence
from typing import overload

import numpy as np

from fdgen.algebra.fields_fields_arguments import whole_number
from fdgen.errors import InputError
from fdgen.model.flow import AnyFlow, Flow, SparseFlow
from fdgen.model.graph import Graph, OpenGraph, SameGraph, SparseGraph, altered, field_of, weights_of
from fdgen.model.graph_graph_arguments import checked_vertex
from fdgen.model.graph_graph_requirements import check_is_graph
from fdgen.model.matrices_flow_forms import form_of
from fdgen.model.matrices_forms_base import RowMix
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
    gamma = _weight(graph, gamma)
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
    v = _non_input(graph, v, "v", "complement about")
    gamma = _weight(graph, gamma)
    at_v = weights_of(graph).row(v)
    complemented = _with_change(graph, [OuterProduct(field_of(graph).multiply(at_v, gamma), at_v)])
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
    u = _non_input(graph, u, "u", "pivot on")
    v = _non_input(graph, v, "v", "pivot on")
    at_u = weights_of(graph).row(u)
    at_v = weights_of(graph).row(v)
    weight = int(at_u[v])
    if weight == 0:
        raise InputError(f"a pivot needs an edge, but {graph.names[u]!r} and {graph.names[v]!r} are not adjacent")
    inverse = pow(weight, -1, graph.d)
    scaled_at_u = field_of(graph).multiply(at_u, graph.d - inverse)
    changed = _with_change(graph, [OuterProduct(scaled_at_u, at_v), OuterProduct(at_v, scaled_at_u)])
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
    return form_of(graph).mixed(flow, [mix], rewritten=scaled)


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
    return form_of(graph).mixed(flow, [mix], rewritten=complemented)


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
    return form_of(graph).mixed(flow, mixes, rewritten=pivoted)


def _weight(graph: Graph, gamma: object) -> int:
    return whole_number(gamma, "gamma") % graph.d


def _non_input(graph: Graph, vertex: object, name: str, action: str) -> int:
    check_is_graph(graph)
    index = checked_vertex(vertex, graph.n, name)
    if index in graph.inputs:
        raise InputError(f"cannot {action} vertex {graph.names[index]!r}: it is an input")
    return index


def _with_change(graph: SameGraph, products: Sequence[OuterProduct]) -> SameGraph:
    """Add a symmetric sum of outer products to G. What falls on the diagonal shears the labels instead."""
    diagonal = sum(product.column.astype(np.int64) * product.row for product in products)
    labels = graph.labels.copy()
    labels[:, 1] = (labels[:, 1] - diagonal * labels[:, 0]) % graph.d
    weights = weights_of(graph).with_products_added(products, field_of(graph))
    return altered(graph, weights=weights, labels=labels)
