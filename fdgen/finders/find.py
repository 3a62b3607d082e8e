"""The finders by name, and calling one."""

import logging
from typing import overload

from fdgen.errors import InputError, brief, suggest
from fdgen.finders.auto import AUTO
from fdgen.finders.causal import CAUSAL
from fdgen.finders.frontier import FRONTIER
from fdgen.finders.general import GENERAL
from fdgen.finders.layered import LAYERED
from fdgen.finders.method import Method
from fdgen.finders.reasons import PAULI_ADVICE, pauli_reading_has_flow
from fdgen.finders.sparse import SPARSE
from fdgen.finders.square import SQUARE
from fdgen.model.flow import AnyFlow, Flow, SparseFlow
from fdgen.model.graph import Graph, OpenGraph, SparseGraph

# Every finder that fdgen has. A benchmark may name any of them.
BUILT_IN = {method.name: method for method in (AUTO, FRONTIER, SQUARE, GENERAL, LAYERED, SPARSE, CAUSAL)}
# Those that `find_flow` offers. They all answer the same question.
METHODS = {name: method for name, method in BUILT_IN.items() if not method.is_causal}


@overload
def find_flow(graph: OpenGraph, method: str = "auto") -> Flow | None: ...
@overload
def find_flow(graph: SparseGraph, method: str = "auto") -> SparseFlow | None: ...
@overload
def find_flow(graph: Graph, method: str = "auto") -> AnyFlow | None: ...
def find_flow(graph: Graph, method: str = "auto") -> AnyFlow | None:
    """Find a flow with maximally delayed layers (the paper's Definition 2.7, Theorems 4.5 and 5.1).

    It is a Pauli flow if the graph has Pauli vertices.

    Parameters
    ----------
    graph : Graph
        Any graph.
    method : str, default "auto"
        The finder, by its name in the table of docs/algorithms.md, which also says what each one takes.
        "auto" takes every graph, and picks the quickest finder for it. All give the same verdict and layers.
        A focused C is the same too when |I| = |O|, and always for "auto" and "frontier".

    Returns
    -------
    Flow, SparseFlow or None
        A focused `Flow` for an `OpenGraph`, and a `SparseFlow` for a `SparseGraph`. None if there is no flow.

    Raises
    ------
    InputError
        If `graph` is no graph, the method is unknown, or it does not take this graph.
    RunError
        If a graph of more than 16,384 vertices needs more corrections than can be held, and has no causal flow.

    Notes
    -----
    Above 16,384 vertices, maximally delayed layers may need more corrections than can be held. A graph with
    causal flow then gets that flow, with `maximally_delayed` False.

    Examples
    --------
    >>> import fdgen
    >>> wire = fdgen.OpenGraph([[0, 2], [2, 0]], inputs=[0], outputs=[1], labels={0: (0, 1)}, d=5)
    >>> fdgen.find_flow(wire).correction.tolist()
    [[3]]
    """
    flow = method_named(method).find(graph)
    if flow is None and pauli_reading_has_flow(graph):
        logging.getLogger("fdgen").warning("this graph has no flow as it was read, but %s", PAULI_ADVICE)
    return flow


def method_named(name: object) -> Method:
    if not isinstance(name, str) or name not in METHODS:
        raise InputError(f"unknown method {brief(name)}; {suggest(name, METHODS)}")
    return METHODS[name]
