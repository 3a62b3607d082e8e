"""Reading circuits from text, and the matrices of what was read. This needs the extras."""

import numpy as np
import pyzx
from qiskit import QuantumCircuit
from qiskit.quantum_info import Operator

import fdgen
from fdgen.formats.qasm import read_qasm
from fdgen.formats.qubit_graph import pyzx_circuit
from tests.helpers import graph_parts, load_text

V2 = 'OPENQASM 2.0;\ninclude "qelib1.inc";\n'
V3 = 'OPENQASM 3.0;\ninclude "stdgates.inc";\n'


def operator_of(circuit):
    """Of the basic gates that a circuit's graph is made from. Qubit 0 is the least significant, as in Qiskit."""
    rebuilt = QuantumCircuit(len(circuit.inputs))
    for gate in pyzx_circuit(circuit).gates:
        if hasattr(gate, "control"):
            (rebuilt.cx if isinstance(gate, pyzx.gates.CNOT) else rebuilt.cz)(gate.control, gate.target)
        elif isinstance(gate, pyzx.gates.HAD):
            rebuilt.h(gate.target)
        else:
            (rebuilt.rx if isinstance(gate, pyzx.gates.XPhase) else rebuilt.rz)(np.pi * gate.phase, gate.target)
    return Operator(rebuilt)


def big_endian(matrix):
    """For a library in whose matrices the first qubit is the most significant."""
    return Operator(np.asarray(matrix, complex)).reverse_qargs()


def with_control(operator):
    """A new qubit 0 controls it, so that its global phase shows."""
    matrix = Operator(operator).data
    return Operator(np.kron(np.eye(len(matrix)), np.diag([1, 0])) + np.kron(matrix, np.diag([0, 1])))


def assert_is_the_circuit(text, expected, read=read_qasm):
    """The gates that are read have the expected matrix, as has their pattern, and the graph is pyzx's own for them."""
    circuit = read(text)
    assert operator_of(circuit).equiv(Operator(expected), atol=1e-6), text
    wires = [list(circuit.inputs).index(qubit) for qubit in circuit.outputs]
    in_order_of_outputs = Operator(expected).apply_permutation(wires)
    for pauli in (False, True):
        graph = load_text(text, pauli=pauli)
        if not pauli:
            assert graph_parts(graph) == graph_parts(fdgen.from_pyzx(pyzx_circuit(circuit)))
            assert fdgen.has_causal_flow(graph)
        assert len(graph.inputs) == len(graph.outputs) == expected.num_qubits
        pattern = fdgen.load_pattern("input.txt", pauli=pauli)
        assert graph_parts(pattern.graph) == graph_parts(graph)
        assert big_endian(fdgen.to_matrix(pattern)).equiv(in_order_of_outputs, atol=1e-6), text


def assert_same_graphs(text, twin):
    """With their Pauli vertices too, which shows the angles that planar graphs hide."""
    for pauli in (False, True):
        assert graph_parts(load_text(text, pauli=pauli)) == graph_parts(load_text(twin, pauli=pauli))
