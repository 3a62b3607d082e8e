"""Checking a flow, or the proof that there is none, against the definition and with nothing of any finder.

The exact check is that of `check_dense.py` or of `check_sparse.py`, according to how the correction matrix is held.
The dense one needs the cubic product GC. But in a focused flow, NC says what GC must be, and Freivalds' test confirms
that in O(n²). That is the *randomised* check, which a wrong flow has a vanishing chance to pass.

Users call `check_flow`. A finder's answer goes through `prove` before it is stored, or used to judge other finders.
Last comes the order that a correction matrix induces, which the same checkers work out.
"""

import math
from collections.abc import Iterator
from typing import overload

import numpy as np

from fdgen.algebra import Array, read_only
from fdgen.algebra.dense import Matrix, matmul, transitive_closure
from fdgen.algebra.jit import i64, kernel
from fdgen.algebra.scalars import scale_into
from fdgen.algebra.streams import Stream, new_stream, random_matrix
from fdgen.model.check_dense import ByProducts, by_products, check_by_products, check_dense, checked_order_matrix
from fdgen.model.check_sparse import check_sparse, sparse_relation
from fdgen.model.conditions import check_stalled, checked_layer, seen_labels
from fdgen.model.flow import (
    AnyFlow,
    Flow,
    FlowLike,
    NoFlow,
    correction_of,
    has_sparse_correction,
    layer_of,
    sparse_correction_of,
)
from fdgen.model.graph import Graph, OpenGraph, check_is_graph, field_of, held_adjacency
from fdgen.model.vertices import pauli_mask

# Above this n the exact check, a cubic product, would cost more than the rest of a row.
_EXACT_UP_TO = 512

# A wrong flow passes with probability at most 2**-_ERROR_BITS.
_ERROR_BITS = 64
# The by-products are as large as C and NC together, so only a few of their rows are made at a time.
_ROWS_AT_ONCE = 512


def check_flow(graph: Graph, flow: FlowLike, *, focused: bool = False) -> None:
    """Check a flow against the paper's Definitions 2.7 and 4.2, with no use of M, N or any finder.

    Parameters
    ----------
    graph : Graph
        The graph that the flow should belong to.
    flow : AnyFlow, array_like or scipy.sparse matrix
        A flow, whose layers and NC are checked too; or a bare reduced correction matrix, which must allow some
        order of measurement. A scipy matrix may also be n x n. That, or a `SparseFlow`, is checked in the memory
        that the graph and the flow take.
    focused : bool, default False
        Whether the flow must also be focused (Definition 3.1).

    Returns
    -------
    None
        If this is a flow of the graph.

    Raises
    ------
    FlowError
        If it is not. The error names the condition and the vertex.
    InputError
        If `graph` is no graph, or the matrix does not hold whole numbers.

    Examples
    --------
    >>> import fdgen
    >>> wire = fdgen.OpenGraph([[0, 2], [2, 0]], inputs=[0], outputs=[1], labels={0: (0, 1)}, d=5)
    >>> fdgen.check_flow(wire, [[3]])
    >>> try:
    ...     fdgen.check_flow(wire, [[1]])
    ... except fdgen.FlowError as error:
    ...     print(error.condition, error.vertex)
    correction 0
    """
    check_is_graph(graph)
    if has_sparse_correction(flow):
        check_sparse(graph, sparse_correction_of(graph, flow), layer_of(flow), focused=focused)
    else:
        check_dense(graph.to_dense(), flow, focused=focused)


def prove(graph: Graph, answer: AnyFlow | NoFlow, key: str, *, exact_up_to: int = _EXACT_UP_TO) -> None:
    """Raise FlowError unless a finder's answer is right. `key` seeds the randomised check of a larger flow."""
    if isinstance(answer, NoFlow):
        check_stalled(graph, answer.layer)
    elif not isinstance(answer, Flow):
        check_flow(graph, answer)  # A sparse flow need not be focused, and its check is not cubic.
    elif graph.n <= exact_up_to:
        check_flow(graph, answer, focused=True)
    else:
        check_flow_randomised(graph.to_dense(), answer, new_stream(f"check/{key}"))


# The randomised check


def check_flow_randomised(graph: OpenGraph, flow: Flow, stream: Stream) -> None:
    """`check_flow(focused=True)`, in which only the product GC is left to chance."""
    correction = correction_of(graph, flow, copy=False)
    order_matrix = checked_order_matrix(graph, flow)
    if not _is_probably_the_z_part(graph, correction, _implied_z_parts(graph, order_matrix), stream):
        check_dense(graph, flow, focused=True)  # Slower, but it names the fault.
    blocks = map(ByProducts, _x_parts(graph, correction), _implied_z_parts(graph, order_matrix))
    check_by_products(graph, blocks, checked_layer(graph, flow.layer), order_matrix=order_matrix, focused=True)


