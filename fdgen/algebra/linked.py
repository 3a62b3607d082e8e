"""Sparse matrices that change. Each entry is a node in two linked lists: its row's and its column's.

Freed nodes are used again first, so a matrix whose live part is small stays in the cache. Node 0 is
"none". When the nodes or the allowed work run out, `outcome` says so and the matrix is worthless.
"""

from collections.abc import Callable
from typing import NamedTuple, TypeVar

import numpy as np

from fdgen.algebra.jit import Array, allocator, i64, routine, u32, u64

ROW, COLUMN, VALUE, NEXT, PREVIOUS, BELOW, ABOVE = range(7)  # Of a node.
HEAD, COUNT, MARK, OWN = range(4)  # Of a row or a column. OWN, and a row's MARK, are the caller's.
_FREE, _USED, _WORK_LEFT, _ROOM_LEFT = range(4)
DONE, OUT_OF_ROOM, OUT_OF_WORK = range(3)
_FIRST_NODES = 2**16
Result = TypeVar("Result")


class Linked(NamedTuple):
    """A row's COUNT leaves out the columns that have a bit of `uncounted`."""

    d: int
    nodes: Array
    rows: Array
    columns: Array
    state: Array
    uncounted: int


class Allowance(NamedTuple):
    """How many entries may be alive at once, and how many may be touched in all."""

    entries: int
    work: int


def within(allowance: Allowance, needed: int, attempt: Callable[[Allowance], tuple[int, Result]]) -> Result | None:
    """Call with room for `needed` entries, and again with more while that is what it lacked. None if it gave up.

    The attempt returns its `outcome` and its result.
    """
    entries = min(needed + _FIRST_NODES, allowance.entries)
    while True:
        status, result = attempt(Allowance(entries, allowance.work))
        if status == DONE:
            return result
        if status == OUT_OF_WORK or entries == allowance.entries:
            return None
        entries = min(4 * entries, allowance.entries)


@allocator
def new_linked(d: int, height: int, width: int, allowance: Allowance, uncounted: int) -> Linked:
    state, nodes = np.zeros(4, np.int64), np.empty((allowance.entries + 1, 8), np.int32)
    state[_WORK_LEFT] = allowance.work
    for part in range(8):
        nodes[0, part] = 0
    return Linked(d, nodes, np.zeros((height, 4), np.int32), np.zeros((width, 4), np.int32), state, uncounted)


@routine
def outcome(matrix: Linked) -> int:
    return OUT_OF_WORK if matrix.state[_WORK_LEFT] < 0 else OUT_OF_ROOM if matrix.state[_ROOM_LEFT] < 0 else DONE


@routine
def run_out_of_room(matrix: Linked) -> None:
    matrix.state[_ROOM_LEFT] = -1


@routine
def insert(matrix: Linked, row: int, column: int, value: int) -> None:
    """A value that is not zero, at an empty place."""
    nodes, state = matrix.nodes, matrix.state
    node = u64(state[_FREE])
    if node:
        state[_FREE] = nodes[node, NEXT]
    elif state[_USED] + 1 < len(nodes):
        state[_USED] += 1
        node = u64(state[_USED])
    else:
        run_out_of_room(matrix)
        return
    along, down = matrix.rows[u64(row)], matrix.columns[u64(column)]
    nodes[node, ROW], nodes[node, COLUMN], nodes[node, VALUE] = row, column, value
    nodes[node, NEXT], nodes[node, PREVIOUS], nodes[node, BELOW], nodes[node, ABOVE] = along[HEAD], 0, down[HEAD], 0
    nodes[u64(along[HEAD]), PREVIOUS] = nodes[u64(down[HEAD]), ABOVE] = along[HEAD] = down[HEAD] = node
    along[COUNT] += column & matrix.uncounted == 0
    down[COUNT] += 1


@routine
def remove(matrix: Linked, node: int) -> None:
    nodes, own = matrix.nodes, matrix.nodes[u64(node)]
    along, down = matrix.rows[u64(own[ROW])], matrix.columns[u64(own[COLUMN])]
    nodes[u64(own[NEXT]), PREVIOUS], nodes[u64(own[BELOW]), ABOVE] = own[PREVIOUS], own[ABOVE]
    if own[PREVIOUS]:
        nodes[u64(own[PREVIOUS]), NEXT] = own[NEXT]
    else:
        along[HEAD] = own[NEXT]
    if own[ABOVE]:
        nodes[u64(own[ABOVE]), BELOW] = own[BELOW]
    else:
        down[HEAD] = own[BELOW]
    along[COUNT] -= own[COLUMN] & matrix.uncounted == 0
    down[COUNT] -= 1
    own[ROW], own[NEXT], matrix.state[_FREE] = -1, matrix.state[_FREE], node


@routine
def remove_row(matrix: Linked, row: int) -> None:
    while matrix.rows[u64(row), HEAD]:
        remove(matrix, i64(matrix.rows[u64(row), HEAD]))


@routine
def remove_column(matrix: Linked, column: int) -> None:
    while matrix.columns[u64(column), HEAD]:
        remove(matrix, i64(matrix.columns[u64(column), HEAD]))


@routine
def node_at(matrix: Linked, row: int, column: int) -> int:
    node = matrix.rows[u64(row), HEAD]
    while node and matrix.nodes[u64(node), COLUMN] != column:
        node = matrix.nodes[u64(node), NEXT]
    return i64(node)


@routine
def add_row(matrix: Linked, target: int, factor: int, source: int) -> None:
    """target += factor * source, for a factor from 1 to d - 1."""
    nodes, columns, work = matrix.nodes, matrix.columns, 0
    node = u64(matrix.rows[u64(target), HEAD])
    while node:
        columns[u64(nodes[node, COLUMN]), MARK] = node
        node, work = u64(nodes[node, NEXT]), work + 1
    node = u64(matrix.rows[u64(source), HEAD])
    while node:
        column = i64(nodes[node, COLUMN])
        # A mark may be left over from another row, and its node may have been freed since.
        found = u64(columns[u64(column), MARK])
        is_there = found != 0 and nodes[found, ROW] == target and nodes[found, COLUMN] == column
        total = i64(u32(i64(factor) * nodes[node, VALUE] + (nodes[found, VALUE] if is_there else 0)) % u32(matrix.d))
        if not is_there:
            insert(matrix, target, column, total)
        elif total:
            nodes[found, VALUE] = total
        else:
            remove(matrix, i64(found))
        node, work = u64(nodes[node, NEXT]), work + 1
    matrix.state[_WORK_LEFT] -= work


@routine
def clear_column(matrix: Linked, inverses: Array, pivot: int) -> None:
    """Subtract the row of the node `pivot` from every other row that has an entry in its column."""
    nodes = matrix.nodes
    row, scale = i64(nodes[pivot, ROW]), matrix.d - i64(inverses[nodes[pivot, VALUE]])
    node = matrix.columns[nodes[pivot, COLUMN], HEAD]
    while node and outcome(matrix) == DONE:
        other, factor, node = i64(nodes[node, ROW]), scale * nodes[node, VALUE] % matrix.d, nodes[node, BELOW]
        if other != row:
            add_row(matrix, other, factor, row)


@routine
def used_nodes(matrix: Linked) -> int:
    """Nodes beyond this one were never used. A freed one has the row -1."""
    return i64(matrix.state[_USED])
