"""Whether a proposed order of measurement belongs to some flow."""

import numpy as np

from fdgen.algebra.arrays import Array
from fdgen.finders.outcomes import FilledIn
from fdgen.finders.sparse import SPARSE
from fdgen.finders.sparse_sparse_walks import Solved, walk_by_layers
from fdgen.model.conditions import last_corrections
from fdgen.model.fill_in import fill_in_error
from fdgen.model.graph import Graph, OpenGraph, roles_of
from fdgen.model.graph_graph_roles import OUTPUT
from fdgen.model.graph_graph_storing import fits_densely

# Up to this n, an elimination for each layer takes less time than compiling the sparse finder would.
_ELIMINATED_UP_TO = 256


def order_has_flow(graph: Graph, layer: Array) -> bool:
    """Whether some flow measures the vertices in these layers, from the highest down. Outputs must be in layer 0."""
    is_measured = roles_of(graph) < OUTPUT
    if not np.array_equal(np.sign(layer), is_measured):
        return False
    levels = np.unique(layer[layer > 0])
    if graph.n > _ELIMINATED_UP_TO and SPARSE.takes(graph):
        without_gaps = np.searchsorted(levels, layer, side="right")
        ending = walk_by_layers(graph, without_gaps)
        if not isinstance(ending, FilledIn):
            return isinstance(ending, Solved)
    if not fits_densely(graph):
        raise fill_in_error(graph)
    dense = graph.to_dense()
    return all(_can_be_last(dense, layer == level, among=layer >= level) for level in levels)


def _can_be_last(graph: OpenGraph, is_asked: Array, *, among: Array) -> bool:
    correctable = last_corrections(graph, among).vertices
    return bool(np.isin(np.flatnonzero(is_asked), correctable).all())
