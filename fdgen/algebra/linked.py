"""Sparse matrices that change, and Gaussian elimination on them.

Each entry is a *node* in two linked lists: its row's and its column's. Node 0 is "none". Freed nodes are used again
first, so a matrix whose live part is small stays in the cache.

No bound is known on how far a matrix fills in, so it has an *allowance* of nodes and of work. When either runs out,
`outcome` says so and the matrix is worthless.

Following a list through a matrix that has outgrown the cache waits for main memory at every node. `reserve`, `tidy` and
`fetch_rows` are there to avoid that. None of them changes an entry or the order of a list.

`span_of` always eliminates in a column that the fewest rows hold. To find one quickly, it files the columns in *rings*,
one for each count of entries. A ring is a circular list that is linked both ways. The latest column to be filed comes
first in its ring, which keeps the work in one place.
"""

from collections.abc import Callable
from typing import NamedTuple, TypeVar

import numpy as np

from fdgen.algebra import Array
from fdgen.algebra.compressed import Compressed
from fdgen.algebra.fields import Field
from fdgen.algebra.jit import allocator, i64, kernel_costing, routine, step, u32, u64

# The fields of a node: its place, its value, and its neighbours along its row and down its column.
ROW, COLUMN, VALUE, NEXT, _PREVIOUS, BELOW, _ABOVE = range(7)
_NODE_FIELDS = 8  # One is spare, so that a node fills half a cache line.

# The fields of a row or a column. HEAD is its first node, and COUNT the number of its entries.
# OWN is for the caller to use, and so is a row's MARK. In a column's MARK, `add_row` notes a node of its target.
# While a new matrix is being filled, a column's MARK serves `reserve` instead.
HEAD, COUNT, MARK, OWN = range(4)
_LENGTH = 4  # Of a row only: the number of its entries, the uncounted ones too.
_COLUMN_FIELDS = 4
_ROW_FIELDS = 5

# The fields of a matrix's state.
_FIRST_FREE_NODE, _LAST_USED_NODE, _WORK_LEFT, _OUTCOME, _FREED_SINCE_TIDYING = range(5)
_STATE_FIELDS = 5

# The outcomes. _OUT_OF_ROOM is for the matrix's own nodes, and TOO_MUCH_OUTPUT for what its caller makes of them.
DONE, _OUT_OF_ROOM, _OUT_OF_WORK, TOO_MUCH_OUTPUT = range(4)

_SPARE_NODES = 2**16  # What a first attempt gets beyond the entries that it is known to need.
_NODES_IN_CACHE = 2**12  # A matrix with fewer gains nothing from `tidy`.
_LONG_ROW = 32  # A row is long beside another if it has over this many times the entries.

BATCH = 128  # How many rows are fetched together. They must stay in the cache until they are used.
WORTH_FETCHING = 8  # Fewer rows than this gain nothing from being fetched.
_FETCHED_NODES = 8  # How far along each row is fetched.

_RING_COUNT = 64  # The first ring is for the count 1. The last is for this count and all higher ones.
_AFTER, _BEFORE = range(2)  # The fields of a ring's member: its neighbours.

_Result = TypeVar("_Result")


class Allowance(NamedTuple):
    entries: int  # How many may be alive at once.
    work: int  # How many may be touched in all.
    charges_whole_rows: bool = True  # Whether adding to a row costs its whole length, even where less is touched.


class Linked(NamedTuple):
    """A matrix over F_d."""

    d: int
    nodes: Array
    rows: Array
    columns: Array
    state: Array
    batch: Array  # Room for `fetch_rows` to keep its place in each row.
    # A row's COUNT leaves out each column whose number shares a set bit with this: none for 0, and the odd ones for 1.
    uncounted: int
    charges_whole_rows: bool


class Span(NamedTuple):
    """What is known of the span of a matrix's first rows, its generators."""

    rank: int
    holds: Array  # For each of the later rows, whether it lies in the span.


class _SpanProblem(NamedTuple):
    d: int
    inverses: Array
    matrix: Compressed
    width: int
    generators: int


class _Eliminated(NamedTuple):
    outcome: int  # The other fields mean something only if this is DONE.
    rank: int  # The rank of the generators.
    entries_left: Array  # How many entries each row still has.


