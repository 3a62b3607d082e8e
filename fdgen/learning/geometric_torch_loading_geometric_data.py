"""A row as a PyTorch Geometric graph. Importing this needs the `ml` extra.

G and C are given as lists of entries, since dense matrices of different sizes cannot be batched. When PyTorch Geometric
joins graphs into a batch, it shifts the vertex numbers in each attribute with "index" in its name.
"""

import numpy as np
import torch
from torch_geometric.data import Data

from fdgen.algebra.arrays import Array
from fdgen.corpus.columns_format_values import EDGES, ENTRIES, Values
from fdgen.learning.steps import step_at

# The columns of a graph's `x` say whether a vertex is an input, is an output, has λX ≠ 0, and has λZ ≠ 0.
FLAG_COUNT = 4
IS_OUTPUT_COLUMN = 1

# The columns of a row that `as_data` looks at, as far as the row has them.
COLUMNS = (
    *("id", "d", "has_flow", "inputs", "outputs", "label_x", "label_z", "layer", "pauli"),
    *("adjacency", "correction", *EDGES, *ENTRIES),
)


def as_data(values: Values, step: int | None = None) -> Data:
    """It has C if the values have a column for it, and with the number of a step also `solved` and `ready`."""
    layer = values["layer"].astype(np.int64)
    n = len(layer)
    is_input = _mask(n, values["inputs"])
    is_output = _mask(n, values["outputs"])
    label = np.array([values["label_x"], values["label_z"]], np.int64).T.copy()
    flags = np.empty((n, FLAG_COUNT), np.float32)
    flags[:, 0] = is_input
    flags[:, IS_OUTPUT_COLUMN] = is_output
    flags[:, 2:] = label != 0
    edge_index, weights = _edges(values, n)
    arrays = {
        "d": np.array([values["d"]], np.int64),
        "x": flags,
        "label": label,
        "is_input": is_input,
        "is_output": is_output,
        "is_pauli": _mask(n, values.get("pauli", [])),
        "edge_index": edge_index,
        "edge_attr": weights.astype(np.int64),
        "edge_weight": weights.astype(np.float32),
        "y": np.array([values["has_flow"]], np.int64),
        "layer": layer,
    }
    if "correction" in values or "corrector" in values:
        arrays["correction_index"], arrays["correction_weight"] = _corrections(values, is_input, is_output)
    if step is not None:
        state = step_at(layer, step)
        arrays["solved"] = state.solved
        arrays["ready"] = state.ready
    tensors = {name: torch.from_numpy(array) for name, array in arrays.items()}
    return Data.from_dict({"num_nodes": n, "id": values["id"], **tensors})


def _mask(n: int, vertices: Array | list[int]) -> Array:
    mask = np.zeros(n, bool)
    mask[vertices] = True
    return mask


def _edges(values: Values, n: int) -> tuple[Array, Array]:
    """Each edge in both directions, in ascending order, and its weight."""
    if "adjacency" in values:
        return _entries_of(values["adjacency"], width=n)
    lower_ends, higher_ends, weights = (values[name] for name in EDGES)
    return _sorted(np.append(lower_ends, higher_ends), np.append(higher_ends, lower_ends), np.tile(weights, 2))


def _corrections(values: Values, is_input: Array, is_output: Array) -> tuple[Array, Array]:
    """The non-zero entries of C, ascending by corrector and then by corrected vertex. There are none without flow."""
    if not values["has_flow"] or is_output.all():
        return np.zeros((2, 0), np.int64), np.zeros(0, np.int64)
    if "corrector" in values:
        index, weights = _sorted(*(values[name] for name in ENTRIES))
    else:
        (non_inputs,) = (~is_input).nonzero()
        (non_outputs,) = (~is_output).nonzero()
        index, weights = _entries_of(values["correction"], width=len(non_outputs))
        index[0] = non_inputs[index[0]]
        index[1] = non_outputs[index[1]]
    return index, weights.astype(np.int64)


def _entries_of(matrix: Array, *, width: int) -> tuple[Array, Array]:
    """The rows and columns at which a matrix is not zero, and its values there. It is given row by row, in one list."""
    (places,) = (matrix != 0).nonzero()
    index = np.empty((2, len(places)), np.int64)
    np.floor_divide(places, width, out=index[0])
    np.subtract(places, index[0] * width, out=index[1])
    return index, matrix[places]


def _sorted(rows: Array, columns: Array, weights: Array) -> tuple[Array, Array]:
    order = np.lexsort((columns, rows))  # The last key is the main one.
    return np.array([rows[order], columns[order]], np.int64), weights[order]
