"""Taking a graph apart down to its inputs and outputs, and putting it together again."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from fdgen.errors import InputError
from fdgen.model.graph import SameGraph, field_of, held_adjacency, roles_of
from fdgen.model.graph_graph_arguments import Name
from fdgen.model.graph_graph_requirements import check_is_graph, check_planar
from fdgen.model.graph_graph_roles import INTERNAL
from fdgen.model.graph_graph_storing import stored_like
from fdgen.model.vertices_graph_editing import with_vertex
from fdgen.rewrites.local import local_complement
from fdgen.rewrites.z_like import remove_z_like


@dataclass(frozen=True)
class Step:
    """One step of `deconstruct`: a local complementation that makes a vertex Z-like, and then its removal.

    Attributes
    ----------
    vertex : int
        The vertex's number in the graph from which it was removed.
    name : int or str
        Its name there.
    gamma : int
        The factor of the complementation about it: 1, or 0 if it was Z-like already.
    label : (int, int)
        Its label after the complementation.
    neighbours : tuple of int
        Its weight to each of the vertices that remain.

    Examples
    --------
    >>> import fdgen
    >>> path = fdgen.OpenGraph([[0, 2, 0], [2, 0, 1], [0, 1, 0]], [0], [2], {0: (0, 1), 1: (0, 3)}, d=5)
    >>> fdgen.deconstruct(path)[1]
    [Step(vertex=1, name=1, gamma=1, label=(2, 3), neighbours=(2, 1))]
    """

    vertex: int
    name: Name
    gamma: int
    label: tuple[int, int]
    neighbours: tuple[int, ...]


def deconstruct(graph: SameGraph) -> tuple[SameGraph, list[Step]]:
    """Remove every internal vertex by steps that keep the flow, as in the proof of the paper's Theorem 6.7.

    Parameters
    ----------
    graph : Graph
        A graph with no Pauli vertices. A step lists a weight for every vertex, so it must fit a dense matrix.

    Returns
    -------
    core : Graph
        A graph with only the inputs and outputs, stored as the given one is.
    steps : list of Step
        The steps that led to it, from the highest vertex down. `reconstruct` undoes them.

    Raises
    ------
    InputError
        If the graph is not as described.

    Examples
    --------
    >>> import fdgen
    >>> path = fdgen.OpenGraph([[0, 2, 0], [2, 0, 1], [0, 1, 0]], [0], [2], {0: (0, 1), 1: (0, 3)}, d=5)
    >>> core, steps = fdgen.deconstruct(path)
    >>> core.n, len(steps)
    (2, 1)
    """
    check_planar(graph, "deconstruction")
    rest = graph.to_dense()
    steps = []
    internal = np.flatnonzero(roles_of(graph) == INTERNAL).tolist()
    # Going down leaves the numbers of the vertices that are still to come as they are.
    for vertex in reversed(internal):
        is_x_like = rest.labels[vertex, 0] == 0
        gamma = 1 if is_x_like else 0
        if is_x_like:
            rest = local_complement(rest, vertex, gamma)
        label_x, label_z = rest.labels[vertex].tolist()
        neighbours = tuple(np.delete(held_adjacency(rest)[vertex], vertex).tolist())
        steps.append(Step(vertex, rest.names[vertex], gamma, label=(label_x, label_z), neighbours=neighbours))
        rest = remove_z_like(rest, vertex)
    return stored_like(graph, rest), steps


def reconstruct(graph: SameGraph, steps: Sequence[Step]) -> SameGraph:
    """Undo the steps of `deconstruct`, last first. That is the construction of the paper's Theorem 6.7.

    Parameters
    ----------
    graph : Graph
        The core that `deconstruct` returned.
    steps : sequence of Step
        The steps, in the order in which it returned them.

    Returns
    -------
    Graph
        The graph that was taken apart, stored as the core is.

    Raises
    ------
    InputError
        If `graph` is no graph, or a step is for a graph of another size.

    Examples
    --------
    >>> import fdgen
    >>> path = fdgen.OpenGraph([[0, 2, 0], [2, 0, 1], [0, 1, 0]], [0], [2], {0: (0, 1), 1: (0, 3)}, d=5)
    >>> core, steps = fdgen.deconstruct(path)
    >>> fdgen.reconstruct(core, steps) == path
    True
    """
    check_is_graph(graph)
    grown = graph.to_dense()
    for step in reversed(steps):
        if len(step.neighbours) != grown.n:
            raise InputError(f"a step needs a graph of {len(step.neighbours)} vertices, got one of {grown.n}")
        neighbours = np.array(step.neighbours, field_of(grown).dtype)
        grown = with_vertex(grown, step.vertex, neighbours, step.label, step.name)
        if step.gamma:
            grown = local_complement(grown, step.vertex, -step.gamma)
    return stored_like(graph, grown)
