"""The values of a row's columns, from its graph and its answer."""

import hashlib
import json
from typing import Any, NamedTuple, TypeAlias

from fdgen.algebra.arrays import Array
from fdgen.corpus.columns import Layout
from fdgen.finders.auto import AUTO
from fdgen.finders.causal import has_causal_flow
from fdgen.generators.cell import Cell
from fdgen.model.fingerprint import fingerprint, graph_digest
from fdgen.model.flow import AnyFlow, held_correction, held_entries, held_order_matrix
from fdgen.model.flow_flow_no_flow import NoFlow
from fdgen.model.graph import Graph, OpenGraph, held_adjacency, weights_of
from fdgen.model.matrices_forms_dense import DenseForm
from fdgen.model.vertices_graph_readings import planar_reading

# Some or all of one row's columns, by name. The layout says which columns there are, and the type of each.
# A damaged shard can hold anything, so no type is promised here.
Values: TypeAlias = dict[str, Any]

IMPORTED = "imported"  # The family of a user's own graphs.
# Under the feature "edges", these columns list the non-zero entries of G and of C.
EDGES = ("edge_u", "edge_v", "edge_weight")
ENTRIES = ("corrector", "corrected", "correction_weight")
# The columns that repeat a knob of the row's cell. They are null where there is no such knob, or no cell.
KNOB_COLUMNS = ("no_flow", "x_like", "layer_width", "degree", "density", "bipartite", "pauli_share")
HOLDS_A_NULL = object()  # It is read in place of a list with a null entry, which no array of integers can hold.

_EXACT_HEX_DIGITS = 13  # They make 52 bits, which a float holds exactly.


def derived_values(graph: Graph, answer: AnyFlow | NoFlow, layout: Layout) -> Values:
    """The columns that follow from the graph alone. `answer` is what a finder gave for it."""
    flow = None if isinstance(answer, NoFlow) else answer
    values = list_values(graph, flow, answer.layer, as_edges=layout.has_edges)
    values |= {
        "n_edges": graph.n_edges,
        "has_flow": flow is not None,
        "depth": None if flow is None else flow.depth,
        "has_causal_flow": flow is not None and has_causal_flow(graph),
        "obstruction": answer.obstruction if isinstance(answer, NoFlow) else None,
        "fingerprint": fingerprint(graph),
    }
    if layout.has_pauli:
        values["pauli"] = list(graph.pauli)
        values["has_planar_flow"] = _has_planar_flow(graph, flow)
    if layout.has_fallback:
        values["maximally_delayed"] = flow is None or flow.maximally_delayed
    return values


def list_values(graph: Graph, flow: AnyFlow | None, layer: Array, *, as_edges: bool) -> Values:
    """The lists that every row has."""
    return {
        "inputs": sorted(graph.inputs),
        "outputs": sorted(graph.outputs),
        "label_x": graph.labels[:, 0],
        "label_z": graph.labels[:, 1],
        "layer": layer,
        **(_edge_values(graph, flow) if as_edges else _matrix_values(graph.to_dense(), flow)),
    }


def _has_planar_flow(graph: Graph, flow: AnyFlow | None) -> bool:
    """Whether the graph has flow when each Pauli vertex is read as planar. `flow` is that of the graph as it is."""
    if flow is None:
        return False  # Reading a Pauli vertex as planar only asks more of a flow.
    if not graph.pauli:
        return True
    return AUTO.find(planar_reading(graph)) is not None


def _edge_values(graph: Graph, flow: AnyFlow | None) -> Values:
    edges = weights_of(graph).edges()
    values: Values = {"edge_u": edges.lower_ends, "edge_v": edges.higher_ends, "edge_weight": edges.weights}
    if flow is None:
        return values | dict.fromkeys(ENTRIES, None)
    entries = held_entries(graph, flow)
    values["corrector"] = entries.correctors
    values["corrected"] = entries.corrected
    values["correction_weight"] = entries.weights
    return values


def _matrix_values(graph: OpenGraph, flow: AnyFlow | None) -> Values:
    """Each matrix is stored as one list, row by row."""
    adjacency = held_adjacency(graph).reshape(-1)
    if flow is None:
        return {"adjacency": adjacency, "correction": None, "order_matrix": None}
    dense_flow = DenseForm(graph).converted(flow)
    return {
        "adjacency": adjacency,
        "correction": held_correction(dense_flow).reshape(-1),
        "order_matrix": held_order_matrix(dense_flow).reshape(-1),
    }


def cell_values(cell: Cell) -> Values:
    """The columns that all rows of a cell share."""
    return {
        "d": cell.d,
        "n": cell.n,
        "n_inputs": cell.n_inputs,
        "n_outputs": cell.n_outputs,
        "overlap": cell.overlap,
        "family": cell.family,
        "no_flow": cell.no_flow,
        "x_like": cell.x_like,
        "layer_width": cell.layer_width,
        "degree": cell.degree,
        "density": cell.density,
        "bipartite": cell.bipartite,
        "pauli_share": cell.pauli,
    }


def size_values(graph: Graph) -> Values:
    """The columns of sizes, as the graph itself gives them."""
    return {
        "d": graph.d,
        "n": graph.n,
        "n_inputs": len(graph.inputs),
        "n_outputs": len(graph.outputs),
        "overlap": len(set(graph.inputs) & set(graph.outputs)),
    }


def imported_values(graph: Graph, source: str | None, number: int) -> Values:
    """What stands for the cell and the id in a row that was not generated.

    The id is a hash of the graph and its origin in 22 hexadecimal digits, followed by the row's number in 10.
    """
    origin = _origin_values(graph, source)
    digest = hashlib.blake2b(json.dumps(origin).encode() + graph_digest(graph), digest_size=11).hexdigest()
    return {
        **size_values(graph),
        "family": IMPORTED,
        **dict.fromkeys(KNOB_COLUMNS, None),
        **origin,
        "id": f"{digest}{number:010x}",
    }


def _origin_values(graph: Graph, source: str | None) -> Values:
    """The columns of the feature "imported". They are hashed in this order, so changing it would change every id."""
    names = None
    name_is_integer = None
    if not isinstance(graph.names, range):  # A graph without names of its own has a range.
        names = [str(name) for name in graph.names]
        name_is_integer = [isinstance(name, int) for name in graph.names]
    return {
        "source": source,
        "names": names,
        "name_is_integer": name_is_integer,
        "input_order": list(graph.inputs),
        "output_order": list(graph.outputs),
    }


def split_of(fingerprint: str, shares: dict[str, float]) -> str:
    """The split that a graph belongs to. The seed plays no part.

    The shares are laid end to end from 0 to 1, in the order of their names. The fingerprint, read as a fraction, falls
    into one of them.
    """
    names = sorted(shares)
    position = int(fingerprint[:_EXACT_HEX_DIGITS], 16) / 16**_EXACT_HEX_DIGITS
    for name in names:
        position -= shares[name]
        if position < 0:
            return name
    return names[-1]  # The shares may add up to a little less than 1.


class Span(NamedTuple):
    """The fingerprints, read as fractions, from `start` up to `stop`."""

    start: float
    stop: float


def span_of(split: str, shares: dict[str, float]) -> Span:
    """The fingerprints that `split_of` puts in the split. There are none if it has no share."""
    start = sum(share for name, share in shares.items() if name < split)
    return Span(start, start + shares.get(split, 0.0))
