"""The values of a row's columns, from its graph and its answer."""

import hashlib
import json
from typing import Any

from fdgen.corpus.format.columns import Layout
from fdgen.finders.methods import find_auto
from fdgen.generators.cell import Cell
from fdgen.model.causal import has_causal_flow
from fdgen.model.fingerprint import fingerprint, graph_digest
from fdgen.model.flow import AnyFlow, Flow, NoFlow, correction_entries
from fdgen.model.graph import Graph, edges_of
from fdgen.model.readings import planar_reading

Values = dict[str, Any]
IMPORTED = "imported"  # The family of a user's own graphs.

EDGES = ("edge_u", "edge_v", "edge_weight")
ENTRIES = ("corrector", "corrected", "correction_weight")
_SIZES = ("d", "n", "n_inputs", "n_outputs", "overlap")
_CELL_KEYS = ("family", "no_flow", "x_like", "layer_width", "degree", "density", "bipartite")


def derived_values(graph: Graph, answer: AnyFlow | NoFlow, layout: Layout) -> Values:
    """The columns that follow from the graph alone."""
    flow = None if isinstance(answer, NoFlow) else answer
    values = {
        "n_edges": graph.n_edges,
        "inputs": sorted(graph.inputs),
        "outputs": sorted(graph.outputs),
        "label_x": graph.labels[:, 0],
        "label_z": graph.labels[:, 1],
        "has_flow": flow is not None,
        "layer": answer.layer,
        "depth": flow and flow.depth,
        "has_causal_flow": flow is not None and has_causal_flow(graph),
        "obstruction": answer.obstruction if isinstance(answer, NoFlow) else None,
        "fingerprint": fingerprint(graph),
    }
    if "pauli" in layout.features:
        is_planar = flow is not None and (not graph.pauli or find_auto(planar_reading(graph)) is not None)
        values |= {"pauli": list(graph.pauli), "has_planar_flow": is_planar}
    if layout.has_edges:
        entries = correction_entries(graph, flow) if flow else [None] * 3
        return values | dict(zip((*EDGES, *ENTRIES), (*edges_of(graph), *entries), strict=True))
    values["adjacency"] = graph.to_dense().adjacency.reshape(-1)
    values["correction"] = flow.correction.reshape(-1) if isinstance(flow, Flow) else None
    values["order_matrix"] = flow.order_matrix.reshape(-1) if isinstance(flow, Flow) else None
    return values


def cell_values(cell: Cell) -> Values:
    """The columns that all rows of a cell share."""
    return {name: getattr(cell, name) for name in (*_SIZES, *_CELL_KEYS)} | {"pauli_share": cell.pauli}


def size_values(graph: Graph) -> Values:
    sizes = graph.d, graph.n, len(graph.inputs), len(graph.outputs), len({*graph.inputs} & {*graph.outputs})
    return dict(zip(_SIZES, sizes, strict=True))


def imported_values(graph: Graph, source: str | None, number: int) -> Values:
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
    cell = size_values(graph) | dict.fromkeys(_CELL_KEYS) | {"family": IMPORTED, "pauli_share": None}
    return cell | values | {"id": f"{digest}{number:010x}"}


def split_of(fingerprint: str, shares: dict[str, float]) -> str:
    """The fingerprint, read as a fraction, falls into one split's share. The seed plays no part."""
    position = int(fingerprint[:13], 16) / 16**13
    for name in sorted(shares):
        position -= shares[name]
        if position < 0:
            break
    return name
