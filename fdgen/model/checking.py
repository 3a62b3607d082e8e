"""Checking a flow against the definition. The form of its correction matrix decides which checker does that."""

from fdgen.model.check_dense import check_dense
from fdgen.model.check_sparse_checking_sparse_checker import check_sparse
from fdgen.model.flow_flow_given import FlowLike, has_sparse_correction, layer_of, sparse_correction_of
from fdgen.model.graph import Graph
from fdgen.model.graph_graph_requirements import check_is_graph


def check_flow(graph: Graph, flow: FlowLike, *, focused: bool = False) -> None:
    """Check a flow against the paper's Definitions 2.7 and 4.2, with no use of M, N or any finder.

    Parameters
    ----------
    graph : Graph
        The graph that the flow should belong to.
    flow : AnyFlow, array_like or scipy.sparse matrix
        A flow, whose layers and NC are checked too; or a bare reduced correction matrix, which must allow some
        order of measurement. A scipy matrix may also be n x n. That, or a `SparseFlow`, is checked in the memory
        that the graph and the flow take.
    focused : bool, default False
        Whether the flow must also be focused (Definition 3.1).

    Returns
    -------
    None
        If this is a flow of the graph.

    Raises
    ------
    FlowError
        If it is not. The error names the condition and the vertex.
    InputError
        If `graph` is no graph, or the matrix does not hold whole numbers.

    Examples
    --------
    >>> import fdgen
    >>> wire = fdgen.OpenGraph([[0, 2], [2, 0]], inputs=[0], outputs=[1], labels={0: (0, 1)}, d=5)
    >>> fdgen.check_flow(wire, [[3]])
    >>> try:
    ...     fdgen.check_flow(wire, [[1]])
    ... except fdgen.FlowError as error:
    ...     print(error.condition, error.vertex)
    correction 0
    """
    check_is_graph(graph)
    if has_sparse_correction(flow):
        check_sparse(graph, sparse_correction_of(graph, flow), layer_of(flow), focused=focused)
    else:
        check_dense(graph.to_dense(), flow, focused=focused)
