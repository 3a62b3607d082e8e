"""The ranks of the blocks of G that join a side of the boundary to the rest. They alone depend on the weights."""

import numpy as np

from fdgen.algebra.dense import row_reduce
from fdgen.algebra.matrices import submatrix
from fdgen.model.graph import OpenGraph, field_of, held_adjacency
from fdgen.model.graph_graph_roles import INPUT, OUTPUT
from fdgen.model.vertices import Z_LIKE, kinds_of

# A block "to X-like vertices" leaves out the columns of the internal vertices that are Z-like.
RANKS = [
    "rank across the inputs",
    "rank across the inputs to X-like vertices",
    "rank across the outputs",
    "rank across the outputs to X-like vertices",
]


def boundary_ranks(graph: OpenGraph) -> list[int]:
    """The graph's ranks, in the order of RANKS."""
    kinds = kinds_of(graph)
    is_z_like = (kinds & Z_LIKE) != 0
    ranks = []
    for side in (INPUT, OUTPUT):
        is_on_side = (kinds & side) != 0
        (rows,) = is_on_side.nonzero()
        (x_like,) = (~is_on_side & ~is_z_like).nonzero()
        (z_like,) = (~is_on_side & is_z_like).nonzero()
        # With the X-like columns first, one elimination gives both ranks.
        block = submatrix(held_adjacency(graph), rows, np.concatenate([x_like, z_like]))
        pivots = row_reduce(field_of(graph), block).pivots
        ranks += [len(pivots), int(np.count_nonzero(pivots < len(x_like)))]
    return ranks
