"""A row as users see it, and its conversion from and to the values of the columns."""

import hashlib
import json
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pyarrow as pa

from fdgen.algebra.jit import Array
from fdgen.corpus.format.columns import Layout
from fdgen.generators.cell import Cell
from fdgen.model.arguments import Name
from fdgen.model.causal import has_causal_flow
from fdgen.model.fingerprint import fingerprint, graph_digest
from fdgen.model.flow import Flow, NoFlow
from fdgen.model.graph import OpenGraph

Values = dict[str, Any]
IMPORTED = "imported"  # The family of a user's own graphs.

_ORDERS = ("input_order", "output_order")
_SIZES = ("d", "n", "n_inputs", "n_outputs", "overlap")
_CELL_KEYS = ("family", "no_flow", "x_like", "layer_width", "degree", "density", "bipartite")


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


def cell_values(cell: Cell) -> Values:
    """The columns that all rows of a cell share."""
    return {name: getattr(cell, name) for name in (*_SIZES, *_CELL_KEYS)}


def size_values(graph: OpenGraph) -> Values:
    sizes = graph.d, graph.n, len(graph.inputs), len(graph.outputs), len({*graph.inputs} & {*graph.outputs})
    return dict(zip(_SIZES, sizes, strict=True))


def imported_values(graph: OpenGraph, source: str | None, number: int) -> Values:
    """What stands for the cell and the id in a row that was not generated. The id ends in the row's number."""
    names = None if isinstance(graph.names, range) else graph.names
    values = {
        "source": source,
        "names": names and list(map(str, names)),
        "name_is_integer": names and [isinstance(name, int) for name in names],
        "input_order": list(graph.inputs),
        "output_order": list(graph.outputs),
    }
    digest = hashlib.blake2b(json.dumps(values).encode() + graph_digest(graph), digest_size=11).hexdigest()
    cell = size_values(graph) | dict.fromkeys(_CELL_KEYS) | {"family": IMPORTED}
    return cell | values | {"id": f"{digest}{number:010x}"}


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
    n = values["n"]
    labels = np.column_stack([values["label_x"], values["label_z"]])
    inputs, outputs = (values[name].tolist() for name in (_ORDERS if "source" in values else ("inputs", "outputs")))
    graph = OpenGraph(values["adjacency"].reshape(n, n), inputs, outputs, labels, values["d"], names=_names(values))
    layer, flow, dtype = values["layer"].copy(), None, graph.adjacency.dtype
    if values.get("correction") is not None:
        measured = n - len(graph.outputs)
        correction = values["correction"].reshape(n - len(graph.inputs), measured).astype(dtype)
        flow = Flow(correction, values["order_matrix"].reshape(measured, measured).astype(dtype), layer, graph)
    scalars = {name: values[name] for name in layout.scalars}
    return Row(values["id"], split, graph, flow, values["has_flow"], layer, scalars)


def _names(values: Values) -> list[Name] | None:
    if values.get("names") is None:
        return None
    pairs = zip(values["names"], values["name_is_integer"], strict=True)
    return [int(name) if is_integer else name for name, is_integer in pairs]


def split_of(fingerprint: str, shares: dict[str, float]) -> str:
    """The fingerprint, read as a fraction, falls into one split's share. The seed plays no part."""
    position = int(fingerprint[:13], 16) / 16**13
    for name in sorted(shares):
        position -= shares[name]
        if position < 0:
            break
    return name
