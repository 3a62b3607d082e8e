"""A finder's answer under the user's vertex names, as `fdgen find --json` prints it."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from fdgen.algebra.fields import whole_number
from fdgen.algebra.jit import Array
from fdgen.errors import FlowError, InputError, brief
from fdgen.interop.named import Numbering
from fdgen.model.flow import AnyFlow, NoFlow, correction_entries, sparse_flow
from fdgen.model.graph import Graph, SparseGraph, field_of
from fdgen.model.matrices import reduced_correction


def answer_json(graph: Graph, answer: AnyFlow | NoFlow) -> dict[str, Any]:
    names = graph.names
    if isinstance(answer, NoFlow):
        return {"has_flow": False, "reason": answer.reason, "stuck": [names[vertex] for vertex in answer.stuck]}
    correction: dict[Any, dict[Any, int]] = {}
    for corrector, vertex, weight in zip(*(part.tolist() for part in correction_entries(graph, answer)), strict=True):
        correction.setdefault(names[vertex], {})[names[corrector]] = weight
    layers = [[names[vertex] for vertex in layer] for layer in answer.layers]
    return {"has_flow": True, "layers": layers, "correction": correction}


def correction_from_names(graph: Graph, correction: Any) -> Any:
    """The matrix of {vertex: {corrector: weight}}."""
    if not isinstance(correction, Mapping) or not all(isinstance(part, Mapping) for part in correction.values()):
        raise InputError(f"correction must be {{vertex: {{corrector: weight}}}}, got {brief(correction)}")
    number = Numbering(graph.names)
    entries = [
        (number(corrector, "correction"), number(name, "correction"), whole_number(weight, "a weight") % graph.d)
        for name, weights in correction.items()
        for corrector, weight in weights.items()
    ]
    return _matrix(graph, entries)


def correction_from_sets(graph: Graph, correctors: Mapping[int, Iterable[int]]) -> Any:
    """The matrix of a qubit correction function on vertex numbers."""
    return _matrix(graph, [(member, vertex, 1) for vertex, members in correctors.items() for member in members])


def _matrix(graph: Graph, entries: list[tuple[int, int, int]]) -> Any:
    """Reduced for an OpenGraph, and sparse for a SparseGraph."""
    rows, columns, weights = np.array(entries, np.int64).reshape(-1, 3).T
    if isinstance(graph, SparseGraph):
        return sparse_flow(graph, rows, columns, weights, np.zeros(0)).correction
    full = np.zeros((graph.n, graph.n), field_of(graph).dtype)
    full[rows, columns] = weights
    return reduced_correction(graph.to_dense(), full)


def layer_from_names(graph: Graph, layers: Any) -> Array:
    """The layer of each vertex, from lists of names with the first measured first."""
    if not isinstance(layers, list) or not all(isinstance(names, list) for names in layers):
        raise InputError(f"layers must be lists of names, got {brief(layers)}")
    number, layer = Numbering(graph.names), np.zeros(graph.n, np.int32)
    for level, names in enumerate(reversed(layers), 1):
        vertices = number.all(names, "layers")
        if layer[vertices].any():
            raise FlowError("layer", None, "a vertex is in two layers")
        layer[vertices] = level
    layer[list(graph.outputs)] = 0
    return layer
