"""The shortcut for flat calls gives the interpreter's own gates and refusals."""

from unittest import mock

from hypothesis import given, settings
from hypothesis import strategies as st

from fdgen.errors import InputError
from fdgen.formats.gates import LIBRARY
from fdgen.formats.qasm import read_qasm
from fdgen.formats.qasm_gates import FlatCalls, GateCalls

HEADERS = ["OPENQASM 2.0;", "OPENQASM 3.0;", ""]
ANGLES = ["0.25", "-1.5e-3", " 2.", "pi", "-pi/2", "3*pi/4", "1/2", "7", "2**3", "1/0", "1.0e999", "1 2", "pi//a,b\n"]
QUBITS = ["q[0]", "q[1]", " q[2]", "$0", "$1", "r[0]", "q[3]", "c[0]"]
OTHER_STATEMENTS = [
    "barrier q;",
    "measure q[1] -> c[0];",
    "reset q[2];",
    "qreg r[1];",
    "gate x a { h a; }",
    "gate rz(t) a { rx(t) a; }",
    "opaque h a;",
    'include "mine.inc";',
    "def h(qubit a) { s a; }",
    "float pi = 3.0;",
    "pi = 2.0;",
    "end;",
    "// h q[0];",
    "@note x q[0];",
]


@st.composite
def calls(draw):
    name = draw(st.sampled_from(["x", "h", "rz", "cx", "u2", "ecr", "id", "unknown"]))
    gate = LIBRARY.get(name, LIBRARY["x"])
    is_wrong = draw(st.integers(0, 19)) == 0
    angles = draw(st.lists(st.sampled_from(ANGLES[:9] * 5 + ANGLES), min_size=gate.angles, max_size=gate.angles))
    count = gate.qubits + is_wrong
    qubits = draw(st.lists(st.sampled_from(QUBITS[:5] * 5 + QUBITS), min_size=count, max_size=count))
    return f"{name}({','.join(angles)}) {','.join(qubits)};".replace("()", "")


def outcome_of(program):
    try:
        return read_qasm(program)
    except InputError as error:
        return str(error)


@settings(max_examples=600)
@given(
    header=st.sampled_from(HEADERS),
    repeated=st.lists(calls(), min_size=1, max_size=3),
    between=st.lists(st.sampled_from(OTHER_STATEMENTS), max_size=2),
)
def test_the_shortcut_changes_nothing(header, repeated, between):
    lines = [header, "qreg q[3];", "creg c[1];", *repeated]
    for statement in between:
        lines += [statement, *repeated]
    program = "\n".join(lines)
    with mock.patch.object(FlatCalls, "run", return_value=False):
        expected = outcome_of(program)
    assert outcome_of(program) == expected


def test_an_exported_circuit_takes_the_shortcut():
    program = "OPENQASM 2.0; qreg q[2];\nu3(0.5,-pi,pi/2) q[0];\n// Then:\nbarrier q[0],q[1];\ncx q[1], q[0];"
    with mock.patch.object(GateCalls, "run", side_effect=AssertionError):
        circuit = read_qasm(program)
    assert [(gate.name, gate.qubits) for gate in circuit.steps] == [("u3", (0,)), ("cx", (1, 0))]
