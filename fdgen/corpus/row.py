"""A row as users see it, made from the values of its stored columns.

A shard may be a stranger's, or damaged. `check_shape`, at the end, holds values to what the format asks before their
meaning is looked at: nulls, lengths, ranges and order. It is too slow for every row that is read, so reading runs it
only on a row that is plainly damaged, to name the cause.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa

from fdgen.algebra import Array
from fdgen.algebra.compressed import Compressed, SparseMatrix, symmetric
from fdgen.algebra.fields import element_dtype, prime_dimension
from fdgen.computations.pattern import Pattern, pattern_on_any_graph
from fdgen.corpus.columns import (
    ANGLE_COLUMNS,
    EDGES,
    ENTRIES,
    FLOW_COLUMNS,
    KNOB_COLUMNS,
    NULLABLE_LISTS,
    Layout,
    Values,
    angle_values,
    list_values,
)
from fdgen.errors import DatasetError, brief
from fdgen.model.flow import AnyFlow, Entries, Flow, SparseFlow, sparse_flow
from fdgen.model.graph import Graph, Name, OpenGraph, SameGraph, SparseGraph, field_of
from fdgen.model.weights import check_sparse_size

_HOLDS_A_NULL = object()  # It is read in place of a list with a null entry, which no array of integers can hold.

_MAY_BE_NULL = {*NULLABLE_LISTS, *KNOB_COLUMNS, "depth", "obstruction", "source"}
_VERTEX_LISTS = (
    "inputs",
    "outputs",
    "input_order",
    "output_order",
    "pauli",
    "edge_u",
    "edge_v",
    "corrector",
    "corrected",
)
# Only non-zero entries are listed in these.
_WEIGHT_LISTS = ("edge_weight", "correction_weight")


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
    _with_angles : Pattern or None
        Private. Use `pattern` and `angles`.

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
    _with_angles: Pattern | None = field(default=None, repr=False)  # Its graph need not have flow.

    @property
    def pattern(self) -> Pattern | None:
        """The graph with its angles. It is None if the row has no angles, or no flow."""
        return self._with_angles if self.has_flow else None

    @property
    def angles(self) -> Array | None:
        """The n rows of d angles, which a row without flow has too. It is None if the row has no angles."""
        return None if self._with_angles is None else self._with_angles.angles


def content_of(row: Row) -> Graph | Pattern:
    """The row's graph, with its angles if it has any."""
    return row._with_angles or row.graph


def row_from(values: Values, split: str, layout: Layout) -> Row:
    """The row with these values. It copies the lists, so that keeping a row does not keep other rows too."""
    if any(value is _HOLDS_A_NULL for value in values.values()):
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
    values |= angle_values(content_of(row))
    return values | {"id": row.id, "d": graph.d, "has_flow": row.has_flow, "pauli": list(graph.pauli)}


# From a table to values


def table_values(table: pa.Table) -> Iterator[Values]:
    """Each row's columns, with lists as views of the table's memory."""
    list_columns = [column.name for column in table.schema if pa.types.is_list(column.type)]
    lists_by_column = {name: _lists_of(table[name]) for name in list_columns}
    for scalars in table.drop_columns(list_columns).to_pylist():
        yield scalars | {name: next(lists) for name, lists in lists_by_column.items()}


def _lists_of(column: pa.ChunkedArray) -> Iterator[object]:
    """For each row, an array; or None if the list is null; or _HOLDS_A_NULL if one of its entries is."""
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


def _list_in_damaged_chunk(entries: pa.ListScalar) -> object:
    if not entries.is_valid:
        return None
    if entries.values.null_count:
        return _HOLDS_A_NULL
    return entries.values.to_numpy(zero_copy_only=False)


def _writable_view(entries: pa.Array) -> Array:
    """A row that is alone in its group may be huge. It shares its memory with no other, so it needs no copy."""
    _, memory = entries.buffers()
    return np.frombuffer(memory, str(entries.type))[entries.offset : entries.offset + len(entries)]


