"""Taking a graph apart down to its inputs and outputs, and putting it together again."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from fdgen.errors import InputError
from fdgen.model.arguments import Name
from fdgen.model.editing import with_vertex
from fdgen.model.graph import OpenGraph, check_planar, checked_graph, roles_of
from fdgen.rewrites.local import local_complement
from fdgen.rewrites.z_like import remove_z_like


@dataclass(frozen=True)
class Step:
    """Complement about `vertex` by `gamma`, which leaves it Z-like with `label`; then remove it.

    `neighbours` holds its weights to the vertices that remain.
    """

    vertex: int
    name: Name
    gamma: int
    label: tuple[int, int]
    neighbours: tuple[int, ...]


def deconstruct(graph: OpenGraph) -> tuple[OpenGraph, list[Step]]:
    """A graph with no internal vertices, and the steps that led to it. Each step keeps the flow."""
    check_planar(graph, "deconstruction")
    steps = []
    for vertex in np.flatnonzero(roles_of(checked_graph(graph)) == 0)[::-1].tolist():
        gamma = int(graph.labels[vertex, 0] == 0)
        if gamma:
            graph = local_complement(graph, vertex, gamma)
        x, z = graph.labels[vertex].tolist()
        neighbours = tuple(np.delete(graph.adjacency[vertex], vertex).tolist())
        steps.append(Step(vertex, graph.names[vertex], gamma, (x, z), neighbours))
        graph = remove_z_like(graph, vertex)
    return graph, steps


def reconstruct(graph: OpenGraph, steps: Sequence[Step]) -> OpenGraph:
    """Undo the steps of `deconstruct`, last first."""
    for step in reversed(steps):
        if len(step.neighbours) != checked_graph(graph).n:
            raise InputError(f"a step needs a graph of {len(step.neighbours)} vertices, got one of {graph.n}")
        neighbours = np.array(step.neighbours, graph.adjacency.dtype)
        graph = with_vertex(graph, step.vertex, neighbours, step.label, step.name)
        if step.gamma:
            graph = local_complement(graph, step.vertex, -step.gamma)
    return graph
