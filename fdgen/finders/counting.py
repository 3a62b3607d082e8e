"""Counting a finder's field operations: a figure that no machine moves."""

import numpy as np

from fdgen.algebra.fields import counting_field
from fdgen.errors import InputError, brief
from fdgen.finders.find import METHODS
from fdgen.model.graph import Graph, altered
from fdgen.model.graph_graph_requirements import check_is_graph

COUNTED = tuple(name for name, method in METHODS.items() if method.is_counted)


def count_operations(graph: Graph, method: str = "frontier") -> int:
    """Count the multiply-adds in the row operations that a finder does on a graph.

    A row of n elements counts n, however it is packed. Setting up matrices is not counted.

    Parameters
    ----------
    graph : Graph
        A graph that fits a dense matrix, and that the method takes.
    method : str, default "frontier"
        A finder that the table of docs/algorithms.md marks as counted.

    Returns
    -------
    int
        The number of multiply-adds. It is the same on every machine.

    Raises
    ------
    InputError
        If `graph` is no graph, the method is not counted, or it does not take this graph.

    Examples
    --------
    >>> import fdgen
    >>> graph = fdgen.generate(n=30, d=3, inputs=2, outputs=2, seed=1)
    >>> fdgen.count_operations(graph, "frontier") < fdgen.count_operations(graph, "layered")
    True
    """
    if method not in COUNTED:
        raise InputError(f"operations are counted for the methods {', '.join(COUNTED)}, got {brief(method)}")
    check_is_graph(graph)
    tally = np.zeros(1, np.int64)
    counting_graph = altered(graph.to_dense(), field=counting_field(graph.d, tally))
    METHODS[method].find(counting_graph)
    return int(tally[0])
