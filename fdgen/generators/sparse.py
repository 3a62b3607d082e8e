"""The `sparse` and `circuit` families, from their wires."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from fdgen.algebra.compressed import symmetric
from fdgen.algebra.fields import element_dtype
from fdgen.algebra.jit import Array
from fdgen.algebra.streams import Stream, chosen, permutation
from fdgen.generators.cell import Cell
from fdgen.generators.pauli import count_pauli, with_pauli_on_wires
from fdgen.generators.wires import Grown, grow
from fdgen.model.graph import Graph, any_graph, trusted_graph


def sample_wires(cell: Cell, stream: Stream) -> Graph:
    order, budget = permutation(stream, cell.n), round((cell.degree or 0) * cell.n / 2)
    if not cell.pauli:
        return graph_of(cell, order[: cell.n_inputs], grow(cell, stream, order, budget, cell.n))
    count = count_pauli(cell, stream)
    added = int(np.count_nonzero(chosen(stream, 0.5, count)))
    grown = grow(cell, stream, order[: cell.n - added], budget - added, cell.n)
    edges, pauli = with_pauli_on_wires(cell, stream, grown, order, count - added, added)
    return graph_of(cell, order[: cell.n_inputs], grown._replace(edges=edges), sorted(pauli))


def graph_of(cell: Cell, inputs: Array, grown: Grown, pauli: Iterable[int] = ()) -> Graph:
    """In the cell's storage."""
    u, v, weights = grown.edges.T
    adjacency: Any
    if cell.storage == "edges":
        adjacency = symmetric(cell.n, u, v, weights.astype(element_dtype(cell.d)))
    else:
        adjacency = np.zeros((cell.n, cell.n), element_dtype(cell.d))
        adjacency[u, v] = adjacency[v, u] = weights
    sides = sorted(inputs.tolist()), sorted(grown.outputs.tolist())
    return any_graph(trusted_graph(adjacency, *sides, grown.labels, cell.d, None, pauli))
