"""Extracted circuits in other libraries, and other libraries' circuits before the checker."""

import random
from pathlib import Path

import cirq
import numpy as np
import pytest
import pyzx
from mqt.qudits.quantum_circuit import QuantumCircuit as MqtCircuit
from mqt.qudits.quantum_circuit.qasm import QASM
from qiskit import QuantumCircuit, qasm2, transpile
from qiskit.circuit.random import random_circuit as random_qiskit_circuit
from qiskit.quantum_info import Operator

import fdgen
from tests.helpers import ROOT, cli
from tests.helpers.circuits import V3
from tests.helpers.matrices import assert_equal_up_to_phase, circuit_matrix, random_circuit, simulated, varied_patterns


def qiskit_matrix(path):
    return Operator(qasm2.load(path, strict=True)).reverse_qargs().data


@pytest.mark.parametrize(("d", "most"), [(2, 11), (3, 7), (5, 5)])
def test_cirq_gives_the_extracted_circuit_the_map_of_the_definition(d, most):
    for seed, pattern in enumerate(varied_patterns(d, 80, most)):
        circuit = fdgen.extract(pattern, seed=seed)
        converted = fdgen.to_cirq(circuit)
        wires = cirq.LineQubit.range(circuit.wires) if d == 2 else cirq.LineQid.range(circuit.wires, dimension=d)
        assert converted.all_qubits() == set(wires)
        assert sum(len(operation.qubits) == 2 for operation in converted.all_operations()) == circuit.two_qudit_gates
        assert_equal_up_to_phase(converted.unitary()[:, :: d ** (circuit.wires - circuit.inputs)], simulated(pattern))


def test_qiskit_reads_every_gate():
    eighths = [fdgen.Gate("phases", (0,), angles=(0.1, 0.1 + k * np.pi / 4)) for k in range(-9, 9)]
    others = [fdgen.Gate("phases", (0,), angles=(0, 1e-7)), *(fdgen.Gate("shear", (0,), power) for power in range(4))]
    singles = [fdgen.Circuit([gate], d=2, wires=1) for gate in eighths + others]
    for circuit in [*singles, *(random_circuit(2, 3, 40, seed) for seed in range(5))]:
        fdgen.save_circuit(circuit, "circuit.qasm")
        assert_equal_up_to_phase(qiskit_matrix("circuit.qasm"), circuit_matrix(circuit), atol=1e-12)
        assert_equal_up_to_phase(fdgen.to_cirq(circuit).unitary(), circuit_matrix(circuit), atol=1e-12)


def mqt_matrix(circuit):
    matrices = [gate.to_matrix(identities=2) for gate in reversed(circuit.instructions)]
    return np.linalg.multi_dot(matrices)


@pytest.mark.parametrize("d", [3, 5, 7])
def test_mqt_qudits_parses_every_gate_to_its_matrix(d):
    for seed in range(3):
        circuit = random_circuit(d, 2, 25, seed)
        fdgen.save_circuit(circuit, "circuit.qasm")
        rebuilt = MqtCircuit(2, [d, d], 0)
        for gate in QASM().parse_ditqasm2_file("circuit.qasm")["instructions"]:
            wires = [wire for wire, _ in gate["qudits"]]
            if gate["name"] == "rz":
                low, high, angle = gate["params"]
                rebuilt.rz(wires[0], [int(low), int(high), angle])
            else:
                getattr(rebuilt, gate["name"])(wires if len(wires) == 2 else wires[0])
        assert_equal_up_to_phase(mqt_matrix(rebuilt), circuit_matrix(circuit))


