"""Refusing an argument that is no graph, or a graph that a function cannot take."""

from fdgen.errors import InputError
from fdgen.model.graph import Graph


def check_is_graph(graph: object) -> None:
    if not isinstance(graph, Graph):
        raise InputError(f"graph must be an fdgen.OpenGraph or SparseGraph, got {type(graph).__name__}")


def check_square(graph: Graph, purpose: str, advice: str = "") -> None:
    """Require |I| = |O|. The message starts with the purpose, and ends with the advice."""
    check_is_graph(graph)
    if len(graph.inputs) != len(graph.outputs):
        sizes = f"{len(graph.inputs)} and {len(graph.outputs)}"
        raise InputError(f"{purpose} needs equally many inputs and outputs, got {sizes}{advice}")


def check_planar(graph: Graph, purpose: str, advice: str = "") -> None:
    """Require that no vertex is Pauli. The message starts with the purpose, and ends with the advice."""
    check_is_graph(graph)
    if graph.pauli:
        name = graph.names[graph.pauli[0]]
        raise InputError(f"{purpose} cannot take Pauli vertices, and {name!r} is one{advice}")
