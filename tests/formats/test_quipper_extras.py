"""Quipper's ASCII, held against the matrices that Quipper documents, and against pyzx's reader where that is exact."""

import random

import numpy as np
import pytest
import pyzx
from qiskit import QuantumCircuit
from qiskit.circuit.library import UnitaryGate

import fdgen
from fdgen.formats import quipper
from fdgen.formats.quipper import read_quipper
from tests.helpers import graph_parts, load_text, refusal_of
from tests.helpers.circuits import assert_is_the_circuit, assert_same_graphs, big_endian

ROOT_HALF, OMEGA = np.sqrt(0.5), np.exp(0.25j * np.pi)
X, Y, Z = np.array([[0, 1], [1, 0]]), np.array([[0, -1j], [1j, 0]]), np.diag([1, -1])


def exponential(pauli, time):
    return np.cos(time) * np.eye(2) - 1j * np.sin(time) * pauli


MATRICES = {
    'QGate["not"]': X,
    'QGate["X"]': X,
    'QGate["Y"]': Y,
    'QGate["Z"]': Z,
    'QGate["H"]': ROOT_HALF * (X + Z),
    'QGate["S"]': np.diag([1, 1j]),
    'QGate["T"]': np.diag([1, OMEGA]),
    'QGate["V"]': np.array([[1 - 1j, 1 + 1j], [1 + 1j, 1 - 1j]]) / 2,
    'QGate["E"]': np.array([[-1 + 1j, 1 + 1j], [-1 + 1j, -1 - 1j]]) / 2,
    'QGate["YY"]': ROOT_HALF * np.array([[1, 1j], [1j, 1]]),
    'QGate["iX"]': 1j * X,
    'QGate["omega"]': OMEGA * np.eye(2),
    'QGate["swap"]': np.eye(4)[[0, 2, 1, 3]],
    'QGate["multinot"]': np.kron(X, X),
    'QGate["W"]': np.array([[1, 0, 0, 0], [0, ROOT_HALF, ROOT_HALF, 0], [0, ROOT_HALF, -ROOT_HALF, 0], [0, 0, 0, 1]]),
    'QRot["exp(-i%Z)",2.5e-1]': exponential(Z, 0.25),
    'QRot["exp(-i%X)",-2.0]': exponential(X, -2),
    'QRot["exp(-i%Y)",4.0]': exponential(Y, 4),
    'QRot["R(2pi/%)",16.0]': np.diag([1, np.exp(2j * np.pi / 16)]),
    'QRot["T(%)",0.3]': np.diag([1, np.exp(-0.3j)]),
    'QRot["G(%)",0.3]': np.exp(-0.3j) * np.eye(2),
    'QRot["Rz(%)",0.3]': exponential(Z, 0.15),
}


def block(wires, body, outputs=None):
    def typed(numbers):
        return ", ".join(f"{wire}:Qbit" for wire in numbers) or "none"

    return f"Inputs: {typed(wires)}\n{body}\nOutputs: {typed(wires if outputs is None else outputs)}\n"


def subroutine(name, *arguments):
    return f'\nSubroutine: "{name}"\nShape: "Q"\nControllable: yes\n{block(*arguments)}'


def call(name, wires="(0,1) -> (0,1)", repeats="", inverse=""):
    return f'Subroutine{repeats}["{name}", shape "Q"]{inverse} {wires}'


H0, T0, T1, CNOT = 'QGate["H"](0)', 'QGate["T"](0)', 'QGate["T"](1)', 'QGate["not"](1) with controls=[+0]'
STEP = subroutine("step", [5, 7], 'QGate["H"](5)\nQGate["T"](5)\nQGate["not"](7) with controls=[+5]')
WITH_ANCILLA = (
    'QInit0(2)\nQGate["not"](2) with controls=[+0]\nQGate["S"](2)\nQGate["not"](2) with controls=[+0]\nQTerm0(2)'
)
ON_A_WIRE = 'QGate["not"](2) with controls=[+0]\nQGate["S"](2)\nQGate["not"](2) with controls=[+0]\n'


def test_no_name_is_left_out():
    tables = quipper._SAME_AS, quipper._ON_ONE_WIRE, quipper._ON_TWO_WIRES, quipper._ROTATIONS
    assert {gate.split('"')[1] for gate in MATRICES} == {"multinot"}.union(*tables)