# From values to a graph and its flow


def _build_row(values: Values, split: str, layout: Layout) -> Row:
    layer = values["layer"].copy()
    graph: Graph
    flow: AnyFlow | None
    if layout.has_edges:
        graph = _graph(SparseGraph, _adjacency_from_edges(values), values)
        flow = _sparse_flow(graph, values, layer)
    else:
        n = values["n"]
        graph = _graph(OpenGraph, values["adjacency"].reshape(n, n), values)
        flow = _dense_flow(graph, values, layer)
    return Row(
        id=values["id"],
        split=split,
        graph=graph,
        flow=flow,
        has_flow=values["has_flow"],
        layer=layer,
        columns={name: values[name] for name in layout.scalars},
        _with_angles=None if values.get("angles") is None else _pattern(graph, values),
    )


def _pattern(graph: Graph, values: Values) -> Pattern:
    *gates, _ = np.split(values["gate_angles"].reshape(-1, graph.d), np.cumsum(values["gate_rows"]))
    n_inputs = len(graph.inputs)
    return pattern_on_any_graph(
        graph,
        values["angles"].reshape(graph.n, graph.d),
        eigenvalues=dict(zip(graph.pauli, values["eigenvalues"].tolist(), strict=True)),
        input_gates=_gates_by_vertex(graph.inputs, gates[:n_inputs]),
        output_gates=_gates_by_vertex(graph.outputs, gates[n_inputs:]),
    )


def _gates_by_vertex(ends: tuple[int, ...], gates: list[Array]) -> dict[int, Array]:
    return {vertex: rows for vertex, rows in zip(sorted(ends), gates, strict=True) if len(rows) > 0}


def _graph(kind: type[SameGraph], adjacency: Array | SparseMatrix, values: Values) -> SameGraph:
    """What a row says of its vertices is stored alike with matrices and with edges."""
    is_imported = "source" in values  # Such a graph keeps its inputs and outputs in the order that they were given in.
    inputs = values["input_order" if is_imported else "inputs"].tolist()
    outputs = values["output_order" if is_imported else "outputs"].tolist()
    labels = np.column_stack([values["label_x"], values["label_z"]])
    pauli = values["pauli"].tolist() if "pauli" in values else None
    return kind(adjacency, inputs, outputs, labels, values["d"], names=_names(values), pauli=pauli)


def _names(values: Values) -> list[Name] | None:
    if values.get("names") is None:
        return None
    pairs = zip(values["names"], values["name_is_integer"], strict=True)
    return [int(name) if is_integer else name for name, is_integer in pairs]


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
    if not _are_ascending_pairs(lower_ends, higher_ends, n=n):
        raise ValueError("the edges must come once each, in ascending order")
    return symmetric(n, lower_ends, higher_ends, weights.astype(element_dtype(d)))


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


# The shape of a stored row


def check_shape(values: Values, layout: Layout) -> None:
    """Raise DatasetError, naming the column. Columns that were not read are passed over."""
    _check_nulls(values)
    list_columns = [column.name for column in layout.columns if column.is_list]
    lists = {name: values[name] for name in list_columns if values.get(name) is not None}
    _check_lengths(values, lists)
    _check_ranges(values, lists, layout)
    _check_order(values, lists)
    if "names" in lists:
        _check_names(lists["names"], lists["name_is_integer"])


def _check_nulls(values: Values) -> None:
    for name, value in values.items():
        if value is None and name not in _MAY_BE_NULL:
            raise DatasetError(f"{name} must not be null")
        if value is _HOLDS_A_NULL:
            raise DatasetError(f"{name} must not hold a null")
    for name in FLOW_COLUMNS:
        if name not in values:
            continue
        is_filled = values[name] is not None
        if is_filled != values["has_flow"]:
            raise DatasetError(f"{name} must be null exactly when has_flow is false")
    has_names = values.get("names") is not None
    has_kinds_of_names = values.get("name_is_integer") is not None
    if has_names != has_kinds_of_names:
        raise DatasetError("name_is_integer must be null exactly when names is")
    if len({values.get(name) is None for name in ANGLE_COLUMNS}) > 1:
        raise DatasetError(f"{', '.join(ANGLE_COLUMNS)} must be null together or not at all")


