"""Running the sparse search within an allowance, for a flow or for layers alone."""

from typing import NamedTuple

import numpy as np

from fdgen.algebra import linked
from fdgen.algebra.arrays import Array
from fdgen.algebra.linked import DONE, Allowance
from fdgen.finders.outcomes import FilledIn, Stalled
from fdgen.finders.sparse_sparse_search import search
from fdgen.finders.sparse_sparse_state import Plan
from fdgen.model.fill_in import fill_allowance
from fdgen.model.graph import Graph
from fdgen.model.vertices_graph_for_kernels import ListedGraph, listed_graph

_EMPTY = np.zeros(0, np.int32)
FOR_A_FLOW = Plan(wants_corrections=True, scheduled_layer=_EMPTY, schedule=_EMPTY)
FOR_LAYERS = Plan(wants_corrections=False, scheduled_layer=_EMPTY, schedule=_EMPTY)


class Solved(NamedTuple):
    """A walk that reached every vertex. It has the entries of C, layer after layer, if its plan wanted them."""

    layer: Array
    entries: Array


def walk(graph: ListedGraph, plan: Plan, allowance: Allowance) -> Solved | Stalled | FilledIn:
    # Memory is taken only as this is written to. So it gets all its room at once, and is never a reason to start again.
    room = allowance.entries if plan.wants_corrections else 0
    room_for_entries = np.empty((room, 3), np.int32)

    def attempt(allowed: Allowance) -> tuple[int, Solved | Stalled | FilledIn]:
        outcome, layer, entries = search(graph, plan, allowed, room_for_entries)
        if outcome != DONE:
            return outcome, FilledIn()
        if layer.min(initial=0) < 0:
            return outcome, Stalled(layer)
        return outcome, Solved(layer, entries)

    needed = 2 * len(graph.roles) + len(graph.neighbours.columns)
    _, ending = linked.within(allowance, needed, attempt)
    return ending


def walk_by_layers(graph: Graph, layer: Array) -> Solved | Stalled | FilledIn:
    """Solve each vertex of a planar graph in just the given layer. The layers must be numbered from 1, with no gaps."""
    layer = layer.astype(np.int32)
    by_layer = np.argsort(layer, kind="stable").astype(np.int32)
    measured_by_layer = by_layer[len(graph.outputs) :]
    plan = Plan(wants_corrections=False, scheduled_layer=layer, schedule=measured_by_layer)
    return walk(listed_graph(graph), plan, fill_allowance(graph))
