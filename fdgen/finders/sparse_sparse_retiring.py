"""What the sparse search does with a layer that it has just solved, before that layer corrects others."""

from fdgen.algebra import linked
from fdgen.algebra.arrays import Array
from fdgen.algebra.jit import i64, routine, u64
from fdgen.algebra.linked import COLUMN, HEAD, NEXT, OWN, ROW, VALUE
from fdgen.finders.sparse_sparse_state import (
    CORRECTED,
    CORRECTOR,
    ENTRIES,
    FETCHED,
    WEIGHT,
    Search,
    effect_column,
    weight_column,
)

# A layer is wide if it holds more than one vertex in this many. So there are few such layers to scan all vertices for.
_WIDE_LAYER = 32


@routine
def retire_layer(state: Search, solved: Array, depth: int) -> None:
    """Record the corrections of the latest layer, and drop what was kept only for their sake.

    The order of the vertices has no bearing on this. So a wide layer goes by number, which is the order of memory.
    """
    vertices = solved
    if _WIDE_LAYER * len(solved) > len(state.layer):
        _list_layer(state.layer, depth, state.spare)
        vertices = state.spare[: len(solved)]
    is_worth_fetching = len(vertices) >= linked.WORTH_FETCHING

    for place, vertex in enumerate(vertices):
        if is_worth_fetching and place % linked.BATCH == 0:
            _fetch(state, vertices[place : place + linked.BATCH])
        if state.plan.wants_corrections and depth > 0:
            _record_correction(state, i64(vertex))
        linked.remove_row(state.matrix, i64(vertex))

    # This must come second, since the corrections above need the weights that it drops.
    for vertex in vertices:
        _release_neighbours(state, i64(vertex))


@routine
def _list_layer(layer: Array, depth: int, vertices: Array) -> None:
    count = 0
    for vertex in range(len(layer)):
        if layer[vertex] == depth:
            vertices[count] = vertex
            count += 1


@routine
def _fetch(state: Search, solved: Array) -> None:
    """Read what these vertices will need. These loads do not wait for each other, so their cache misses overlap."""
    starts, columns, values = state.graph.neighbours
    total = i64(0)
    for vertex in solved:
        total += i64(starts[u64(vertex)]) + state.graph.roles[u64(vertex)] + state.matrix.rows[u64(vertex), HEAD]
    if len(columns):
        for vertex in solved:
            place = u64(min(starts[u64(vertex)], len(columns) - 1))
            total += i64(columns[place]) + values[place]
    for vertex in solved:
        for other in columns[starts[u64(vertex)] : starts[u64(vertex) + u64(1)]]:
            total += i64(state.layer[u64(other)]) + state.graph.labels[u64(other), 0] + starts[u64(other)]
            total += state.matrix.columns[weight_column(i64(other)), OWN]
    state.tallies[FETCHED] = total
    linked.fetch_rows(state.matrix, solved)


@routine
def _record_correction(state: Search, vertex: int) -> None:
    """Append the entries of C that come from the weights in the row which solves this vertex.

    A Z-like vertex's row lacks only the vertex's own weight. A corrector's row is scaled to leave λZ on the vertex.
    """
    matrix = state.matrix
    label_x = state.graph.labels[vertex, 0]
    label_z = state.graph.labels[vertex, 1]
    if label_x:
        row = vertex
        scale = i64(1)
        _append_entry(state, vertex, vertex, label_x)
    else:
        pivot = matrix.columns[effect_column(vertex), OWN]
        row = i64(matrix.nodes[pivot, ROW])
        effect = matrix.nodes[pivot, VALUE]
        scale = label_z * state.graph.inverses[effect] % matrix.d
    node = matrix.rows[row, HEAD]
    while node:
        column = i64(matrix.nodes[u64(node), COLUMN])
        is_weight_column = column % 2 != 0
        if is_weight_column:
            corrector = column // 2
            weight = scale * matrix.nodes[u64(node), VALUE] % matrix.d
            _append_entry(state, corrector, vertex, weight)
        node = matrix.nodes[u64(node), NEXT]


@routine
def _append_entry(state: Search, corrector: int, vertex: int, weight: int) -> None:
    if state.tallies[ENTRIES] == len(state.entries):
        linked.give_up(state.matrix, i64(linked.TOO_MUCH_OUTPUT))
        return
    entry = state.entries[state.tallies[ENTRIES]]
    entry[CORRECTOR] = corrector
    entry[CORRECTED] = vertex
    entry[WEIGHT] = weight
    state.tallies[ENTRIES] += 1


@routine
def _release_neighbours(state: Search, vertex: int) -> None:
    """A corrector whose neighbours are all solved no longer acts on anyone. Dropping it keeps corrections short."""
    matrix = state.matrix
    neighbours = state.graph.neighbours
    for other in neighbours.columns[neighbours.starts[vertex] : neighbours.starts[vertex + 1]]:
        column = weight_column(i64(other))
        matrix.columns[u64(column), OWN] -= 1
        if matrix.columns[u64(column), OWN] == 0:
            linked.remove_column(matrix, column)
