"""Writing and reading fdgen's own graph files, which docs/graph-files.md describes."""

import difflib
import json
from collections.abc import Iterable, Mapping, Sequence

from fdgen.errors import InputError, brief
from fdgen.formats.names import check_storable_names, checked_name, edge_list, graph_from_names, names_of, spelling
from fdgen.model.graph import Graph, Name, check_is_graph
from fdgen.model.weights import MAX_SPARSE_VERTICES
from fdgen.support.folders import write_whole
from fdgen.support.reading import FilePath, as_path

REQUIRED_KEYS = ("d", "edges", "inputs", "outputs")
_KEYS = (*REQUIRED_KEYS, "pauli", "labels", "vertices")
# How alike, by difflib's measure, a key must be to one of those to be taken for a slip.
_NEARLY_THE_SAME = 0.75


# Writing


def save_graph(graph: Graph, path: FilePath) -> None:
    """Write a graph file, which is JSON in UTF-8. `load_graph` gives back the same names, order and weights.

    Parameters
    ----------
    graph : Graph
        Any graph.
    path : str or os.PathLike
        The file, whose name ends in .json, .jsonl or .txt, or has no suffix. If it exists, it is replaced once the
        new one is whole. Its folder is made if need be.

    Returns
    -------
    None

    Raises
    ------
    InputError
        If `graph` is no graph, one of its names is not valid Unicode, or the suffix is that of another format.
    OSError
        If the file cannot be written.

    Examples
    --------
    >>> import fdgen
    >>> from pathlib import Path
    >>> wire = fdgen.OpenGraph([[0, 2], [2, 0]], [0], [1], {0: (0, 1)}, d=3, names=["in", "out"])
    >>> fdgen.save_graph(wire, "wire.json")
    >>> print(Path("wire.json").read_text(), end="")
    {
      "d": 3,
      "vertices": ["in", "out"],
      "edges": [["in", "out", 2]],
      "inputs": ["in"],
      "outputs": ["out"],
      "labels": {"in": [0, 1]}
    }
    >>> fdgen.load_graph("wire.json") == wire
    True
    """
    file = as_path(path)
    suffix = file.suffix.lower()
    if suffix not in ("", ".json", ".jsonl", ".txt"):
        raise InputError(
            f"save_graph writes only fdgen's own JSON, so the name must end in .json, got {brief(file.name)}"
        )
    write_whole(file, graph_json(graph, one_line=suffix == ".jsonl").encode())


def graph_json(graph: Graph, extra: Mapping[str, object] | None = None, one_line: bool = False) -> str:
    """The text of a graph file. The `extra` keys come first, and are no part of the graph."""
    check_is_graph(graph)
    check_storable_names(graph)
    members = {**(extra or {}), **_members_of(graph)}
    if one_line:
        return json.dumps(members, ensure_ascii=False, separators=(",", ":")) + "\n"
    lines = (f'  "{key}": {json.dumps(member, ensure_ascii=False)}' for key, member in members.items())
    return "{\n" + ",\n".join(lines) + "\n}\n"


def _members_of(graph: Graph) -> dict[str, object]:
    names = graph.names
    labels = graph.labels.tolist()
    members: dict[str, object] = {
        "d": graph.d,
        "vertices": list(names),
        "edges": edge_list(graph, names),
        "inputs": names_of(graph.inputs, names),
        "outputs": names_of(graph.outputs, names),
        "labels": {names[vertex]: labels[vertex] for vertex in graph.non_outputs.tolist()},
    }
    if graph.pauli:
        members["pauli"] = names_of(graph.pauli, names)
    return members


# Reading


def graph_of_json(value: Mapping[str, object]) -> Graph:
    """The graph that a parsed graph file describes."""
    for key in sorted(value.keys() - _KEYS):
        _check_is_no_slip(key, value)
    for key in REQUIRED_KEYS:
        if key not in value:
            raise InputError(f"the key {key!r} is missing")
    unchecked_edges = _list_at(value, "edges")
    inputs = _list_at(value, "inputs")
    outputs = _list_at(value, "outputs")
    labels = _object_at(value, "labels")
    edges = _checked_edges(unchecked_edges)
    vertices: Sequence[object]
    if value.get("vertices") is None:
        ends = (end for edge in edges for end in edge[:2])
        vertices = _vertices_among({"edges": ends, "inputs": inputs, "outputs": outputs, "labels": labels})
    else:
        vertices = _list_at(value, "vertices")
    pauli = _list_at(value, "pauli")
    graph = graph_from_names(
        value["d"], vertices=vertices, edges=edges, inputs=inputs, outputs=outputs, labels=labels, pauli=pauli
    )
    return graph.to_sparse() if value.get("storage") == "edges" else graph


def _check_is_no_slip(key: str, value: Mapping[str, object]) -> None:
    """Other keys are the user's own notes. One that seems meant as a part of the graph must not be passed over."""
    word = key.strip().lower()
    is_collection = isinstance(value[key], list | dict)
    if word in ("weight", "weights", "edge_weights") and is_collection:
        raise InputError(f"unknown key {brief(key)}; a weight goes into its edge, as [u, v, weight]")
    for known in _KEYS:
        if word == known:
            raise InputError(f"unknown key {brief(key)}; did you mean {known!r}?")
        if known in value or known == "d":
            continue
        is_misspelt = bool(difflib.get_close_matches(word, [known], cutoff=_NEARLY_THE_SAME))
        if is_collection and value[key] and (is_misspelt or known in word):
            raise InputError(f"unknown key {brief(key)}; did you mean {known!r}? If not, rename it")


def _list_at(value: Mapping[str, object], key: str) -> list[object]:
    """A member that is missing or null counts as empty."""
    member = value.get(key)
    if member is None:
        return []
    if not isinstance(member, list):
        raise InputError(f"{key} must be a list, got {brief(member)}")
    return member


def _object_at(value: Mapping[str, object], key: str) -> dict[str, object]:
    member = value.get(key)
    if member is None:
        return {}
    if not isinstance(member, dict):
        raise InputError(f"{key} must be an object, got {brief(member)}")
    return member


def _checked_edges(edges: list[object]) -> list[list[object]]:
    checked = []
    for index, edge in enumerate(edges):
        if not isinstance(edge, list) or len(edge) not in (2, 3):
            raise InputError(f"edges[{index}]: an edge must be [u, v] or [u, v, weight], got {brief(edge)}")
        checked.append(edge)
    return checked


def _vertices_among(mentions: Mapping[str, Iterable[object]]) -> list[Name]:
    """The vertices of a file that lists none, from the names that it mentions under each of its keys."""
    name_of_spelling: dict[str, Name] = {}
    for key, mentioned in mentions.items():
        for given in mentioned:
            name = checked_name(given, key)
            name_of_spelling.setdefault(spelling(name), name)
            if len(name_of_spelling) > MAX_SPARSE_VERTICES:
                raise InputError(f"n must be at most {MAX_SPARSE_VERTICES:,}, but the file names more vertices")
    vertices = list(name_of_spelling.values())  # In the order in which they first appear.
    if all(isinstance(name, int) for name in vertices):
        vertices.sort()
    return vertices


def exported_text(value: Mapping[str, object], key: str) -> str | None:
    """The "source" or the "split" of an exported row. In any other file, those keys mean nothing to fdgen."""
    is_exported_row = "id" in value and "has_flow" in value
    text = value.get(key)
    if is_exported_row and isinstance(text, str):
        return text
    return None
