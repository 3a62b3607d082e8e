"""Growing a small graph, the *core*, to the size of a cell, with the core at a random depth.

Nothing that is drawn here depends on the core's edges. A core with flow gives a graph with flow. In a cell with as many
inputs as outputs, a core without flow gives a graph without. docs/generators.md has the reasons.

A core has as many inputs as outputs, and no vertex that is both.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple, TypeAlias

import numpy as np

from fdgen.algebra import Array
from fdgen.algebra.fields import finite_field
from fdgen.algebra.streams import Stream, one_below, permutation
from fdgen.generators.cell import Cell
from fdgen.generators.dense import draw_pauli_count, insert_pauli
from fdgen.generators.moves import Draft, Moves, draw_boundary, empty_draft, graph_in_order, insert_by_moves, renumbered
from fdgen.generators.wires import WEIGHT, EdgeList, graph_of
from fdgen.model.graph import Graph, trusted_graph, weights_of

_MoveDrawer: TypeAlias = Callable[[Cell, Stream], Moves]


class _Piece(NamedTuple):
    """A graph that others can be joined to. Its `overlap` is listed neither in `inputs` nor in `outputs`."""

    edges: Array
    labels: Array
    pauli: Array
    inputs: Array
    overlap: Array
    outputs: Array


def between_wires(sample: Callable[[Cell, Stream], Graph], cell: Cell, core: Graph, stream: Stream) -> Graph:
    """The core between two graphs of a family that grows wires, which `sample` draws."""
    spare = cell.n_internal - _added_by(core)
    added_behind = one_below(stream, spare + 1)
    if added_behind < cell.n_free:  # That is too few to give each wire a new output.
        added_behind = 0

    front = _piece_of(sample(replace(cell, n=cell.n_boundary + spare - added_behind), stream))
    whole = _joined(_without_edges_among(front, front.outputs), _piece_of(core))
    if added_behind:
        back = _piece_of(sample(replace(cell, n=cell.n_outputs + added_behind, n_inputs=cell.n_outputs), stream))
        whole = _joined(whole, _without_edges_among(back, np.append(back.inputs, back.overlap)))

    order = permutation(stream, cell.n)
    shuffled = _moved(whole, order)
    grown = EdgeList(
        edges=shuffled.edges,
        labels=whole.labels[np.argsort(order)],
        inputs=np.append(shuffled.inputs, shuffled.overlap),
        outputs=np.append(shuffled.outputs, shuffled.overlap),
    )
    return graph_of(cell, grown, pauli=shuffled.pauli.tolist())


def among_moves(draw_moves: _MoveDrawer, cell: Cell, core: Graph, stream: Stream) -> Graph:
    """The core after moves that `draw_moves` draws: some at its inputs, and the others at its outputs."""
    spare = cell.n_internal - _added_by(core)
    # Moves on fewer wires would leave the front sparser. So it gets more inputs, which in the end are internal.
    n_lent = min(cell.n_outputs - cell.n_inputs, spare // 2)
    spare -= n_lent
    n_pauli = draw_pauli_count(replace(cell, n=cell.n_boundary + spare), stream) if cell.pauli else 0
    n_in_front = one_below(stream, spare - n_pauli + 1)
    n_planar = cell.n - n_pauli

    wide = replace(cell, n=cell.n_boundary + n_lent, n_inputs=cell.n_inputs + n_lent)
    by_role = np.arange(wide.n)
    front = _piece_of(graph_in_order(wide, by_role, draw_boundary(wide, stream, by_role)))
    start = _joined(_without_edges_among(front, front.outputs), _piece_of(core))
    draft = _draft_of(start, cell)
    first_new = len(start.labels)
    first_behind = first_new + n_in_front
    in_front = np.arange(first_new, first_behind)
    behind = np.arange(first_behind, n_planar)
    # The moves take either side of the boundary for the outputs.
    for free, new in ((start.inputs, in_front), (start.outputs, behind)):
        side = np.append(start.overlap, free)
        if len(new) > 0:
            moves = draw_moves(
                replace(cell, n=len(side) + len(new), n_inputs=cell.overlap, n_outputs=len(side)), stream
            )
            insert_by_moves(draft, moves, present=np.arange(new[0]), outputs=side, new=new)
    if n_pauli:
        insert_pauli(finite_field(cell.d).arithmetic, stream, draft, wide.n_inputs, n_planar)

    order = permutation(stream, cell.n)
    shuffled = renumbered(draft, order)
    return trusted_graph(
        shuffled.adjacency,
        inputs=sorted(order[np.append(start.inputs[n_lent:], start.overlap)].tolist()),
        outputs=sorted(order[np.append(start.outputs, start.overlap)].tolist()),
        labels=shuffled.labels,
        d=cell.d,
        pauli=sorted(order[np.append(start.pauli, np.arange(n_planar, cell.n))].tolist()),
    )


def _added_by(core: Graph) -> int:
    """How many vertices the core adds. Its inputs are vertices that were there already."""
    return core.n - len(core.inputs)


def _piece_of(graph: Graph) -> _Piece:
    inputs = np.array(graph.inputs, np.int64)
    outputs = np.array(graph.outputs, np.int64)
    return _Piece(
        edges=np.column_stack(weights_of(graph).edges()).astype(np.int32),
        labels=graph.labels,
        pauli=np.array(graph.pauli, np.int64),
        inputs=np.setdiff1d(inputs, outputs),
        overlap=np.intersect1d(inputs, outputs),
        outputs=np.setdiff1d(outputs, inputs),
    )


def _without_edges_among(piece: _Piece, side: Array) -> _Piece:
    """Flow does not depend on edges within one side of the boundary. The piece that is joined there has its own."""
    is_within = np.isin(piece.edges[:, :WEIGHT], side).all(axis=1)
    return piece._replace(edges=piece.edges[~is_within])


def _joined(earlier: _Piece, later: _Piece) -> _Piece:
    """The later piece's inputs become the first outputs of the earlier one, and its overlap the earlier one's."""
    n_wires = len(later.inputs)
    numbers = np.full(len(later.labels), -1)
    numbers[later.inputs] = earlier.outputs[:n_wires]
    numbers[later.overlap] = earlier.overlap[: len(later.overlap)]
    is_new = numbers < 0
    numbers[is_new] = len(earlier.labels) + np.arange(np.count_nonzero(is_new))

    labels = np.vstack([earlier.labels, later.labels[is_new]])
    labels[numbers] = later.labels
    moved = _moved(later, numbers)
    return earlier._replace(
        edges=np.vstack([earlier.edges, moved.edges]),
        labels=labels,
        pauli=np.append(earlier.pauli, moved.pauli),
        outputs=np.append(moved.outputs, earlier.outputs[n_wires:]),
    )


def _moved(piece: _Piece, numbers: Array) -> _Piece:
    """The piece with vertex v called numbers[v] everywhere but in `labels`."""
    edges = piece.edges.copy()
    edges[:, :WEIGHT] = numbers[edges[:, :WEIGHT]]
    return piece._replace(
        edges=edges,
        pauli=numbers[piece.pauli],
        inputs=numbers[piece.inputs],
        overlap=numbers[piece.overlap],
        outputs=numbers[piece.outputs],
    )


def _draft_of(piece: _Piece, cell: Cell) -> Draft:
    draft = empty_draft(cell.n, cell.d)
    first_ends, second_ends, weights = piece.edges.T
    draft.adjacency[first_ends, second_ends] = weights
    draft.adjacency[second_ends, first_ends] = weights
    draft.labels[: len(piece.labels)] = piece.labels
    return draft
