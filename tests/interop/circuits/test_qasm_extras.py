"""Circuits, held against Qiskit's matrices and against the graphs that pyzx makes of them."""

import json
import random
import re
from pathlib import Path

import numpy as np
import pytest
import pyzx
from qiskit import QuantumCircuit, qasm2, qasm3
from qiskit.circuit import library as gates
from qiskit.circuit.random import random_circuit
from qiskit.quantum_info import Operator

import fdgen
from fdgen.interop.circuits import library
from fdgen.interop.circuits.qasm import read_qasm
from fdgen.interop.circuits.qubits import pyzx_circuit
from tests.helpers import PAPER_FILE, cli, results_of, write_config

V2, V3 = 'OPENQASM 2.0;\ninclude "qelib1.inc";\n', 'OPENQASM 3.0;\ninclude "stdgates.inc";\n'
BELL = V2 + "qreg q[2];\nh q[0];\nrz(0.25) q[0];\ncx q[0],q[1];\n"


def load(text, name="circuit.txt"):
    Path(name).write_text(text, "utf-8")
    return fdgen.load_graph(name)


def parts(graph):
    return graph, list(graph.names), graph.inputs, graph.outputs


def assert_is_the_circuit(text, expected):
    """The gates that are read have Qiskit's matrix, and the graph is pyzx's own for those gates."""
    circuit, rebuilt = pyzx_circuit(read_qasm(text)), QuantumCircuit(expected.num_qubits)
    for gate in circuit.gates:
        if hasattr(gate, "control"):
            (rebuilt.cx if isinstance(gate, pyzx.gates.CNOT) else rebuilt.cz)(gate.control, gate.target)
        elif isinstance(gate, pyzx.gates.HAD):
            rebuilt.h(gate.target)
        else:
            (rebuilt.rx if isinstance(gate, pyzx.gates.XPhase) else rebuilt.rz)(np.pi * gate.phase, gate.target)
    assert Operator(rebuilt).equiv(Operator(expected), atol=1e-5)
    graph = load(text)
    assert parts(graph) == parts(fdgen.from_pyzx(circuit))
    assert len(graph.inputs) == len(graph.outputs) == expected.num_qubits
    assert fdgen.has_causal_flow(graph)


STANDARD = gates.get_standard_gate_name_mapping() | {"c3x": gates.C3XGate(), "c4x": gates.C4XGate()}
STANDARD |= {"c3sqrtx": STANDARD["c3sx"], "rc3x": STANDARD["rcccx"]}


@pytest.mark.parametrize("name", sorted(STANDARD.keys() & library.KNOWN.keys() - {"delay"}))
def test_each_known_gate_plain_and_controlled(name):
    angles, size = [0.3, 1.1, -0.7, 2.9][: len(STANDARD[name].params)], STANDARD[name].num_qubits
    gate, call = STANDARD[name].base_class(*angles), f"{name}({str(angles)[1:-1]})"
    for modifier, expected in [("", gate), ("ctrl @ inv @ ", gate.inverse().control(annotated=True))]:
        qubits = ", ".join(f"q[{index}]" for index in range(size + bool(modifier)))
        assert_is_the_circuit(f"{V3}qubit[{size + bool(modifier)}] q; {modifier}{call} {qubits};", expected)


def defined():
    circuit = QuantumCircuit(2)
    circuit.ry(0.8, 0)
    circuit.cx(0, 1)
    circuit.t(1)
    return circuit.to_gate()


