"""Scoring predicted verdicts, layers and corrections. Any valid flow is right, not only the stored one.

Rows and predictions are taken in step, so neither need fit in memory. Each prediction earns *marks* from 0 for wrong to
1 for right, under those keys of the result that apply to it. A score is the mean of the marks under its key.

Tensors and the graphs of PyTorch Geometric are known by their attributes, so torch is never imported.
"""

from array import array
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from fdgen.algebra import Array
from fdgen.algebra.compressed import SparseMatrix, as_sparse_elements, is_sparse
from fdgen.algebra.fields import as_elements
from fdgen.corpus.row import Row
from fdgen.errors import FlowError, InputError, brief
from fdgen.finders.auto import order_has_flow
from fdgen.model.checking import check_flow
from fdgen.model.conditions import seen_labels
from fdgen.model.flow import AnyFlow, FlowLike, from_full_correction, held_correction, sparse_correction_of
from fdgen.model.graph import Graph, SparseGraph, dense_if_it_fits, field_of, weights_of
from fdgen.model.vertices import pauli_mask

if TYPE_CHECKING:
    from torch_geometric.data import Data

_Marks: TypeAlias = dict[str, float]
_ENDED = object()  # None cannot mark the end of the predictions, since it may be one.


class _Truth(NamedTuple):
    """What is known of one row. A graph of PyTorch Geometric's is made into one of fdgen's only if that is needed."""

    has_flow: bool
    layer: Array
    graph: Callable[[], Graph]


def score(
    rows: "Iterable[Row | Data] | Data",
    *,
    verdicts: Iterable[ArrayLike | None] | None = None,
    layers: Iterable[ArrayLike | None] | None = None,
    corrections: Iterable[FlowLike | None] | None = None,
) -> dict[str, float]:
    """Find the shares of predictions that are right.

    Layers and corrections are checked against the definition of flow (the paper's Definition 2.7), so they need
    not be the stored ones. They are scored only on the rows that have flow. Each kind of prediction that is passed
    must have one entry for every row. Padding is ignored, and an entry that is None is wrong. Tensors may have any
    dtype, device and gradient.

    Parameters
    ----------
    rows : iterable of Row, or PyTorch Geometric's graphs
        Rows that `read`, `open_dataset` or `stream` gave. Or else graphs from `pyg_dataset` or `to_pyg`: one, a batch,
        or an iterable of those.
    verdicts : iterable of bool or float, optional
        For each row, whether it has flow, or the probability of that. From 0.5 up, a probability means that it has.
    layers : iterable of array_like, optional
        For each row, a whole number for each vertex: 0 for an output, 1 for those measured last, and so on. It may also
        be one array with the vertices of all rows end to end, as in a batch of PyTorch Geometric's.
    corrections : iterable of AnyFlow, array_like or scipy.sparse matrix, optional
        For each row, a flow, a reduced correction matrix, or a matrix that is indexed by vertex as in a `Batch`.

    Returns
    -------
    dict of str to float
        "rows" is the number of rows, and the other values are from 0 to 1. Verdicts give "verdict_accuracy",
        "verdict_recall_flow", "verdict_recall_no_flow" and "verdict_auc". Layers give "layers_valid", "layers_exact"
        and "layer_accuracy". Corrections give "corrections_valid" and "correction_accuracy". A key that applies to no
        row is left out. docs/machine-learning.md defines each.

    Raises
    ------
    InputError
        If no predictions are passed, there are too few or too many, one has an impossible shape, or `rows` is a loader
        that shuffles.

    Examples
    --------
    >>> import fdgen
    >>> config = {"seed": 1, "data": [{"d": 3, "n": 6, "io": [[1, 1]], "count": 20, "no_flow": 0.5}]}
    >>> _ = fdgen.generate_dataset(config, "corpus")
    >>> rows = list(fdgen.read("corpus"))
    >>> marks = fdgen.score(rows, verdicts=[0.9] * 20)
    >>> marks["verdict_accuracy"], marks["verdict_recall_flow"], marks["verdict_auc"]
    (0.5, 1.0, 0.5)
    >>> fdgen.score(rows, layers=[2 * row.layer for row in rows])
    {'rows': 20, 'layers_valid': 1.0, 'layers_exact': 0.0, 'layer_accuracy': 0.0}
    """
    ranking = _VerdictRanking()
    markers = []
    if verdicts is not None:
        markers.append(_Marker("verdicts", verdicts, ranking.mark_verdict))
    if layers is not None:
        markers.append(_Marker("layers", layers, _mark_layers))
    if corrections is not None:
        markers.append(_Marker("corrections", corrections, _mark_correction))
    if not markers:
        raise InputError("score needs verdicts, layers or corrections")

    row_count = 0
    mark_sums: dict[str, float] = defaultdict(float)
    mark_counts: dict[str, int] = defaultdict(int)
    for truth in _truths(rows):
        row_count += 1
        for marker in markers:
            for key, mark in marker.mark_next(truth).items():
                mark_sums[key] += mark
                mark_counts[key] += 1
    for marker in markers:
        marker.check_that_none_is_left()
    shares = {key: mark_sums[key] / mark_counts[key] for key in mark_sums}
    return {"rows": row_count, **shares, **ranking.auc()}