# A matrix and its allowance


def within(
    allowance: Allowance, needed: int, attempt: Callable[[Allowance], tuple[int, _Result]]
) -> tuple[int, _Result]:
    """The `outcome` and result of an attempt with room for `needed` entries. While it lacks room, it gets more."""
    entries = min(needed + _SPARE_NODES, allowance.entries)
    while True:
        status, result = attempt(allowance._replace(entries=entries))
        if status != _OUT_OF_ROOM or entries == allowance.entries:
            return status, result
        entries = min(4 * entries, allowance.entries)


@allocator
def new_linked(d: int, height: int, width: int, allowance: Allowance, uncounted: int) -> Linked:
    nodes = np.empty((allowance.entries + 1, _NODE_FIELDS), np.int32)
    for field in range(_NODE_FIELDS):
        nodes[0, field] = 0
    rows = np.zeros((height, _ROW_FIELDS), np.int32)
    columns = np.zeros((width, _COLUMN_FIELDS), np.int32)
    state = np.zeros(_STATE_FIELDS, np.int64)
    state[_WORK_LEFT] = allowance.work
    batch = np.empty(BATCH, np.int32)
    return Linked(d, nodes, rows, columns, state, batch, uncounted, allowance.charges_whole_rows)


@routine
def outcome(matrix: Linked) -> int:
    if matrix.state[_WORK_LEFT] < 0:
        return _OUT_OF_WORK
    return i64(matrix.state[_OUTCOME])


@routine
def give_up(matrix: Linked, reason: int) -> None:
    if matrix.state[_OUTCOME] == DONE:
        matrix.state[_OUTCOME] = reason


@routine
def charge(matrix: Linked, work: int) -> None:
    matrix.state[_WORK_LEFT] -= work


# Single entries


@routine
def node_at(matrix: Linked, row: int, column: int) -> int:
    """The node at this place, or 0 if the place is empty."""
    node = matrix.rows[u64(row), HEAD]
    while node and matrix.nodes[u64(node), COLUMN] != column:
        node = matrix.nodes[u64(node), NEXT]
    return i64(node)


@routine
def used_nodes(matrix: Linked) -> int:
    """Nodes beyond this one were never used. A freed one has the row -1."""
    return i64(matrix.state[_LAST_USED_NODE])


@routine
def insert(matrix: Linked, row: int, column: int, value: int) -> None:
    """A value that is not zero, at an empty place. It becomes the head of its row and of its column."""
    nodes = matrix.nodes
    state = matrix.state
    node = u64(state[_FIRST_FREE_NODE])
    if node:
        state[_FIRST_FREE_NODE] = nodes[node, NEXT]
    elif state[_LAST_USED_NODE] + 1 < len(nodes):
        state[_LAST_USED_NODE] += 1
        node = u64(state[_LAST_USED_NODE])
    else:
        give_up(matrix, i64(_OUT_OF_ROOM))
        return
    _link(matrix, i64(node), row, column, value)


@routine
def _link(matrix: Linked, unused_node: int, row: int, column: int, value: int) -> None:
    nodes = matrix.nodes
    node = u64(unused_node)
    nodes[node, ROW] = row
    nodes[node, COLUMN] = column
    nodes[node, VALUE] = value

    along = matrix.rows[u64(row)]
    nodes[node, NEXT] = along[HEAD]
    nodes[node, _PREVIOUS] = 0
    nodes[u64(along[HEAD]), _PREVIOUS] = node
    along[HEAD] = node
    along[COUNT] += _share_of_count(matrix, column)
    along[_LENGTH] += 1

    down = matrix.columns[u64(column)]
    nodes[node, BELOW] = down[HEAD]
    nodes[node, _ABOVE] = 0
    nodes[u64(down[HEAD]), _ABOVE] = node
    down[HEAD] = node
    down[COUNT] += 1


@routine
def _share_of_count(matrix: Linked, column: int) -> int:
    """What an entry in this column adds to its row's COUNT."""
    return 0 if column & matrix.uncounted else 1


