"""Reading any file that holds graphs, and finding such files in a folder.

The kind of a file is told from its text, which then goes to a reader: one of `formats` for a circuit or a diagram, and
`graph_file.py` or `networkx.py` for a graph in JSON.
"""

import enum
import logging
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

from fdgen.computations import circuit as qudits
from fdgen.computations.pattern import Pattern, graph_under
from fdgen.computations.rotation_form import check_has_flow
from fdgen.errors import InputError, brief
from fdgen.formats.ditqasm import read_ditqasm
from fdgen.formats.gates import Circuit
from fdgen.formats.parsing import SPACE_AND_COMMENTS, at_place
from fdgen.formats.qc import read_qc
from fdgen.formats.qubit_graph import plain_circuit, pyzx_circuit, qubit_graph, qubit_pattern
from fdgen.formats.qudit_graph import qudit_circuit, qudit_graph, qudit_pattern
from fdgen.formats.quipper import read_quipper
from fdgen.formats.tikz import read_tikz
from fdgen.formats.zx import Diagram, diagram_graph, diagram_pattern
from fdgen.formats.zx_json import is_diagram, read_diagram
from fdgen.interop.graph_file import REQUIRED_KEYS, exported_text, graph_of_json, pattern_of_json
from fdgen.interop.networkx import graph_of_node_link, is_node_link
from fdgen.model.graph import Graph
from fdgen.support.extras import require
from fdgen.support.folders import is_litter
from fdgen.support.reading import FilePath, as_path, parse_values, read_text, source_name
from fdgen.support.text import counted

MAX_FILE_BYTES = 256_000_000

_BYTES_THAT_TELL = 256  # How much of a file shows that it is Quipper's.
_MOST_NAMES_SHOWN = 5


class _Kind(enum.Enum):
    JSON = enum.auto()
    OPENQASM = enum.auto()
    DITQASM = enum.auto()
    QC = enum.auto()
    QUIPPER = enum.auto()
    TIKZ = enum.auto()


SUFFIXES = {
    ".json": _Kind.JSON,
    ".jsonl": _Kind.JSON,
    ".zxg": _Kind.JSON,
    ".zxp": _Kind.JSON,
    ".qgraph": _Kind.JSON,
    ".qasm": _Kind.OPENQASM,
    ".qasm2": _Kind.OPENQASM,
    ".qasm3": _Kind.OPENQASM,
    ".ditqasm": _Kind.DITQASM,
    ".qc": _Kind.QC,
    ".tfc": _Kind.QC,
    ".quipper": _Kind.QUIPPER,
    ".quip": _Kind.QUIPPER,
    ".tikz": _Kind.TIKZ,
}
_ALL_KINDS = (
    "fdgen reads its own graph files (JSON or JSON Lines), circuits in OpenQASM 2, OpenQASM 3, DITQASM, .qc, .tfc "
    "or Quipper's ASCII, pyzx's diagrams as JSON or TikZ, and ZXLive's proofs"
)

_QASM_KEYWORDS = "OPENQASM|include|qreg|creg|qubit|bit|gate|opaque|input|const|def|defcalgrammar|array|#?pragma"
# OpenQASM starts with a keyword, with a comment that is never closed, or with a gate on a physical qubit such as $0.
_QASM_START = rf"(?:{_QASM_KEYWORDS})\b|/\*|\w++[^;\n]{{0,200}}?\$\d"
# How the text of each kind starts, in the order in which they are tried.
_STARTS = {
    _Kind.JSON: re.compile(rf"{SPACE_AND_COMMENTS}[{{\[]"),
    _Kind.DITQASM: re.compile(rf"{SPACE_AND_COMMENTS}DITQASM"),
    _Kind.QUIPPER: re.compile(r"\s*+Inputs:\s*+(?:none|[0-9]++:[QC]bit)"),
    _Kind.QC: re.compile(r"(?:\s++|#[^\n]*+)*+\.[vio]\s"),
    _Kind.OPENQASM: re.compile(rf"{SPACE_AND_COMMENTS}(?:{_QASM_START})"),
    _Kind.TIKZ: re.compile(r".*?\\begin\{tikzpicture\}", re.DOTALL),
}


class Reading(NamedTuple):
    """How a file is to be read. The first fields are the arguments of `load_graph`."""

    encoding: str | None = None
    reduce: bool = False
    pauli: bool = False
    angles: bool = False  # Whether patterns are read, and not graphs.
    takes_bare_graphs: bool = False  # With that, whether a file without angles gives its graph, and is not refused.


class Loaded(NamedTuple):
    """What a file holds, and if that is an exported row, where it first came from and the split that it was in."""

    content: Graph | Pattern  # A pattern's graph is not yet known to have flow.
    source: str | None = None
    split: str | None = None

    @property
    def graph(self) -> Graph:
        return graph_under(self.content)


# Reading a file


