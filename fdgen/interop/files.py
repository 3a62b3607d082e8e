"""Reading any file that holds graphs."""

from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple, assert_never

from fdgen.errors import InputError, brief
from fdgen.formats.ditqasm import read_ditqasm
from fdgen.formats.gates_gates_rotations import Circuit
from fdgen.formats.parsing_interop_places import at_place
from fdgen.formats.qc import read_qc
from fdgen.formats.qubit_graph import qubit_graph
from fdgen.formats.qubit_graph_gates_cutting import pyzx_circuit
from fdgen.formats.qudit_graph_qudits_graph import qudit_graph
from fdgen.formats.quipper import read_quipper
from fdgen.formats.tikz import read_tikz
from fdgen.formats.zx import diagram_graph
from fdgen.formats.zx_diagrams_building import Diagram
from fdgen.formats.zx_json_diagrams_saved import is_diagram, read_diagram
from fdgen.interop.files_files_kinds import ALL_KINDS, Kind, kind_of
from fdgen.interop.graph_file import REQUIRED_KEYS, exported_text, graph_of_json
from fdgen.interop.networkx import graph_of_node_link, is_node_link
from fdgen.model.graph import Graph
from fdgen.support.extras import require
from fdgen.support.reading import FilePath, read_text, source_name
from fdgen.support.strict_json import parse_values

MAX_FILE_BYTES = 256_000_000


class Reading(NamedTuple):
    """How a file is to be read. The fields are the arguments of `load_graph`."""

    encoding: str | None = None
    reduce: bool = False
    pauli: bool = False


class Loaded(NamedTuple):
    """A graph, and if it is an exported row, where it first came from and the split that it was in."""

    graph: Graph
    source: str | None = None
    split: str | None = None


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
    first, *others = each_graph(path, Reading(encoding=encoding, reduce=reduce, pauli=pauli))
    if others:
        raise InputError(f"{source_name(path)}: must hold one graph, got {len(others) + 1}")
    return first


def each_graph(path: FilePath, reading: Reading) -> Iterator[Graph]:
    """The graphs in a file. Only JSON Lines can hold more than one."""
    return (loaded.graph for loaded in each_loaded(path, reading))


def each_loaded(path: FilePath, reading: Reading) -> Iterator[Loaded]:
    """The graphs in a file, each with its source. A refusal starts with the file's name."""
    text = read_text(path, MAX_FILE_BYTES, reading.encoding)
    with at_place(source_name(path)):
        yield from graphs_in(text, Path(path).suffix.lower(), reading)


def graphs_in(text: str, suffix: str, reading: Reading) -> Iterator[Loaded]:
    """The graphs in the text of a file, whose suffix is given in lower case."""
    match kind_of(text, suffix):
        case Kind.JSON:
            yield from _graphs_in_json(text, reading)
        case Kind.TIKZ:
            yield Loaded(_diagram_graph(read_tikz(text), reading))
        case Kind.DITQASM:
            yield Loaded(qudit_graph(read_ditqasm(text), pauli=reading.pauli))
        case Kind.OPENQASM:
            yield Loaded(_circuit_graph(_read_qasm(text), reading))
        case Kind.QC:
            yield Loaded(_circuit_graph(read_qc(text), reading))
        case Kind.QUIPPER:
            yield Loaded(_circuit_graph(read_quipper(text), reading))
        case kind_without_a_reader:
            assert_never(kind_without_a_reader)


def _read_qasm(text: str) -> Circuit:
    """The reader imports an optional library, so it is itself imported only once that is known to be there."""
    require("openqasm3.parser", "peers")
    from fdgen.formats.qasm_qasm_program import read_qasm

    return read_qasm(text)


def _circuit_graph(circuit: Circuit, reading: Reading) -> Graph:
    if not reading.reduce:
        return qubit_graph(circuit, pauli=reading.pauli)
    diagram = pyzx_circuit(circuit).to_graph()
    # pyzx lists the outputs in the order of the inputs, but a circuit may have an order of its own for them.
    output_of = dict(zip(circuit.inputs, diagram.outputs(), strict=True))
    diagram.set_outputs(tuple(output_of[qubit] for qubit in circuit.outputs))
    return _diagram_graph(Diagram(diagram, {}), reading)


def _graphs_in_json(text: str, reading: Reading) -> Iterator[Loaded]:
    """Where the text holds several values, a refusal says which of them it is about."""
    values = parse_values(text)
    if len(values) == 1:
        yield _from_json(values[0], reading)
        return
    for number, value in enumerate(values, start=1):
        with at_place(f"graph {number}"):
            loaded = _from_json(value, reading)
        yield loaded


def _from_json(value: object, reading: Reading) -> Loaded:
    if not isinstance(value, dict):
        raise InputError(f"a graph must be a JSON object, got {brief(value)}; {ALL_KINDS}")
    if is_diagram(value):
        graph = _diagram_graph(read_diagram(value), reading)
    elif is_node_link(value):
        graph = graph_of_node_link(value)
    elif value.keys().isdisjoint(REQUIRED_KEYS):
        raise InputError(f"this JSON has none of the keys {', '.join(REQUIRED_KEYS)}; {ALL_KINDS}")
    else:
        graph = graph_of_json(value)
    return Loaded(graph, exported_text(value, "source"), exported_text(value, "split"))


def _diagram_graph(diagram: Diagram, reading: Reading) -> Graph:
    return diagram_graph(diagram.graph, diagram.names, reduce=reading.reduce, pauli=reading.pauli)
