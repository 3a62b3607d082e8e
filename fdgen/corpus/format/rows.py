"""A row as users see it, from the values of its columns."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pyarrow as pa

from fdgen.algebra.compressed import Compressed, symmetric
from fdgen.algebra.fields import element_dtype
from fdgen.algebra.jit import Array
from fdgen.corpus.format.columns import Layout
from fdgen.corpus.format.values import EDGES, ENTRIES, Values
from fdgen.model.arguments import Name, check_sparse_size
from fdgen.model.flow import AnyFlow, Flow, sparse_flow
from fdgen.model.graph import Graph, OpenGraph, SparseGraph


@dataclass(frozen=True, eq=False)
class Row:
    """A stored graph. `flow` is None when it has none, or when only graphs were read.

    They are an OpenGraph and a Flow; or, where edges are stored, a SparseGraph and a SparseFlow.
    `layer` is there with or without flow. `columns` holds every column that is not a list.
    """

    id: str
    split: str
    graph: Any
    flow: Any
    has_flow: bool
    layer: Array = field(repr=False)
    columns: dict[str, Any] = field(repr=False)


def table_values(table: pa.Table) -> Iterator[Values]:
    """Each row's columns, with lists as views of the table's memory."""
    lists = {field.name: _views(table[field.name]) for field in table.schema if pa.types.is_list(field.type)}
    for values in table.drop_columns(list(lists)).to_pylist():
        yield values | {name: next(views) for name, views in lists.items()}


def _views(column: pa.ChunkedArray) -> Iterator[Array | None]:
    for chunk in column.chunks:
        flat, offsets = chunk.values.to_numpy(zero_copy_only=False), chunk.offsets.to_pylist()
        for index, is_valid in enumerate(chunk.is_valid().to_pylist()):
            yield flat[offsets[index] : offsets[index + 1]] if is_valid else None


def row_from(values: Values, split: str, layout: Layout) -> Row:
    """Copies the lists, so that keeping a row does not keep its whole row group."""
    inputs, outputs = (
        values[name].tolist()
        for name in (("input_order", "output_order") if "source" in values else ("inputs", "outputs"))
    )
    labels, layer = np.column_stack([values["label_x"], values["label_z"]]), values["layer"].copy()
    others: Values = {"names": _names(values), "pauli": values["pauli"].tolist() if "pauli" in values else None}
    if layout.has_edges:
        sparse = SparseGraph(_adjacency(values), inputs, outputs, labels, values["d"], **others)
        entries: Any = [values.get(name) for name in ENTRIES]
        flow = None if entries[0] is None else sparse_flow(sparse, entries[0], entries[1], entries[2], layer)
        found: tuple[Graph, AnyFlow | None] = sparse, flow
    else:
        n = values["n"]
        dense = OpenGraph(values["adjacency"].reshape(n, n), inputs, outputs, labels, values["d"], **others)
        found = dense, None if values.get("correction") is None else _flow(dense, values, layer)
    return Row(values["id"], split, *found, values["has_flow"], layer, {name: values[name] for name in layout.scalars})


def _flow(graph: OpenGraph, values: Values, layer: Array) -> Flow:
    measured, dtype = graph.n - len(graph.outputs), graph.adjacency.dtype
    correction = values["correction"].reshape(graph.n - len(graph.inputs), measured).astype(dtype)
    return Flow(correction, values["order_matrix"].reshape(measured, measured).astype(dtype), layer, graph)


def _adjacency(values: Values) -> Compressed:
    """Compiled code checks no index, so a stranger's lists are checked here."""
    n, d, (u, v, weights) = values["n"], values["d"], (values[name] for name in EDGES)
    check_sparse_size(n, len(u))
    if not len(u) == len(v) == len(weights) or not ((u >= 0) & (u < v) & (v < n) & (weights > 0) & (weights < d)).all():
        raise ValueError("each edge must join a lower vertex to a higher one, with a weight from 1 to d - 1")
    if (np.diff(u.astype(np.int64) * n + v) <= 0).any():
        raise ValueError("the edges must come once each, in ascending order")
    return symmetric(n, u, v, weights.astype(element_dtype(d)))


def _names(values: Values) -> list[Name] | None:
    if values.get("names") is None:
        return None
    pairs = zip(values["names"], values["name_is_integer"], strict=True)
    return [int(name) if is_integer else name for name, is_integer in pairs]
