"""Choosing how a graph is stored."""

from typing import cast

from fdgen.model.graph import Graph, SameGraph
from fdgen.model.weights import Storage
from fdgen.model.weights_graph_limits import MAX_VERTICES


def stored_as(graph: Graph, storage: Storage) -> Graph:
    if storage == "edges":
        return graph.to_sparse()
    return graph.to_dense()


def stored_like(model: SameGraph, graph: Graph) -> SameGraph:
    """The graph, held in the way that the model is."""
    return cast(SameGraph, stored_as(graph, model.storage))


def fits_densely(graph: Graph) -> bool:
    """Whether the graph is small enough to be held as a matrix."""
    return graph.n <= MAX_VERTICES


def dense_if_it_fits(graph: Graph) -> Graph:
    """The storage that an imported graph gets."""
    if fits_densely(graph):
        return graph.to_dense()
    return graph
