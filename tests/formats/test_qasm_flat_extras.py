"""The shortcut for flat calls gives the interpreter's own gates and refusals."""

from math import pi
from typing import NamedTuple
from unittest import mock

from hypothesis import example, given, settings
from hypothesis import strategies as st

from fdgen.errors import InputError
from fdgen.formats.gates import LIBRARY, Gate
from fdgen.formats.qasm import read_qasm
from fdgen.formats.qasm_gates import FlatCalls, GateCalls

HEADERS = ["OPENQASM 2.0;", "OPENQASM 3.0;", ""]
ANGLES = ["0.25", "-1.5e-3", " 2.", "pi", "-pi/2", "3*pi/4", "1/2", "7", "2**3", "1/0", "1.0e999", "1 2", "pi//a,b\n"]
QUBITS = ["q[0]", "q[1]", " q[2]", "$0", "$1", "r[0]", "q[3]", "c[0]"]
# Those that mean the same under every header.
RADIANS = {
    "0.25": 0.25,
    "-1.5e-3": -0.0015,
    " 2.": 2,
    "pi": pi,
    "-pi/2": -pi / 2,
    "3*pi/4": 3 * pi / 4,
    "7": 7,
    "2**3": 8,
}
WIRES = {"q[0]": 0, "q[1]": 1, " q[2]": 2}
HARMLESS_STATEMENTS = ["barrier q;", "// h q[0];", "@note x q[0];"]
OTHER_STATEMENTS = [
    *HARMLESS_STATEMENTS,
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
]


class Call(NamedTuple):
    name: str
    angles: list[str]
    qubits: list[str]

    def text(self):
        return f"{self.name}({','.join(self.angles)}) {','.join(self.qubits)};".replace("()", "")

    def is_sound(self):
        if self.name not in LIBRARY or not len(set(self.qubits)) == len(self.qubits) == LIBRARY[self.name].qubits:
            return False
        return RADIANS.keys() >= set(self.angles) and WIRES.keys() >= set(self.qubits)

    def gate(self):
        return Gate(self.name, tuple(map(RADIANS.get, self.angles)), tuple(map(WIRES.get, self.qubits)))


@st.composite
def calls(draw):
    name = draw(st.sampled_from(["x", "h", "rz", "cx", "u2", "ecr", "id", "unknown"]))
    gate = LIBRARY.get(name, LIBRARY["x"])
    is_wrong = draw(st.integers(0, 19)) == 0
    angles = draw(st.lists(st.sampled_from(ANGLES[:9] * 5 + ANGLES), min_size=gate.angles, max_size=gate.angles))
    count = gate.qubits + is_wrong
    qubits = draw(st.lists(st.sampled_from(QUBITS[:5] * 5 + QUBITS), min_size=count, max_size=count))
    return Call(name, angles, qubits)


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
@example(
    header="",
    repeated=[Call("u2", ["0.25", "-pi/2"], [" q[2]"]), Call("cx", [], ["q[1]", "q[0]"])],
    between=["barrier q;"],
)
def test_the_shortcut_changes_nothing(header, repeated, between):
    texts = [call.text() for call in repeated]
    lines = [header, "qreg q[3];", "creg c[1];", *texts]
    for statement in between:
        lines += [statement, *texts]
    program = "\n".join(lines)
    with mock.patch.object(FlatCalls, "run", return_value=False):
        expected = outcome_of(program)
    assert outcome_of(program) == expected
    # Two refusals would agree too, so a sound program must also give the gates that were written.
    if all(call.is_sound() for call in repeated) and set(between).issubset(HARMLESS_STATEMENTS):
        written = [call.gate() for call in repeated if call.name != "id"]
        assert read_qasm(program).steps == written * (1 + len(between))


def test_an_exported_circuit_takes_the_shortcut():
    program = "OPENQASM 2.0; qreg q[2];\nu3(0.5,-pi,pi/2) q[0];\n// Then:\nbarrier q[0],q[1];\ncx q[1], q[0];"
    with mock.patch.object(GateCalls, "run", side_effect=AssertionError):
        circuit = read_qasm(program)
    assert [(gate.name, gate.qubits) for gate in circuit.steps] == [("u3", (0,)), ("cx", (1, 0))]
