"""Conversion to and from networkx."""

from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, TypeVar

from fdgen.errors import InputError
from fdgen.interop.from_names import graph_from_names
from fdgen.interop.named import as_name, edge_list, names_of
from fdgen.model.graph import Graph
from fdgen.model.graph.arguments import LabelLike, Name
from fdgen.model.graph.requirements import check_is_graph
from fdgen.support.extras import require

if TYPE_CHECKING:
    import networkx as nx

Node = TypeVar("Node", bound=Hashable)
_Value = TypeVar("_Value")


def to_networkx(graph: Graph) -> "nx.Graph":
    """Convert a graph to networkx's, from which `from_networkx` gives it back.

    Parameters
    ----------
    graph : Graph
        Any graph.

    Returns
    -------
    networkx.Graph
        Its nodes are the names of the vertices. Each edge has a `weight`, and each measured node has a `label`,
        which is a pair (x, z). The dict `graph` of the result has `d`, `inputs` and `outputs`, and also `pauli`
        if there are Pauli vertices.

    Raises
    ------
    InputError
        If `graph` is no graph.
    MissingExtraError
        If the extra `peers` is not installed.

    Examples
    --------
    >>> import fdgen
    >>> wire = fdgen.OpenGraph([[0, 2], [2, 0]], [0], [1], {0: (0, 1)}, d=3, names=["in", "out"])
    >>> converted = fdgen.to_networkx(wire)
    >>> converted.graph
    {'d': 3, 'inputs': ['in'], 'outputs': ['out']}
    >>> converted.nodes["in"], converted.edges["in", "out"]
    ({'label': (0, 1)}, {'weight': 2})
    """
    check_is_graph(graph)
    names = graph.names
    result = bare_networkx(graph, names)
    result.graph["d"] = graph.d
    result.graph["inputs"] = names_of(graph.inputs, names)
    result.graph["outputs"] = names_of(graph.outputs, names)
    if graph.pauli:
        result.graph["pauli"] = names_of(graph.pauli, names)
    for vertex in graph.non_outputs:
        result.nodes[names[vertex]]["label"] = tuple(graph.labels[vertex].tolist())
    return result


def bare_networkx(graph: Graph, nodes: Sequence[Name]) -> "nx.Graph":
    """A networkx graph with nothing but the weighted edges, in which vertex v is `nodes[v]`."""
    result = require("networkx", "peers").Graph()
    result.add_nodes_from(nodes)
    result.add_weighted_edges_from(edge_list(graph, nodes))
    return result


def from_networkx(
    graph: "nx.Graph",
    inputs: Iterable[Hashable] | None = None,
    outputs: Iterable[Hashable] | None = None,
    labels: Mapping[Node, LabelLike | None] | None = None,
    d: int | None = None,
    pauli: Iterable[Hashable] | None = None,
) -> Graph:
    """Convert a networkx graph. What is not given is read from where `to_networkx` puts it.

    Parameters
    ----------
    graph : networkx.Graph
        An edge without a `weight` has weight 1, and one of weight 0 is no edge.
    inputs, outputs : iterable of nodes, optional
        The sets I and O. By default they are `graph.graph["inputs"]` and `graph.graph["outputs"]`.
    labels : mapping, optional
        The label of each measured node, in any form that `OpenGraph` takes. By default it is the node's `label`.
    d : int, optional
        The dimension of the qudits, a prime. By default it is `graph.graph["d"]`.
    pauli : iterable of nodes, optional
        The Pauli vertices. By default they are `graph.graph["pauli"]`, if that is there.

    Returns
    -------
    Graph
        An `OpenGraph`, or above 16,384 vertices a `SparseGraph`. Its vertices are in the order of the nodes.
        A node that is an integer is its own name, and any other is named by `str`.

    Raises
    ------
    InputError
        If `graph` is no networkx graph, if d, the inputs or the outputs are given in neither way, or if
        the parts do not make a labelled open graph.
    MissingExtraError
        If the extra `peers` is not installed.

    Examples
    --------
    >>> import fdgen
    >>> import networkx as nx
    >>> path = nx.path_graph(["a", "b", "c"])
    >>> graph = fdgen.from_networkx(path, inputs=["a"], outputs=["c"], labels={"a": (0, 1), "b": (0, 2)}, d=3)
    >>> graph, graph.names
    (OpenGraph(n=3, d=3, inputs=1, outputs=1, edges=2), ('a', 'b', 'c'))
    """
    if not isinstance(graph, require("networkx", "peers").Graph):
        raise InputError(f"graph must be a networkx graph, got {type(graph).__name__}")
    inputs = _given_or_stored(inputs, graph, "inputs")
    outputs = _given_or_stored(outputs, graph, "outputs")
    d = _given_or_stored(d, graph, "d")
    if labels is None:
        labels = dict(graph.nodes(data="label"))
    if pauli is None:
        pauli = graph.graph.get("pauli", ())
    return graph_from_names(
        d,
        vertices=[as_name(node) for node in graph],
        edges=_named_edges(graph),
        inputs=map(as_name, inputs),
        outputs=map(as_name, outputs),
        labels={as_name(node): label for node, label in labels.items()},
        pauli=map(as_name, pauli),
    )


def _given_or_stored(given: _Value | None, graph: "nx.Graph", key: str) -> _Value:
    """The argument if it was given, and else what the graph holds under its name."""
    if given is not None:
        return given
    stored: _Value | None = graph.graph.get(key)
    if stored is None:
        raise InputError(f"{key} must be given, as an argument or as graph.graph[{key!r}]")
    return stored


def _named_edges(graph: "nx.Graph") -> Iterator[Sequence[object]]:
    for u, v, weight in graph.edges(data="weight", default=1):
        yield as_name(u), as_name(v), weight
