"""A graph as a list of edges, and the finished graph that is made of it."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from fdgen.algebra.arrays import Array
from fdgen.algebra.compressed import Compressed, symmetric
from fdgen.algebra.fields import element_dtype
from fdgen.generators.cell import Cell
from fdgen.model.graph import Graph, trusted_graph

# The fields of an edge.
FIRST_END, SECOND_END, WEIGHT = range(3)
EDGE_FIELDS = 3


class Grown(NamedTuple):
    """A graph that has a row of `edges` for each edge. Its inputs and outputs are in no particular order."""

    edges: Array
    labels: Array
    inputs: Array
    outputs: Array


def graph_of(cell: Cell, grown: Grown, pauli: Iterable[int] = ()) -> Graph:
    """The finished graph. It is built in the cell's storage, since a large one would not fit a matrix."""
    first_ends, second_ends, weights = grown.edges.T
    adjacency: Array | Compressed
    if cell.storage == "edges":
        adjacency = symmetric(cell.n, first_ends, second_ends, weights.astype(element_dtype(cell.d)))
    else:
        adjacency = np.zeros((cell.n, cell.n), element_dtype(cell.d))
        adjacency[first_ends, second_ends] = weights
        adjacency[second_ends, first_ends] = weights
    return trusted_graph(
        adjacency,
        inputs=sorted(grown.inputs.tolist()),
        outputs=sorted(grown.outputs.tolist()),
        labels=grown.labels,
        d=cell.d,
        pauli=sorted(pauli),
    )