def _is_probably_the_z_part(graph: OpenGraph, correction: Array, z_parts: Iterator[Array], stream: Stream) -> bool:
    """Compare a few random sums of its rows with those of GC. A wrong matrix agrees on each with probability ≤ 1/d."""
    field = field_of(graph)
    probe_count = math.ceil(_ERROR_BITS / math.log2(graph.d))
    # The probes are on the left, since a product is much quicker with few long rows than with many short ones.
    probes = random_matrix(stream, field, probe_count, len(graph.non_outputs))
    by_vertex = np.zeros((probe_count, graph.n), field.dtype)
    by_vertex[:, graph.non_outputs] = probes

    # A planar vertex u sees (GC)[u], and a Pauli one sees λX (GC)[u] - λZ C[u].
    is_pauli = pauli_mask(graph)
    share_of_gc = np.where(is_pauli, graph.labels[:, 0], 1)
    share_of_c = np.where(is_pauli, field.negate(graph.labels[:, 1]), 0)
    factors_of_c = matmul(
        field,
        field.multiply(by_vertex, share_of_gc),
        held_adjacency(graph),
        addend=field.multiply(by_vertex, share_of_c),
    )
    actual = matmul(field, factors_of_c[:, graph.non_inputs], correction)
    implied = np.zeros_like(actual)
    for run, z_part in zip(_runs_of_rows(graph), z_parts, strict=True):
        implied = matmul(field, probes[:, run], z_part, addend=implied)
    return np.array_equal(actual, implied)


def _implied_z_parts(graph: OpenGraph, order_matrix: Array) -> Iterator[Array]:
    """In a focused flow, others leave a Z part only on a Z-like vertex, where NC holds λX times that part."""
    labels = seen_labels(graph)[graph.non_outputs]
    factors = field_of(graph).invert(labels[:, 0])
    for run in _runs_of_rows(graph):
        z_part = np.empty_like(order_matrix[run])
        _scale_rows(z_part, read_only(order_matrix[run]), factors[run], graph.d)
        np.fill_diagonal(z_part[:, run], labels[run, 1])
        yield z_part


@kernel
def _scale_rows(scaled: Array, matrix: Array, factors: Array, d: int) -> None:
    for row in range(len(matrix)):
        scale_into(scaled[row], matrix[row], i64(factors[row]), d)


def _x_parts(graph: OpenGraph, correction: Array) -> Iterator[Array]:
    """The rows of C for the measured vertices. An input has none, and a Pauli vertex sees no X part."""
    row_of = np.full(graph.n, -1)
    row_of[graph.non_inputs] = np.arange(len(correction))
    row_of[pauli_mask(graph)] = -1
    row_of_measured = row_of[graph.non_outputs]
    for run in _runs_of_rows(graph):
        rows = row_of_measured[run]
        x_part = np.zeros((len(rows), correction.shape[1]), correction.dtype)
        x_part[rows >= 0] = correction[rows[rows >= 0]]
        yield x_part


def _runs_of_rows(graph: OpenGraph) -> list[slice]:
    return [slice(start, start + _ROWS_AT_ONCE) for start in range(0, len(graph.non_outputs), _ROWS_AT_ONCE)]


# The order of measurement that a correction matrix induces


@overload
def induced_relation(graph: OpenGraph, flow: FlowLike) -> Array: ...
@overload
def induced_relation(graph: Graph, flow: FlowLike) -> Matrix: ...
def induced_relation(graph: Graph, flow: FlowLike) -> Matrix:
    """Which corrections touch which vertices: the induced relation of the paper's Appendix C.

    Parameters
    ----------
    graph : Graph
        Any graph.
    flow : AnyFlow, array_like or scipy.sparse matrix
        A flow, or a correction matrix as for `check_flow`. It need not be right.

    Returns
    -------
    numpy.ndarray or scipy.sparse array
        Booleans over the non-outputs, laid out like NC. Entry [v, u] says that correcting u touches another
        vertex v, or shifts its outcome if v is a Pauli vertex. It is sparse for a SparseGraph.

    Raises
    ------
    InputError
        If `graph` is no graph, or the matrix does not hold whole numbers.
    FlowError
        If the matrix does not fit the graph.

    Examples
    --------
    >>> import fdgen
    >>> path = fdgen.OpenGraph([[0, 1, 0], [1, 0, 1], [0, 1, 0]], [0], [2], {0: "XY", 1: "XY"}, d=2)
    >>> fdgen.induced_relation(path, fdgen.find_flow(path)).tolist()
    [[False, False], [True, False]]
    """
    check_is_graph(graph)
    if isinstance(graph, OpenGraph):
        return by_products(graph, correction_of(graph, flow)).relation() != 0
    return sparse_relation(graph, sparse_correction_of(graph, flow))


def induced_order(graph: Graph, flow: FlowLike) -> Array:
    """The transitive closure of `induced_relation`: for a flow, the least order that the paper's Definition 2.7 allows.

    Parameters
    ----------
    graph : Graph
        A graph that fits a dense matrix.
    flow : AnyFlow, array_like or scipy.sparse matrix
        A flow, or a correction matrix as for `check_flow`. It need not be right.

    Returns
    -------
    numpy.ndarray
        Booleans over the non-outputs, where [v, u] puts u before v. It is always dense.

    Raises
    ------
    InputError
        If `graph` is no graph or has more than 16,384 vertices, or the matrix does not hold whole numbers.
    FlowError
        If the matrix does not fit the graph.

    Examples
    --------
    >>> import fdgen
    >>> edges = [[0, 1, 0, 0], [1, 0, 1, 0], [0, 1, 0, 1], [0, 0, 1, 0]]
    >>> path = fdgen.OpenGraph(edges, inputs=[0], outputs=[3], labels={0: "XY", 1: "XY", 2: "XY"}, d=2)
    >>> fdgen.induced_order(path, fdgen.find_flow(path)).astype(int).tolist()
    [[0, 0, 0], [1, 0, 0], [1, 1, 0]]
    """
    check_is_graph(graph)
    return transitive_closure(induced_relation(graph.to_dense(), flow))
