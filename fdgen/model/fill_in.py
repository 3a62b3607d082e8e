"""When a sparse graph counts as dense. That depends on the graph alone, so that a stored row does too."""

from fdgen.algebra.linked import Allowance
from fdgen.errors import RunError
from fdgen.model.arguments import MAX_VERTICES
from fdgen.model.graph import Graph

_MOST_ENTRIES = 2**26  # With their lists, about 3 GB.


def fill_allowance(graph: Graph) -> Allowance:
    """Where a dense algorithm can take over, about the work of that; else far more than circuits need."""
    size = graph.n + 2 * graph.n_edges
    entries = min(2**22 + 8 * size, max(_MOST_ENTRIES, 2 * size))
    return Allowance(entries, 2**20 + 2 * graph.n**2 if graph.n <= MAX_VERTICES else 2**29 + 512 * size)


def check_fits_densely(graph: Graph) -> None:
    if graph.n > MAX_VERTICES:
        raise RunError(
            f"this graph of {graph.n:,} vertices and {graph.n_edges:,} edges fills in as it is solved, so it is "
            f"effectively dense, and the dense finders take at most {MAX_VERTICES:,} vertices"
        )
