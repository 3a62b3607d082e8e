"""Saying why a graph has no flow."""

from fdgen.finders.auto import AUTO, flow_or_stalled
from fdgen.model.conditions import has_full_rank
from fdgen.model.flow import AnyFlow
from fdgen.model.flow_flow_no_flow import NoFlow, Obstruction
from fdgen.model.graph import Graph
from fdgen.model.graph_graph_requirements import check_is_graph
from fdgen.model.vertices import first_z_like_input
from fdgen.model.vertices_graph_readings import pauli_reading

PAULI_ADVICE = "it has Pauli flow if its Pauli measurements are read as such, with --pauli or pauli=True"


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


def flow_or_reason(graph: Graph) -> AnyFlow | NoFlow:
    """The flow that `auto` finds, or the stalled set and its cause."""
    outcome = flow_or_stalled(graph)
    if isinstance(outcome, AnyFlow):
        return outcome
    obstruction, reason = _cause(graph)
    if pauli_reading_has_flow(graph):
        return NoFlow(outcome.layer, obstruction, f"{reason}; but {PAULI_ADVICE}", pauli_reading_has_flow=True)
    return NoFlow(outcome.layer, obstruction, reason)


def pauli_reading_has_flow(graph: Graph) -> bool:
    """Whether the graph was imported without `pauli=True`, and would have flow with it."""
    other_reading = pauli_reading(graph)
    return other_reading is not None and AUTO.find(other_reading) is not None


def _cause(graph: Graph) -> tuple[Obstruction, str]:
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