def load_graph(path: FilePath, encoding: str | None = None, *, reduce: bool = False, pauli: bool = False) -> Graph:
    """Read a graph file, a circuit or a ZX diagram. Its kind is told from its text.

    Parameters
    ----------
    path : str or os.PathLike
        The file, or "-" for standard input.
    encoding : str, optional
        The file's encoding, such as "cp1251". Unicode needs none.
    reduce : bool, default False
        Whether to first simplify a qubit circuit or a diagram with pyzx's `full_reduce`.
    pauli : bool, default False
        Whether to read the Pauli angles of a circuit or a diagram as Pauli measurements.

    Returns
    -------
    Graph
        An `OpenGraph`, or above 16,384 vertices a `SparseGraph`.

    Raises
    ------
    InputError
        If the file does not fix exactly one graph. The message names the place and the cause.
    MissingExtraError
        If this kind of file needs the extra `peers`, and it is not installed.

    Examples
    --------
    >>> import fdgen
    >>> from pathlib import Path
    >>> _ = Path("sum.qasm").write_text("DITQASM 2.0; qreg q[2][3,3]; csum q[0], q[1];")
    >>> graph = fdgen.load_graph("sum.qasm")
    >>> graph.d, graph.n, graph.inputs, graph.outputs
    (3, 4, (0, 1), (0, 3))
    """
    with opened(path, encoding) as (text, suffix):
        return _only_one(graphs_in(text, suffix, Reading(reduce=reduce, pauli=pauli))).graph


def load_pattern(path: FilePath, encoding: str | None = None, *, reduce: bool = False, pauli: bool = False) -> Pattern:
    """Read a pattern file, a circuit or a ZX diagram, with its angles.

    The pattern's graph is the one that `load_graph` reads, and its matrix is the file's own, up to a factor.

    Parameters
    ----------
    path : str or os.PathLike
        The file, or "-" for standard input.
    encoding : str, optional
        The file's encoding, such as "cp1251". Unicode needs none.
    reduce : bool, default False
        Whether to first simplify a qubit circuit or a diagram with pyzx's `full_reduce`.
    pauli : bool, default False
        Whether to read the Pauli angles of a circuit or a diagram as Pauli measurements.

    Returns
    -------
    Pattern
        What a circuit does before its first vertices and after its last is in `input_gates` and `output_gates`.

    Raises
    ------
    InputError
        If the file does not fix exactly one graph, leaves an angle open, or has a graph without flow.
    MissingExtraError
        If this kind of file needs the extra `peers`, and it is not installed.

    Examples
    --------
    >>> import fdgen
    >>> from pathlib import Path
    >>> _ = Path("shift.qasm").write_text("DITQASM 2.0; qreg q[1][3]; x q[0];")
    >>> abs(fdgen.to_matrix(fdgen.load_pattern("shift.qasm"))).round().tolist()
    [[0.0, 0.0, 1.0], [1.0, 0.0, 0.0], [0.0, 1.0, 0.0]]
    """
    with opened(path, encoding) as (text, suffix):
        return pattern_in(text, suffix, Reading(reduce=reduce, pauli=pauli))


def pattern_in(text: str, suffix: str, reading: Reading) -> Pattern:
    pattern = _only_one(graphs_in(text, suffix, reading._replace(angles=True))).content
    assert isinstance(pattern, Pattern)
    check_has_flow(pattern.graph)
    return pattern


def _only_one(loaded: Iterator[Loaded]) -> Loaded:
    first, *others = loaded
    if others:
        raise InputError(f"must hold one graph, got {len(others) + 1}")
    return first


@contextmanager
def opened(path: FilePath, encoding: str | None) -> Iterator[tuple[str, str]]:
    """The text of a file and its suffix in lower case. A refusal within the block starts with the file's name."""
    text = read_text(path, MAX_FILE_BYTES, encoding)
    with at_place(source_name(path)):
        yield text, Path(path).suffix.lower()


def each_graph(path: FilePath, reading: Reading) -> Iterator[Graph]:
    """The graphs in a file. Only JSON Lines can hold more than one."""
    return (loaded.graph for loaded in each_loaded(path, reading))


def each_loaded(path: FilePath, reading: Reading) -> Iterator[Loaded]:
    """The graphs in a file, each with its source. A refusal starts with the file's name."""
    with opened(path, reading.encoding) as (text, suffix):
        yield from graphs_in(text, suffix, reading)


def graphs_in(text: str, suffix: str, reading: Reading) -> Iterator[Loaded]:
    """The graphs in the text of a file, whose suffix is given in lower case."""
    match _kind_of(text, suffix):
        case _Kind.JSON:
            yield from _graphs_in_json(text, reading)
        case _Kind.TIKZ:
            yield Loaded(_from_diagram(read_tikz(text), reading))
        case _Kind.DITQASM:
            convert = qudit_pattern if reading.angles else qudit_graph
            yield Loaded(convert(read_ditqasm(text), pauli=reading.pauli))
        case of_qubits:
            yield Loaded(_from_circuit(_READERS_OF_QUBITS[of_qubits](text), reading))


def circuit_in(text: str, suffix: str) -> qudits.Circuit | None:
    """The gates in the text of a file. None if it is a graph, a pattern or a diagram."""
    kind = _kind_of(text, suffix)
    if kind in _READERS_OF_QUBITS:
        return plain_circuit(_READERS_OF_QUBITS[kind](text))
    return qudit_circuit(read_ditqasm(text)) if kind is _Kind.DITQASM else None


