"""Rows as batches of dense numpy arrays, in which every graph is padded to the same number of vertices."""

import itertools
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import DTypeLike

from fdgen.algebra import Array
from fdgen.algebra.fields import checked_count
from fdgen.corpus.row import Row
from fdgen.errors import InputError, brief
from fdgen.learning.steps import steps as steps_of
from fdgen.model.flow import held_correction, held_order_matrix
from fdgen.model.focusing import focused_if_sparse
from fdgen.model.graph import INPUT, OUTPUT, held_adjacency, roles_of
from fdgen.model.vertices import pauli_mask
from fdgen.model.weights import check_size


@dataclass(frozen=True, eq=False)
class Batch:
    """B rows as dense arrays, padded with zeros to N vertices. Every axis of length N is indexed by vertex.

    Weights, labels, C and NC are in int64.

    Attributes
    ----------
    rows : list of Row
        The B rows themselves.
    d : numpy.ndarray
        The dimension of each graph, of shape (B,).
    mask : numpy.ndarray
        True on real vertices and false on padding, of shape (B, N).
    is_input, is_output : numpy.ndarray
        True on the inputs, and on the outputs, of shape (B, N).
    adjacency : numpy.ndarray
        The weight matrices G, of shape (B, N, N).
    labels : numpy.ndarray
        The label (x, z) of each vertex, of shape (B, N, 2).
    has_flow : numpy.ndarray
        Whether each graph has flow, of shape (B,).
    layer : numpy.ndarray
        The stored layer of each vertex, of shape (B, N).
    correction : numpy.ndarray
        The focused C, of shape (B, N, N), indexed by [row, corrector, corrected].
    order_matrix : numpy.ndarray
        NC, of shape (B, N, N), indexed by [row, later vertex, earlier vertex].
    correction_mask : numpy.ndarray
        True where the reduced C has a place, which is at each non-input and non-output, of shape (B, N, N).
        It is all false for a row that has no flow, or whose flow was not read.
    is_pauli : numpy.ndarray or None
        True on the Pauli vertices, of shape (B, N). `batches` always sets it.
    solved, ready : numpy.ndarray or None
        Those of each row's `steps`, of shape (B, T, N), where T is the most steps that a row of the batch has.
        They are None unless `batches` is asked for steps.
    step_mask : numpy.ndarray or None
        True on real steps and false on padding, of shape (B, T). A stall is a real step.

    Examples
    --------
    >>> import fdgen
    >>> config = {"seed": 1, "data": [{"d": 3, "n": [4, 6], "io": [[1, 1]], "count": 1}]}
    >>> _ = fdgen.generate_dataset(config, "corpus")
    >>> batch = next(fdgen.batches(fdgen.read("corpus"), size=2))
    >>> batch.mask.astype(int).tolist()
    [[1, 1, 1, 1, 0, 0], [1, 1, 1, 1, 1, 1]]
    """

    rows: list[Row]
    d: Array
    mask: Array
    is_input: Array
    is_output: Array
    adjacency: Array
    labels: Array
    has_flow: Array
    layer: Array
    correction: Array
    order_matrix: Array
    correction_mask: Array
    is_pauli: Array | None = None
    solved: Array | None = None
    ready: Array | None = None
    step_mask: Array | None = None


def batches(rows: Iterable[Row], size: int, pad_to: int | None = None, *, steps: bool = False) -> Iterator[Batch]:
    """Group rows into batches of dense arrays.

    A flow that is stored as edges is focused first (the paper's Theorem 3.2), so every C in a batch is focused.

    Parameters
    ----------
    rows : iterable of Row
        Rows that `read` or `stream` gave. They are taken one batch at a time.
    size : int
        The number of rows in a batch. The last batch may have fewer.
    pad_to : int, optional
        The number of vertices N that every graph is padded to. By default it is the largest n in each batch.
    steps : bool, default False
        Whether to give the steps of the backward search too, in `solved`, `ready` and `step_mask`.

    Yields
    ------
    Batch
        The rows in their given order.

    Raises
    ------
    InputError
        If an argument is not as described. A graph with more than `pad_to` vertices, or more than 16,384,
        raises this when its batch is reached.

    Examples
    --------
    >>> import fdgen
    >>> config = {"seed": 1, "data": [{"d": 3, "n": 6, "io": [[1, 1]], "count": 5}]}
    >>> _ = fdgen.generate_dataset(config, "corpus")
    >>> [batch.adjacency.shape for batch in fdgen.batches(fdgen.read("corpus"), size=3, pad_to=8)]
    [(3, 8, 8), (2, 8, 8)]
    """
    size = checked_count(size, "size", 1)
    stream = iter(rows)
    if pad_to is not None:
        pad_to = checked_count(pad_to, "pad_to")
    # The generator is a function of its own, so that bad arguments are refused at once and not at the first batch.
    plain_batches = _each_batch(stream, size=size, pad_to=pad_to)
    return map(_with_steps, plain_batches) if steps else plain_batches


