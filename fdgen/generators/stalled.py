"""Negatives on which the search solves a chosen share of the measured vertices, and then stalls.

A small random graph is drawn on which it solves no internal vertex. The moves of the family `dense` then add the rest.
The search solves each of those in turn, and what is left is the small graph again.
"""

from dataclasses import replace

import numpy as np

from fdgen.algebra.streams import Stream, permutation
from fdgen.finders.auto import flow_or_stalled
from fdgen.finders.method import UNSOLVED, Stalled
from fdgen.generators.cell import KNOBS, Cell, knob_value
from fdgen.generators.dense import draw_moves
from fdgen.generators.moves import (
    Draft,
    empty_draft,
    graph_in_order,
    insert_by_moves,
    mix_outputs,
    outputs_in,
    renumbered,
)
from fdgen.generators.paper import random_draft
from fdgen.model.graph import OpenGraph


def stalled_graph(cell: Cell, stream: Stream) -> OpenGraph:
    n_stalled = cell.n - cell.n_outputs - knob_value(cell.n_solved)
    # Up to half of the stalled vertices are inputs, or more if there are too few internal ones.
    stalled_inputs = max(min(cell.n_only_inputs, n_stalled // 2), n_stalled - cell.n_internal)
    small = replace(cell, n=cell.n_boundary + n_stalled - stalled_inputs, density=KNOBS["density"].default(cell))
    start = _stalled_at_once(small, stream, n_stalled=n_stalled, solved_inputs=cell.n_only_inputs - stalled_inputs)

    draft = empty_draft(cell.n, cell.d)
    draft.adjacency[: small.n, : small.n] = start.adjacency
    draft.labels[: small.n] = start.labels
    by_role = np.arange(cell.n)
    moves = draw_moves(replace(cell, n=cell.n_boundary + cell.n - small.n), stream)
    insert_by_moves(draft, moves, present=by_role[: small.n], outputs=outputs_in(cell, by_role), new=by_role[small.n :])
    order = permutation(stream, cell.n)
    return graph_in_order(cell, order, renumbered(draft, order))


def _stalled_at_once(cell: Cell, stream: Stream, *, n_stalled: int, solved_inputs: int) -> Draft:
    """A draft whose vertices are numbered by role. The search solves its first few inputs, and nothing else."""
    by_role = np.arange(cell.n)
    # Each of those inputs gets a wire of its own. The others share so few that none of them is likely to be solvable.
    wires = min(solved_inputs + n_stalled // 2, cell.n_free)
    own_outputs = by_role[cell.n_boundary - solved_inputs : cell.n_boundary]
    while True:
        draft = random_draft(cell, stream, by_role)
        draft.adjacency[: cell.n_only_inputs, own_outputs] = np.eye(cell.n_only_inputs, solved_inputs)
        draft.adjacency[cell.n_boundary :, own_outputs] = 0
        mix_outputs(cell, by_role, draft, stream, wires=wires)
        outcome = flow_or_stalled(graph_in_order(cell, by_role, draft))
        if isinstance(outcome, Stalled) and np.count_nonzero(outcome.layer == UNSOLVED) == n_stalled:
            return draft
