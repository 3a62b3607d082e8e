"""Every DITQASM gate, as MQT Qudits writes it, against the matrix that MQT Qudits gives it."""

import itertools

import numpy as np
import pytest
from mqt.qudits.quantum_circuit import QuantumCircuit

import fdgen
from fdgen.formats.ditqasm import GATES, read_ditqasm
from fdgen.formats.qudit_graph import Clock, ControlledZ, Fourier, Phases, Shear
from tests.helpers import graph_parts, load_text, refusal_of
from tests.helpers.matrices import assert_equal_up_to_phase

CALLS = {
    "h": lambda c, d: c.h(0),
    "x": lambda c, d: c.x(0),
    "z": lambda c, d: c.z(0),
    "s": lambda c, d: c.s(0),
    "rz": lambda c, d: c.rz(0, [d - 1, 0, 0.7]),
    "virtrz": lambda c, d: c.virtrz(0, [1, -2.1]),
    "rxy": lambda c, d: c.r(0, [d - 1, 0, 0.9, 2.3]),
    "rxy, past a turn": lambda c, d: c.r(0, [0, 1, -7.5, -0.4]),
    "rh": lambda c, d: c.rh(0, [0, d - 1]),
    "noisex": lambda c, d: c.noisex(0, [0, 1]),
    "noisey": lambda c, d: c.noisey(0, [d - 2, d - 1]),
    "pm, affine": lambda c, d: c.pm(0, [(1 - x) % d for x in range(d)]),
    "pm": lambda c, d: c.pm(0, np.random.default_rng(4).permutation(d).tolist()),
    "csum": lambda c, d: c.csum([0, 1]),
    "csum, upward": lambda c, d: c.csum([1, 0]),
    "cx": lambda c, d: c.cx([0, 1]),
    "cx, on other levels": lambda c, d: c.cx([1, 0], [0, d - 1, 0, 0.8]),
    "ls": lambda c, d: c.ls([0, 1], [1.3]),
    "ms": lambda c, d: c.ms([0, 1], [1.3]),
    "ms, Clifford": lambda c, d: c.ms([0, 1], [np.pi]),
}
GELL_MANN = {f"gell {kind}": lambda c, d, kind=kind: c.gellmann(0, [0, 1, kind]) for kind in "sad"}
CASES = [*itertools.product(CALLS, [2, 3, 5, 11]), *itertools.product(GELL_MANN, [2])]


def matrix_of(circuit):
    """From the definitions of the operations. The first qudit is the most significant."""
    d, count = circuit.d, circuit.qudits
    omega, levels = np.exp(2j * np.pi / d), np.indices([d] * count)
    state = np.eye(d**count, dtype=complex).reshape(*[d] * count, -1)
    for operation in circuit.operations:
        match operation:
            case Fourier(qudit, weight):
                transform = omega ** (weight * np.outer(range(d), range(d))) / np.sqrt(d)
                state = np.moveaxis(np.tensordot(transform, state, (1, qudit)), 0, qudit)
                continue
            case Clock(qudit, power):
                diagonal = omega ** (power * levels[qudit])
            case Shear(qudit):
                diagonal = 1j ** levels[qudit] if d == 2 else omega ** (levels[qudit] * (levels[qudit] + 1) // 2)
            case ControlledZ(control, target):
                diagonal = omega ** (levels[control] * levels[target])
            case Phases(weights, angles):
                sums = sum(weight * levels[qudit] for qudit, weight in weights.items()) % d
                diagonal = np.exp(1j * np.array([angles.get(value, 0.0) for value in range(d)]))[sums]
        state = state * diagonal[..., None]
    return state.reshape(d**count, -1)


def assert_is_the_pattern(text, expected):
    assert_equal_up_to_phase(matrix_of(read_ditqasm(text)), expected)
    for pauli in (False, True):
        graph = load_text(text, pauli=pauli)
        pattern = fdgen.load_pattern("input.txt", pauli=pauli)
        assert graph_parts(pattern.graph) == graph_parts(graph)
        assert_equal_up_to_phase(fdgen.to_matrix(pattern), expected)


def test_no_gate_is_left_out():
    # MQT Qudits has no `cz`. It is held against its definition among the tests that need no extra.
    assert {name.split(",")[0].split()[0] for name, _ in CASES} == GATES.keys() - {"cz"}


@pytest.mark.parametrize(("name", "d"), CASES)
def test_an_exported_gate_has_its_matrix_and_a_flow(name, d):
    circuit = QuantumCircuit(2, [d, d], 0)
    gate = (CALLS | GELL_MANN)[name](circuit, d)
    # MQT Qudits can write a Gell-Mann matrix, but does not add it to the circuit.
    text = circuit.to_qasm() if circuit.instructions else f"DITQASM 2.0; qreg q[2]; {gate.__qasm__()}"
    assert_is_the_pattern(text, gate.to_matrix(identities=2))
    for pauli in (False, True):
        graph = load_text(text, pauli=pauli)
        assert (graph.d, len(graph.inputs), len(graph.outputs)) == (d, 2, 2)
        fdgen.check_flow(graph, fdgen.find_flow(graph))


@pytest.mark.parametrize(("name", "d"), [(name, d) for name, d in CASES if d < 11])
def test_a_gate_under_controls(name, d):
    circuit = QuantumCircuit(2, [d, d], 0)
    gate = (CALLS | GELL_MANN)[name](circuit, d)
    call = gate.__qasm__().strip("; \n")
    text = f"DITQASM 2.0;\nqreg q [3]{[d] * 3};\n{call} ctl q[2] q[1] [0, {d - 1}];"
    if not isinstance(gate.target_qudits, int):
        assert "only a gate on one qudit" in refusal_of(text)
        return
    chosen = np.zeros(d * d)
    chosen[(d - 1) * d] = 1
    expected = np.kron(gate.to_matrix(), np.diag(chosen)) + np.kron(np.eye(d), np.diag(1 - chosen))
    assert_is_the_pattern(text, expected)


@pytest.mark.parametrize("name", ["cx, on other levels", "pm, affine", "ls", "rxy"])
def test_the_graph_computes_the_operations(name):
    """With every angle 0 in both. A gadget then leaves the qudits alone, if it gets the outcome of the value 0."""
    d, circuit = 3, QuantumCircuit(2, [3, 3], 0)
    CALLS[name](circuit, d)
    read = read_ditqasm(circuit.to_qasm())
    graph = load_text(circuit.to_qasm())
    on_wires = [vertex for vertex in range(graph.n) if graph.labels[vertex, 0] == 0]
    values = np.zeros((d ** len(on_wires), graph.n), int)
    values[:, on_wires] = list(itertools.product(range(d), repeat=len(on_wires)))
    amplitudes = np.exp(2j * np.pi / d * (values @ np.triu(graph.adjacency.astype(int)) * values).sum(axis=1))
    matrix = np.zeros((d * d, d * d), complex)
    np.add.at(matrix, (values[:, graph.outputs] @ [d, 1], values[:, graph.inputs] @ [d, 1]), amplitudes)
    without_angles = [operation for operation in read.operations if isinstance(operation, Fourier | ControlledZ)]
    assert_equal_up_to_phase(matrix / np.linalg.norm(matrix[:, 0]), matrix_of(read._replace(operations=without_angles)))
    sums = [operation.weights for operation in read.operations if isinstance(operation, Phases)]
    gadgets = [row[row != 0].tolist() for row in graph.adjacency[graph.labels[:, 0] != 0]]
    assert [sorted(weights) for weights in gadgets] == [
        sorted(weight % d for weight in weights.values()) for weights in sums if len(weights) > 1
    ]
