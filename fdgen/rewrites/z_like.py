"""The rewrites that remove or insert a Z-like vertex (the paper's Theorems 6.5 to 6.7).

Removing one always keeps the flow. Inserting one keeps it only for some neighbours, and then for the multiples of one
label. A local complementation makes an X-like vertex Z-like, so removals can take a graph apart down to its inputs and
outputs, and insertions can put it together again.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, overload

import numpy as np
from numpy.typing import ArrayLike

from fdgen.algebra import Array
from fdgen.algebra.dense import matmul
from fdgen.algebra.fields import as_elements
from fdgen.errors import InputError
from fdgen.model.editing import induced, with_vertex
from fdgen.model.flow import AnyFlow, Flow, SparseFlow, flow_if_acyclic, held_correction, held_order_matrix
from fdgen.model.focusing import as_focused
from fdgen.model.graph import (
    INTERNAL,
    Graph,
    LabelLike,
    Name,
    OpenGraph,
    SameGraph,
    SparseGraph,
    check_is_graph,
    check_planar,
    check_square,
    checked_label,
    checked_vertex,
    field_of,
    held_adjacency,
    roles_of,
    stored_like,
)
from fdgen.model.matrices import matrices_of
from fdgen.model.vertices import x_like_scales, z_like_mask
from fdgen.model.weights import check_size
from fdgen.rewrites.local import local_complement


def remove_z_like(graph: SameGraph, v: int) -> SameGraph:
    """Remove a Z-like vertex, which keeps any flow (the paper's Theorem 6.5). Later vertices move down by one.

    Parameters
    ----------
    graph : Graph
        Any graph.
    v : int
        An internal vertex that is planar with λX ≠ 0, or Pauli with λX = 0.

    Returns
    -------
    Graph
        The rewritten graph, stored as the given one is.

    Raises
    ------
    InputError
        If an argument is not as described.

    Examples
    --------
    >>> import fdgen
    >>> edges = [[0, 2, 1], [2, 0, 3], [1, 3, 0]]
    >>> graph = fdgen.OpenGraph(edges, inputs=[0], outputs=[1], labels={0: (0, 1), 2: (1, 1)}, d=5)
    >>> fdgen.remove_z_like(graph, 2).adjacency.tolist()
    [[0, 2], [2, 0]]
    """
    check_is_graph(graph)
    v = checked_vertex(v, graph.n, "v")
    if roles_of(graph)[v] != INTERNAL:
        raise InputError(f"cannot remove vertex {graph.names[v]!r}: it is an input or an output")
    if not z_like_mask(graph)[v]:
        raise InputError(f"cannot remove vertex {graph.names[v]!r}: it is X-like; complement about it first")
    return induced(graph, np.delete(np.arange(graph.n), v))


@overload
def remove_z_like_flow(graph: OpenGraph, flow: AnyFlow, v: int) -> Flow: ...
@overload
def remove_z_like_flow(graph: SparseGraph, flow: AnyFlow, v: int) -> SparseFlow: ...
@overload
def remove_z_like_flow(graph: Graph, flow: AnyFlow, v: int) -> AnyFlow: ...
def remove_z_like_flow(graph: Graph, flow: AnyFlow, v: int) -> AnyFlow:
    """Carry a flow across `remove_z_like` (the paper's Theorem 6.5), without finding it again.

    Parameters
    ----------
    graph : Graph
        The graph before the rewrite. The flow is focused first, so the graph must fit a dense matrix.
    flow : AnyFlow
        A flow of that graph.
    v : int
        As for `remove_z_like`.

    Returns
    -------
    AnyFlow
        A flow whose `graph` is the rewritten graph, and which is sparse if that graph is.
        It is focused.

    Raises
    ------
    InputError
        If `remove_z_like` refuses the arguments, or the graph has more than 16,384 vertices.
    FlowError
        If `flow` is no flow of the graph.

    Examples
    --------
    >>> import fdgen
    >>> edges = [[0, 2, 1], [2, 0, 3], [1, 3, 0]]
    >>> graph = fdgen.OpenGraph(edges, inputs=[0], outputs=[1], labels={0: (0, 1), 2: (1, 1)}, d=5)
    >>> fdgen.remove_z_like_flow(graph, fdgen.find_flow(graph), 2).correction.tolist()
    [[3]]
    """
    smaller = remove_z_like(graph, v)
    # In a focused flow, v corrects no vertex but itself, so its row and column can simply go.
    focused = as_focused(graph.to_dense(), flow)
    is_kept_row = graph.non_inputs != v
    is_kept_column = graph.non_outputs != v
    correction = held_correction(focused)[is_kept_row][:, is_kept_column]
    order_matrix = held_order_matrix(focused)[is_kept_column][:, is_kept_column]
    carried = flow_if_acyclic(smaller.to_dense(), correction, order_matrix)
    assert carried is not None
    return matrices_of(smaller).converted(carried)


# Inserting a vertex


@dataclass(frozen=True)
class Insertion:
    """What `insert_z_like` returns for a new vertex that can keep the flow (the paper's Theorem 6.6).

    Attributes
    ----------
    labels : list of (int, int)
        Every label with which the new vertex keeps the flow: the d - 1 multiples of one pair (1, z).
    graph : Graph
        The graph with the new vertex, which has one of those labels.
    flow : AnyFlow
        The focused flow of that graph.

    Examples
    --------
    >>> import fdgen
    >>> wire = fdgen.OpenGraph([[0, 2], [2, 0]], inputs=[0], outputs=[1], labels={0: (0, 1)}, d=5)
    >>> insertion = fdgen.insert_z_like(wire, fdgen.find_flow(wire), neighbours=[1, 3])
    >>> insertion.graph.n, insertion.flow.depth
    (3, 2)
    """

    labels: list[tuple[int, int]]
    graph: Graph
    flow: AnyFlow


def insert_z_like(
    graph: Graph, flow: AnyFlow, neighbours: ArrayLike, label: LabelLike | None = None
) -> Insertion | None:
    """Add a Z-like vertex, number n, if some label for it keeps the flow (the paper's Theorem 6.6).

    From a focused flow this takes O(n²).

    Parameters
    ----------
    graph : Graph
        A graph with |I| = |O| and no Pauli vertices. The flow is focused first, so the graph must fit a dense matrix.
    flow : AnyFlow
        A flow of that graph.
    neighbours : array_like
        The weight of the new vertex's edge to each of the n vertices.
    label : (int, int), optional
        Which label the new vertex gets. Those that keep the flow are the multiples of one pair (1, z), and by
        default it gets that pair.

    Returns
    -------
    Insertion or None
        The labels that work, and the larger graph and its flow, stored as the given graph is. None if no label works.

    Raises
    ------
    InputError
        If an argument is not as described, or other labels keep the flow but `label` does not.
    FlowError
        If `flow` is no flow of the graph.

    Examples
    --------
    >>> import fdgen
    >>> wire = fdgen.OpenGraph([[0, 2], [2, 0]], inputs=[0], outputs=[1], labels={0: (0, 1)}, d=5)
    >>> fdgen.insert_z_like(wire, fdgen.find_flow(wire), neighbours=[1, 3]).labels
    [(1, 1), (2, 2), (3, 3), (4, 4)]
    """
    weights = _checked_neighbours(graph, neighbours)
    dense = graph.to_dense()
    focused = as_focused(dense, flow)
    wanted = None if label is None else checked_label(label, graph.d, "label")
    # A label with λX = 0 cannot work. Trying another tells whether to refuse it, or to answer that none works.
    label_x = 1 if wanted is None else max(wanted[0], 1)
    insertion = insert_into_focused(dense, focused, weights, label_x=label_x)
    if insertion is None:
        return None
    if wanted is not None and wanted not in insertion.labels:
        raise InputError(f"label must be a non-zero multiple of {insertion.labels[0]} to keep the flow, got {wanted}")
    larger = stored_like(graph, insertion.graph)
    return Insertion(insertion.labels, larger, matrices_of(larger).converted(insertion.flow))


def _checked_neighbours(graph: Graph, neighbours: ArrayLike) -> Array:
    check_square(graph, "insertion")
    check_planar(graph, "insertion")
    check_size(graph.n + 1, " after an insertion, which needs a dense matrix")
    weights = as_elements(neighbours, field_of(graph), "neighbours")
    if weights.shape != (graph.n,):
        raise InputError(f"neighbours must hold one weight per vertex, {graph.n}, got shape {weights.shape}")
    return weights


def insert_into_focused(graph: OpenGraph, flow: Flow, weights: Array, *, label_x: int) -> Insertion | None:
    """`insert_z_like` with trusted arguments. The new vertex gets the label that has this λX, which is not 0."""
    field = field_of(graph)
    new = _new_vertex(graph, flow, weights)
    labels = [(multiple, multiple * new.label_z % graph.d) for multiple in range(1, graph.d)]
    larger = with_vertex(graph, graph.n, weights, labels[label_x - 1])
    correction = _bordered(
        held_correction(flow),
        column=field.multiply(new.correction_column, label_x),
        row=0,
        corner=label_x,
    )
    order_matrix = _bordered(
        held_order_matrix(flow),
        column=field.multiply(new.order_column, label_x),
        row=field.multiply(new.order_row, label_x),
        corner=0,
    )
    carried = flow_if_acyclic(larger, correction, order_matrix)
    if carried is None:
        return None
    return Insertion(labels, larger, carried)


class _NewVertex(NamedTuple):
    """The borders that a new vertex with λX = 1 adds to C and NC. For another λX, all are multiplied by that."""

    correction_column: Array  # Its correctors.
    order_column: Array  # The vertices that must come after it.
    order_row: Array  # Those that must come before it.
    label_z: int


def _new_vertex(graph: OpenGraph, flow: Flow, weights: Array) -> _NewVertex:
    field = field_of(graph)
    to_measured = weights[graph.non_outputs][:, None]
    to_correctors = weights[graph.non_inputs][None, :]
    # The new vertex's correction must undo what it leaves on each X-like neighbour, by that neighbour's own correction.
    to_undo = field.negate(field.multiply(to_measured, x_like_scales(graph)[:, None]))
    correctors = matmul(field, held_correction(flow), to_undo)
    on_z_like_neighbours = field.multiply(to_measured, graph.labels[graph.non_outputs, :1])
    return _NewVertex(
        correction_column=correctors,
        order_column=field.add(matmul(field, held_order_matrix(flow), to_undo), on_z_like_neighbours),
        order_row=matmul(field, to_correctors, held_correction(flow)),
        # Its label must be just what its correction leaves on it.
        label_z=int(matmul(field, to_correctors, correctors)[0, 0]),
    )


def _bordered(matrix: Array, *, column: Array, row: Array | int, corner: int) -> Array:
    """The matrix with one more column and one more row."""
    larger = np.empty((matrix.shape[0] + 1, matrix.shape[1] + 1), matrix.dtype)
    larger[:-1, :-1] = matrix
    larger[:-1, -1:] = column
    larger[-1:, :-1] = row
    larger[-1, -1] = corner
    return larger


# Taking a graph apart, and putting it together again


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
