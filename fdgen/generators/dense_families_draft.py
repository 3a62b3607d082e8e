"""A graph whose matrix is still being filled in, and the way in which its vertices get their roles.

An `order` lists the vertices by role: those that are only inputs, then those that are both inputs and outputs,
then those that are only outputs, and then the internal ones in the order of their insertion. A sampler draws
the order as a random permutation, so that a vertex's number gives nothing away.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from fdgen.algebra.arrays import Array
from fdgen.algebra.fields import element_dtype
from fdgen.algebra.matrices import submatrix
from fdgen.generators.cell import Cell
from fdgen.model.graph import OpenGraph, trusted_graph


class Draft(NamedTuple):
    """The matrix G and the labels (λX, λZ) of a graph over F_d, as kernels take them."""

    d: int
    adjacency: Array
    labels: Array


def empty_draft(n: int, d: int) -> Draft:
    return Draft(d, adjacency=np.zeros((n, n), element_dtype(d)), labels=np.zeros((n, 2), np.int64))


def entry_count(draft: Draft) -> int:
    """The number of weights and parts of labels, by which the cost of a kernel is judged."""
    return draft.adjacency.size + draft.labels.size


def boundary_in(cell: Cell, order: Array) -> Array:
    return order[: cell.n_boundary]


def outputs_in(cell: Cell, order: Array) -> Array:
    """The outputs. Those that are inputs too come first."""
    return order[cell.n_inputs - cell.overlap : cell.n_boundary]


def internal_in(cell: Cell, order: Array) -> Array:
    return order[cell.n_boundary :]


def renumbered(draft: Draft, order: Array) -> Draft:
    """A copy in which vertex v has become vertex order[v]."""
    old_numbers = np.argsort(order)
    adjacency = submatrix(draft.adjacency, old_numbers, old_numbers)
    return Draft(draft.d, adjacency=adjacency, labels=draft.labels[old_numbers])


def graph_in_order(cell: Cell, order: Array, draft: Draft, pauli: Iterable[int] = ()) -> OpenGraph:
    """The finished graph, whose inputs and outputs stand where `order` says. It takes over the draft's arrays."""
    return trusted_graph(
        draft.adjacency,
        inputs=sorted(order[: cell.n_inputs].tolist()),
        outputs=sorted(outputs_in(cell, order).tolist()),
        labels=draft.labels,
        d=cell.d,
        pauli=sorted(pauli),
    )
