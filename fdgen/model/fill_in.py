"""When a sparse graph counts as dense. That depends on the graph alone, so that a stored row does too.

A sparse elimination *fills in* when its rows gain so many entries that they are no longer sparse.
"""

from fdgen.algebra.linked import Allowance
from fdgen.errors import RunError
from fdgen.model.graph import Graph
from fdgen.model.graph_graph_storing import fits_densely
from fdgen.model.weights_graph_limits import MAX_VERTICES

_MOST_ENTRIES = 2**26  # With their lists, about 3 GB.


def fill_allowance(graph: Graph) -> Allowance:
    """Where a dense algorithm can take over, about the work of that; else far more than circuits need."""
    size = graph.n + 2 * graph.n_edges
    wanted_entries = 2**22 + 8 * size
    most_entries = max(_MOST_ENTRIES, 2 * size)  # The graph itself must always fit.
    entries = min(wanted_entries, most_entries)
    if fits_densely(graph):
        # The two finders give different corrections, so the point of handing over is part of the stored rows.
        return Allowance(entries, work=2**20 + 2 * graph.n**2, charges_whole_rows=True)
    return Allowance(entries, work=2**29 + 512 * size, charges_whole_rows=False)


def fill_in_error(graph: Graph) -> RunError:
    return RunError(
        f"this graph of {graph.n:,} vertices and {graph.n_edges:,} edges fills in as it is solved, so it is "
        f"effectively dense, and the dense finders take at most {MAX_VERTICES:,} vertices"
    )
