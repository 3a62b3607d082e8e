"""From a recipe to its graph with flow, by the moves of the samplers.

The vertices are numbered by role, as in an `order` of `generators/families/draft.py`: those that are only inputs,
those that are inputs and outputs, those that are only outputs, and then the internal ones as they are inserted.
"""

from collections.abc import Iterable

import numpy as np

from fdgen.algebra.arrays import Array
from fdgen.generators.cell import Cell
from fdgen.generators.dense import graph_after_moves
from fdgen.generators.dense_families_draft import Draft, empty_draft
from fdgen.generators.dense_families_moves import Moves
from fdgen.generators.wires_wires_pauli import pauli_labels_in_plane
from fdgen.model.graph import OpenGraph, altered
from fdgen.model.vertices_graph_editing import with_vertex
from fdgen.rewrites.local import local_complement
from fdgen.testing.recipes import PauliInsertion, Recipe, Term


def build(recipe: Recipe) -> OpenGraph:
    n_planar = recipe.n_inputs + recipe.n_outputs - recipe.overlap + len(recipe.insertions)
    cell = Cell(
        family="dense",
        d=recipe.d,
        n=n_planar,
        n_inputs=recipe.n_inputs,
        n_outputs=recipe.n_outputs,
        overlap=recipe.overlap,
    )
    graph = graph_after_moves(cell, np.arange(n_planar), _boundary(recipe, cell), _moves(recipe))
    graph = _with_pauli_turns(graph, recipe.pauli_turns)
    for insertion in recipe.pauli_insertions:
        graph = _with_pauli_vertex(graph, insertion)
    return graph


def _vector(terms: Iterable[Term], length: int, *, elsewhere: int = 0) -> Array:
    """Of several terms at one place, the last counts."""
    vector = np.full(length, elsewhere, np.int64)
    if length > 0:
        for place, value in terms:
            vector[place % length] = value
    return vector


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


def _moves(recipe: Recipe) -> Moves:
    count = len(recipe.insertions)
    n_free = recipe.n_outputs - recipe.overlap
    moves = Moves(
        vectors=np.empty((count, n_free + recipe.n_outputs), np.int64),
        a=np.empty(count, np.int64),
        beta=np.empty(count, np.int64),
        is_x_like=np.empty(count, bool),
    )
    for move, insertion in enumerate(recipe.insertions):
        q = _vector(insertion.q, n_free)
        t = _vector(insertion.t, recipe.n_outputs)
        free_t = t[recipe.overlap :]
        is_x_like = insertion.is_x_like and n_free > 0
        if is_x_like:
            _mend_in_place(q, free_t, anchor=insertion.anchor % n_free, d=recipe.d)
        moves.vectors[move] = np.concatenate([q, t])
        moves.a[move] = insertion.a
        moves.beta[move] = q @ free_t % recipe.d
        moves.is_x_like[move] = is_x_like
    return moves


def _mend_in_place(q: Array, free_t: Array, *, anchor: int, d: int) -> None:
    """Make t·q other than zero, as an X-like vertex needs. Vectors for which it is so already stay as they are."""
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
