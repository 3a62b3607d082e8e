"""A row as users see it, and its conversion from and to the values of the columns."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pyarrow as pa

from fdgen.algebra.jit import Array
from fdgen.corpus.format.columns import LISTS, SCALARS
from fdgen.model.causal import has_causal_flow
from fdgen.model.fingerprint import fingerprint
from fdgen.model.flow import Flow, NoFlow
from fdgen.model.graph import OpenGraph

Values = dict[str, Any]


@dataclass(frozen=True, eq=False)
class Row:
    """A stored graph. `flow` is None when it has none, or when only graphs were read.

    `layer` is there with or without flow. `columns` holds every column that is not a list.
    """

    id: str
    split: str
    graph: OpenGraph
    flow: Flow | None
    has_flow: bool
    layer: Array = field(repr=False)
    columns: dict[str, Any] = field(repr=False)


def derived_values(graph: OpenGraph, answer: Flow | NoFlow) -> Values:
    """The columns that follow from the graph alone."""
    flow = answer if isinstance(answer, Flow) else None
    return {
        "n_edges": graph.n_edges,
        "inputs": sorted(graph.inputs),
        "outputs": sorted(graph.outputs),
        "adjacency": graph.adjacency.reshape(-1),
        "label_x": graph.labels[:, 0],
        "label_z": graph.labels[:, 1],
        "has_flow": flow is not None,
        "correction": flow and flow.correction.reshape(-1),
        "order_matrix": flow and flow.order_matrix.reshape(-1),
        "layer": answer.layer,
        "depth": flow and flow.depth,
        "has_causal_flow": flow is not None and has_causal_flow(graph),
        "obstruction": answer.obstruction if isinstance(answer, NoFlow) else None,
        "fingerprint": fingerprint(graph),
    }


def table_values(table: pa.Table) -> Iterator[Values]:
    """Each row's columns, with lists as views of the table's memory."""
    scalars = table.select([name for name in SCALARS if name in table.column_names]).to_pylist()
    lists = {name: _views(table[name]) for name in LISTS if name in table.column_names}
    for values in scalars:
        yield values | {name: next(views) for name, views in lists.items()}


def _views(column: pa.ChunkedArray) -> Iterator[Array | None]:
    for chunk in column.chunks:
        flat, offsets = chunk.values.to_numpy(), chunk.offsets.to_pylist()
        for index, is_valid in enumerate(chunk.is_valid().to_pylist()):
            yield flat[offsets[index] : offsets[index + 1]] if is_valid else None


def row_from(values: Values, split: str) -> Row:
    """Copies the lists, so that keeping a row does not keep its whole row group."""
    n = values["n"]
    labels = np.column_stack([values["label_x"], values["label_z"]])
    sides = values["inputs"].tolist(), values["outputs"].tolist()
    graph = OpenGraph(values["adjacency"].reshape(n, n), *sides, labels, values["d"])
    layer, flow, dtype = values["layer"].copy(), None, graph.adjacency.dtype
    if values.get("correction") is not None:
        measured = n - len(graph.outputs)
        correction = values["correction"].reshape(n - len(graph.inputs), measured).astype(dtype)
        flow = Flow(correction, values["order_matrix"].reshape(measured, measured).astype(dtype), layer, graph)
    scalars = {name: values[name] for name in SCALARS}
    return Row(values["id"], split, graph, flow, values["has_flow"], layer, scalars)


def split_of(fingerprint: str, shares: dict[str, float]) -> str:
    """The fingerprint, read as a fraction, falls into one split's share. The seed plays no part."""
    position = int(fingerprint[:13], 16) / 16**13
    for name in sorted(shares):
        position -= shares[name]
        if position < 0:
            break
    return name
