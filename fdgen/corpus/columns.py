"""The columns of a dataset. The schema, the card and the Croissant file all follow from this table."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal, NamedTuple, get_args

import pyarrow as pa

# A feature is a group of columns that a dataset has only if some row needs them.
Feature = Literal["pauli", "imported", "edges", "fallback"]
# The Arrow type that holds the elements of F_d throughout one dataset.
FieldType = Literal["uint8", "uint16"]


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
}
# The feature "edges" takes the place of these.
MATRICES = ("adjacency", "correction", "order_matrix")
# The columns that hold C and NC in either storage. They are null in a row without flow.
FLOW_COLUMNS = ("correction", "order_matrix", "corrector", "corrected", "correction_weight")
NULLABLE_LISTS = (*FLOW_COLUMNS, "names", "name_is_integer")


@dataclass(frozen=True)
class Layout:
    """The columns that one dataset has."""

    field: FieldType
    features: tuple[Feature, ...] = ()

    @classmethod
    def needed(
        cls, largest_d: int, *, pauli: bool = False, imported: bool = False, edges: bool = False, fallback: bool = False
    ) -> "Layout":
        """The layout with just these features, and the narrowest type that holds the elements of every field."""
        field: FieldType = "uint8" if largest_d < 256 else "uint16"
        # The columns stand in this order in every shard.
        is_needed: dict[Feature, bool] = {"pauli": pauli, "imported": imported, "edges": edges, "fallback": fallback}
        return cls(field, tuple(feature for feature in is_needed if is_needed[feature]))

    @classmethod
    def union(cls, layouts: list["Layout"]) -> "Layout":
        """The narrowest layout that holds the rows of all of these, which must have one storage."""
        field: FieldType = "uint16" if any(layout.field == "uint16" for layout in layouts) else "uint8"
        needed = {feature for layout in layouts for feature in layout.features}
        return cls(field, tuple(feature for feature in get_args(Feature) if feature in needed))

    @property
    def has_pauli(self) -> bool:
        """Whether it has the columns for Pauli vertices."""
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
    def format_version(self) -> int:
        """The oldest format that has these columns, so that as many readers as possible can open them."""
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
            columns = [column for column in columns if column.name not in MATRICES]
        for feature in self.features:
            columns += _ADDED_BY_FEATURE[feature]
        return [self._with_field_type(column) for column in columns]

    @cached_property
    def scalars(self) -> list[str]:
        """The names of the columns that are not lists."""
        return [column.name for column in self.columns if not column.is_list]

    @cached_property
    def schema(self) -> pa.Schema:
        return pa.schema([(column.name, _arrow_type(column)) for column in self.columns])

    def _with_field_type(self, column: Column) -> Column:
        if column.kind == "field":
            return column._replace(kind=self.field)
        return column


def _arrow_type(column: Column) -> pa.DataType:
    entry_type = pa.type_for_alias(column.kind)
    if column.is_list:
        return pa.list_(entry_type)
    return entry_type
