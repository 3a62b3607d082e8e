"""The choices from which a graph is built, and building it. Nothing here is random, and nothing is filtered.

Every `Recipe` gives a graph with flow, so shrinking one cannot lose it. Every `Damage` then takes that flow away.

A *place* picks one of several things, such as the outputs. It is any whole number, taken modulo how many there are.
So when a graph loses a vertex, the rest of its recipe still has a meaning.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from fdgen.algebra import Array
from fdgen.finders.auto import AUTO
from fdgen.generators.cell import Cell
from fdgen.generators.moves import Draft, Moves, empty_draft, empty_moves, graph_in_order, insert_internal
from fdgen.generators.wires import pauli_labels_in_plane
from fdgen.model.editing import with_label, with_vertex, with_weights
from fdgen.model.graph import OpenGraph, altered
from fdgen.model.vertices import z_like_mask
from fdgen.rewrites.local import local_complement

_PLAIN_X_LIKE = (0, 1)


class Term(NamedTuple):
    """A value at one place of a vector. A vector is a list of terms, and is zero where it has none."""

    place: int
    value: int


class Link(NamedTuple):
    """A value, other than zero, for a pair of places."""

    first: int
    second: int
    value: int


class Insertion(NamedTuple):
    """A move of the direct sampler, as in `generators/moves.py`. The defaults lengthen a wire."""

    is_x_like: bool = True
    anchor: int = 0  # The place at which q and t are mended, if the vertex should be X-like and has t·q = 0.
    q: Sequence[Term] = ()
    t: Sequence[Term] = ()
    a: int = 1


class PauliInsertion(NamedTuple):
    """A vertex that comes with the Pauli label (0, z). The graph is complemented about it, and about a neighbour."""

    neighbours: Sequence[Term]
    z: int
    gamma: int
    partner: int  # The place of that neighbour.
    partner_gamma: int


@dataclass(frozen=True, kw_only=True)
class Recipe:
    """How to build a graph with flow."""

    d: int
    n_inputs: int
    n_outputs: int
    overlap: int  # The number of vertices that are both inputs and outputs.
    # At first each measured input has one edge, to an output of its own. Each mixing then adds a multiple of one
    # output's edges to those of another, or scales them if both are the same. That reaches every block of full row
    # rank, and no other.
    mixings: Sequence[Link] = ()
    boundary_edges: Sequence[Link] = ()  # The weights between inputs and outputs that lie outside that block.
    input_labels: Sequence[Term] = ()  # The Z parts of the measured inputs' labels, where they are not 1.
    insertions: Sequence[Insertion] = ()
    # The measured vertices that get a Pauli label from their own plane, each with the free part of that label.
    pauli_turns: Sequence[Term] = ()
    pauli_insertions: Sequence[PauliInsertion] = ()


class Relabelling(NamedTuple):
    """A new label for the measured vertex at some place."""

    place: int
    x: int
    z: int
    is_pauli: bool


@dataclass(frozen=True, kw_only=True)
class Damage:
    """How to take a graph's flow away. A link adds its value to the weight between a measured vertex and any other."""

    more_inputs: int = 0  # How many vertices become inputs too.
    at_once: Sequence[Link | Relabelling] = ()  # These changes are all made,
    one_by_one: Sequence[Link | Relabelling] = ()  # and these only for as long as the graph has flow.
    victim: int = 0  # The place of the measured vertex that then loses its edges, if the graph still has flow.


# From a recipe to its graph with flow, by the moves of the samplers


def build(recipe: Recipe) -> OpenGraph:
    # The vertices are numbered by role: those that are only inputs, those that are inputs and outputs, those that are
    # only outputs, and then the internal ones as they are inserted.
    n_planar = recipe.n_inputs + recipe.n_outputs - recipe.overlap + len(recipe.insertions)
    cell = Cell(
        family="dense",
        d=recipe.d,
        n=n_planar,
        n_inputs=recipe.n_inputs,
        n_outputs=recipe.n_outputs,
        overlap=recipe.overlap,
    )
    order = np.arange(n_planar)
    draft = _boundary(recipe, cell)
    insert_internal(cell, order, draft, _moves(recipe, cell))
    graph = _with_pauli_turns(graph_in_order(cell, order, draft), recipe.pauli_turns)
    for insertion in recipe.pauli_insertions:
        graph = _with_pauli_vertex(graph, insertion)
    return graph


def _boundary(recipe: Recipe, cell: Cell) -> Draft:
    draft = empty_draft(cell.n, cell.d)
    if cell.n_boundary == 0:
        return draft
    for first, second, weight in recipe.boundary_edges:
        u = first % cell.n_boundary
        v = second % cell.n_boundary
        if u != v:
            draft.adjacency[u, v] = draft.adjacency[v, u] = weight

    block = _full_rank_block(recipe)
    only_inputs = slice(0, len(block))
    only_outputs = slice(cell.n_inputs, cell.n_boundary)
    draft.adjacency[only_inputs, only_outputs] = block
    draft.adjacency[only_outputs, only_inputs] = block.T
    draft.labels[only_inputs, 1] = _vector(recipe.input_labels, len(block), elsewhere=1)
    return draft


def _full_rank_block(recipe: Recipe) -> Array:
    """The weights from the vertices that are only inputs to those that are only outputs."""
    width = recipe.n_outputs - recipe.overlap
    block = np.eye(recipe.n_inputs - recipe.overlap, width, dtype=np.int64)
    if width == 0:
        return block
    for first, second, factor in recipe.mixings:
        source = first % width
        target = second % width
        multiple = factor * block[:, source]
        column = multiple if source == target else block[:, target] + multiple
        block[:, target] = column % recipe.d
    return block


