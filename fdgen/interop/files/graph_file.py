"""fdgen's own graph files."""

import json
from pathlib import Path
from typing import Any

from fdgen.errors import InputError, brief
from fdgen.interop.named import checked_name, edge_list, graph_from_names, spelling
from fdgen.model.arguments import MAX_SPARSE_VERTICES, Name
from fdgen.model.graph import Graph, any_graph
from fdgen.support.decoding import FilePath

KEYS = ("d", "edges", "inputs", "outputs")


def graph_of_json(value: dict[str, Any]) -> Graph:
    for key in KEYS:
        if key not in value:
            raise InputError(f"the key {key!r} is missing")
    edges, inputs, outputs = (_member(value, key, list) for key in ("edges", "inputs", "outputs"))
    labels = _member(value, "labels", dict)
    for index, edge in enumerate(edges):
        if not isinstance(edge, list) or len(edge) not in (2, 3):
            raise InputError(f"edges[{index}]: an edge must be [u, v] or [u, v, weight], got {brief(edge)}")
    listed = value.get("vertices") is not None
    vertices = _member(value, "vertices", list) if listed else _mentioned(edges, inputs, outputs, labels)
    return any_graph(
        graph_from_names(value["d"], vertices, edges, inputs, outputs, labels, _member(value, "pauli", list))
    )


def _member(value: dict[str, Any], key: str, kind: type) -> Any:
    member = kind() if value.get(key) is None else value[key]
    if not isinstance(member, kind):
        raise InputError(f"{key} must be {'a list' if kind is list else 'an object'}, got {brief(member)}")
    return member


def _mentioned(edges: list[list[Any]], inputs: list[Any], outputs: list[Any], labels: dict[str, Any]) -> list[Name]:
    """The vertices of a file that lists none: ascending if all are integers, else as they appear."""
    found: dict[str, Name] = {}
    ends = (end for edge in edges for end in edge[:2])
    for place, names in (("edges", ends), ("inputs", inputs), ("outputs", outputs), ("labels", labels)):
        for given in names:
            name = checked_name(given, place)
            found.setdefault(spelling(name), name)
            if len(found) > MAX_SPARSE_VERTICES:
                raise InputError(f"n must be at most {MAX_SPARSE_VERTICES:,}, but the file names more vertices")
    vertices = list(found.values())
    return sorted(vertices) if all(isinstance(name, int) for name in vertices) else vertices


def graph_json(graph: Graph, extra: dict[str, Any] | None = None, one_line: bool = False) -> str:
    """The text of a graph file. Readers ignore the `extra` keys."""
    names, labels = any_graph(graph).names, graph.labels.tolist()
    members = (extra or {}) | {
        "d": graph.d,
        "vertices": list(names),
        "edges": edge_list(graph, names),
        "inputs": [names[vertex] for vertex in graph.inputs],
        "outputs": [names[vertex] for vertex in graph.outputs],
        "labels": {names[vertex]: labels[vertex] for vertex in graph.non_outputs.tolist()},
    }
    if graph.pauli:
        members["pauli"] = [names[vertex] for vertex in graph.pauli]
    if one_line:
        return json.dumps(members, ensure_ascii=False, separators=(",", ":")) + "\n"
    lines = (f'  "{key}": {json.dumps(member, ensure_ascii=False)}' for key, member in members.items())
    return "{\n" + ",\n".join(lines) + "\n}\n"


def save_graph(graph: Graph, path: FilePath) -> None:
    """Write a graph file in UTF-8. Reading it back gives the same names, order and weights."""
    Path(path).write_text(graph_json(graph), encoding="utf-8")
