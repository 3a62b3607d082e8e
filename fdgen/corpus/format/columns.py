"""The columns of a dataset. The schema, the card and the Croissant file all follow from this table."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal, NamedTuple, get_args

import pyarrow as pa


class Column(NamedTuple):
    name: str
    kind: str  # An Arrow type's name, or "field" for the dataset's element type.
    role: str  # What it is to a model: "input", "target" or "metadata".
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
    Column("inputs", "int32", "input", "the input vertices, ascending", True),
    Column("outputs", "int32", "input", "the output vertices, ascending", True),
    Column("adjacency", "field", "input", "edge weights: n x n, row by row", True),
    Column("label_x", "field", "input", "the X part of each vertex's label; 0 on outputs", True),
    Column("label_z", "field", "input", "the Z part of each vertex's label; 0 on outputs", True),
    Column("has_flow", "bool", "target", "whether the graph has flow"),
    Column("correction", "field", "target", "focused C: non-inputs x non-outputs, row by row; null without flow", True),
    Column("order_matrix", "field", "target", "NC: non-outputs x non-outputs, row by row; null without flow", True),
    Column("layer", "int32", "target", "0 on outputs, 1 for the last measured; -1 where the search stalls", True),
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
_ADDED = {
    "pauli": [
        Column("pauli", "int32", "input", "the Pauli vertices, ascending", True),
        Column("has_planar_flow", "bool", "target", "whether it has flow with each Pauli vertex read as planar"),
        Column("pauli_share", "float64", "metadata", "the knob `pauli`; null where the cell has none"),
    ],
    "imported": [
        Column("source", "string", "metadata", "the name of the file that the graph came from, if any"),
        Column("names", "string", "metadata", "the name of each vertex; null where these are 0 to n - 1", True),
        Column("name_is_integer", "bool", "metadata", "for each name, whether it was an integer", True),
        Column("input_order", "int32", "metadata", "the inputs in the order that they were given in", True),
        Column("output_order", "int32", "metadata", "the outputs in the order that they were given in", True),
    ],
    "edges": [
        Column("edge_u", "int32", "input", "the lower end of each edge, ascending", True),
        Column("edge_v", "int32", "input", "the higher end of each edge", True),
        Column("edge_weight", "field", "input", "the weight of each edge", True),
        Column("corrector", "int32", "target", "the row of each entry of an unfocused C; null without flow", True),
        Column("corrected", "int32", "target", "the column of each entry, ascending; null without flow", True),
        Column("correction_weight", "field", "target", "the value of each entry; null without flow", True),
    ],
}
_MATRICES = ("adjacency", "correction", "order_matrix")
FLOW_COLUMNS = ("correction", "order_matrix", "corrector", "corrected", "correction_weight")
Feature = Literal["pauli", "imported", "edges"]
FieldType = Literal["uint8", "uint16"]


@dataclass(frozen=True)
class Layout:
    """The columns that one dataset has."""

    field: FieldType
    features: tuple[Feature, ...] = ()

    @classmethod
    def needed(cls, largest_d: int, **features: bool) -> "Layout":
        return cls(
            "uint8" if largest_d < 256 else "uint16", tuple(name for name in get_args(Feature) if features.get(name))
        )

    @property
    def has_edges(self) -> bool:
        return "edges" in self.features

    @cached_property
    def columns(self) -> list[Column]:
        kept = [column for column in _FORMAT_1 if not (self.has_edges and column.name in _MATRICES)]
        added = [column for feature in self.features for column in _ADDED[feature]]
        return [column._replace(kind=self.field) if column.kind == "field" else column for column in kept + added]

    @cached_property
    def scalars(self) -> list[str]:
        return [column.name for column in self.columns if not column.is_list]

    @cached_property
    def schema(self) -> pa.Schema:
        kinds = [(column, pa.type_for_alias(column.kind)) for column in self.columns]
        return pa.schema([(column.name, pa.list_(kind) if column.is_list else kind) for column, kind in kinds])