@pytest.mark.parametrize(
    ("call", "expected"),
    [
        ("negctrl @ ctrl @ h", gates.HGate().control(2, ctrl_state=2, annotated=True)),
        ("ctrl(4) @ z", gates.ZGate().control(4, annotated=True)),
        ("ctrl @ gphase(0.4)", gates.PhaseGate(0.4)),
        ("pow(0.5) @ x", gates.SXGate()),
        ("pow(0.5) @ inv @ z", gates.SGate()),
        ("pow(-3) @ mine(0.4)", Operator(defined()).power(-3)),
        ("pow(0.5) @ swap", Operator(gates.SwapGate()).power(0.5)),
        ("pow(0.3) @ mine(0.4)", Operator(defined()).power(0.3)),
        ("ctrl @ pow(0.5) @ ry(1)", gates.CRYGate(0.5)),
        ("pow(0.25) @ ctrl @ mine(0.4)", Operator(defined().control()).power(0.25)),
        ("inv@ctrl@mine(0.4)", defined().control().inverse()),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_modifiers(call, expected):
    qubits = ", ".join(f"q[{index}]" for index in range(expected.num_qubits))
    definition = "gate mine(a) u, v { ry(2 * a) u; cx u, v; barrier u; t v; }"
    assert_is_the_circuit(f"{V3}{definition} qubit[{expected.num_qubits}] q; {call} {qubits};", expected)


def spellings(text):
    yield text
    yield re.sub(r"OPENQASM.*\n", "", text)
    yield "/* A ; title {\n */" + text.replace(";\n", " /* ; */ ; // }\n\n")
    yield re.sub(r"([][(),;])", r" \1\t", text).replace("\n", " ")
    yield re.sub(r"(?<![\w.])\d+\.\d+(?=[,)])", lambda number: f"{float(number[0]):.15e}", text)


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.parametrize("dialect", [qasm2, qasm3], ids=["2", "3"])
def test_random_circuits_in_every_spelling(seed, dialect):
    unitary = random_circuit(1 + seed % 5, 4, max_operands=min(4, 1 + seed % 5), seed=seed)
    circuit = QuantumCircuit(unitary.num_qubits, unitary.num_qubits)
    circuit.reset(0)
    for place, step in enumerate(unitary.data):
        circuit.append(step.operation, [unitary.find_bit(qubit).index for qubit in step.qubits])
        for qubit in set(step.qubits) - {qubit for later in unitary.data[place + 1 :] for qubit in later.qubits}:
            circuit.measure(*[unitary.find_bit(qubit).index] * 2)
    circuit.barrier()
    circuit.delay(80, 0)
    text = dialect.dumps(circuit)
    assert_is_the_circuit(text, unitary)
    for spelling in spellings(text):
        assert parts(load(spelling)) == parts(load(text))


@pytest.mark.parametrize("seed", range(20))
def test_a_circuit_that_pyzx_reads_has_its_graph_and_names(seed):
    generator, lines = random.Random(seed), []
    for name in generator.choices(sorted(pyzx.circuit.gates.qasm_gate_table.keys() - {"measure"}), k=2 * seed):
        angles = generator.choices(["0", "pi", "2*pi", "pi/2", "-3*pi/4", "0.37"], k=library.KNOWN[name].angles)
        qubits = [f"q[{qubit}]" for qubit in generator.sample(range(6), library.KNOWN[name].qubits)]
        lines.append(f"{name}{'(' + ','.join(angles) + ')' if angles else ''} {','.join(qubits)};")
    text = V2 + "gate swap a,b { cz a,b; }\n" * (seed % 2) + "qreg q[6];\n" + "\n".join(lines)
    assert parts(load(text)) == parts(fdgen.from_pyzx(pyzx.Circuit.from_qasm(text)))


@pytest.mark.parametrize(
    "text",
    [
        "h $2; rz(2.5e-1) $2; delay[10 ns] $2; cx $2, $10; bit b = measure $10; measure $10;",
        V3 + "input float[64] θ; qubit a; qubit b; h a; rz(2 * θ) a; cx a, b;",
        V3 + "const int n = 3 / 2; qubit[n + 1] q; let r = q[1:-1:0]; h r[-1]; rz(.25) q[0]; cx r[1], r[{0}];",
        V3 + "qubit[2] q; for int i in [0:1] { if (i == 0) h q[i]; else rz(1) q[0]; } box { cx q[0], q[1]; }",
        V3
        + "qubit[2] q; h q[0]; for int i in {0} rz(1) q[i]; cx q[0], q[1]; bit[2] c; bit[2] e; c = measure q; e = c;",
        V3 + "#pragma any; thing\nqubit[2] q;\n@note here\nh q[0]; rz(1) q[0]; gphase(1); cnot q[0], q[1];",
        V2
        + "opaque pulse(a) p;\nqreg in[1]; qreg end[1]; creg bit[1]; h in; rz(2^-2) in; cx in, end; measure in->bit;",
        V2
        + "gate nop a {}\ngate g(lambda) a { rz(ln(lambda)) a; }\nqreg q[2]; nop q; h q[0]; g(2) q[0]; CX q[0], q[1];",
    ],
    ids=range(8),
)
def test_other_ways_to_write_one_circuit(text):
    assert parts(load(text)) == parts(load(BELL))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            V2 + "qreg q[2]; creg c[2];\nmeasure q[0] -> c[0];\n\ncx q[1], q[0];",
            "line 6: a gate follows the mid-circuit measurement of line 4",
        ),
        (
            V3 + "qubit q;\nbit b = measure q;\nreset q;",
            "line 5: a mid-circuit reset follows the measurement of line 4",
        ),
        (V3 + "/* a\nb */ qubit q; h q;\nreset q;", "line 5: a mid-circuit reset;"),
        (
            V2 + "qreg q[2]; creg c[1];\nmeasure q[0] -> c[0];\nif(c==1) x q[1];",
            "line 5: a condition (`if`) follows the meas",
        ),
        (V3 + "qubit q; bit b;\nwhile (b) {\n x q; }", "line 4: a condition (`while`)"),
        (V3 + "qubit q; input int k; int j = k;\nif (j == 1) { x q; }", "line 4: a condition (`if`)"),
        (V3 + "qubit[2] q; bit b = measure q[0];\nrz(b * pi) q[1];", "line 4: a gate depends on a condition"),
        (
            V3 + "qubit q; for int i in [0:1] {\n h q;\n measure q; }",
            "line 4: a gate follows the mid-circuit measurement of line 5",
        ),
        (V2 + "opaque pulse a;\nqreg q[1];\npulse q;", "line 5: the gate 'pulse' is opaque"),
        (V2 + "qreg q[1];\nnonsense q[0];", "line 4: the gate 'nonsense' is not defined"),
        (V2 + "gate loop a { loop a; }\nqreg q[1];\nloop q;", "line 5: the gate 'loop' is not defined"),
        (V2 + "qreg q[2];\nh q[2];", "line 4: an index lies outside its register"),
        (V2 + "qreg q[2];\ncx q[1], q[1];", "one qubit twice"),
        (V2 + "qreg q[2]; qreg r[3];\ncx q, r;", "one size"),
        (V2 + "qreg q[2];\nrz q[0];", "takes 1 angle and 1 qubit here, got 0 and 1"),
        (V2 + "qreg q[2];\nrz(1/0) q[0];", "cannot compute"),
        (V2 + "qreg q[2];\nrz(1e999) q[0];", "too large"),
        (V2 + "qreg q[2];\nh q[0]\nh q[1];", "line 4: this is not valid OpenQASM"),
        (V2 + "qreg q[2];\nh q[0];\nh q[1]\n", "line 5: this is not valid OpenQASM: 'h q[1]'"),
        (V3 + "def f(qubit a) { h a; }\nqubit q;\nf(q);", "line 5: 'f' is no built-in function"),
        (V2 + "qreg q[1]; rz(" + "(" * 3000 + "1" + ")" * 3000 + ") q;", "nested too deeply"),
        (V2, "no qubits"),
        (V2 + "qreg q[999999999999];", "at most 65,536 qubits"),
        (V2 + "qreg q[9999];\n" + "h q;" * 9999, "gates"),
        (
            V2 + "qreg q[1];gate g0 a {h a;}" + "".join(f"gate g{i + 1} a {{g{i} a; g{i} a;}}" for i in range(60)),
            "gates",
        ),
        (V3 + "qubit q; for int i in [0:1000000000000] {}", "gates"),
        (V3 + "qubit[2] q; pow(1000000000000) @ swap q[0], q[1];", "gates"),
        (V3 + "qubit[60] q; ctrl(59) @ x " + ", ".join(f"q[{i}]" for i in range(60)) + ";", "gates"),
    ],
    ids=range(28),
)
def test_a_refusal_has_the_line_and_the_cause(text, message, capfd):
    result = cli("find", "-", stdin=text, code=2)
    assert message in result.stderr
    assert result.stderr.count("\n") == 1
    assert result.stdout == capfd.readouterr().err == ""