def test_mqt_qudits_loads_a_clifford_circuit_and_never_quietly_loses_a_rotation():
    circuit = random_circuit(5, 2, 25, 0)
    cliffords = fdgen.Circuit([gate for gate in circuit.gates if gate.name != "phases"], d=5, wires=2)
    for given, may_fail in ((cliffords, ()), (circuit, (AssertionError,))):
        fdgen.save_circuit(given, "circuit.qasm")
        loaded = MqtCircuit()
        loaded.load_from_file("circuit.qasm")
        try:
            matrix = mqt_matrix(loaded)
        except may_fail:  # Version 0.5 drops the arguments of `rz`, even in the files that it wrote.
            continue
        assert_equal_up_to_phase(matrix, circuit_matrix(given))


@pytest.mark.parametrize("seed", range(12))
def test_the_command_keeps_the_matrix_that_qiskit_gives_a_file(seed):
    given = random_qiskit_circuit(5, 8, max_operands=3, seed=seed)
    qasm2.dump(given, "given.qasm")
    cli("extract", "given.qasm", "--out", "short.qasm", "--seed", seed, *["--pauli"] * (seed % 2))
    assert_equal_up_to_phase(qiskit_matrix("short.qasm"), Operator(given).reverse_qargs().data, atol=1e-6)
    assert fdgen.load_circuit("short.qasm").two_qudit_gates <= fdgen.load_circuit("given.qasm").two_qudit_gates


def test_no_more_t_gates_are_left_than_by_full_reduce_and_no_more_two_qubit_gates_than_were_given():
    for seed in range(30):
        random.seed(seed)
        given = pyzx.generate.CNOT_HAD_PHASE_circuit(3 + seed % 6, 150, p_had=0.1, p_t=0.3)
        circuit = fdgen.extract(fdgen.from_pyzx(given, angles=True))
        pyzx.full_reduce(diagram := given.to_graph())
        assert circuit.non_clifford_gates <= pyzx.tcount(diagram) < given.tcount()
        assert circuit.two_qudit_gates <= given.twoqubitcount()


def test_a_swap_counts_as_three_and_so_does_an_order_of_the_outputs():
    Path("gates.qasm").write_text(f"{V3}qubit[3] q; swap q[0], q[1]; ccx q[0], q[1], q[2]; cz q[0], q[2];", "utf-8")
    assert fdgen.load_circuit("gates.qasm").two_qudit_gates == 3 + 6 + 1
    Path("turned.qc").write_text(".v a b c\n.i a b c\n.o b c a\nBEGIN\nT a\ntof a b\nH c\nEND\n", "utf-8")
    expected = fdgen.to_matrix(fdgen.load_pattern("turned.qc"))
    assert_equal_up_to_phase(circuit_matrix(fdgen.load_circuit("turned.qc")), expected)


def test_the_circuits_of_pyzx_and_of_qiskits_optimiser_are_proved():
    wide = fdgen.random_pattern(fdgen.generate(160, 2, 40, 40, family="sparse"))
    Path("pyzx.qasm").write_text(pyzx.extract_circuit(fdgen.to_pyzx(wide)).to_basic_gates().to_qasm(), "utf-8")
    fdgen.check_circuit(wide, "pyzx.qasm")

    adder = ROOT / "docs/examples/circuits/adder.qasm"
    optimised = transpile(QuantumCircuit.from_qasm_file(adder), basis_gates=["u3", "cx"], optimization_level=1)
    qasm2.dump(optimised, "qiskit.qasm")
    fdgen.check_circuit(fdgen.load_pattern(adder), "qiskit.qasm")


def test_the_peers_are_timed_and_on_dense_graphs_leave_no_fewer_gates():
    config = {"data": {"d": [2, 3], "n": 96, "io": [[6, 6], [5, 6]], "x_like": 1, "count": 6}}
    table = fdgen.run_benchmark(config, extractors=["greedy", "pytket", "pyzx"], instances=6, rounds=1, timeout=60)
    takes_peers = (table.d == 2) & (table.n_inputs == 6)
    assert (table.status == np.where(takes_peers | (table.finder == "greedy"), "ok", "unsupported")).all()
    gates = table[takes_peers].groupby("finder").two_qudit_gates.sum()
    assert gates["greedy"] < gates["pytket"] < gates["pyzx"]
