"""Writing and reading fdgen's own graph files, which docs/graph-files.md describes.

A pattern's file is that of its graph, with a few more keys. So it reads as a graph file too.
"""

import difflib
import json
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from fdgen.computations.pattern import (
    Pattern,
    check_angle_count,
    check_is_pattern,
    checked_rows,
    graph_under,
    pattern_on_any_graph,
)
from fdgen.errors import InputError, brief
from fdgen.formats.names import (
    Numbering,
    check_storable_names,
    checked_name,
    edge_list,
    graph_from_names,
    names_of,
    spelling,
)
from fdgen.model.graph import Graph, Name, check_is_graph
from fdgen.model.weights import MAX_SPARSE_VERTICES
from fdgen.support.folders import write_whole
from fdgen.support.reading import FilePath, as_path

REQUIRED_KEYS = ("d", "edges", "inputs", "outputs")
_KEYS = (*REQUIRED_KEYS, "pauli", "labels", "vertices")
_GATE_KEYS = ("input_gates", "output_gates")
_PATTERN_KEYS = ("angles", "eigenvalues", *_GATE_KEYS)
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
    check_is_graph(graph)
    _save(graph, as_path(path), "save_graph")


def save_pattern(pattern: Pattern, path: FilePath) -> None:
    """Write a pattern's file: that of its graph, with its angles. `load_pattern` gives back an equal pattern.

    Parameters
    ----------
    pattern : Pattern
        Any pattern.
    path : str or os.PathLike
        The file, as for `save_graph`.

    Returns
    -------
    None

    Raises
    ------
    InputError
        If `pattern` is no pattern, a vertex's name is not valid Unicode, or the suffix is that of another format.
    OSError
        If the file cannot be written.

    Examples
    --------
    >>> import fdgen
    >>> pattern = fdgen.random_pattern(fdgen.generate(n=8, d=3, inputs=2, outputs=2))
    >>> fdgen.save_pattern(pattern, "pattern.json")
    >>> fdgen.load_pattern("pattern.json") == pattern
    True
    >>> fdgen.load_graph("pattern.json") == pattern.graph
    True
    """
    check_is_pattern(pattern)
    _save(pattern, as_path(path), "save_pattern")


def _save(content: Graph | Pattern, file: Path, function: str) -> None:
    suffix = file.suffix.lower()
    if suffix not in ("", ".json", ".jsonl", ".txt"):
        raise InputError(
            f"{function} writes only fdgen's own JSON, so the name must end in .json, got {brief(file.name)}"
        )
    write_whole(file, graph_json(content, one_line=suffix == ".jsonl").encode())


def graph_json(content: Graph | Pattern, extra: Mapping[str, object] | None = None, one_line: bool = False) -> str:
    """The text of a graph's or a pattern's file. The `extra` keys come first, and are no part of either."""
    graph = graph_under(content)
    check_storable_names(graph)
    members = {**(extra or {}), **_members_of(graph)}
    if isinstance(content, Pattern):
        members |= _pattern_members(content)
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


def _pattern_members(pattern: Pattern) -> dict[str, object]:
    names = pattern.graph.names
    planar = [vertex for vertex in pattern.graph.non_outputs.tolist() if vertex not in pattern.eigenvalues]
    members: dict[str, object] = {"angles": {names[vertex]: pattern.angles[vertex].tolist() for vertex in planar}}
    if pattern.eigenvalues:
        members["eigenvalues"] = {names[vertex]: value for vertex, value in pattern.eigenvalues.items()}
    for key, gates in zip(_GATE_KEYS, (pattern.input_gates, pattern.output_gates), strict=True):
        if gates:
            members[key] = {names[vertex]: rows.tolist() for vertex, rows in gates.items()}
    return members


# Reading


def pattern_of_json(value: Mapping[str, object]) -> Pattern:
    """The pattern that a parsed file describes. Its graph need not have flow."""
    graph = graph_of_json(value)
    for key in sorted(value.keys() - {*_KEYS, *_PATTERN_KEYS}):
        _check_is_no_slip(key, value, _PATTERN_KEYS)
    if value.get("angles") is None:
        raise InputError("the key 'angles' is missing, so this is a graph and no pattern; random_pattern gives it some")
    numbering = Numbering(graph.names)
    parts: dict[str, dict[int, Any]] = {}
    for key in _PATTERN_KEYS:
        by_name = _object_at(value, key)
        parts[key] = dict(zip(numbering.numbers_of(by_name, key), by_name.values(), strict=True))

    check_angle_count(graph.n, graph.d)
    angles = np.zeros((graph.n, graph.d))
    for vertex, given in parts["angles"].items():
        (angles[vertex],) = checked_rows([given], graph.d, f"angles: those of vertex {brief(graph.names[vertex])}")
    pauli = set(graph.pauli)
    for vertex in graph.non_outputs.tolist():
        key = "eigenvalues" if vertex in pauli else "angles"
        if vertex not in parts[key]:
            raise InputError(f"{key} has no entry for the vertex {brief(graph.names[vertex])}, which is measured")
    return pattern_on_any_graph(graph, angles, parts["eigenvalues"], parts["input_gates"], parts["output_gates"])


def graph_of_json(value: Mapping[str, object]) -> Graph:
    """The graph that a parsed graph file describes."""
    for key in sorted(value.keys() - {*_KEYS, *_PATTERN_KEYS}):
        _check_is_no_slip(key, value, _KEYS)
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


def _check_is_no_slip(key: str, value: Mapping[str, object], known_keys: Iterable[str]) -> None:
    """Other keys are the user's own notes. One that seems meant as a part of the graph must not be passed over."""
    word = key.strip().lower()
    is_collection = isinstance(value[key], list | dict)
    if word in ("weight", "weights", "edge_weights") and is_collection:
        raise InputError(f"unknown key {brief(key)}; a weight goes into its edge, as [u, v, weight]")
    for known in known_keys:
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
