"""The columns of a dataset, and the values that a graph and its answer give them.

Every dataset has the columns of format 1. A *feature* is a further group, which it has only if some row needs it, and
its *layout* is the list of columns that results. The schema, the card and the Croissant file all follow from that.
"""

import hashlib
import json
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal, NamedTuple, TypeAlias, TypedDict, Unpack, get_args

import numpy as np
import pyarrow as pa

from fdgen.algebra import Array
from fdgen.computations.pattern import Pattern, pattern_of_row
from fdgen.finders.auto import AUTO
from fdgen.finders.causal import has_causal_flow
from fdgen.generators.cell import Cell
from fdgen.model.fingerprint import fingerprint, graph_digest
from fdgen.model.flow import AnyFlow, NoFlow, held_correction, held_entries, held_order_matrix
from fdgen.model.graph import Graph, OpenGraph, has_names, held_adjacency, weights_of
from fdgen.model.matrices import DenseMatrices
from fdgen.model.vertices import planar_reading

# The groups of columns stand in this order in every shard.
Feature = Literal["pauli", "imported", "edges", "fallback", "angles"]
# The Arrow type that holds the elements of F_d throughout one dataset.
FieldType = Literal["uint8", "uint16"]
# Some or all of one row's columns, by name. The layout says which columns there are, and the type of each.
# A damaged shard can hold anything, so no type is promised here.
Values: TypeAlias = dict[str, Any]

IMPORTED = "imported"  # The family of a user's own graphs.
# The id of an imported row ends in the row's number, written with this many hexadecimal digits.
ID_NUMBER_DIGITS = 10


class Column(NamedTuple):
    name: str
    kind: str  # The name of an Arrow type, or "field" for the dataset's `FieldType`.
    role: Literal["input", "target", "metadata"]  # What the column is to a model that learns from it.
    meaning: str
    is_list: bool = False


_FORMAT_1 = [
    Column("id", "string", "metadata", "unique and stable; says nothing about has_flow"),
    Column("family", "string", "metadata", "the generator that made the graph"),
    Column("d", "int32", "input", "the prime dimension"),
    Column("n", "int32", "input", "the number of vertices"),
    Column("n_inputs", "int32", "input", "the number of inputs"),
    Column("n_outputs", "int32", "input", "the number of outputs"),
    Column("n_edges", "int32", "input", "the number of edges"),
    Column("inputs", "int32", "input", "the input vertices, ascending", is_list=True),
    Column("outputs", "int32", "input", "the output vertices, ascending", is_list=True),
    Column("adjacency", "field", "input", "edge weights: n x n, row by row", is_list=True),
    Column("label_x", "field", "input", "the X part of each vertex's label; 0 on outputs", is_list=True),
    Column("label_z", "field", "input", "the Z part of each vertex's label; 0 on outputs", is_list=True),
    Column("has_flow", "bool", "target", "whether the graph has flow"),
    Column(
        "correction",
        "field",
        "target",
        "focused C: non-inputs x non-outputs, row by row; null without flow",
        is_list=True,
    ),
    Column(
        "order_matrix", "field", "target", "NC: non-outputs x non-outputs, row by row; null without flow", is_list=True
    ),
    Column(
        "layer", "int32", "target", "0 on outputs, 1 for the last measured; -1 where the search stalls", is_list=True
    ),
    Column("depth", "int32", "target", "the largest layer; null without flow"),
    Column("has_causal_flow", "bool", "target", "whether one neighbour alone can correct each measured vertex"),
    Column("obstruction", "string", "target", "why there is no flow: rank or cycle; null with flow"),
    Column("fingerprint", "string", "metadata", "a hash that is the same for isomorphic graphs"),
    Column("overlap", "int32", "metadata", "the number of vertices that are both input and output"),
    Column("no_flow", "float64", "metadata", "the share of negatives in the row's cell"),
    Column("x_like", "float64", "metadata", "the knob of that name; null where the family has none"),
    Column("layer_width", "int64", "metadata", "the knob of that name; null where the family has none"),
    Column("degree", "float64", "metadata", "the knob of that name; null where the family has none"),
    Column("density", "float64", "metadata", "the knob of that name; null where the family has none"),
    Column("bipartite", "bool", "metadata", "the knob of that name; null where the family has none"),
]
_ADDED_BY_FEATURE: dict[Feature, list[Column]] = {
    "pauli": [
        Column("pauli", "int32", "input", "the Pauli vertices, ascending", is_list=True),
        Column("has_planar_flow", "bool", "target", "whether it has flow with each Pauli vertex read as planar"),
        Column("pauli_share", "float64", "metadata", "the knob `pauli`; null where the cell has none"),
    ],
    "imported": [
        Column("source", "string", "metadata", "the name of the file that the graph came from, if any"),
        Column("names", "string", "metadata", "the name of each vertex; null where these are 0 to n - 1", is_list=True),
        Column("name_is_integer", "bool", "metadata", "for each name, whether it was an integer", is_list=True),
        Column("input_order", "int32", "metadata", "the inputs in the order that they were given in", is_list=True),
        Column("output_order", "int32", "metadata", "the outputs in the order that they were given in", is_list=True),
    ],
    "edges": [
        Column("edge_u", "int32", "input", "the lower end of each edge, ascending", is_list=True),
        Column("edge_v", "int32", "input", "the higher end of each edge", is_list=True),
        Column("edge_weight", "field", "input", "the weight of each edge", is_list=True),
        Column(
            "corrector", "int32", "target", "the row of each entry of an unfocused C; null without flow", is_list=True
        ),
        Column("corrected", "int32", "target", "the column of each entry, ascending; null without flow", is_list=True),
        Column("correction_weight", "field", "target", "the value of each entry; null without flow", is_list=True),
    ],
    "fallback": [
        Column("maximally_delayed", "bool", "target", "false where the flow is a causal one whose layers may not be")
    ],
    "angles": [
        Column("angles", "float64", "input", "radians: n x d, row by row; null in a row without angles", is_list=True),
        Column("eigenvalues", "field", "input", "for each Pauli vertex, the j of its eigenvalue ω^j", is_list=True),
        Column(
            "gate_rows", "int32", "input", "the rows of angles in the gate of each input, then output", is_list=True
        ),
        Column("gate_angles", "float64", "input", "those rows, end to end", is_list=True),
        Column("angle_kind", "string", "metadata", "the key `angles`; null where the cell has none"),
    ],
}

