"""`check_finder`, and the error that it raises."""

from fdgen.algebra.fields_fields_arguments import checked_count, whole_number
from fdgen.bench.adapters_contestants_functions import FinderLike
from fdgen.errors import FdgenError, InputError
from fdgen.model.graph import OpenGraph
from fdgen.support.scratch import scratch_folder
from fdgen.testing.examining import Fault, examiner_of
from fdgen.testing.explaining import fault_message, refusal_message
from fdgen.testing.requests import USUAL_MAX_VERTICES, Count, Request, checked_request
from fdgen.testing.searching import smallest_fault


class FinderError(FdgenError, AssertionError):
    """A finder is wrong on some graph, or supports none of the graphs that it was given.

    The message has the Python that rebuilds the graph. If the finder was wrong, it has the right answer too.

    It is also an AssertionError. If the finder raised an exception, that is its `__cause__`.

    Parameters
    ----------
    message : str
        The whole message.
    graph : OpenGraph
        The smallest graph on which the finder was found to be wrong, or else the first one that it refused.

    Attributes
    ----------
    graph : OpenGraph
        As given.

    Examples
    --------
    >>> from fdgen.testing import FinderError, check_finder
    >>> try:
    ...     check_finder(lambda graph: True)
    ... except FinderError as error:
    ...     print(error.graph)
    OpenGraph(n=1, d=2, inputs=0, outputs=0, edges=0)
    """

    def __init__(self, message: str, graph: OpenGraph) -> None:
        # Unpickling calls the class with these arguments, so both are passed on.
        super().__init__(message, graph)
        self._message = message
        self.graph = graph

    def __str__(self) -> str:
        return self._message


def check_finder(
    finder: FinderLike,
    d: Count = 2,
    flow: bool | None = None,
    min_vertices: Count = 1,
    max_vertices: Count | None = None,
    inputs: Count | None = None,
    outputs: Count | None = None,
    pauli: bool = False,
    z_like: bool = True,
    *,
    examples: int = 500,
    seed: int = 0,
) -> None:
    """Test a flow finder on drawn graphs, and raise an error with a small graph if it is wrong on any.

    Each verdict is compared with a proved one. A flow, if the finder gives one, is held to the paper's
    Definition 2.7, so any valid flow passes. An exception is a failure, and so is changing the given graph.
    As in a benchmark, the finder may raise NotImplementedError to pass over a graph that it does not support.

    Most graphs are small. After them come a few deep, dense and wide ones, of up to 360 vertices.

    The finder runs in this process and has no time limit. If it skips the test, or calls Hypothesis's `assume`,
    that passes through. The same arguments draw the same graphs, for as long as the versions of fdgen and of
    Hypothesis stay the same.

    Parameters
    ----------
    finder : callable, str or dict
        One finder, as `run_benchmark` takes it. A function is given an `OpenGraph`. It returns a flow or a
        correction matrix, True for a bare verdict, or None or False for no flow.
    d, flow, min_vertices, max_vertices, inputs, outputs, pauli, z_like
        As for `graphs`, except that graphs both with and without flow are drawn by default. Without `max_vertices`,
        the small graphs have up to 24 vertices. With it, no graph has more, which suits a slow finder.
        The graph in the error is always one that these allow.
    examples : int, default 500
        How many small graphs to draw. After a failure, as many smaller ones are drawn.
    seed : int, default 0
        Another seed draws other graphs.

    Returns
    -------
    None
        The finder was right on every graph that it answered.

    Raises
    ------
    FinderError
        If the finder is wrong on a graph, or supports none of them. It is an AssertionError.
    InputError
        If an argument is not as described, or no graph has all that is asked for.

    Examples
    --------
    >>> import fdgen
    >>> from fdgen.testing import check_finder
    >>> check_finder(fdgen.find_flow, d=3, max_vertices=8, examples=50)

    A graph may have flow although it has no causal flow, so the next finder is wrong.

    >>> try:
    ...     check_finder(fdgen.has_causal_flow)
    ... except AssertionError as error:
    ...     print(str(error).splitlines()[0])
    has_causal_flow is wrong on a graph of 1 vertex: it says no flow, but the graph has one.
    """
    __tracebackhide__ = True  # pytest then shows the user's own line, and not this function.
    given = Request[Count](
        d=d,
        flow=flow,
        min_vertices=min_vertices,
        max_vertices=USUAL_MAX_VERTICES if max_vertices is None else max_vertices,
        inputs=inputs,
        outputs=outputs,
        pauli=pauli,
        z_like=z_like,
    )
    request = checked_request(given)
    examples = checked_count(examples, "examples", least=1)
    seed = whole_number(seed, "seed")

    with scratch_folder() as scratch:
        examiner = examiner_of(finder, scratch)
        fault = smallest_fault(examiner, request, examples=examples, seed=seed, is_capped=max_vertices is not None)

    if fault is not None:
        size = "1 vertex" if fault.graph.n == 1 else f"{fault.graph.n} vertices"
        headline = _headline(f"{examiner.name} is wrong on a graph of {size}", fault)
        message = fault_message(headline, fault.graph, causal=examiner.adapter.is_causal)
        raise FinderError(message, fault.graph) from fault.error
    if examiner.answered > 0:
        return
    refusal = examiner.first_refusal
    if refusal is None:
        raise InputError("the strategies drew no counts that a graph can have together")
    headline = _headline(f"{examiner.name} supports none of the graphs, so it was not checked", refusal)
    raise FinderError(refusal_message(headline, refusal.graph), refusal.graph)


def _headline(finding: str, fault: Fault) -> str:
    return f"{finding}: {fault.description}." if fault.description else f"{finding}."