def _kind_of(text: str, suffix: str) -> _Kind:
    """The text decides. Where it does not, the file's suffix picks the reader that will say what is wrong."""
    for kind, start in _STARTS.items():
        if start.match(text):
            return kind
    if SUFFIXES.get(suffix, _Kind.JSON) is _Kind.JSON:
        raise InputError(f"this kind of file is not known; {_ALL_KINDS}")
    return SUFFIXES[suffix]


def _graphs_in_json(text: str, reading: Reading) -> Iterator[Loaded]:
    """Where the text holds several values, a refusal says which of them it is about."""
    values = parse_values(text)
    if len(values) == 1:
        yield _graph_in_json_value(values[0], reading)
        return
    for number, value in enumerate(values, start=1):
        with at_place(f"graph {number}"):
            loaded = _graph_in_json_value(value, reading)
        yield loaded


def _graph_in_json_value(value: object, reading: Reading) -> Loaded:
    if not isinstance(value, dict):
        raise InputError(f"a graph must be a JSON object, got {brief(value)}; {_ALL_KINDS}")
    content: Graph | Pattern
    if is_diagram(value):
        content = _from_diagram(read_diagram(value), reading)
    elif is_node_link(value):
        if reading.angles and not reading.takes_bare_graphs:
            raise InputError("networkx's JSON has no angles, so it holds no pattern")
        content = graph_of_node_link(value)
    elif value.keys().isdisjoint(REQUIRED_KEYS):
        raise InputError(f"this JSON has none of the keys {', '.join(REQUIRED_KEYS)}; {_ALL_KINDS}")
    else:
        is_pattern = reading.angles and ("angles" in value or not reading.takes_bare_graphs)
        content = pattern_of_json(value) if is_pattern else graph_of_json(value)
    return Loaded(content, exported_text(value, "source"), exported_text(value, "split"))


def _read_qasm(text: str) -> Circuit:
    require("openqasm3.parser", "peers")  # The reader imports this optional library.
    from fdgen.formats.qasm import read_qasm

    return read_qasm(text)


_READERS_OF_QUBITS = {_Kind.OPENQASM: _read_qasm, _Kind.QC: read_qc, _Kind.QUIPPER: read_quipper}


def _from_circuit(circuit: Circuit, reading: Reading) -> Graph | Pattern:
    if not reading.reduce:
        convert = qubit_pattern if reading.angles else qubit_graph
        return convert(circuit, pauli=reading.pauli)
    diagram = pyzx_circuit(circuit).to_graph()
    # pyzx lists the outputs in the order of the inputs, but a circuit may have an order of its own for them.
    output_of = dict(zip(circuit.inputs, diagram.outputs(), strict=True))
    diagram.set_outputs(tuple(output_of[qubit] for qubit in circuit.outputs))
    return _from_diagram(Diagram(diagram, open_lines=circuit.open_lines), reading)


def _from_diagram(diagram: Diagram, reading: Reading) -> Graph | Pattern:
    convert = diagram_pattern if reading.angles else diagram_graph
    return convert(diagram, reduce=reading.reduce, pauli=reading.pauli)


# Finding the files in a folder


def files_in(location: FilePath) -> list[FilePath]:
    """The file itself, or the graph files at the top of a folder. A note names those that are passed over."""
    if not is_folder(location):
        return [location]
    graph_files: list[FilePath] = []
    other_names = []
    for path in sorted(as_path(location).iterdir()):
        if is_litter(path.name) or path.is_dir():
            continue
        if is_graph_file(path):
            graph_files.append(path)
        else:
            other_names.append(path.name)
    if not graph_files:
        raise InputError(f"{location} holds no file that ends in {', '.join(SUFFIXES)}, and none of Quipper's")
    if other_names:
        _note_passed_over(location, other_names)
    return graph_files


def is_folder(location: FilePath) -> bool:
    return location != "-" and as_path(location).is_dir()


def is_graph_file(path: Path) -> bool:
    """Whether a file in a folder is read. Its suffix tells, but Quipper's often have none, so their start does."""
    if path.suffix.lower() in SUFFIXES:
        return True
    try:
        if not path.is_file():
            return False
        with path.open("rb") as file:
            head = file.read(_BYTES_THAT_TELL)
    except (OSError, ValueError):
        return False
    # Without zero bytes and bytes outside ASCII, the letters are the same in every encoding of Unicode.
    # That also drops a byte-order mark.
    letters = head.replace(b"\0", b"").decode("ascii", errors="ignore")
    return _STARTS[_Kind.QUIPPER].match(letters) is not None


def _note_passed_over(folder: FilePath, names: list[str]) -> None:
    shown = ", ".join(names[:_MOST_NAMES_SHOWN])
    if len(names) > _MOST_NAMES_SHOWN:
        shown += ", ..."
    logging.getLogger("fdgen").warning(
        "%s: passing over %s not named like a graph file: %s", folder, counted(len(names), "file"), shown
    )