# Taking rows and predictions in step


def _truths(rows: object) -> Iterator[_Truth]:
    if "Random" in type(getattr(rows, "sampler", None)).__name__:
        raise InputError("this loader would give its rows in a new order; pass the batches that the model was given")
    listed: Iterable[Any] = rows if isinstance(rows, Iterable) and not _is_geometric(rows) else [rows]
    for row in listed:
        if isinstance(row, Row):
            yield _Truth(row.has_flow, row.layer, partial(getattr, row, "graph"))
        elif _is_geometric(row):
            for data in row.to_data_list() if hasattr(row, "to_data_list") else [row]:
                yield _Truth(bool(data.y), _as_array(data.layer), partial(_graph_of_data, data))
        else:
            raise InputError(f"rows must be those that fdgen.read or fdgen.pyg_dataset gives, got {brief(row)}")


def _is_geometric(given: object) -> bool:
    """Whether it is a graph of PyTorch Geometric's, or a batch of those."""
    return all(hasattr(given, name) for name in ("num_nodes", "edge_index", "y", "layer"))


def _graph_of_data(data: "Data") -> Graph:
    n = len(data.layer)
    weights = _as_array(data.edge_attr)
    ends = _as_array(data.edge_index)
    if weights.shape != ends.shape[1:] or (ends[0] == ends[1]).any():
        raise InputError("a transform has changed the edges of these graphs, so score needs the rows without it")
    inputs, outputs, pauli = (np.flatnonzero(_as_array(data[name])) for name in ("is_input", "is_output", "is_pauli"))
    adjacency = sparse.coo_array((weights, tuple(ends)), shape=(n, n))
    return dense_if_it_fits(SparseGraph(adjacency, inputs, outputs, _as_array(data.label), int(data.d), pauli=pauli))


class _Marker:
    """Takes the predictions of one kind in step with the rows, and marks each."""

    def __init__(self, kind: str, predictions: object, mark: Callable[[_Truth, Any], _Marks]) -> None:
        given = _without_torch(predictions)
        if isinstance(given, np.ndarray):
            given = np.atleast_1d(given)  # `squeeze` leaves no axis for a batch of one graph.
        if not isinstance(given, Iterable):
            raise InputError(f"{kind} must have one entry per row, got {brief(predictions)}")
        is_vector = isinstance(given, np.ndarray) and given.ndim == 1 and given.dtype != object
        self._kind = kind
        self._predictions = iter(given)
        self._goes_by_vertex = kind == "layers" and is_vector  # The vertices of all rows are end to end.
        self._mark = mark
        self._taken = 0

    def mark_next(self, truth: _Truth) -> _Marks:
        if self._goes_by_vertex:
            return self._mark(truth, [self._next() for _ in truth.layer])
        return self._mark(truth, self._next())

    def check_that_none_is_left(self) -> None:
        if next(self._predictions, _ENDED) is not _ENDED:
            raise InputError(f"{self._requirement()}, {self._taken}, but has more")

    def _next(self) -> object:
        prediction = next(self._predictions, _ENDED)
        if prediction is _ENDED:
            raise InputError(f"{self._requirement()}, but ended after {self._taken}")
        self._taken += 1
        return prediction

    def _requirement(self) -> str:
        return f"{self._kind} must have one entry per {'vertex' if self._goes_by_vertex else 'row'}"


