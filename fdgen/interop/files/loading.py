"""Any file that holds graphs: telling its kind from its text, and reading it."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

from fdgen.errors import InputError, MissingExtraError, brief
from fdgen.interop.circuits.ditqasm import qudit_graph
from fdgen.interop.circuits.qasm import read_qasm
from fdgen.interop.circuits.qubits import pyzx_circuit, qubit_graph
from fdgen.interop.diagrams.graph_like import diagram_graph
from fdgen.interop.diagrams.saved import Diagram, is_diagram, read_diagram, through_pyzx
from fdgen.interop.diagrams.tikz import read_tikz
from fdgen.interop.files.graph_file import KEYS, graph_of_json
from fdgen.interop.files.strict_json import parse_values
from fdgen.model.graph import Graph
from fdgen.support.decoding import FilePath, read_text, source_name

MAX_FILE_BYTES = 256_000_000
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


class Reading(NamedTuple):
    """The arguments of `load_graph`."""

    encoding: str | None = None
    reduce: bool = False
    pauli: bool = False


def load_graph(path: FilePath, encoding: str | None = None, *, reduce: bool = False, pauli: bool = False) -> Any:
    """Read a graph file, a circuit or a ZX diagram. The kind is detected, and so is the encoding unless given.

    `reduce` first simplifies a qubit circuit or a diagram with pyzx's `full_reduce`. `pauli` reads
    their Pauli angles as Pauli measurements. Above 16,384 vertices the result is a SparseGraph.
    """
    first, *others = each_graph(path, Reading(encoding, reduce, pauli))
    if others:
        raise InputError(f"{source_name(path)}: must hold one graph, got {len(others) + 1}")
    return first


def each_graph(path: FilePath, reading: Reading) -> Iterator[Graph]:
    text = read_text(path, MAX_FILE_BYTES, reading.encoding)
    try:
        yield from _graphs_in(text, Path(path).suffix.lower(), reading)
    except MissingExtraError:
        raise
    except InputError as error:
        raise InputError(f"{source_name(path)}: {error}") from None


def _graphs_in(text: str, suffix: str, reading: Reading) -> Iterator[Graph]:
    comments = _COMMENTS.match(text)
    start = comments.end() if comments else 0
    if text.startswith(("{", "["), start):
        values = parse_values(text)
        for number, value in enumerate(values, 1):
            yield _json_graph(value, f"graph {number}: " if len(values) > 1 else "", reading)
    elif text.startswith("DITQASM", start):
        yield qudit_graph(text, reading.pauli)
    elif _QASM_START.match(text, start) or suffix.startswith(".qasm"):
        circuit = read_qasm(text)
        yield (
            _diagram_graph(Diagram(pyzx_circuit(circuit).to_graph(), {}), reading)
            if reading.reduce
            else qubit_graph(circuit, reading.pauli)
        )
    elif r"\begin{tikzpicture}" in text:
        yield _diagram_graph(read_tikz(text), reading)
    else:
        raise InputError(f"this kind of file is not known; {_KINDS}")


def _json_graph(value: Any, place: str, reading: Reading) -> Graph:
    try:
        if not isinstance(value, dict):
            raise InputError(f"a graph must be a JSON object, got {brief(value)}; {_KINDS}")
        if is_diagram(value):
            return _diagram_graph(read_diagram(value), reading)
        if value.keys().isdisjoint(KEYS):
            raise InputError(f"this JSON has none of the keys {', '.join(KEYS)}; {_KINDS}")
        return graph_of_json(value)
    except InputError as error:
        raise type(error)(f"{place}{error}") from None


def _diagram_graph(diagram: Diagram, reading: Reading) -> Graph:
    with through_pyzx():
        return diagram_graph(diagram.graph, diagram.names, reading.reduce, reading.pauli)