@pytest.mark.parametrize(("gate", "matrix"), MATRICES.items(), ids=list(MATRICES))
def test_a_gate_plain_and_inverted_under_controls(gate, matrix):
    wires = [2, 3][: len(matrix) // 2]
    listed, unitary = ",".join(map(str, wires)), UnitaryGate(big_endian(matrix))
    plain, controlled = QuantumCircuit(4), QuantumCircuit(4)
    plain.append(unitary, wires)
    controlled.append(unitary.adjoint().control(2, ctrl_state=0b01, annotated=True), [0, 1, *wires])
    assert_is_the_circuit(block(range(4), f"{gate}({listed}) with nocontrol"), plain, read=read_quipper)
    assert_is_the_circuit(block(range(4), f"{gate}*({listed}) with controls=[+0, -1]"), controlled, read=read_quipper)


@pytest.mark.parametrize("seed", range(8))
def test_what_pyzx_writes_has_the_graph_that_pyzx_reads(seed):
    random.seed(seed)
    circuit = pyzx.generate.CNOT_HAD_PHASE_circuit(4, 30, clifford=seed % 2)
    circuit.add_gate("TOF", *random.sample(range(4), 3))
    circuit.add_gate("XPhase", 0, pyzx.gates.Fraction(1, 2))
    circuit.add_gate("CCZ", *random.sample(range(4), 3))
    for pauli in (False, True):
        expected = fdgen.from_pyzx(circuit, pauli=pauli)
        assert graph_parts(load_text(circuit.to_quipper(), pauli=pauli)) == graph_parts(expected)


@pytest.mark.parametrize(
    ("text", "twin"),
    [
        (block([0, 1], call("step", repeats="(x2)")) + STEP, block([0, 1], f"{H0}\n{T0}\n{CNOT}\n" * 2)),
        (block([0, 1], call("step", inverse="*")) + STEP, block([0, 1], f'{CNOT}\nQGate["T"]*(0)\n{H0}')),
        (
            block([0, 1], call("s", "(1) -> (1) with controls=[+0]"))
            + subroutine("s", [0], f'{H0} with nocontrol\nQGate["Z"](0)\n{H0} with nocontrol'),
            block([0, 1], 'QGate["H"](1)\nQGate["Z"](1) with controls=[+0]\nQGate["H"](1)'),
        ),
        (block([0, 1], f"{WITH_ANCILLA}\n{WITH_ANCILLA}"), block([0, 1, 2], ON_A_WIRE * 2)),
        (
            block([0, 1], call("s", repeats="(x2)")) + subroutine("s", [0, 1], WITH_ANCILLA),
            block([0, 1, 2], ON_A_WIRE * 2),
        ),
        (block([], f"QInit0(0)\nQInit1(1)\n{CNOT}", [0, 1]), block([0, 1], f'QGate["not"](1)\n{CNOT}')),
        (
            block([3, 9], 'Comment["a (\\"note"](3:"x[0]", 9:"y")\nQGate["T"](9)\nQMeas(9)\nQDiscard(3)', [9]),
            block([0, 1], T1),
        ),
        (
            block([0], f"GPhase() with t=0.5 with controls=[+0] with anchors=[0]\n{H0}"),
            block([0], f'QGate["S"](0)\n{H0}'),
        ),
    ],
    ids=range(8),
)
def test_subroutines_ancillas_and_read_out(text, twin):
    assert_same_graphs(text, twin)


@pytest.mark.parametrize("reduce", [False, True])
def test_a_subroutine_that_hands_its_wires_back_crossed_swaps_the_outputs(reduce):
    text = block([0, 1], call("cross")) + subroutine("cross", [0, 1], "", [1, 0])
    graph = load_text(text, reduce=reduce)
    assert graph.outputs == graph.inputs[::-1]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (block([0], 'QGate["mystery"](0)'), "line 2: the gate 'mystery' is not known on 1 wire"),
        (block([0], 'QGate["H"](0); [1]'), "line 2: this is no line of Quipper's that is read"),
        (block([0], 'QGate["H"](1)'), "line 2: wire 1 does not exist here"),
        (block([0], 'QGate["H"](0) with controls=[+0]'), "line 2: a gate names one qubit twice"),
        (block([0], f"QMeas(0)\n{H0}"), "line 3: a gate follows the mid-circuit measurement of line 2"),
        (block([0, 1], f"QMeas(1)\n{H0} with controls=[+1c]"), "line 3: a gate is controlled by the measured wire 1"),
        (block([0], "CInit0(1)"), "line 2: `CInit` works on classical bits"),
        (block([0], "QInit0(0)"), "line 2: wire 0 exists already"),
        (block([0], "QInit0(1)"), "line 3: these are not the wires that exist here"),
        (f"Inputs: 0:Qbit\n{H0}\n", "line 1: these `Inputs:` have no `Outputs:`"),
        ("Inputs: 0:Cbit\nOutputs: 0:Cbit", "line 1: wire 0 is a classical input"),
        (block([0], H0) + H0, "line 4: a line that starts with `Subroutine:` must stand here"),
        (block([0, 1], call("step")), "line 2: the subroutine 'step' is not defined"),
        (block([0, 1], call("step", repeats="(x160000400)")) + STEP, "line 2: a circuit may expand to at most"),
        (block([0, 1], call("s")) + subroutine("s", [0, 1], call("s")), "at most 400 deep"),
        (block([0, 1], call("step", "(0) -> (0)")) + STEP, "line 2: the subroutine takes 2 wires, got 1"),
    ],
    ids=range(16),
)
def test_a_refusal_has_the_line_and_the_cause(text, message):
    assert message in refusal_of(text)
