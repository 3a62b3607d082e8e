"""The graph with no internal vertices from which `dense` and `paper` start.

It has flow because the block of G from I∖O to O∖I has full row rank, and the vertices of I∖O are X-like.
"""

from fdgen.algebra.arrays import Array
from fdgen.algebra.fields import finite_field
from fdgen.algebra.jit import i64, kernel_costing
from fdgen.algebra.streams import Stream, below, nonzero, random_full_rank
from fdgen.generators.cell import Cell
from fdgen.generators.dense_families_draft import Draft, boundary_in, empty_draft, entry_count


def draw_boundary(cell: Cell, stream: Stream, order: Array) -> Draft:
    """A draft on as many vertices as `order` has. The internal ones have no edges and no labels yet."""
    inputs_only = cell.n_inputs - cell.overlap
    outputs_only = cell.n_outputs - cell.overlap
    block = random_full_rank(stream, finite_field(cell.d), height=inputs_only, width=outputs_only)
    draft = empty_draft(len(order), cell.d)
    is_bipartite = bool(cell.bipartite)
    _fill(stream, draft, block, boundary_in(cell, order), is_bipartite)
    return draft


def _boundary_cost(stream: Stream, draft: Draft, block: Array, boundary: Array, is_bipartite: bool) -> float:
    return entry_count(draft) + block.size + boundary.size


@kernel_costing(_boundary_cost)
def _fill(stream: Stream, draft: Draft, block: Array, boundary: Array, is_bipartite: bool) -> None:
    """Put in the block, and draw the inputs' labels. The other weights are uniform, or zero in a bipartite start."""
    d, adjacency, labels = draft
    first_output_only = len(boundary) - block.shape[1]
    for row, u in enumerate(boundary):
        is_input_only = row < len(block)
        if is_input_only:
            labels[u, 1] = nonzero(stream, d)
        for column in range(row + 1, len(boundary)):
            if is_input_only and column >= first_output_only:
                weight = i64(block[row, column - first_output_only])
            elif is_bipartite:
                weight = 0
            else:
                weight = below(stream, d)
            v = boundary[column]
            adjacency[u, v] = adjacency[v, u] = weight