@routine
def remove(matrix: Linked, node: int) -> None:
    nodes = matrix.nodes
    own = nodes[u64(node)]

    along = matrix.rows[u64(own[ROW])]
    nodes[u64(own[NEXT]), _PREVIOUS] = own[_PREVIOUS]
    if own[_PREVIOUS]:
        nodes[u64(own[_PREVIOUS]), NEXT] = own[NEXT]
    else:
        along[HEAD] = own[NEXT]
    along[COUNT] -= _share_of_count(matrix, i64(own[COLUMN]))
    along[_LENGTH] -= 1

    down = matrix.columns[u64(own[COLUMN])]
    nodes[u64(own[BELOW]), _ABOVE] = own[_ABOVE]
    if own[_ABOVE]:
        nodes[u64(own[_ABOVE]), BELOW] = own[BELOW]
    else:
        down[HEAD] = own[BELOW]
    down[COUNT] -= 1

    own[ROW] = -1
    own[NEXT] = matrix.state[_FIRST_FREE_NODE]
    matrix.state[_FIRST_FREE_NODE] = node
    matrix.state[_FREED_SINCE_TIDYING] += 1


# Rows and columns


@routine
def remove_row(matrix: Linked, row: int) -> None:
    while matrix.rows[u64(row), HEAD]:
        remove(matrix, i64(matrix.rows[u64(row), HEAD]))


@routine
def remove_column(matrix: Linked, column: int) -> None:
    while matrix.columns[u64(column), HEAD]:
        remove(matrix, i64(matrix.columns[u64(column), HEAD]))


@routine
def add_row(matrix: Linked, target: int, factor: int, source: int) -> None:
    """target += factor * source, for a factor from 1 to d - 1."""
    nodes = matrix.nodes
    marking_work = _mark_nodes(matrix, target, source)
    charge(matrix, marking_work + matrix.rows[u64(source), _LENGTH])
    node = u64(matrix.rows[u64(source), HEAD])
    while node:
        column = i64(nodes[node, COLUMN])
        # A mark may be left over from another row, and its node may have been freed since.
        marked = u64(matrix.columns[u64(column), MARK])
        is_there = marked != 0 and nodes[marked, ROW] == target and nodes[marked, COLUMN] == column
        before = nodes[marked, VALUE] if is_there else 0
        total = i64(u32(i64(factor) * nodes[node, VALUE] + before) % u32(matrix.d))
        if not is_there:
            insert(matrix, target, column, total)
        elif total:
            nodes[marked, VALUE] = total
        else:
            remove(matrix, i64(marked))
        node = u64(nodes[node, NEXT])


@routine
def _mark_nodes(matrix: Linked, target: int, source: int) -> int:
    """Let each column that both rows hold have the target's node as its MARK. Returns the work to be charged."""
    nodes = matrix.nodes
    # The nodes are found along the target or down the source's columns, whichever is the shorter way.
    # Without the second way, each short row that is added to a hub's row would cost the hub's whole degree.
    along_target = i64(matrix.rows[u64(target), _LENGTH])
    if along_target > _LONG_ROW * matrix.rows[u64(source), _LENGTH]:
        down_columns = _total_column_count(matrix, source)
        if down_columns < along_target:
            _mark_down_columns(matrix, target, source)
            return along_target if matrix.charges_whole_rows else down_columns
    node = u64(matrix.rows[u64(target), HEAD])
    while node:
        matrix.columns[u64(nodes[node, COLUMN]), MARK] = node
        node = u64(nodes[node, NEXT])
    return along_target


@routine
def _total_column_count(matrix: Linked, row: int) -> int:
    total = i64(0)
    node = matrix.rows[row, HEAD]
    while node:
        total += matrix.columns[matrix.nodes[node, COLUMN], COUNT]
        node = matrix.nodes[node, NEXT]
    return total


@routine
def _mark_down_columns(matrix: Linked, target: int, source: int) -> None:
    nodes = matrix.nodes
    node = matrix.rows[source, HEAD]
    while node:
        column = matrix.columns[nodes[node, COLUMN]]
        candidate = column[HEAD]
        while candidate and nodes[candidate, ROW] != target:
            candidate = nodes[candidate, BELOW]
        column[MARK] = candidate
        node = nodes[node, NEXT]


