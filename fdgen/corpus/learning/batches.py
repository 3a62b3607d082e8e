"""Padded numpy batches."""

import itertools
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from fdgen.algebra.fields import checked_count
from fdgen.algebra.jit import Array
from fdgen.corpus.format.rows import Row
from fdgen.errors import InputError, brief
from fdgen.model.arguments import check_size
from fdgen.model.flow import Flow
from fdgen.model.focusing import focus
from fdgen.model.graph import INPUT, OUTPUT, field_of, roles_of


@dataclass(frozen=True, eq=False)
class Batch:
    """B rows, padded with zeros to N vertices. Every axis of length N is indexed by vertex."""

    rows: list[Row]
    d: Array  # B
    mask: Array  # B x N, true on real vertices
    is_input: Array  # B x N
    is_output: Array  # B x N
    adjacency: Array  # B x N x N
    labels: Array  # B x N x 2
    has_flow: Array  # B
    layer: Array  # B x N
    correction: Array  # B x N x N, [corrector, corrected]
    order_matrix: Array  # B x N x N, [later, earlier]
    correction_mask: Array  # B x N x N, true where C has an entry; all false for a row with no flow loaded
    is_pauli: Array | None = None  # B x N


def batches(rows: Iterable[Row], size: int, pad_to: int | None = None) -> Iterator[Batch]:
    """Group rows, such as those of `read`, into batches. N is `pad_to`, or each batch's largest n."""
    size, stream = checked_count(size, "size", 1), iter(rows)
    width = None if pad_to is None else checked_count(pad_to, "pad_to")
    return (_batch(group, width) for group in iter(lambda: list(itertools.islice(stream, size)), []))


def _batch(rows: list[Row], pad_to: int | None) -> Batch:
    if not isinstance(rows[0], Row):
        raise InputError(f"rows must be those that fdgen.read gives, got {brief(rows[0])}")
    sizes = np.array([row.graph.n for row in rows])
    if pad_to is not None and sizes.max() > pad_to:
        raise InputError(f"pad_to must be at least n, {sizes.max()}, got {pad_to}")
    check_size(int(sizes.max()), " for a batch, which is dense")
    shape = len(rows), int(sizes.max() if pad_to is None else pad_to)
    dtype = np.result_type(*{field_of(row.graph).dtype for row in rows})
    adjacency, correction, order_matrix = np.zeros((3, *shape, shape[1]), dtype)
    roles, layer, labels = np.zeros(shape, np.uint8), np.zeros(shape, np.int32), np.zeros((*shape, 2), dtype)
    correction_mask, is_pauli = np.zeros(adjacency.shape, bool), np.zeros(shape, bool)
    for index, row in enumerate(rows):
        graph, n = row.graph.to_dense(), row.graph.n
        adjacency[index, :n, :n], labels[index, :n] = graph.adjacency, graph.labels
        roles[index, :n], layer[index, :n] = roles_of(graph), row.layer
        is_pauli[index, list(graph.pauli)] = True
        if row.flow:
            flow = row.flow if isinstance(row.flow, Flow) else focus(graph, row.flow)
            places = np.ix_(graph.non_inputs, graph.non_outputs)
            correction[index][places], correction_mask[index][places] = flow.correction, True
            order_matrix[index][np.ix_(graph.non_outputs, graph.non_outputs)] = flow.order_matrix
    return Batch(
        rows=rows,
        d=np.array([row.graph.d for row in rows]),
        mask=np.arange(shape[1]) < sizes[:, None],
        is_input=roles & INPUT != 0,
        is_output=roles & OUTPUT != 0,
        adjacency=adjacency,
        labels=labels,
        has_flow=np.array([row.has_flow for row in rows]),
        layer=layer,
        correction=correction,
        order_matrix=order_matrix,
        correction_mask=correction_mask,
        is_pauli=is_pauli,
    )
