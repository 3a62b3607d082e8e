"""Controls, inverses and powers, held against Qiskit's."""

import pytest
from qiskit import QuantumCircuit
from qiskit.circuit import library as gates
from qiskit.quantum_info import Operator

from tests.helpers.circuits import V3, assert_is_the_circuit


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