@routine
def clear_column(matrix: Linked, inverses: Array, pivot: int) -> None:
    """Subtract the row of the node `pivot` from every other row that has an entry in its column."""
    nodes = matrix.nodes
    row = i64(nodes[pivot, ROW])
    scale = matrix.d - i64(inverses[nodes[pivot, VALUE]])
    column = matrix.columns[nodes[pivot, COLUMN]]
    is_worth_fetching = column[COUNT] >= WORTH_FETCHING
    visited = 0
    node = column[HEAD]
    while node and outcome(matrix) == DONE:
        if is_worth_fetching and visited % BATCH == 0:
            _fetch_rows_below(matrix, i64(node))
        visited += 1
        other = i64(nodes[node, ROW])
        factor = scale * nodes[node, VALUE] % matrix.d
        node = nodes[node, BELOW]  # Read first, since the addition frees this node.
        if other != row:
            add_row(matrix, other, factor, row)


# Keeping a large matrix in the cache


@routine
def announce(matrix: Linked, column: int) -> None:
    """Say that a new matrix will get one more entry in this column. See `reserve`."""
    matrix.columns[u64(column), MARK] += 1


@routine
def reserve(matrix: Linked) -> None:
    """Set nodes aside for the announced entries, so that each column will lie in one piece of memory."""
    reserved = i64(0)
    for column in range(len(matrix.columns)):
        announced = matrix.columns[column, MARK]
        matrix.columns[column, MARK] = reserved
        reserved += announced
    if reserved < len(matrix.nodes):
        matrix.state[_LAST_USED_NODE] = reserved
    else:
        give_up(matrix, i64(_OUT_OF_ROOM))


@routine
def insert_announced(matrix: Linked, row: int, column: int, value: int) -> None:
    """`insert`, into a reserved node. If `reserve` left the outcome DONE, every announced entry must come next."""
    matrix.columns[u64(column), MARK] += 1
    _link(matrix, i64(matrix.columns[u64(column), MARK]), row, column, value)


@routine
def tidy(matrix: Linked) -> None:
    """After much of a large matrix was removed, sort the free nodes, so that new rows lie in one piece again."""
    used = matrix.state[_LAST_USED_NODE]
    if used < _NODES_IN_CACHE or 2 * matrix.state[_FREED_SINCE_TIDYING] < used:
        return
    first_free = 0
    for node in range(used, 0, -1):
        if matrix.nodes[node, ROW] < 0:
            matrix.nodes[node, NEXT] = first_free
            first_free = node
    matrix.state[_FIRST_FREE_NODE] = first_free
    matrix.state[_FREED_SINCE_TIDYING] = 0


@routine
def fetch_rows(matrix: Linked, rows: Array) -> None:
    """Bring the first nodes of at most `BATCH` rows into the cache. Walked side by side, their misses overlap."""
    reached = matrix.batch  # `rows` may be the start of this, since each row is read before its place is overwritten.
    any_node_left = 0
    for place in range(len(rows)):
        reached[place] = matrix.rows[u64(rows[place]), HEAD]
        any_node_left |= reached[place]
    for _ in range(_FETCHED_NODES):
        if not any_node_left:
            return
        any_node_left = 0
        for place in range(len(rows)):
            reached[place] = matrix.nodes[u64(reached[place]), NEXT]  # A row that has ended stays at node 0.
            any_node_left |= reached[place]


@routine
def _fetch_rows_below(matrix: Linked, first_node: int) -> None:
    """Fetch a batch of the rows that hold a column, from this node down."""
    count = 0
    node = u64(first_node)
    while node and count < BATCH:
        matrix.batch[count] = matrix.nodes[node, ROW]
        count += 1
        node = u64(matrix.nodes[node, BELOW])
    fetch_rows(matrix, matrix.batch[:count])


# The span of some rows, by elimination


def span_of(field: Field, matrix: Compressed, width: int, generators: int, allowance: Allowance) -> Span | None:
    """The span of the first `generators` rows. None when fill-in exceeds the allowance."""
    problem = _SpanProblem(field.d, field.inverses, matrix, width, generators)

    def attempt(allowed: Allowance) -> tuple[int, Span]:
        eliminated = _eliminate(problem, allowed)
        is_in_span = eliminated.entries_left[generators:] == 0
        return eliminated.outcome, Span(eliminated.rank, holds=is_in_span)

    entries_with_some_fill_in = len(matrix.columns) * 5 // 4
    ending, span = within(allowance, entries_with_some_fill_in, attempt)
    return span if ending == DONE else None