def _check_lengths(values: Values, lists: dict[str, Array]) -> None:
    n = values["n"]
    non_inputs = n - values["n_inputs"]
    non_outputs = n - values["n_outputs"]
    # No column counts the entries of C, so their three lists need only agree with each other.
    n_entries = len(lists.get("corrected", ()))
    lengths = {
        **dict.fromkeys(("label_x", "label_z", "layer", "names", "name_is_integer"), n),
        **dict.fromkeys(("inputs", "input_order"), values["n_inputs"]),
        **dict.fromkeys(("outputs", "output_order"), values["n_outputs"]),
        **dict.fromkeys(EDGES, values["n_edges"]),
        **dict.fromkeys(ENTRIES, n_entries),
        "adjacency": n * n,
        "correction": non_inputs * non_outputs,
        "order_matrix": non_outputs * non_outputs,
        "angles": n * values["d"],
        "eigenvalues": len(lists.get("pauli", ())),
        "gate_rows": values["n_inputs"] + values["n_outputs"],
        "gate_angles": int(np.sum(lists.get("gate_rows", 0))) * values["d"],
    }
    for name, length in lengths.items():
        if name in lists and len(lists[name]) != length:
            raise DatasetError(f"{name} has {len(lists[name]):,} entries, but the other columns call for {length:,}")


def _check_ranges(values: Values, lists: dict[str, Array], layout: Layout) -> None:
    d = prime_dimension(values["d"])
    # The least and the greatest entry that each column may hold.
    ranges = {column.name: (0, d - 1) for column in layout.columns if column.kind == layout.field}
    ranges |= dict.fromkeys(_WEIGHT_LISTS, (1, d - 1))
    ranges |= dict.fromkeys(_VERTEX_LISTS, (0, values["n"] - 1))
    ranges["gate_rows"] = (0, len(lists.get("gate_angles", ())))
    for name, (least, most) in ranges.items():
        entries = lists.get(name)
        if entries is None or len(entries) == 0:
            continue
        for extreme in (int(entries.min()), int(entries.max())):
            if not least <= extreme <= most:
                raise DatasetError(f"{name} holds {extreme}, but its entries must be from {least} to {most}")


def _check_order(values: Values, lists: dict[str, Array]) -> None:
    for name in ("inputs", "outputs", "pauli"):
        if name in lists and not _is_ascending(lists[name]):
            raise DatasetError(f"{name} must list each vertex once, in ascending order")
    for first, second in (("edge_u", "edge_v"), ("corrected", "corrector")):
        if first in lists and not _are_ascending_pairs(lists[first], lists[second], n=values["n"]):
            raise DatasetError(f"each pair of {first} and {second} must come once, in ascending order")
    if "edge_u" in lists and (lists["edge_u"] >= lists["edge_v"]).any():
        raise DatasetError("edge_u must be the lower end of each edge, and edge_v the higher")


def _are_ascending_pairs(firsts: Array, seconds: Array, *, n: int) -> bool:
    """Whether these pairs of vertices come once each, ascending by the first vertex and then by the second."""
    places_in_matrix = firsts.astype(np.int64) * n + seconds
    return _is_ascending(places_in_matrix)


def _is_ascending(entries: Array) -> bool:
    return bool((entries[:-1] < entries[1:]).all())


def _check_names(names: Array, is_integer: Array) -> None:
    """A name that is said to be an integer must be written just as Python prints one."""
    for name in names[is_integer.astype(bool)]:
        if not re.fullmatch("0|-?[1-9][0-9]*", name):
            raise DatasetError(f"name_is_integer says that the name {brief(name)} is an integer")
