"""`.qc` and `.tfc`, held against Qiskit's matrices, and against pyzx's reader where that is exact."""

import random
from math import pi

import pytest
import pyzx
from qiskit import QuantumCircuit
from qiskit.circuit import library as gates

import fdgen
from fdgen.formats import qc
from tests.helpers import graph_parts, load_text, refusal_of
from tests.helpers.circuits import assert_is_the_circuit, assert_same_graphs


def program(body, header=".v a b c d\n.i a b\n"):
    return f"{header}BEGIN\n{body}\nEND\n"


def controlled(gate, count, state=None):
    return gate.control(count, ctrl_state=state, annotated=True)


# Each acts on the first qubits, in their order.
LINES = {
    **dict.fromkeys(["X a", "not a", "tof a", "t1 a"], gates.XGate()),
    **dict.fromkeys(["cnot a b", "Tof a b", "X a b", "T2 a,b"], gates.CXGate()),
    **dict.fromkeys(["tof a b c", "t3 a, b, c"], gates.CCXGate()),
    **dict.fromkeys(["tof a b c d", "t4 a,b,c,d"], gates.C3XGate()),
    **dict.fromkeys(["Z a b", "cz a b"], gates.CZGate()),
    **dict.fromkeys(["Z a b c", "Zd a b c", "ccz a b c"], gates.CCZGate()),
    **dict.fromkeys(["S a", "P a", "T^2 a"], gates.SGate()),
    **dict.fromkeys(["S* a", "P* a"], gates.SdgGate()),
    **dict.fromkeys(["swap a b", "f2 a,b"], gates.SwapGate()),
    "Z a": gates.ZGate(),
    "Z a b c d": controlled(gates.ZGate(), 3),
    "H a": gates.HGate(),
    "Y a": gates.YGate(),
    "T a": gates.TGate(),
    "T* a": gates.TdgGate(),
    "t3 a',b,c": controlled(gates.XGate(), 2, 0b10),
    "f3 a,b,c": gates.CSwapGate(),
    "V a,b": gates.CSXGate(),
    "V+ a,b": controlled(gates.SXdgGate(), 1),
    "Rz(-3pi/2^4) a": gates.PhaseGate(-3 * pi / 16),
    "Rz(pi) a b": gates.CZGate(),
    "Rx(0.25) a": gates.RXGate(0.25),
    "Ry(1.0e-2) a": gates.RYGate(0.01),
    "ctrl a | H b": gates.CHGate(),
    "ctrl a | Rz(0.3) b": gates.CPhaseGate(0.3),
}


def test_no_name_is_left_out():
    names = {line.split("| ")[-1].split()[0].partition("(")[0].lower() for line in LINES}
    assert qc._GATES.keys() | qc._ROTATIONS.keys() <= names


@pytest.mark.parametrize(("line", "gate"), LINES.items(), ids=list(LINES))
def test_a_gate_has_its_matrix(line, gate):
    expected = QuantumCircuit(4)
    expected.append(gate, range(gate.num_qubits))
    assert_is_the_circuit(program(line), expected, read=qc.read_qc)


@pytest.mark.parametrize("seed", range(8))
def test_what_pyzx_writes_has_the_graph_that_pyzx_reads(seed):
    random.seed(seed)
    circuit = pyzx.generate.CNOT_HAD_PHASE_circuit(4, 30, clifford=seed % 2)
    circuit.add_gate("TOF", *random.sample(range(4), 3))
    circuit.add_gate("CCZ", *random.sample(range(4), 3))
    text = circuit.to_qc()
    for pauli in (False, True):
        expected = fdgen.from_pyzx(pyzx.Circuit.from_qc(text), pauli=pauli)
        assert graph_parts(load_text(text, pauli=pauli)) == graph_parts(expected)


@pytest.mark.parametrize(
    "text",
    [
        "# Note\n.v a,b,c,d\n.i a\n.o d\n.c 0,0,0\n.ol s\nbegin # Here\n\th a; T a\n tof a c; H a; T a;tof a d\nend",
        program("step c\nstep d", ".v a b c d\nBEGIN step(target)\nH a\nT a\ntof a target\nEND step\n"),
        program("reset b\nH a\nT a\ntof a c\nmeasure c\nH a\nT a\nX^0 b\ntof a d"),
    ],
    ids=["layout", "subcircuit", "read-out"],
)
def test_other_ways_to_write_one_circuit(text):
    assert_same_graphs(text, program("H a\nT a\ntof a c\nH a\nT a\ntof a d"))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (program("Z a b a"), "line 4: a gate names one qubit twice"),
        (program("H a b"), "line 4: the gate 'H' takes 1 qubit, got 2"),
        (program("Z"), "line 4: the gate 'Z' takes at least 1 qubit, got 0"),
        (program("t3 a,b"), "line 4: the gate 't3' takes 3 qubits, got 2"),
        (program("W a"), "line 4: the gate 'W' is not known"),
        (program("H e"), "line 4: the qubit 'e' is not in the `.v` line"),
        (program("t2 a,b'"), "line 4: only a control can be negated"),
        (program("Rz(pi/3) a"), "line 4: an angle must be"),
        (program("ctrl a | Rx(1) b"), "line 4: the gate 'Rx' is defined only up to a phase"),
        (program("measure a\nH a"), "line 5: a gate follows the mid-circuit measurement of line 4"),
        (program("H^999999999999 a"), "line 4: a circuit may expand to at most"),
        (program("twice a", ".v a b\nBEGIN twice(x)\ntof a x\nEND\n"), "line 3: a gate names one qubit twice"),
        (program("H a") + "H b\n", "line 6: a header line or BEGIN must stand here"),
        (program("H a") * 2, "line 6: one `.v` line must name all the qubits"),
        (program("H a", ".v a\n.mystery a\n"), "line 2: the header line '.mystery' is not known"),
        (".v a b\nBEGIN\nH a\n", "line 2: this BEGIN has no END"),
        (".v a b\n", "line 1: the file ends without a BEGIN"),
    ],
    ids=range(17),
)
def test_a_refusal_has_the_line_and_the_cause(text, message):
    assert message in refusal_of(text)