@kernel_costing(lambda problem, allowance: 30 * len(problem.matrix.columns))
def _eliminate(problem: _SpanProblem, allowance: Allowance) -> _Eliminated:
    """Only generators give pivots. So a later row ends up empty just when it lies in their span."""
    matrix = _as_linked(problem, allowance)
    rings = _new_rings(problem.width)
    for column in range(problem.width):
        _file_column(rings, column, i64(matrix.columns[column, COUNT]))

    touched = np.empty(problem.width, np.int32)  # Room for listing the columns of a pivot's row.
    rank = 0
    while outcome(matrix) == DONE:
        column = _take_sparsest(rings)
        if column < 0:
            break
        pivot = _node_in_shortest_row(matrix, column, problem.generators)
        if pivot:
            clear_column(matrix, problem.inverses, pivot)
            _drop_pivot_row(matrix, i64(matrix.nodes[pivot, ROW]), rings, touched)
            rank += 1
    return _Eliminated(outcome(matrix), rank, matrix.rows[:, COUNT])


@step
def _as_linked(problem: _SpanProblem, allowance: Allowance) -> Linked:
    starts, columns, values = problem.matrix
    height = len(starts) - 1
    none_uncounted = i64(0)
    matrix = new_linked(problem.d, height, problem.width, allowance, none_uncounted)
    for row in range(height):
        for place in range(starts[row], starts[row + 1]):
            insert(matrix, row, i64(columns[place]), i64(values[place]))
    return matrix


@routine
def _node_in_shortest_row(matrix: Linked, column: int, generators: int) -> int:
    """The column's node in the shortest of the generators, or 0."""
    best = i64(0)
    fewest_entries = len(matrix.columns) + 1
    node = matrix.columns[column, HEAD]
    while node:
        row = matrix.nodes[node, ROW]
        if row < generators and matrix.rows[row, COUNT] < fewest_entries:
            best = i64(node)
            fewest_entries = i64(matrix.rows[row, COUNT])
        node = matrix.nodes[node, BELOW]
    return best


@routine
def _drop_pivot_row(matrix: Linked, row: int, rings: Array, touched: Array) -> None:
    """Remove a row that has served, and file its columns again: no other column's count has changed."""
    touched_count = 0
    node = matrix.rows[row, HEAD]
    while node:
        touched[touched_count] = matrix.nodes[node, COLUMN]
        touched_count += 1
        node = matrix.nodes[node, NEXT]
    remove_row(matrix, row)
    for column in touched[:touched_count]:
        _file_column(rings, i64(column), i64(matrix.columns[column, COUNT]))


# Rings of columns


@step
def _new_rings(width: int) -> Array:
    """Empty rings: a member for each column, and after those a head for each ring."""
    # A column that is in no ring is linked to itself, as is the head of an empty ring.
    rings = np.empty((width + _RING_COUNT, 2), np.int32)
    for member in range(len(rings)):
        rings[member, _AFTER] = member
        rings[member, _BEFORE] = member
    return rings


@routine
def _file_column(rings: Array, column: int, count: int) -> None:
    """Move a column to the front of the ring for its count; or, for a count of 0, out of all."""
    _unlink(rings, column)
    if count == 0:
        return
    first_head = len(rings) - _RING_COUNT
    head = first_head + min(count, _RING_COUNT) - 1
    old_front = rings[head, _AFTER]
    rings[column, _AFTER] = old_front
    rings[column, _BEFORE] = head
    rings[old_front, _BEFORE] = column
    rings[head, _AFTER] = column


@routine
def _take_sparsest(rings: Array) -> int:
    """Take out the front column of the first ring that has one, and return it; or -1."""
    first_head = len(rings) - _RING_COUNT
    for head in range(first_head, len(rings)):
        column = i64(rings[head, _AFTER])
        if column != head:
            _unlink(rings, column)
            return column
    return -1


@routine
def _unlink(rings: Array, column: int) -> None:
    after = rings[column, _AFTER]
    before = rings[column, _BEFORE]
    rings[before, _AFTER] = after
    rings[after, _BEFORE] = before
    rings[column, _AFTER] = column
    rings[column, _BEFORE] = column