def _as_array(given: object) -> Array:
    try:
        return np.asarray(_without_torch(given))
    except (ValueError, TypeError, RuntimeError):  # It is ragged, or a list of tensors.
        raise InputError(f"a prediction must be one array or tensor, got {brief(given)}") from None


def _without_torch(given: Any) -> Any:
    """A tensor as numpy's array, and anything else as it is. numpy has no bfloat16, so floats are widened."""
    if not hasattr(given, "detach"):
        return given
    tensor = given.detach().cpu().to_dense()
    return (tensor.double() if tensor.is_floating_point() else tensor).numpy()


# Marking verdicts and layers


class _VerdictRanking:
    """Marks the verdicts, and keeps each one's probability for the AUC."""

    def __init__(self) -> None:
        self._chances = {True: array("d"), False: array("d")}

    def mark_verdict(self, truth: _Truth, verdict: ArrayLike | None) -> _Marks:
        most_wrong = -np.inf if truth.has_flow else np.inf
        chance = most_wrong if verdict is None else _checked_chance(verdict)
        self._chances[truth.has_flow].append(chance)
        is_right = (chance >= 0.5) == truth.has_flow
        recall_key = "verdict_recall_flow" if truth.has_flow else "verdict_recall_no_flow"
        return {"verdict_accuracy": float(is_right), recall_key: float(is_right)}

    def auc(self) -> _Marks:
        """The share of pairs of a row with flow and one without that are ranked rightly. A tie counts half."""
        with_flow = self._chances[True]
        without_flow = np.sort(self._chances[False])
        if len(with_flow) == 0 or len(without_flow) == 0:
            return {}
        below = np.searchsorted(without_flow, with_flow, side="left")
        not_above = np.searchsorted(without_flow, with_flow, side="right")
        return {"verdict_auc": float((below + not_above).mean() / (2 * len(without_flow)))}


def _checked_chance(verdict: ArrayLike) -> float:
    value = _as_array(verdict)
    is_one_number = value.size == 1 and value.dtype.kind in "biuf"  # It may be a bool, an integer or a float.
    if not is_one_number or not 0 <= value.item() <= 1:
        raise InputError(
            f"a verdict must be a bool or a probability, got {brief(verdict)}; "
            "apply sigmoid to a logit, and take column 1 of a softmax"
        )
    return float(value.item())


def _mark_layers(truth: _Truth, prediction: ArrayLike | None) -> _Marks:
    if not truth.has_flow:
        return {}
    graph = truth.graph()
    # No flow puts a vertex in layer -1, so a missing prediction is wrong everywhere.
    layer = np.full(graph.n, -1) if prediction is None else _checked_layers(prediction, graph.n)
    is_exact = np.array_equal(layer, truth.layer)
    is_valid = is_exact or order_has_flow(graph, layer)
    measured = graph.non_outputs
    is_in_stored_layer = layer[measured] == truth.layer[measured]
    accuracy = float(np.mean(is_in_stored_layer)) if len(measured) > 0 else 1.0
    return {"layers_valid": float(is_valid), "layers_exact": float(is_exact), "layer_accuracy": accuracy}


def _checked_layers(prediction: ArrayLike, n: int) -> Array:
    layer = _as_array(prediction)
    if layer.ndim != 1 or len(layer) < n or layer.dtype.kind not in "iuf":
        raise InputError(f"layers must have a number for each of {n} vertices, got {brief(prediction)}")
    layer = layer[:n]
    is_whole = np.isfinite(layer) & (layer == np.round(layer))
    if not is_whole.all():
        raise InputError(f"layers must be whole numbers, got {layer[~is_whole][0]}; round them first")
    return layer


