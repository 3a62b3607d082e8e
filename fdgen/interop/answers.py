"""A finder's answer under the user's vertex names, as `fdgen find --json` prints it."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from fdgen.algebra.fields import whole_number
from fdgen.algebra.jit import Array
from fdgen.errors import FlowError, InputError, brief
from fdgen.interop.named import Numbering
from fdgen.model.flow import Flow, NoFlow
from fdgen.model.graph import OpenGraph
from fdgen.model.matrices import reduced_correction


def answer_json(graph: OpenGraph, answer: Flow | NoFlow) -> dict[str, Any]:
    names = graph.names
    if isinstance(answer, NoFlow):
        return {"has_flow": False, "reason": answer.reason, "stuck": [names[vertex] for vertex in answer.stuck]}
    correctors = graph.non_inputs
    correction = {
        names[vertex]: {names[correctors[row]]: int(column[row]) for row in np.flatnonzero(column)}
        for vertex, column in zip(graph.non_outputs, answer.correction.T, strict=True)
    }
    layers = [[names[vertex] for vertex in layer] for layer in answer.layers]
    return {"has_flow": True, "layers": layers, "correction": correction}


def correction_from_names(graph: OpenGraph, correction: Any) -> Array:
    """The reduced matrix of {vertex: {corrector: weight}}."""
    if not isinstance(correction, Mapping) or not all(isinstance(part, Mapping) for part in correction.values()):
        raise InputError(f"correction must be {{vertex: {{corrector: weight}}}}, got {brief(correction)}")
    number, full = Numbering(graph.names), np.zeros_like(graph.adjacency)
    for name, weights in correction.items():
        vertex = number(name, "correction")
        for corrector, weight in weights.items():
            full[number(corrector, "correction"), vertex] = whole_number(weight, "a weight") % graph.d
    return reduced_correction(graph, full)


def correction_from_sets(graph: OpenGraph, correctors: Mapping[int, Iterable[int]]) -> Array:
    """The reduced matrix of a qubit correction function on vertex numbers."""
    full = np.zeros_like(graph.adjacency)
    for vertex, members in correctors.items():
        full[list(members), vertex] = 1
    return reduced_correction(graph, full)


def layer_from_names(graph: OpenGraph, layers: Any) -> Array:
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
