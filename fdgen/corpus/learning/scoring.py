"""Scoring predictions. Any valid flow is right, not only the stored one."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from typing import Any

import numpy as np

from fdgen.corpus.format.rows import Row
from fdgen.errors import FlowError, InputError, brief
from fdgen.model.checker import check_flow
from fdgen.model.correctable import order_has_flow
from fdgen.model.flow import AnyFlow
from fdgen.model.matrices import reduced_correction

Marks = Iterator[tuple[str, bool | float]]
_END = object()


def score(
    rows: Iterable[Row],
    *,
    verdicts: Iterable[Any] | None = None,
    layers: Iterable[Any] | None = None,
    corrections: Iterable[Any] | None = None,
) -> dict[str, float]:
    """Shares of right predictions, given one prediction per row for each kind that is passed.

    A verdict is a bool, or a probability of flow. Layers are one integer per vertex. A correction
    is a Flow, a reduced matrix, or a matrix by vertex as in a Batch. Padding is ignored, and None
    is wrong. Layers and corrections are scored on the rows that have flow.
    docs/machine-learning.md lists the keys of the result.
    """
    given = {"verdicts": verdicts, "layers": layers, "corrections": corrections}
    streams = {kind: iter(values) for kind, values in given.items() if values is not None}
    if not streams:
        raise InputError("score needs verdicts, layers or corrections")
    totals: dict[str, list[float]] = defaultdict(lambda: [0.0, 0])
    count = 0
    for count, row in enumerate(rows, 1):
        for kind, stream in streams.items():
            prediction = next(stream, _END)
            if prediction is _END:
                raise InputError(f"{kind} must have one entry per row, but ended after {count - 1}")
            for name, mark in _MARKERS[kind](row, prediction):
                totals[name][0] += mark
                totals[name][1] += 1
    for kind, stream in streams.items():
        if next(stream, _END) is not _END:
            raise InputError(f"{kind} must have one entry per row, {count}, but has more")
    return {"rows": count} | {name: float(right / marked) for name, (right, marked) in totals.items()}


def _mark_verdict(row: Row, verdict: Any) -> Marks:
    value = np.asarray(verdict)
    if verdict is not None and (value.size != 1 or value.dtype.kind not in "biuf" or not 0 <= value.item() <= 1):
        raise InputError(f"a verdict must be a bool or a probability, got {brief(verdict)}")
    is_right = verdict is not None and (value.item() >= 0.5) == row.has_flow
    yield "verdict_accuracy", is_right
    yield "verdict_recall_flow" if row.has_flow else "verdict_recall_no_flow", is_right


def _mark_layers(row: Row, prediction: Any) -> Marks:
    if not row.has_flow:
        return
    graph = row.graph
    layer = np.full(graph.n, -1) if prediction is None else np.asarray(prediction)
    if layer.ndim != 1 or len(layer) < graph.n or layer.dtype.kind not in "iuf":
        raise InputError(f"layers must have a number for each of {graph.n} vertices, got {brief(prediction)}")
    layer, measured = layer[: graph.n], graph.non_outputs
    yield "layers_valid", np.array_equal(layer, row.layer) or order_has_flow(graph.to_dense(), layer)
    yield "layers_exact", np.array_equal(layer, row.layer)
    yield "layer_accuracy", float(np.mean(layer[measured] == row.layer[measured])) if len(measured) else 1.0


def _mark_correction(row: Row, prediction: Any) -> Marks:
    if row.has_flow:
        yield "corrections_valid", prediction is not None and _is_flow(row, prediction)


def _is_flow(row: Row, prediction: Any) -> bool:
    graph = row.graph
    try:
        is_dense = not isinstance(prediction, AnyFlow) and not hasattr(prediction, "tocsc")
        if is_dense and np.ndim(prediction) == 2 and min(np.shape(prediction)) >= graph.n:
            prediction = reduced_correction(graph.to_dense(), np.asarray(prediction)[: graph.n, : graph.n])
        check_flow(graph, prediction)
    except FlowError:
        return False
    return True


_MARKERS: dict[str, Callable[[Row, Any], Marks]] = {
    "verdicts": _mark_verdict,
    "layers": _mark_layers,
    "corrections": _mark_correction,
}
