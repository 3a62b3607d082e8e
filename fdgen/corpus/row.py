"""A row as users see it, from the values of its columns."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from fdgen.algebra import Array
from fdgen.algebra.compressed import Compressed, SparseMatrix, symmetric
from fdgen.algebra.fields import element_dtype
from fdgen.corpus.columns import (
    FLOW_COLUMNS,
    HOLDS_A_NULL,
    Layout,
    Values,
    are_ascending_pairs,
    check_shape,
    list_values,
)
from fdgen.model.flow import AnyFlow, Entries, Flow, SparseFlow, sparse_flow
from fdgen.model.graph import Graph, Name, OpenGraph, SameGraph, SparseGraph, field_of
from fdgen.model.weights import check_sparse_size


@dataclass(frozen=True, eq=False)
class Row:
    """One row of a dataset: a stored graph, with its flow if it has one.

    `read`, `open_dataset` and `stream` give these.

    Attributes
    ----------
    id : str
        It is unique within the dataset and stable, and says nothing about whether the graph has flow.
    split : str
        The name of the split that holds the row.
    graph : Graph
        An `OpenGraph`, or a `SparseGraph` in a dataset that stores edges.
    flow : AnyFlow or None
        A focused `Flow` for an `OpenGraph`, and a `SparseFlow` for a `SparseGraph`. It is None when the graph has no
        flow, and also when only graphs were read.
    has_flow : bool
        Whether the graph has flow (the paper's Definition 2.7), even when only graphs were read.
    layer : numpy.ndarray
        For each vertex, 0 if it is an output, 1 if it is among those measured last, and so on. A graph without flow
        has layers too, with -1 on the vertices where the search stalled.
    columns : dict
        The value of every column that is not a list, by name. docs/datasets.md describes them.

    Examples
    --------
    >>> import fdgen
    >>> wire = fdgen.OpenGraph([[0, 2], [2, 0]], inputs=[0], outputs=[1], labels={0: (0, 1)}, d=5)
    >>> info = fdgen.write_dataset([wire], "one-wire")
    >>> row = next(fdgen.read("one-wire"))
    >>> row.split, row.graph == wire, row.has_flow, row.flow
    ('train', True, True, Flow(n=2, measured=1, depth=1))
    >>> row.layer.tolist(), row.columns["has_causal_flow"]
    ([1, 0], True)
    """

    id: str
    split: str
    graph: Graph
    flow: AnyFlow | None
    has_flow: bool
    layer: Array = field(repr=False)
    columns: Values = field(repr=False)


class _Vertices(NamedTuple):
    """What a row says of its vertices, which is stored alike with matrices and with edges."""

    inputs: list[int]
    outputs: list[int]
    labels: Array
    names: list[Name] | None
    pauli: list[int] | None


def table_values(table: pa.Table) -> Iterator[Values]:
    """Each row's columns, with lists as views of the table's memory."""
    list_columns = [column.name for column in table.schema if pa.types.is_list(column.type)]
    lists_by_column = {name: _lists_of(table[name]) for name in list_columns}
    for scalars in table.drop_columns(list_columns).to_pylist():
        yield scalars | {name: next(lists) for name, lists in lists_by_column.items()}


def _lists_of(column: pa.ChunkedArray) -> Iterator[object]:
    """For each row, an array; or None if the list is null; or HOLDS_A_NULL if one of its entries is."""
    for chunk in column.chunks:
        if chunk.values.null_count:
            yield from map(_list_in_damaged_chunk, chunk)
            continue
        # Arrow keeps the entries of all lists end to end, and the offsets say where each list starts.
        entries = chunk.values.to_numpy(zero_copy_only=False)
        if len(column) == 1 and pa.types.is_unsigned_integer(chunk.type.value_type) and len(entries) > 0:
            entries = _writable_view(chunk.values)
        offsets = chunk.offsets.to_pylist()
        for index, is_valid in enumerate(chunk.is_valid().to_pylist()):
            yield entries[offsets[index] : offsets[index + 1]] if is_valid else None


def _writable_view(entries: pa.Array) -> Array:
    """A row that is alone in its group may be huge. It shares its memory with no other, so it needs no copy."""
    _, memory = entries.buffers()
    return np.frombuffer(memory, str(entries.type))[entries.offset : entries.offset + len(entries)]


def _list_in_damaged_chunk(entries: pa.ListScalar) -> object:
    if not entries.is_valid:
        return None
    if entries.values.null_count:
        return HOLDS_A_NULL
    return entries.values.to_numpy(zero_copy_only=False)


def row_from(values: Values, split: str, layout: Layout) -> Row:
    """The row with these values. It copies the lists, so that keeping a row does not keep other rows too.

    `check_shape` is too slow to run on every row. It runs on a row that is plainly damaged, to name the cause.
    """
    if any(value is HOLDS_A_NULL for value in values.values()):
        check_shape(values, layout)
    try:
        return _build_row(values, split, layout)
    except (ValueError, TypeError, AttributeError):
        check_shape(values, layout)
        raise


def unstored_row(values: Values, split: str, layout: Layout) -> Row:
    """The row that reading would give, if these values had been written to a shard first."""
    as_read = {name: values[name] for name in layout.scalars}
    for column in layout.columns:
        if column.is_list and values[column.name] is not None:
            as_read[column.name] = np.asarray(values[column.name], column.kind)
    return _build_row(as_read, split, layout)


def row_values(row: Row, *, graphs_only: bool) -> Values:
    """The columns that say what a row's graph and answer are, as a shard would give them."""
    graph = row.graph
    values = list_values(graph, row.flow, row.layer, as_edges=graph.storage == "edges")
    if graphs_only:
        values = {name: value for name, value in values.items() if name not in FLOW_COLUMNS}
    return values | {"id": row.id, "d": graph.d, "has_flow": row.has_flow, "pauli": list(graph.pauli)}


def _build_row(values: Values, split: str, layout: Layout) -> Row:
    vertices = _vertices(values)
    layer = values["layer"].copy()
    graph: Graph
    flow: AnyFlow | None
    if layout.has_edges:
        graph = _graph(SparseGraph, _adjacency_from_edges(values), vertices, values["d"])
        flow = _sparse_flow(graph, values, layer)
    else:
        n = values["n"]
        graph = _graph(OpenGraph, values["adjacency"].reshape(n, n), vertices, values["d"])
        flow = _dense_flow(graph, values, layer)
    return Row(
        id=values["id"],
        split=split,
        graph=graph,
        flow=flow,
        has_flow=values["has_flow"],
        layer=layer,
        columns={name: values[name] for name in layout.scalars},
    )


def _vertices(values: Values) -> _Vertices:
    is_imported = "source" in values
    if is_imported:  # Such a graph keeps its inputs and outputs in the order in which they were given.
        inputs = values["input_order"].tolist()
        outputs = values["output_order"].tolist()
    else:
        inputs = values["inputs"].tolist()
        outputs = values["outputs"].tolist()
    labels = np.column_stack([values["label_x"], values["label_z"]])
    names = _names(values)
    pauli = values["pauli"].tolist() if "pauli" in values else None
    return _Vertices(inputs, outputs, labels, names, pauli)


def _names(values: Values) -> list[Name] | None:
    if values.get("names") is None:
        return None
    pairs = zip(values["names"], values["name_is_integer"], strict=True)
    return [int(name) if is_integer else name for name, is_integer in pairs]


def _graph(kind: type[SameGraph], adjacency: Array | SparseMatrix, vertices: _Vertices, d: int) -> SameGraph:
    return kind(
        adjacency, vertices.inputs, vertices.outputs, vertices.labels, d, names=vertices.names, pauli=vertices.pauli
    )


def _adjacency_from_edges(values: Values) -> Compressed:
    """Compiled code checks no index, so a stranger's lists are checked here."""
    n = values["n"]
    d = values["d"]
    lower_ends = values["edge_u"]
    higher_ends = values["edge_v"]
    weights = values["edge_weight"]
    check_sparse_size(n, len(lower_ends))
    requirement = "each edge must join a lower vertex to a higher one, with a weight from 1 to d - 1"
    if not len(lower_ends) == len(higher_ends) == len(weights):
        raise ValueError(requirement)
    has_valid_ends = (lower_ends >= 0) & (lower_ends < higher_ends) & (higher_ends < n)
    has_valid_weight = (weights > 0) & (weights < d)
    if not (has_valid_ends & has_valid_weight).all():
        raise ValueError(requirement)
    if not are_ascending_pairs(lower_ends, higher_ends, n=n):
        raise ValueError("the edges must come once each, in ascending order")
    return symmetric(n, lower_ends, higher_ends, weights.astype(element_dtype(d)))


def _dense_flow(graph: OpenGraph, values: Values, layer: Array) -> Flow | None:
    """None if the row has no flow, or if its columns were not read."""
    if values.get("correction") is None:
        return None
    n_non_inputs = graph.n - len(graph.inputs)
    n_non_outputs = graph.n - len(graph.outputs)
    dtype = field_of(graph).dtype
    # A list is read-only if it lies among those of other rows, and this then copies it.
    correction = np.require(values["correction"], dtype, ["WRITEABLE"]).reshape(n_non_inputs, n_non_outputs)
    order_matrix = np.require(values["order_matrix"], dtype, ["WRITEABLE"]).reshape(n_non_outputs, n_non_outputs)
    return Flow(correction, order_matrix, layer, graph, maximally_delayed=True)


def _sparse_flow(graph: SparseGraph, values: Values, layer: Array) -> SparseFlow | None:
    """None if the row has no flow, or if its columns were not read."""
    if values.get("corrector") is None:
        return None
    entries = Entries(
        correctors=values["corrector"], corrected=values["corrected"], weights=values["correction_weight"]
    )
    # A dataset lacks this column when it would be true in every row.
    maximally_delayed = values.get("maximally_delayed", True)
    return sparse_flow(graph, entries, layer, maximally_delayed=maximally_delayed)
