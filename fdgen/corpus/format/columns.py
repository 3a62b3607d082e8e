"""The columns of format 1. The schema, the card and the Croissant file all follow from this table."""

from typing import Literal, NamedTuple

import pyarrow as pa

from fdgen.generators.knobs import KNOBS


class Column(NamedTuple):
    name: str
    kind: str  # An Arrow type's name, or "field" for the dataset's element type.
    role: str  # What it is to a model: "input", "target" or "metadata".
    meaning: str
    is_list: bool = False


COLUMNS = [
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
SCALARS = [column.name for column in COLUMNS if not column.is_list]
LISTS = [column.name for column in COLUMNS if column.is_list]
FLOW_MATRICES = ["correction", "order_matrix"]
# Columns that repeat the field of the same name in the row's cell.
CELL_COLUMNS = ["family", "d", "n", "n_inputs", "n_outputs", "overlap", "no_flow", *(k for k in KNOBS if k in SCALARS)]


def field_type(largest_d: int) -> Literal["uint8", "uint16"]:
    return "uint8" if largest_d < 256 else "uint16"


def kind_of(column: Column, field: str) -> str:
    return field if column.kind == "field" else column.kind


def arrow_schema(field: str) -> pa.Schema:
    kinds = [(column, pa.type_for_alias(kind_of(column, field))) for column in COLUMNS]
    return pa.schema([(column.name, pa.list_(kind) if column.is_list else kind) for column, kind in kinds])
