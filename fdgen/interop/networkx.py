"""Conversion to and from networkx's graphs, and reading its node-link JSON."""

from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, TypeVar

import numpy as np

from fdgen.algebra.fields import prime_dimension, whole_number
from fdgen.errors import InputError, MissingExtraError, brief
from fdgen.formats.names import NodeNames, edge_list, graph_from_names, names_of
from fdgen.model.graph import Graph, LabelLike, Name, check_is_graph
from fdgen.support.extras import require

if TYPE_CHECKING:
    import networkx as nx

Node = TypeVar("Node", bound=Hashable)
_Value = TypeVar("_Value")


# Graphs in memory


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
    *,
    weight: str | None = "weight",
) -> Graph:
    """Convert a networkx graph. What is not given is read from where `to_networkx` puts it.

    Parameters
    ----------
    graph : networkx.Graph
        Any kind of networkx graph that has no parallel edges. Directions are ignored.
    inputs, outputs : iterable of nodes, optional
        The sets I and O. By default they are `graph.graph["inputs"]` and `graph.graph["outputs"]`.
    labels : mapping, optional
        The label of each measured node, in any form that `OpenGraph` takes. By default it is the node's `label`.
    d : int, optional
        The dimension of the qudits, a prime. By default it is `graph.graph["d"]`.
    pauli : iterable of nodes, optional
        The Pauli vertices. By default they are `graph.graph["pauli"]`, if that is there.
    weight : str or None, default "weight"
        The attribute that holds an edge's weight. An edge without it has weight 1, and with None every edge has.
        A weight of 0 or False is no edge. Any other multiple of d is refused, unless `graph.graph["d"]` is that d.

    Returns
    -------
    Graph
        An `OpenGraph`, or above 16,384 vertices a `SparseGraph`. Its vertices are in the order of the nodes.
        A node that is an integer is its own name, and any other is named by `str`. If two nodes would then
        have one name, all are named by their numbers.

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
    nodes = NodeNames(graph)
    input_names = nodes.names_of(_given_or_stored(inputs, graph, "inputs"), "inputs")
    output_names = nodes.names_of(_given_or_stored(outputs, graph, "outputs"), "outputs")
    d = prime_dimension(_given_or_stored(d, graph, "d"))
    if labels is None:
        labels = dict(graph.nodes(data="label"))
    if not hasattr(labels, "items"):
        raise InputError(
            f"labels must be a dict from nodes to labels, such as dict(graph.nodes(data='plane')), got {brief(labels)}"
        )
    if pauli is None:
        pauli = graph.graph.get("pauli", [])
    return graph_from_names(
        d,
        vertices=nodes.names,
        edges=named_edges(graph, nodes, d=d, weight=weight),
        inputs=input_names,
        outputs=output_names,
        labels={nodes.name_of(node, "labels"): label for node, label in labels.items()},
        pauli=nodes.names_of(pauli, "pauli"),
    )


def _given_or_stored(given: _Value | None, graph: "nx.Graph", key: str) -> _Value:
    """The argument if it was given, and else what the graph holds under its name."""
    if given is not None:
        return given
    stored: _Value | None = graph.graph.get(key)
    if stored is None:
        raise InputError(f"{key} must be given, as an argument or as graph.graph[{key!r}]")
    return stored


def named_edges(graph: "nx.Graph", nodes: NodeNames, *, d: int, weight: str | None) -> Iterator[tuple[Name, Name, int]]:
    """Each edge as the names of its ends and its weight, which is taken from the attribute `weight`."""
    if weight is not None and weight != "weight" and graph.edges:
        known = {key for _, _, attributes in graph.edges(data=True) for key in attributes}
        if not isinstance(weight, str) or weight not in known:
            raise InputError(f"weight must be None, or name an attribute that edges have, got {brief(weight)}")
    states_its_d = graph.graph.get("d") == d
    for u, v, attributes in graph.edges(data=True):
        given = 1 if weight is None else attributes.get(weight, 1)
        try:
            value = _checked_weight(given, d, may_vanish=states_its_d)
        except InputError as error:
            raise InputError(
                f"the edge {brief(u)} - {brief(v)}: {error}; weight=None gives every edge the weight 1"
            ) from None
        yield nodes.name_of(u, "edges"), nodes.name_of(v, "edges"), value


def _checked_weight(given: object, d: int, *, may_vanish: bool) -> int:
    """Weights that were made for another purpose, or for another d, must not lose edges unseen."""
    if isinstance(given, bool | np.bool_):
        return int(given)
    value = whole_number(given, "its weight")
    if value != 0 and value % d == 0 and not may_vanish:
        raise InputError(
            f"its weight {brief(given)} is 0 mod {d}, which would remove it. "
            f"If that is meant, set graph.graph['d'] = {d}"
        )
    return value


# Node-link JSON


def is_node_link(value: Mapping[str, object]) -> bool:
    """Whether this JSON is networkx's. A graph file may have any further keys, but it has a "d" at the top."""
    has_its_keys = "nodes" in value and ("multigraph" in value or "directed" in value)
    return has_its_keys and "d" not in value


def graph_of_node_link(value: Mapping[str, object]) -> Graph:
    """The graph in networkx's node-link JSON, which must hold all that `to_networkx` puts there."""
    try:
        return from_networkx(_node_link_graph(value))
    except MissingExtraError:
        raise
    except InputError as error:
        raise InputError(
            f"this is networkx's node-link JSON: {error}. To pass arguments, read it with networkx.node_link_graph, "
            "and call fdgen.from_networkx"
        ) from None


def _node_link_graph(value: Mapping[str, object]) -> "nx.Graph":
    networkx = require("networkx", "peers")
    edges_key = "links" if "links" in value else "edges"  # It depends on the version that wrote the file.
    try:
        # As a multigraph it keeps an edge that is listed twice, which is then refused.
        graph = networkx.node_link_graph({**value, "multigraph": True}, edges=edges_key)
        for key in graph.graph.keys() & {"inputs", "outputs", "pauli"}:
            if isinstance(graph.graph[key], list):  # JSON has turned nodes that were tuples into lists.
                graph.graph[key] = [_as_tuples(node) for node in graph.graph[key]]
    except (AttributeError, KeyError, TypeError, ValueError, networkx.NetworkXException) as error:
        raise InputError(f"networkx cannot read it: {type(error).__name__} {brief(str(error))}") from None
    return graph


def _as_tuples(node: object) -> object:
    return tuple(map(_as_tuples, node)) if isinstance(node, list) else node
