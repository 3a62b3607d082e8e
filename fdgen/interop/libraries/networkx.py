"""Conversion to and from networkx."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from fdgen.errors import InputError
from fdgen.interop.named import as_name, edge_list, graph_from_names
from fdgen.model.arguments import Name
from fdgen.model.graph import Graph, any_graph
from fdgen.support.extras import require


def to_networkx(graph: Graph) -> Any:
    """A networkx Graph with `weight` on edges, `label` on measured nodes, and d, the sides and pauli on itself."""
    names = any_graph(graph).names
    result = bare_networkx(graph, names)
    result.graph.update(d=graph.d, inputs=[names[v] for v in graph.inputs], outputs=[names[v] for v in graph.outputs])
    if graph.pauli:
        result.graph["pauli"] = [names[v] for v in graph.pauli]
    for vertex in graph.non_outputs:
        result.nodes[names[vertex]]["label"] = tuple(graph.labels[vertex].tolist())
    return result


def bare_networkx(graph: Graph, nodes: Sequence[Name]) -> Any:
    result = require("networkx", "peers").Graph()
    result.add_nodes_from(nodes)
    result.add_weighted_edges_from(edge_list(graph, nodes))
    return result


def from_networkx(
    graph: Any,
    inputs: Iterable[Any] | None = None,
    outputs: Iterable[Any] | None = None,
    labels: Mapping[Any, Any] | None = None,
    d: int | None = None,
    pauli: Iterable[Any] | None = None,
) -> Any:
    """An OpenGraph from a networkx graph. What is not given is read where `to_networkx` puts it.

    A missing weight is 1, and weight 0 is no edge. Nodes that are not integers are named by `str`.
    Above 16,384 vertices the result is a SparseGraph.
    """
    if not isinstance(graph, require("networkx", "peers").Graph):
        raise InputError(f"graph must be a networkx graph, got {type(graph).__name__}")
    given: dict[str, Any] = {"inputs": inputs, "outputs": outputs, "d": d}
    for key in given:
        given[key] = graph.graph.get(key) if given[key] is None else given[key]
        if given[key] is None:
            raise InputError(f"{key} must be given, as an argument or as graph.graph[{key!r}]")
    labels = dict(graph.nodes(data="label")) if labels is None else labels
    return graph_from_names(
        given["d"],
        [as_name(node) for node in graph],
        ((as_name(u), as_name(v), weight) for u, v, weight in graph.edges(data="weight", default=1)),
        map(as_name, given["inputs"]),
        map(as_name, given["outputs"]),
        {as_name(node): label for node, label in labels.items()},
        map(as_name, graph.graph.get("pauli", ()) if pauli is None else pauli),
    )
