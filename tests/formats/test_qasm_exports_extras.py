"""Flat circuits as Qiskit, Cirq, pytket and pyzx write them, held against those libraries' matrices."""

import json
import random
import re
from pathlib import Path

import cirq
import pytest
import pytket
import pytket.qasm
import pyzx
from qiskit import QuantumCircuit, qasm2, qasm3
from qiskit.circuit.random import random_circuit

import fdgen
from fdgen.formats.gates import LIBRARY
from tests.helpers import PAPER_FILE, cli, graph_parts, load_text, results_of, write_config
from tests.helpers.circuits import V2, V3, assert_is_the_circuit, assert_same_graphs, big_endian

BELL = V2 + "qreg q[2];\nh q[0];\nrz(0.25) q[0];\ncx q[0],q[1];\n"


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
        assert graph_parts(load_text(spelling)) == graph_parts(load_text(text))


@pytest.mark.parametrize("seed", range(20))
def test_a_circuit_that_pyzx_reads_has_its_graph_and_names(seed):
    generator, lines = random.Random(seed), []
    for name in generator.choices(sorted(pyzx.circuit.gates.qasm_gate_table.keys() - {"measure"}), k=2 * seed):
        angles = generator.choices(["0", "pi", "2*pi", "pi/2", "-3*pi/4", "0.37"], k=LIBRARY[name].angles)
        qubits = [f"q[{qubit}]" for qubit in generator.sample(range(6), LIBRARY[name].qubits)]
        lines.append(f"{name}{'(' + ','.join(angles) + ')' if angles else ''} {','.join(qubits)};")
    text = V2 + "gate swap a,b { cz a,b; }\n" * (seed % 2) + "qreg q[6];\n" + "\n".join(lines)
    assert graph_parts(load_text(text)) == graph_parts(fdgen.from_pyzx(pyzx.Circuit.from_qasm(text)))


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
    assert graph_parts(load_text(text)) == graph_parts(load_text(BELL))


@pytest.mark.parametrize("version", ["2.0", "3.0"])
@pytest.mark.parametrize("seed", range(6))
def test_cirq_with_inverted_outcomes(seed, version):
    qubits = cirq.LineQubit.range(3)
    unitary = cirq.Circuit(cirq.H.on_each(qubits), cirq.testing.random_circuit(qubits, 5, 0.9, random_state=seed))
    measured = unitary + cirq.measure(*qubits, invert_mask=(True, False, seed % 2 == 1), key="m")
    assert_is_the_circuit(measured.to_qasm(version=version), big_endian(cirq.unitary(unitary)))


@pytest.mark.parametrize("header", ["qelib1", "hqslib1"])
def test_pytket(header):
    circuit = pytket.Circuit(3).H(0).TK2(0.1, 0.2, 1.3, 0, 1).ZZPhase(0.7, 2, 1).Rz(-2.5, 2).CCX(2, 0, 1)
    if header == "hqslib1":
        circuit.PhasedX(0.1, 0.2, 0).ZZMax(0, 2)
    else:
        circuit.V(0).ISWAP(0.3, 0, 2).ECR(1, 0).FSim(0.2, 0.4, 1, 2)
    assert_is_the_circuit(pytket.qasm.circuit_to_qasm_str(circuit, header), big_endian(circuit.get_unitary()))


@pytest.mark.parametrize("phase", ["gphase(0.3) ;", "gphase(0.3) q[0];", "gphase(0.3) q[0],q[1];", "gphase(pi) q;"])
def test_the_global_phase_that_pennylane_writes_in_version_2(phase):
    assert_same_graphs(BELL + phase, BELL)


def test_a_pyzx_circuit_loses_its_read_out_too():
    measured = BELL + "creg c[2];\nmeasure q[0] -> c[0];\n"
    assert fdgen.from_pyzx(pyzx.Circuit.from_qasm(measured + "t q[1];")) == load_text(BELL + "t q[1];")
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
    assert graph_parts(raw.graph) == graph_parts(fdgen.from_pyzx(circuit))
    assert reduced.has_flow
    assert not reduced.columns["has_causal_flow"]
    assert reduced.graph.labels[:, 0].any()
    assert len(reduced.graph.inputs) == len(reduced.graph.outputs) == 4 < reduced.graph.n < raw.graph.n