def _vector(terms: Iterable[Term], length: int, *, elsewhere: int = 0) -> Array:
    """Of several terms at one place, the last counts."""
    vector = np.full(length, elsewhere, np.int64)
    if length > 0:
        for place, value in terms:
            vector[place % length] = value
    return vector


def _moves(recipe: Recipe, cell: Cell) -> Moves:
    n_free = cell.n_free
    moves = empty_moves(cell)
    for move, insertion in enumerate(recipe.insertions):
        q = _vector(insertion.q, n_free)
        t = _vector(insertion.t, recipe.n_outputs)
        free_t = t[recipe.overlap :]
        is_x_like = insertion.is_x_like and n_free > 0
        if is_x_like:
            _mend_for_x_like(q, free_t, anchor=insertion.anchor % n_free, d=recipe.d)
        moves.vectors[move] = np.concatenate([q, t])
        moves.a[move] = insertion.a
        moves.beta[move] = q @ free_t % recipe.d
        moves.is_x_like[move] = is_x_like
    return moves


def _mend_for_x_like(q: Array, free_t: Array, *, anchor: int, d: int) -> None:
    """Change the vectors in place, if need be, so that t·q is not zero."""
    if q @ free_t % d == 0 and q[anchor] == 0:
        q[anchor] = 1
    if q @ free_t % d == 0:
        free_t[anchor] = (free_t[anchor] + 1) % d


def _with_pauli_turns(graph: OpenGraph, turns: Iterable[Term]) -> OpenGraph:
    measured = graph.non_outputs
    if len(measured) == 0:
        return graph
    free_part_of = {int(measured[place % len(measured)]): value for place, value in turns}
    vertices = sorted(free_part_of)
    free_parts = np.array([free_part_of[vertex] for vertex in vertices], np.int64)
    labels = graph.labels.copy()
    labels[vertices] = pauli_labels_in_plane(labels[vertices], free_parts=free_parts)
    return altered(graph, labels=labels, pauli=vertices)


def _with_pauli_vertex(graph: OpenGraph, insertion: PauliInsertion) -> OpenGraph:
    """The three moves of docs/pauli-flow.md."""
    vertex = graph.n
    weights = _vector(insertion.neighbours, graph.n).astype(graph.adjacency.dtype)
    partners = [other for other in np.flatnonzero(weights).tolist() if other not in graph.inputs]

    larger = with_vertex(graph, vertex, weights, label=(0, insertion.z))
    larger = altered(larger, pauli=[*graph.pauli, vertex])
    if insertion.gamma != 0:
        larger = local_complement(larger, vertex, insertion.gamma)
    if insertion.partner_gamma != 0 and partners:
        larger = local_complement(larger, partners[insertion.partner % len(partners)], insertion.partner_gamma)
    return larger


# Taking the flow away


def without_flow(graph: OpenGraph, damage: Damage, *, z_like: bool) -> OpenGraph:
    """The graph must have a measured vertex. No input of the result is Z-like, nor without `z_like` any vertex."""
    graph = _with_more_inputs(graph, damage.more_inputs)
    for change in damage.at_once:
        graph = _changed(graph, change)
    start = _with_allowed_labels(graph, z_like=z_like)
    # The first graph without flow is kept. So unless that is the start, it is one change away from a graph with flow.
    candidates = _one_change_after_another(start, damage, z_like=z_like)
    return next(candidate for candidate in candidates if AUTO.find(candidate) is None)


def _with_more_inputs(graph: OpenGraph, count: int) -> OpenGraph:
    """The highest vertices are taken. Those are the internal ones, and after them the outputs."""
    new_inputs = graph.non_inputs[::-1][:count].tolist()
    return altered(graph, inputs=[*graph.inputs, *new_inputs])


def _one_change_after_another(graph: OpenGraph, damage: Damage, *, z_like: bool) -> Iterator[OpenGraph]:
    """The graph, and then each change. They end by cutting off an X-like vertex, which nothing can correct."""
    yield graph
    for change in damage.one_by_one:
        graph = _with_allowed_labels(_changed(graph, change), z_like=z_like)
        yield graph
    victim = _measured_vertex(graph, damage.victim)
    if z_like_mask(graph)[victim] or victim in graph.pauli:
        graph = with_label(graph, victim, _PLAIN_X_LIKE, is_pauli=False)
        yield graph
    for neighbour in np.flatnonzero(graph.weights_at(victim)).tolist():
        graph = with_weights(graph, [(victim, neighbour, 0)])
        yield graph


def _changed(graph: OpenGraph, change: Link | Relabelling) -> OpenGraph:
    """A change that would make a loop, or the label (0, 0), does nothing."""
    if isinstance(change, Relabelling):
        label = (change.x, change.z)
        if label == (0, 0):
            return graph
        return with_label(graph, _measured_vertex(graph, change.place), label, is_pauli=change.is_pauli)
    u = _measured_vertex(graph, change.first)
    v = change.second % graph.n
    if u == v:
        return graph
    weight = (int(graph.adjacency[u, v]) + change.value) % graph.d
    return with_weights(graph, [(u, v, weight)])


def _with_allowed_labels(graph: OpenGraph, *, z_like: bool) -> OpenGraph:
    for vertex in np.flatnonzero(z_like_mask(graph)).tolist():
        if vertex in graph.inputs or not z_like:
            graph = with_label(graph, vertex, _PLAIN_X_LIKE, is_pauli=False)
    return graph


def _measured_vertex(graph: OpenGraph, place: int) -> int:
    measured = graph.non_outputs
    return int(measured[place % len(measured)])
