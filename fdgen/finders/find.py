"""The finders by name, and what users ask of them: a flow, the reason that there is none, or a count of operations."""

import logging
from typing import overload

import numpy as np

from fdgen.algebra.fields import counting_field
from fdgen.errors import InputError, brief, suggest
from fdgen.finders.auto import AUTO, flow_or_stalled
from fdgen.finders.causal import CAUSAL
from fdgen.finders.frontier import FRONTIER
from fdgen.finders.general import GENERAL
from fdgen.finders.layered import LAYERED
from fdgen.finders.method import Method
from fdgen.finders.sparse import SPARSE
from fdgen.finders.square import SQUARE
from fdgen.model.conditions import has_full_rank
from fdgen.model.flow import AnyFlow, Flow, NoFlow, Obstruction, SparseFlow
from fdgen.model.graph import Graph, OpenGraph, SparseGraph, altered, check_is_graph
from fdgen.model.vertices import first_z_like_input, pauli_reading

# Every finder that fdgen has. A benchmark may name any of them.
BUILT_IN = {method.name: method for method in (AUTO, FRONTIER, SQUARE, GENERAL, LAYERED, SPARSE, CAUSAL)}
# Those that `find_flow` offers. They all answer the same question.
METHODS = {name: method for name, method in BUILT_IN.items() if not method.is_causal}
# The names of those whose operations can be counted.
COUNTED = tuple(name for name, method in METHODS.items() if method.is_counted)

PAULI_ADVICE = "it has Pauli flow if its Pauli measurements are read as such, with --pauli or pauli=True"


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
    if flow is None and _pauli_reading_has_flow(graph):
        logging.getLogger("fdgen").warning("this graph has no flow as it was read, but %s", PAULI_ADVICE)
    return flow


def why_no_flow(graph: Graph) -> NoFlow | None:
    """Say which condition of the paper's Theorem 4.5 a graph fails, and where the search for a flow stalls.

    Parameters
    ----------
    graph : Graph
        Any graph.

    Returns
    -------
    NoFlow or None
        The stalled vertices and the cause. None if the graph has flow.

    Raises
    ------
    InputError
        If `graph` is no graph.
    RunError
        If a graph of more than 16,384 vertices fills in before there is an answer.

    Examples
    --------
    >>> import fdgen
    >>> cut = fdgen.OpenGraph([[0, 0], [0, 0]], inputs=[0], outputs=[1], labels={0: (0, 1)}, d=3)
    >>> answer = fdgen.why_no_flow(cut)
    >>> answer.stuck, answer.reason
    ([0], 'the flow-demand matrix M lacks full row rank, so no correction matrix exists')
    """
    check_is_graph(graph)
    answer = flow_or_reason(graph)
    return answer if isinstance(answer, NoFlow) else None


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


def method_named(name: object) -> Method:
    if not isinstance(name, str) or name not in METHODS:
        raise InputError(f"unknown method {brief(name)}; {suggest(name, METHODS)}")
    return METHODS[name]


def flow_or_reason(graph: Graph) -> AnyFlow | NoFlow:
    """The flow that `auto` finds, or the stalled set and its cause."""
    outcome = flow_or_stalled(graph)
    if isinstance(outcome, AnyFlow):
        return outcome
    obstruction, reason = _cause_of_no_flow(graph)
    if _pauli_reading_has_flow(graph):
        return NoFlow(outcome.layer, obstruction, f"{reason}; but {PAULI_ADVICE}", pauli_reading_has_flow=True)
    return NoFlow(outcome.layer, obstruction, reason)


def _cause_of_no_flow(graph: Graph) -> tuple[Obstruction, str]:
    z_like_input = first_z_like_input(graph)
    if z_like_input is not None:
        rule = "an input must have a label (0, z), XY for qubits"
        if z_like_input in graph.pauli:
            rule = "a Pauli input must have λX ≠ 0"
        return "input", f"input {graph.names[z_like_input]!r} is Z-like, but {rule}"
    if len(graph.inputs) > len(graph.outputs):
        return "rank", f"there are more inputs ({len(graph.inputs)}) than outputs ({len(graph.outputs)})"
    if not has_full_rank(graph):
        return "rank", "the flow-demand matrix M lacks full row rank, so no correction matrix exists"
    return "cycle", "every correction matrix gives a cyclic order: some vertex must precede itself"


def _pauli_reading_has_flow(graph: Graph) -> bool:
    """Whether the graph was imported without `pauli=True`, and would have flow with it."""
    other_reading = pauli_reading(graph)
    return other_reading is not None and AUTO.find(other_reading) is not None
