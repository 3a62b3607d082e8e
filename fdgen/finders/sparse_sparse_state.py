"""What the sparse search keeps as it goes.

Row s belongs to the solved corrector s, or to the unsolved Z-like vertex s. It stands for a combination
c of correctors, and has two columns for each vertex u:

- the effect column 2u holds what c leaves on u, for as long as u is unsolved;
- the weight column 2u + 1 holds the weight of u in c.

A corrector's row has a pivot: a node that is alone in its effect column. OWN holds the pivot, in its row
and in its column. In a weight column, OWN counts the vertex's unsolved neighbours. A row's COUNT is the
number of unsolved vertices that it touches.
"""

from typing import NamedTuple

from fdgen.algebra.arrays import Array
from fdgen.algebra.jit import i64, routine
from fdgen.algebra.linked import Linked
from fdgen.model.vertices_graph_for_kernels import ListedGraph

# The fields of an entry of C.
CORRECTOR, CORRECTED, WEIGHT = range(3)

# The fields of a search's tallies. FETCHED is never read; it keeps loads from being optimised away.
CHANGED_ROWS, ENTRIES, SCHEDULED, FETCHED = range(4)


class Plan(NamedTuple):
    """How to search. Without a schedule both arrays are empty, and each vertex is solved as soon as it can be.

    `schedule` lists the measured vertices by their `scheduled_layer`. Each is then solved in just that layer,
    and the search ends at the first layer for which that cannot be done.
    """

    wants_corrections: bool
    scheduled_layer: Array
    schedule: Array


class Search(NamedTuple):
    graph: ListedGraph
    plan: Plan
    matrix: Linked
    layer: Array
    changed_rows: Array  # The rows to look at for the next layer. Each has its MARK set.
    spare: Array  # Room for a list of at most n numbers. Each user must be done with it before the next begins.
    entries: Array  # Those of C, layer after layer.
    tallies: Array


@routine
def effect_column(vertex: int) -> int:
    return 2 * i64(vertex)


@routine
def weight_column(vertex: int) -> int:
    return 2 * i64(vertex) + 1