def _each_batch(stream: Iterator[Row], *, size: int, pad_to: int | None) -> Iterator[Batch]:
    while rows := list(itertools.islice(stream, size)):
        yield _batch(rows, pad_to)


def _batch(rows: list[Row], pad_to: int | None) -> Batch:
    for row in rows:
        if not isinstance(row, Row):
            raise InputError(f"rows must be those that fdgen.read or fdgen.stream gives, got {brief(row)}")
    graphs = [row.graph for row in rows]
    sizes = np.array([graph.n for graph in graphs])
    width = _checked_width(largest_n=int(sizes.max()), pad_to=pad_to)
    by_vertex = (len(rows), width)
    by_pair = (len(rows), width, width)
    roles = _padded([roles_of(graph) for graph in graphs], by_vertex, np.uint8)
    batch = Batch(
        rows=rows,
        d=np.array([graph.d for graph in graphs]),
        mask=np.arange(width) < sizes[:, None],
        is_input=(roles & INPUT) != 0,
        is_output=(roles & OUTPUT) != 0,
        adjacency=np.zeros(by_pair, np.int64),
        labels=_padded([graph.labels for graph in graphs], (*by_vertex, 2), np.int64),
        has_flow=np.array([row.has_flow for row in rows]),
        layer=_padded([row.layer for row in rows], by_vertex, np.int32),
        correction=np.zeros(by_pair, np.int64),
        order_matrix=np.zeros(by_pair, np.int64),
        correction_mask=np.zeros(by_pair, bool),
        is_pauli=_padded([pauli_mask(graph) for graph in graphs], by_vertex, bool),
    )
    _fill_matrices(batch)
    return batch


def _checked_width(*, largest_n: int, pad_to: int | None) -> int:
    """N, the number of vertices that the batch is padded to."""
    if pad_to is not None and largest_n > pad_to:
        raise InputError(f"pad_to must be at least n, {largest_n}, got {pad_to}")
    check_size(largest_n, " for a batch, which is dense")
    return largest_n if pad_to is None else pad_to


def _padded(arrays: list[Array], shape: tuple[int, ...], dtype: DTypeLike) -> Array:
    """Stack arrays whose first axis is indexed by vertex, with zeros after the last vertex of each."""
    stacked = np.zeros(shape, dtype)
    for index, array in enumerate(arrays):
        stacked[index, : len(array)] = array
    return stacked


def _fill_matrices(batch: Batch) -> None:
    """Write each row's G, C and NC into the batch's arrays of shape (B, N, N), which start as zeros."""
    for index, row in enumerate(batch.rows):
        graph = row.graph.to_dense()
        batch.adjacency[index, : graph.n, : graph.n] = held_adjacency(graph)
        if row.flow is None:
            continue
        flow = focused_if_sparse(graph, row.flow)
        measured = graph.non_outputs
        places_of_c = np.ix_(graph.non_inputs, measured)
        batch.correction[index][places_of_c] = held_correction(flow)
        batch.correction_mask[index][places_of_c] = True
        batch.order_matrix[index][np.ix_(measured, measured)] = held_order_matrix(flow)


def _with_steps(batch: Batch) -> Batch:
    steps_by_row = [list(steps_of(row)) for row in batch.rows]
    step_counts = np.array([len(row_steps) for row_steps in steps_by_row])
    most_steps = int(step_counts.max())
    row_count, width = batch.mask.shape
    solved = np.zeros((row_count, most_steps, width), bool)
    ready = np.zeros_like(solved)
    for index, row_steps in enumerate(steps_by_row):
        for number, step in enumerate(row_steps):
            n = len(step.solved)
            solved[index, number, :n] = step.solved
            ready[index, number, :n] = step.ready
    return replace(batch, solved=solved, ready=ready, step_mask=np.arange(most_steps) < step_counts[:, None])
