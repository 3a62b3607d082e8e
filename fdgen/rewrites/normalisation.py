"""Label normalisation. A multiple of a label names the same measurement space."""

from typing import overload

import numpy as np

from fdgen.algebra.arrays import Array
from fdgen.model.flow import AnyFlow, Flow, SparseFlow
from fdgen.model.graph import Graph, OpenGraph, SameGraph, SparseGraph, altered, field_of
from fdgen.model.graph_graph_requirements import check_is_graph
from fdgen.model.matrices_flow_forms import form_of
from fdgen.model.matrices_forms_base import Scales
from fdgen.model.vertices import pauli_mask


def normalise(graph: SameGraph) -> SameGraph:
    """Scale every label to the form (0, 1) or (1, z), as in the paper's Appendix H.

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
    return form_of(graph).rescaled(flow, Scales(of_labels, of_corrections), rewritten=normalised)


def _label_scales(graph: Graph) -> Array:
    label_x, label_z = graph.labels.T
    return field_of(graph).invert(np.where(label_x == 0, label_z, label_x))