# Under the feature "edges", these columns list the non-zero entries of G and of C, in place of the matrices.
EDGES = ("edge_u", "edge_v", "edge_weight")
ENTRIES = ("corrector", "corrected", "correction_weight")
_MATRICES = ("adjacency", "correction", "order_matrix")
# The columns that hold C and NC in either storage. They are null in a row without flow.
FLOW_COLUMNS = ("correction", "order_matrix", *ENTRIES)
# What a pattern has besides its graph. They are null together.
ANGLE_COLUMNS = ("angles", "eigenvalues", "gate_rows", "gate_angles")
NULLABLE_LISTS = (*FLOW_COLUMNS, "names", "name_is_integer", *ANGLE_COLUMNS)
# The columns that repeat a knob of the row's cell. They are null where there is no such knob, or no cell.
KNOB_COLUMNS = ("no_flow", "x_like", "layer_width", "degree", "density", "bipartite", "pauli_share", "angle_kind")


class _IsNeeded(TypedDict, total=False):
    pauli: bool
    imported: bool
    edges: bool
    fallback: bool
    angles: bool


@dataclass(frozen=True)
class Layout:
    """The columns that one dataset has."""

    field: FieldType
    features: tuple[Feature, ...] = ()

    @classmethod
    def needed(cls, largest_d: int, **is_needed: Unpack[_IsNeeded]) -> "Layout":
        """The layout with just these features, and the narrowest type that holds the elements of every field."""
        field: FieldType = "uint8" if largest_d < 256 else "uint16"
        return cls(field, tuple(feature for feature in get_args(Feature) if is_needed.get(feature)))

    @classmethod
    def union(cls, layouts: list["Layout"]) -> "Layout":
        """The narrowest layout that holds the rows of all of these, which must have one storage."""
        field: FieldType = "uint16" if any(layout.field == "uint16" for layout in layouts) else "uint8"
        needed = {feature for layout in layouts for feature in layout.features}
        return cls(field, tuple(feature for feature in get_args(Feature) if feature in needed))

    @property
    def has_pauli(self) -> bool:
        return "pauli" in self.features

    @property
    def has_edges(self) -> bool:
        """Whether graphs and flows are stored as lists of their non-zero entries, and not as matrices."""
        return "edges" in self.features

    @property
    def has_fallback(self) -> bool:
        """Whether a row can say that the finder fell back on a causal flow, which may not be maximally delayed."""
        return "fallback" in self.features

    @property
    def has_angles(self) -> bool:
        return "angles" in self.features

    @property
    def format_version(self) -> int:
        """The oldest format that has these columns, so that as many readers as possible can open them."""
        if self.has_angles:
            return 5
        if self.has_fallback:
            return 3
        if self.features:
            return 2
        return 1

    @cached_property
    def columns(self) -> list[Column]:
        """The columns in their stored order. The `kind` of each is the name of an Arrow type."""
        columns = list(_FORMAT_1)
        if self.has_edges:
            columns = [column for column in columns if column.name not in _MATRICES]
        for feature in self.features:
            columns += _ADDED_BY_FEATURE[feature]
        return [column._replace(kind=self.field) if column.kind == "field" else column for column in columns]

    @cached_property
    def scalars(self) -> list[str]:
        """The names of the columns that are not lists."""
        return [column.name for column in self.columns if not column.is_list]

    @cached_property
    def schema(self) -> pa.Schema:
        fields = []
        for column in self.columns:
            entry_type = pa.type_for_alias(column.kind)
            fields.append((column.name, pa.list_(entry_type) if column.is_list else entry_type))
        return pa.schema(fields)


