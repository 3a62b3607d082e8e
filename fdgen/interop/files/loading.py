"""Any file that holds graphs: telling its kind from its text, and reading it."""

import re
from pathlib import Path
from typing import Any

from fdgen.errors import InputError, MissingExtraError, brief
from fdgen.interop.circuits.ditqasm import qudit_graph
from fdgen.interop.circuits.qasm import read_qasm
from fdgen.interop.circuits.qubits import qubit_graph
from fdgen.interop.diagrams.graph_like import diagram_graph
from fdgen.interop.diagrams.saved import Diagram, is_diagram, read_diagram, through_pyzx
from fdgen.interop.diagrams.tikz import read_tikz
from fdgen.interop.files.graph_file import KEYS, graph_of_json
from fdgen.interop.files.strict_json import parse_values
from fdgen.model.graph import OpenGraph
from fdgen.support.decoding import FilePath, read_text, source_name

MAX_FILE_BYTES = 64_000_000
SUFFIXES = (".json", ".jsonl", ".qasm", ".qasm2", ".qasm3", ".ditqasm", ".zxg", ".qgraph", ".tikz")

_KINDS = (
    "fdgen reads its own graph files (JSON or JSON Lines), circuits in OpenQASM 2, OpenQASM 3 or DITQASM, "
    "and pyzx's diagrams as JSON or TikZ"
)
_COMMENTS = re.compile(r"(?:\s++|//[^\n]*+|/\*.*?\*/)*+", re.DOTALL)
_QASM_START = re.compile(
    r"(?:OPENQASM|include|qreg|creg|qubit|bit|gate|opaque|input|const|#?pragma)\b|/\*|\w++[^;\n]{0,200}?\$\d"
)


def files_in(location: FilePath) -> list[FilePath]:
    """The file itself; or those in a folder, at its top, that end like graph files."""
    if location == "-" or not Path(location).is_dir():
        return [location]
    paths = (path for path in Path(location).iterdir() if path.suffix.lower() in SUFFIXES and path.name[0] != ".")
    if found := sorted(path for path in paths if not path.is_dir()):
        return list(found)
    raise InputError(f"{location} holds no file that ends in {', '.join(SUFFIXES)}")


def load_graph(path: FilePath, encoding: str | None = None) -> OpenGraph:
    """Read a graph file, a circuit or a ZX diagram. The kind is detected, and so is the encoding unless given."""
    graphs = load_graphs(path, encoding)
    if len(graphs) > 1:
        raise InputError(f"{source_name(path)}: must hold one graph, got {len(graphs)}")
    return graphs[0]


def load_graphs(path: FilePath, encoding: str | None = None) -> list[OpenGraph]:
    text = read_text(path, MAX_FILE_BYTES, encoding)
    try:
        return _graphs_in(text, Path(path).suffix.lower())
    except MissingExtraError:
        raise
    except InputError as error:
        raise InputError(f"{source_name(path)}: {error}") from None


def _graphs_in(text: str, suffix: str) -> list[OpenGraph]:
    comments = _COMMENTS.match(text)
    start = comments.end() if comments else 0
    if text.startswith(("{", "["), start):
        values = parse_values(text)
        return [_json_graph(value, f"graph {n}: " if len(values) > 1 else "") for n, value in enumerate(values, 1)]
    if text.startswith("DITQASM", start):
        return [qudit_graph(text)]
    if _QASM_START.match(text, start) or suffix.startswith(".qasm"):
        return [qubit_graph(read_qasm(text))]
    if r"\begin{tikzpicture}" in text:
        return [_diagram_graph(read_tikz(text))]
    raise InputError(f"this kind of file is not known; {_KINDS}")


def _json_graph(value: Any, place: str) -> OpenGraph:
    try:
        if not isinstance(value, dict):
            raise InputError(f"a graph must be a JSON object, got {brief(value)}; {_KINDS}")
        if is_diagram(value):
            return _diagram_graph(read_diagram(value))
        if value.keys().isdisjoint(KEYS):
            raise InputError(f"this JSON has none of the keys {', '.join(KEYS)}; {_KINDS}")
        return graph_of_json(value)
    except InputError as error:
        raise type(error)(f"{place}{error}") from None


def _diagram_graph(diagram: Diagram) -> OpenGraph:
    with through_pyzx():
        return diagram_graph(*diagram)
