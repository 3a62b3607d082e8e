"""Scoring predictions. Any valid flow is right, not only the stored one."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from typing import Generic, TypeAlias, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from fdgen.corpus.format.rows import Row
from fdgen.errors import FlowError, InputError, brief
from fdgen.finders.orders import order_has_flow
from fdgen.learning.loading.batches import check_is_row
from fdgen.model.checking.checker import check_flow
from fdgen.model.flow import AnyFlow
from fdgen.model.flow.corrections import reduced_correction
from fdgen.model.flow.given import FlowLike, has_sparse_correction
from fdgen.model.graph import Graph

# What one prediction earns under each key of the result that applies to it, from 0 for wrong to 1 for right.
_Marks: TypeAlias = dict[str, float]
_Prediction = TypeVar("_Prediction")


def score(
    rows: Iterable[Row],
    *,
    verdicts: Iterable[ArrayLike | None] | None = None,
    layers: Iterable[ArrayLike | None] | None = None,
    corrections: Iterable[FlowLike | None] | None = None,
) -> dict[str, float]:
    """Find the shares of predictions that are right.

    Layers and corrections are checked against the definition of flow (the paper's Definition 2.7), so they need
    not be the stored ones. They are scored only on the rows that have flow. Each kind of prediction that is passed
    must have one entry for every row. Padding is ignored, and an entry that is None is wrong.

    Parameters
    ----------
    rows : iterable of Row
        Rows that `read` or `stream` gave.
    verdicts : iterable of bool or float, optional
        For each row, whether it has flow, or the probability of that. From 0.5 up, a probability means that it has.
    layers : iterable of array_like, optional
        For each row, an integer for each vertex: 0 for an output, 1 for those measured last, and so on.
    corrections : iterable of AnyFlow, array_like or scipy.sparse matrix, optional
        For each row, a flow, a reduced correction matrix, or a matrix that is indexed by vertex as in a `Batch`.

    Returns
    -------
    dict of str to float
        "rows" is the number of rows, and the other values are shares. Verdicts give "verdict_accuracy",
        "verdict_recall_flow" and "verdict_recall_no_flow". Layers give "layers_valid", "layers_exact" and
        "layer_accuracy". Corrections give "corrections_valid". A key that applies to no row is left out.
        docs/machine-learning.md defines each.

    Raises
    ------
    InputError
        If no predictions are passed, there are too few or too many, or an argument is not as described.

    Examples
    --------
    >>> import fdgen
    >>> config = {"seed": 1, "data": [{"d": 3, "n": 6, "io": [[1, 1]], "count": 4, "no_flow": 0.5}]}
    >>> _ = fdgen.generate_dataset(config, "corpus")
    >>> rows = list(fdgen.read("corpus"))
    >>> fdgen.score(rows, verdicts=[0.9] * 4)["verdict_accuracy"]
    0.75
    >>> fdgen.score(rows, layers=[2 * row.layer for row in rows])
    {'rows': 4, 'layers_valid': 1.0, 'layers_exact': 0.0, 'layer_accuracy': 0.0}
    """
    markers: list[_Marker[ArrayLike | None] | _Marker[FlowLike | None]] = []
    if verdicts is not None:
        markers.append(_Marker("verdicts", verdicts, _mark_verdict))
    if layers is not None:
        markers.append(_Marker("layers", layers, _mark_layers))
    if corrections is not None:
        markers.append(_Marker("corrections", corrections, _mark_correction))
    if not markers:
        raise InputError("score needs verdicts, layers or corrections")

    row_count = 0
    mark_sums: dict[str, float] = defaultdict(float)
    mark_counts: dict[str, int] = defaultdict(int)
    for row in rows:
        check_is_row(row)
        row_count += 1
        for marker in markers:
            for key, mark in marker.mark_next(row).items():
                mark_sums[key] += mark
                mark_counts[key] += 1
    for marker in markers:
        marker.check_that_none_is_left()
    shares = {key: mark_sums[key] / mark_counts[key] for key in mark_sums}
    return {"rows": row_count, **shares}


class _Marker(Generic[_Prediction]):
    """Takes the predictions of one kind in step with the rows, and marks each."""

    def __init__(
        self, kind: str, predictions: Iterable[_Prediction], mark: Callable[[Row, _Prediction], _Marks]
    ) -> None:
        self._kind = kind
        self._predictions: Iterator[_Prediction] = iter(predictions)
        self._mark = mark
        self._taken = 0

    def mark_next(self, row: Row) -> _Marks:
        try:
            prediction = next(self._predictions)
        except StopIteration:
            raise InputError(f"{self._kind} must have one entry per row, but ended after {self._taken}") from None
        self._taken += 1
        return self._mark(row, prediction)

    def check_that_none_is_left(self) -> None:
        try:
            next(self._predictions)
        except StopIteration:
            return
        raise InputError(f"{self._kind} must have one entry per row, {self._taken}, but has more")


def _mark_verdict(row: Row, verdict: ArrayLike | None) -> _Marks:
    is_right = verdict is not None and _predicts_flow(verdict) == row.has_flow
    recall_key = "verdict_recall_flow" if row.has_flow else "verdict_recall_no_flow"
    return {"verdict_accuracy": float(is_right), recall_key: float(is_right)}


def _predicts_flow(verdict: ArrayLike) -> bool:
    value = np.asarray(verdict)
    is_one_number = value.size == 1 and value.dtype.kind in "biuf"  # It may be a bool, an integer or a float.
    if not is_one_number or not 0 <= value.item() <= 1:
        raise InputError(f"a verdict must be a bool or a probability, got {brief(verdict)}")
    return bool(value.item() >= 0.5)


def _mark_layers(row: Row, prediction: ArrayLike | None) -> _Marks:
    if not row.has_flow:
        return {}
    graph = row.graph
    # No flow puts a vertex in layer -1, so a missing prediction is wrong everywhere.
    layer = np.full(graph.n, -1) if prediction is None else np.asarray(prediction)
    if layer.ndim != 1 or len(layer) < graph.n or layer.dtype.kind not in "iuf":
        raise InputError(f"layers must have a number for each of {graph.n} vertices, got {brief(prediction)}")
    layer = layer[: graph.n]
    is_exact = np.array_equal(layer, row.layer)
    is_valid = is_exact or order_has_flow(graph, layer)
    measured = graph.non_outputs
    is_in_stored_layer = layer[measured] == row.layer[measured]
    accuracy = float(np.mean(is_in_stored_layer)) if len(measured) > 0 else 1.0
    return {"layers_valid": float(is_valid), "layers_exact": float(is_exact), "layer_accuracy": accuracy}


def _mark_correction(row: Row, prediction: FlowLike | None) -> _Marks:
    if not row.has_flow:
        return {}
    is_valid = prediction is not None and _is_flow(row.graph, prediction)
    return {"corrections_valid": float(is_valid)}


def _is_flow(graph: Graph, prediction: FlowLike) -> bool:
    try:
        check_flow(graph, _reduced_if_by_vertex(graph, prediction))
    except FlowError:
        return False
    return True


def _reduced_if_by_vertex(graph: Graph, prediction: FlowLike) -> FlowLike:
    """Reduce a dense matrix that has a row and a column for each vertex, and perhaps padding. Leave all else alone."""
    if isinstance(prediction, AnyFlow) or has_sparse_correction(prediction):
        return prediction
    matrix = np.asarray(prediction)
    if matrix.ndim == 2 and min(matrix.shape) >= graph.n:
        return reduced_correction(graph, matrix[: graph.n, : graph.n])
    return prediction