# The values that follow from a graph and its answer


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
    dense_flow = DenseMatrices(graph).converted(flow)
    return {
        "adjacency": adjacency,
        "correction": held_correction(dense_flow).reshape(-1),
        "order_matrix": held_order_matrix(dense_flow).reshape(-1),
    }


def _has_planar_flow(graph: Graph, flow: AnyFlow | None) -> bool:
    """Whether the graph has flow when each Pauli vertex is read as planar. `flow` is that of the graph as it is."""
    if flow is None:
        return False  # Reading a Pauli vertex as planar only asks more of a flow.
    if not graph.pauli:
        return True
    return AUTO.find(planar_reading(graph)) is not None


# The values of a pattern


def angle_values(content: Graph | Pattern) -> Values:
    """The `ANGLE_COLUMNS`. Pauli vertices, inputs and outputs each come in ascending order."""
    if not isinstance(content, Pattern):
        return dict.fromkeys(ANGLE_COLUMNS, None)
    graph = content.graph
    no_rows = np.empty((0, graph.d))
    gates = [content.input_gates.get(vertex, no_rows) for vertex in sorted(graph.inputs)]
    gates += [content.output_gates.get(vertex, no_rows) for vertex in sorted(graph.outputs)]
    return {
        "angles": content.angles.reshape(-1),
        "eigenvalues": [content.eigenvalues[vertex] for vertex in graph.pauli],
        "gate_rows": [len(rows) for rows in gates],
        "gate_angles": np.concatenate([no_rows, *gates]).reshape(-1),
    }


def angle_bytes(values: Values) -> bytes:
    """What is hashed of the `ANGLE_COLUMNS`. It is empty without angles."""
    return b"".join(np.asarray(values[name], "<f8").tobytes() for name in ANGLE_COLUMNS if values[name] is not None)


def drawn_angle_values(graph: Graph, cell: Cell, identity: str) -> Values:
    """A row without flow gets angles too, or their absence would give it away."""
    if not cell.angles:
        return angle_values(graph)
    return angle_values(pattern_of_row(graph, identity, cell.angles))


# The values that say where a row came from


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
        "angle_kind": cell.angles or None,
    }


def imported_values(graph: Graph, angles: Values, *, source: str | None, number: int) -> Values:
    """The id, the angles, and what stands for the cell in a row that was not generated."""
    origin = _origin_values(graph, source)
    digest = hashlib.blake2b(json.dumps(origin).encode() + graph_digest(graph) + angle_bytes(angles), digest_size=11)
    return {
        **size_values(graph),
        "family": IMPORTED,
        **dict.fromkeys(KNOB_COLUMNS, None),
        **origin,
        **angles,
        "id": f"{digest.hexdigest()}{number:0{ID_NUMBER_DIGITS}x}",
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


def _origin_values(graph: Graph, source: str | None) -> Values:
    """The columns of the feature "imported". They are hashed in this order, so changing it would change every id."""
    names = None
    name_is_integer = None
    if has_names(graph):
        names = [str(name) for name in graph.names]
        name_is_integer = [isinstance(name, int) for name in graph.names]
    return {
        "source": source,
        "names": names,
        "name_is_integer": name_is_integer,
        "input_order": list(graph.inputs),
        "output_order": list(graph.outputs),
    }
