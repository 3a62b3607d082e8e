"""The finder of Booth et al.: a fresh elimination for each layer, then focusing. O(n⁴)."""

import numpy as np

from fdgen.model.conditions import seen_labels
from fdgen.model.correctable import last_corrections
from fdgen.model.flow import Flow
from fdgen.model.focusing import focus_valid
from fdgen.model.graph import OUTPUT, OpenGraph, roles_of, submatrix


def find_layered(graph: OpenGraph) -> Flow | None:
    unsolved = roles_of(graph) < OUTPUT
    correction = np.diag(seen_labels(graph)[:, 0].astype(graph.adjacency.dtype))
    while unsolved.any():
        layer, correctors, weights = last_corrections(graph, unsolved)
        if len(layer) == 0:
            return None
        correction[correctors[:, None], layer] = weights
        unsolved[layer] = False
    return focus_valid(graph, submatrix(correction, graph.non_inputs, graph.non_outputs))
