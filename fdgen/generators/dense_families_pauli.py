"""How many Pauli vertices a graph gets, and their insertion into a dense one.

docs/pauli-flow.md says why these moves keep the flow. `wires/pauli.py` has the moves for sparse graphs.
"""

import numpy as np

from fdgen.algebra.arrays import Array
from fdgen.algebra.jit import i64, kernel_costing, routine
from fdgen.algebra.rows import add_multiple
from fdgen.algebra.rows_dense_storage import entry, new_rows, pack_row, set_entry, unpack_row
from fdgen.algebra.scalars import Arithmetic
from fdgen.algebra.streams import Stream, below, chosen, nonzero
from fdgen.generators.cell import Cell, knob_value
from fdgen.generators.dense_families_draft import Draft


def draw_pauli_count(cell: Cell, stream: Stream) -> int:
    """Each internal vertex is Pauli with the chance `cell.pauli`, independently of the others."""
    is_pauli = chosen(stream, knob_value(cell.pauli), cell.n_internal)
    return int(np.count_nonzero(is_pauli))


def _pauli_cost(arithmetic: Arithmetic, stream: Stream, draft: Draft, n_inputs: int, n_planar: int) -> float:
    n = len(draft.labels)
    return 2 * (n - n_planar + 1) * n


@kernel_costing(_pauli_cost)
def insert_pauli(arithmetic: Arithmetic, stream: Stream, draft: Draft, n_inputs: int, n_planar: int) -> None:
    """Insert the vertices from `n_planar` on, which have no edges yet, as Pauli. The inputs are the lowest vertices.

    Each comes as Z with any neighbourhood. Then the graph is complemented about it, and about its partner:
    a uniform one of its neighbours that are no inputs, if it has any.
    """
    d, adjacency, labels = draft
    n = len(adjacency)
    rows = new_rows(arithmetic, n, n)
    for vertex in range(n_planar):
        pack_row(rows, vertex, adjacency[vertex])
    for vertex in range(n_planar, n):
        labels[vertex, 1] = nonzero(stream, d)
        partner = -1
        candidates = 0
        for other in range(vertex):
            weight = below(stream, d)
            set_entry(rows, vertex, other, weight)
            set_entry(rows, other, vertex, weight)
            if weight and other >= n_inputs:
                # The k-th candidate takes over with the chance 1/k, which leaves each equally likely in the end.
                candidates += 1
                if below(stream, candidates) == 0:
                    partner = other
        _complement(arithmetic, rows, labels, vertex, below(stream, d))
        if partner >= 0:
            _complement(arithmetic, rows, labels, partner, below(stream, d))
    for vertex in range(n):
        unpack_row(rows, vertex, adjacency[vertex])


@routine
def _complement(arithmetic: Arithmetic, rows: Array, labels: Array, vertex: int, gamma: int) -> None:
    """Complement locally about the vertex by γ. What falls on the diagonal of G goes into the labels."""
    if gamma == 0:
        return
    d = arithmetic.d
    for other in range(len(labels)):
        factor = gamma * entry(rows, vertex, other) % d
        add_multiple(arithmetic, rows, other, factor, vertex)
        on_diagonal = entry(rows, other, other)
        labels[other, 1] = (labels[other, 1] - on_diagonal * labels[other, 0]) % d
        set_entry(rows, other, other, i64(0))
    labels[vertex, 0] = (labels[vertex, 0] - gamma * labels[vertex, 1]) % d
