"""Checking a sparse flow against the definition, with scipy's products and nothing of any finder."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from fdgen.algebra.fields import as_elements
from fdgen.algebra.jit import Array
from fdgen.errors import FlowError
from fdgen.model.conditions import CORRECTION, FOCUS, ORDER, broken, check_inputs, checked_layer, cyclic, seen_labels
from fdgen.model.graph import INPUT, OUTPUT, SparseGraph, field_of, pauli_mask, roles_of

_ENTRIES_AT_A_TIME = 2**18  # Of C. This bounds the memory of the products.

ByProducts = tuple[Array, Array, Array, Array]  # Of each: the corrected vertex, the touched one, x and z.


def check_sparse(graph: SparseGraph, correction: Any, layer: Any, focused: bool) -> None:
    """Without layers, the order that the corrections induce must have no cycle."""
    corrections, labels = _by_corrected_vertex(graph, correction), seen_labels(graph)
    layer = None if layer is None else checked_layer(graph, layer)
    check_inputs(graph)
    own, relation = np.zeros_like(labels), []
    faults: dict[int, tuple[int, int, tuple[int, int]]] = {}
    for vertex, other, x, z in _by_products(graph, corrections):
        is_own = vertex == other
        own[vertex[is_own], 0], own[vertex[is_own], 1] = x[is_own], z[is_own]
        if layer is None:
            relation.append((vertex[~is_own], other[~is_own]))
        tests = {ORDER: layer is not None and layer[other] >= layer[vertex]}
        tests[FOCUS] = focused and np.where(labels[other, 0] == 0, z, x) != 0
        for condition, is_wrong in tests.items():
            for at in np.flatnonzero(is_wrong & ~is_own)[:1]:
                faults.setdefault(condition, (int(vertex[at]), int(other[at]), (int(x[at]), int(z[at]))))
    if not np.array_equal(own, labels):
        wrong = int(np.argmax((own != labels).any(axis=1)))
        raise broken(graph, CORRECTION, wrong, wrong, tuple(own[wrong].tolist()))
    if relation:
        _check_acyclic(graph, *map(np.concatenate, zip(*relation, strict=True)))
    if faults:
        raise broken(graph, min(faults), *faults[min(faults)])


def _by_corrected_vertex(graph: SparseGraph, correction: Any) -> Any:
    """Cᵀ in compressed rows."""
    if not hasattr(correction, "tocsc") or correction.shape != (graph.n, graph.n):
        raise FlowError("shape", None, f"a sparse C must be a scipy.sparse array of {graph.n} x {graph.n}")
    rows = correction.tocsc(copy=True).T
    rows.data = as_elements(rows.data, field_of(graph), "the correction matrix").astype(np.int64)
    rows.sum_duplicates()
    rows.data %= graph.d
    rows.eliminate_zeros()
    for vertex in rows.indices[roles_of(graph)[rows.indices] & INPUT != 0][:1].tolist():
        raise FlowError("zeroes", vertex, f"input vertex {graph.names[vertex]!r} is used as a corrector")
    for vertex in np.flatnonzero((np.diff(rows.indptr) > 0) & (roles_of(graph) >= OUTPUT))[:1].tolist():
        raise FlowError("zeroes", vertex, f"output vertex {graph.names[vertex]!r} has a correction")
    return rows


def _by_products(graph: SparseGraph, corrections: Any) -> Iterator[ByProducts]:
    """Those on measured vertices. To align the two parts, they are added: x in the low 16 bits, z above."""
    d, is_measured, is_pauli = graph.d, roles_of(graph) < OUTPUT, pauli_mask(graph)
    adjacency = graph.adjacency.astype(np.int64)
    stops = np.searchsorted(corrections.indptr, np.arange(0, corrections.nnz, _ENTRIES_AT_A_TIME)[1:]).tolist()
    for start, stop in zip([0, *stops], [*stops, graph.n], strict=True):
        x_part = corrections[start:stop]
        z_part = x_part @ adjacency
        z_part.data = z_part.data % d << 16
        both = (z_part + x_part).tocoo()
        vertex, other, x, z = both.row + start, both.col, both.data & 0xFFFF, both.data >> 16
        if graph.pauli:
            shift = (graph.labels[other, 0] * z - graph.labels[other, 1] * x) % d
            x, z = np.where(is_pauli[other], 0, x), np.where(is_pauli[other], shift, z)
        kept = ((x | z) != 0) & is_measured[other]
        yield vertex[kept], other[kept], x[kept], z[kept]


def _check_acyclic(graph: SparseGraph, earlier: Array, later: Array) -> None:
    from scipy import sparse

    relation = sparse.csr_array((np.ones(len(earlier), bool), (earlier, later)), shape=(graph.n, graph.n))
    count, component = sparse.csgraph.connected_components(relation, connection="strong")
    if count < graph.n:
        raise cyclic(graph, int(np.argmax(np.bincount(component)[component] > 1)))
