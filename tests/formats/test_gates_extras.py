"""Every gate that needs no definition, against the library that it comes from; and modifiers, against Qiskit's."""

from math import pi

import pytest
import pytket.qasm
import qiskit_qasm3_import
from braket.default_simulator.gate_operations import BRAKET_GATES
from pyzx.circuit.gates import qasm_gate_table
from qiskit import QuantumCircuit, qasm2
from qiskit.circuit import library as gates
from qiskit.quantum_info import Operator

from fdgen.formats.gates import LIBRARY, PYTKET, QISKIT, STANDARD
from fdgen.formats.parsing import parameter
from fdgen.formats.qubit_graph import pieces_of, shape_of
from tests.helpers.circuits import V2, V3, assert_is_the_circuit, big_endian, with_control

# The second set lies outside (-π, π], where halving an angle can go wrong. The third makes Clifford gates.
ANGLES = [(0.3, 1.1, -0.7, 2.9), (7.0, -9.5, 4.0, -13.2), (pi, -pi / 2, 2 * pi, pi / 2)]
CUT_ANGLES = [0.0, 1e-16, 1e-9, 1e-4, 0.3, -pi / 2, pi, 6.28318531, 2 * pi + 1e-5, -4 * pi, 1e11, 1e300, parameter("t")]
ONLY_IN_STDGATES = ("phase", "cphase", "gphase")


def call_of(name, angles, qubits):
    arguments = f"({', '.join(map(repr, angles))})" if angles else ""
    return f"{name}{arguments} {', '.join(f'q[{qubit}]' for qubit in range(qubits))};"


def by_qiskit(name, angles, qubits):
    call = call_of(name, angles, qubits)
    if name in ONLY_IN_STDGATES:
        return Operator(qiskit_qasm3_import.parse(f"{V3}qubit[{max(qubits, 1)}] q; {call}"))
    if name in QISKIT.keys() - {"delay"}:
        return Operator(gates.get_standard_gate_name_mapping()[name].base_class(*angles))
    if name in ("u0", "delay"):
        call = call_of(name, [3], qubits)  # Qiskit wants a whole number of time steps.
    text = f"{V2}opaque delay(t) a; qreg q[{qubits}]; {call}"
    return Operator(qasm2.loads(text, custom_instructions=qasm2.LEGACY_CUSTOM_INSTRUCTIONS))


def by_pytket(name, angles, qubits):
    text = f'OPENQASM 2.0; include "hqslib1.inc"; qreg q[{qubits}]; {call_of(name, angles, qubits)}'
    return big_endian(pytket.qasm.circuit_from_qasm_str(text).get_unitary())


def by_braket(name, angles, qubits):
    return big_endian(BRAKET_GATES[name](range(qubits), *angles).matrix)


def as_controlled_sxdg(name, angles, qubits):
    """Qiskit has no gate of this name, so it is built from one that Qiskit has."""
    return Operator(gates.SXdgGate().control())


ORACLES = [
    *((name, by_qiskit) for name in STANDARD | QISKIT),
    *((name, by_pytket) for name in PYTKET),
    *((name, by_braket) for name in BRAKET_GATES.keys() - {"unitary", "gphase"}),
    ("csxdg", as_controlled_sxdg),
]


def without_phases(pieces):
    return [piece._replace(phase=None) for piece in pieces]


def mine_in_qiskit():
    circuit = QuantumCircuit(2)
    circuit.ry(0.8, 0)
    circuit.cx(0, 1)
    circuit.t(1)
    return circuit.to_gate()


def test_no_gate_is_without_an_oracle():
    assert {name for name, _ in ORACLES} == LIBRARY.keys()


@pytest.mark.parametrize(
    ("name", "oracle"), sorted(ORACLES, key=lambda pair: pair[0]), ids=lambda value: getattr(value, "__name__", value)
)
def test_each_gate_plain_and_controlled(name, oracle):
    gate = LIBRARY[name]
    header = V2 if name == "delay" else V3  # It became a keyword.
    for angles in {all_angles[: gate.angles] for all_angles in ANGLES}:
        expected = oracle(name, angles, gate.qubits)
        size = expected.num_qubits
        assert_is_the_circuit(f"{header}qreg q[{size}]; {call_of(name, angles, gate.qubits)}", expected)
        controlled = f"{header}qreg q[{size + 1}]; ctrl @ inv @ {call_of(name, angles, gate.qubits + 1)}"
        assert_is_the_circuit(controlled, with_control(expected.adjoint()))


@pytest.mark.parametrize("name", [name for name, gate in LIBRARY.items() if gate.angles and name in qasm_gate_table])
def test_the_shape_of_a_gate_is_that_of_pyzxs_own_pieces(name):
    assert shape_of(name, (0.3,) * LIBRARY[name].angles), "at this angle, every gate does something"
    for angle in CUT_ANGLES:
        angles = (angle,) * LIBRARY[name].angles
        assert without_phases(shape_of(name, angles)) == without_phases(pieces_of(name, angles))


@pytest.mark.parametrize(
    ("call", "expected"),
    [
        ("negctrl @ ctrl @ h", gates.HGate().control(2, ctrl_state=2, annotated=True)),
        ("ctrl(4) @ z", gates.ZGate().control(4, annotated=True)),
        ("ctrl @ gphase(0.4)", gates.PhaseGate(0.4)),
        ("pow(0.5) @ x", gates.SXGate()),
        ("pow(0.5) @ inv @ z", gates.SGate()),
        ("pow(-3) @ mine(0.4)", Operator(mine_in_qiskit()).power(-3)),
        ("pow(0.5) @ swap", Operator(gates.SwapGate()).power(0.5)),
        ("pow(0.3) @ mine(0.4)", Operator(mine_in_qiskit()).power(0.3)),
        ("ctrl @ pow(0.5) @ ry(1)", gates.CRYGate(0.5)),
        ("pow(0.25) @ ctrl @ mine(0.4)", Operator(mine_in_qiskit().control()).power(0.25)),
        ("inv@ctrl@mine(0.4)", mine_in_qiskit().control().inverse()),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_modifiers(call, expected):
    qubits = ", ".join(f"q[{index}]" for index in range(expected.num_qubits))
    definition = "gate mine(a) u, v { ry(2 * a) u; cx u, v; barrier u; t v; }"
    assert_is_the_circuit(f"{V3}{definition} qubit[{expected.num_qubits}] q; {call} {qubits};", expected)