# Marking corrections


def _mark_correction(truth: _Truth, prediction: FlowLike | None) -> _Marks:
    if not truth.has_flow:
        return {}
    if prediction is None:
        return {"corrections_valid": 0.0, "correction_accuracy": 0.0}
    graph = truth.graph()
    matrix = _checked_correction(graph, prediction)
    if _is_flow(graph, prediction, matrix):
        return {"corrections_valid": 1.0, "correction_accuracy": 1.0}
    return {"corrections_valid": 0.0, "correction_accuracy": _share_corrected(graph, matrix, truth.layer)}


def _checked_correction(graph: Graph, prediction: FlowLike) -> Array | SparseMatrix:
    """Its matrix, which is reduced or n x n. Any padding is cut off."""
    given = held_correction(prediction) if isinstance(prediction, AnyFlow) else prediction
    matrix: Array | SparseMatrix = sparse.csr_array(given) if is_sparse(given) else _as_array(given)
    reduced_shape = len(graph.non_inputs), len(graph.non_outputs)
    is_empty_list = 0 in matrix.shape and 0 in reduced_shape
    if matrix.shape == reduced_shape or is_empty_list:
        return matrix.reshape(reduced_shape)
    if matrix.ndim != 2 or not matrix.shape[0] == matrix.shape[1] >= graph.n:
        raise InputError(
            f"a correction must have the shape {reduced_shape}, or a row and a column for each of {graph.n} vertices, "
            f"got {matrix.shape}"
        )
    return matrix[: graph.n, : graph.n]


def _is_flow(graph: Graph, prediction: FlowLike, matrix: Array | SparseMatrix) -> bool:
    try:
        if isinstance(prediction, AnyFlow):
            check_flow(graph, prediction)
        else:
            check_flow(graph, from_full_correction(graph, matrix) if matrix.shape == (graph.n, graph.n) else matrix)
    except FlowError:
        return False
    return True


def _share_corrected(graph: Graph, matrix: Array | SparseMatrix, layer: Array) -> float:
    """The share of the measured vertices whose own correction is right, in the order of the stored layers."""
    correction = _as_full_matrix(graph, matrix)
    x_part, z_part = _by_products(graph, correction)
    left_on_itself = np.column_stack([x_part.diagonal(), z_part.diagonal()])
    is_right = (left_on_itself == seen_labels(graph)).all(axis=1)
    _, acts_on_input = correction[list(graph.inputs)].nonzero()
    is_right[acts_on_input] = False
    touched, corrected = (x_part + z_part).nonzero()
    is_too_early = (layer[touched] >= layer[corrected]) & (touched != corrected)
    is_right[corrected[is_too_early]] = False
    measured = graph.non_outputs
    return float(is_right[measured].mean()) if len(measured) > 0 else 0.0


def _as_full_matrix(graph: Graph, matrix: Array | SparseMatrix) -> SparseMatrix:
    if matrix.shape != (graph.n, graph.n):
        return sparse.csr_array(sparse_correction_of(graph, matrix), dtype=np.int64)
    in_field = as_sparse_elements if is_sparse(matrix) else as_elements
    return sparse.csr_array(in_field(matrix, field_of(graph), "the correction matrix"), dtype=np.int64)


def _by_products(graph: Graph, correction: SparseMatrix) -> tuple[SparseMatrix, SparseMatrix]:
    """The powers of X and of Z that each column leaves on each vertex. A Pauli vertex's shift counts as one of Z."""
    is_pauli = pauli_mask(graph)[:, None]
    label_x, label_z = np.hsplit(graph.labels, 2)
    from_neighbours = sparse.csr_array(weights_of(graph).adjacency(), dtype=np.int64) @ correction
    z_part = sparse.csr_array(from_neighbours * np.where(is_pauli, label_x, 1) - correction * (is_pauli * label_z))
    z_part.data %= graph.d
    return sparse.csr_array(correction * ~is_pauli), z_part