def test_a_pyzx_circuit_loses_its_read_out_too():
    measured = BELL + "creg c[2];\nmeasure q[0] -> c[0];\n"
    assert fdgen.from_pyzx(pyzx.Circuit.from_qasm(measured + "t q[1];")) == load(BELL + "t q[1];")
    with pytest.raises(fdgen.InputError, match="gate 4: a gate follows the mid-circuit measurement of gate 3"):
        fdgen.from_pyzx(pyzx.Circuit.from_qasm(measured + "t q[0];"))


def test_the_finders_are_timed_on_a_folder_of_exported_circuits():
    Path("circuits").mkdir()
    for seed in range(50):
        circuit = random_circuit(2 + seed % 4, 3, max_operands=2, measure=True, seed=seed)
        Path(f"circuits/{seed}.qasm").write_text((qasm2, qasm3)[seed % 2].dumps(circuit))
    config = write_config('[benchmark]\nfinders = ["frontier", "swiflow"]\nrounds = 1\nmin_time = 0.0001')
    cli("bench", config, "--dataset", "circuits", "--out", "out", "--strict")
    assert [(row["status"], row["has_flow"]) for row in results_of("out")] == [("ok", True)] * 100
    answers = cli("find", "circuits", PAPER_FILE, "--json").stdout.splitlines()
    assert [json.loads(answer)["has_flow"] for answer in answers] == [True] * 51


def test_import_can_reduce_circuits_as_pyzx_does():
    random.seed(1)
    circuit = pyzx.generate.CNOT_HAD_PHASE_circuit(4, 120, p_t=0.3)
    Path("circuit.qasm").write_text(circuit.to_qasm())
    cli("import", "circuit.qasm", "--out", "raw")
    cli("import", "circuit.qasm", "--out", "reduced", "--reduce")
    ((raw,), (reduced,)) = fdgen.read("raw"), fdgen.read("reduced")
    assert parts(raw.graph) == parts(fdgen.from_pyzx(circuit))
    assert reduced.has_flow
    assert not reduced.columns["has_causal_flow"]
    assert reduced.graph.labels[:, 0].any()
    assert len(reduced.graph.inputs) == len(reduced.graph.outputs) == 4 < reduced.graph.n < raw.graph.n
