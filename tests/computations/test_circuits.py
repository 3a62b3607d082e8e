"""Circuits, their files, and checking one against a pattern."""

import itertools
import pickle
from pathlib import Path

import numpy as np
import pytest

import fdgen
from fdgen import Gate
from tests.helpers import PAPER_FILE
from tests.helpers.matrices import assert_equal_up_to_phase, circuit_matrix, random_circuit, simulated

# Circuits and their files


@pytest.mark.parametrize("d", [2, 3, 5, 7])
def test_the_matrix_of_a_circuit_is_the_product_of_its_gates(d):
    for seed in range(10):
        gates = random_circuit(d, 3, 25, seed).gates
        circuit = fdgen.Circuit(gates, d=d, wires=3, inputs=seed % 4)
        assert_equal_up_to_phase(fdgen.to_matrix(circuit), circuit_matrix(circuit))
        assert circuit == pickle.loads(pickle.dumps(circuit)) != fdgen.Circuit(gates[1:], d=d, wires=3)


@pytest.mark.parametrize("d", [3, 5, 7])
def test_a_saved_circuit_keeps_its_matrix_and_its_counts(d):
    for seed in range(10):
        circuit = random_circuit(d, 2, 20, seed)
        fdgen.save_circuit(circuit, "circuit.ditqasm")
        loaded = fdgen.load_circuit("circuit.ditqasm")
        assert_equal_up_to_phase(circuit_matrix(loaded), circuit_matrix(circuit))
        assert loaded.two_qudit_gates == circuit.two_qudit_gates == sum(gate.name == "sum" for gate in circuit.gates)
        assert loaded.non_clifford_gates <= circuit.non_clifford_gates


def test_every_gate_of_ditqasm_has_the_matrix_of_its_pattern():
    calls = (
        "ls (0.3) q[0], q[1]; pm (2, 4, 1, 3, 0) q[0]; s q[1]; rxy (0, 3, 0.4, 1.1) q[1]; cz q[1], q[0]; cx q[0], q[1];"
    )
    Path("gates.qasm").write_text(f"DITQASM 2.0; qreg q[2][5,5]; {calls}", "utf-8")
    expected = fdgen.to_matrix(fdgen.load_pattern("gates.qasm"))
    assert_equal_up_to_phase(circuit_matrix(fdgen.load_circuit("gates.qasm")), expected)


@pytest.mark.parametrize(
    ("d", "turns", "count"),
    [
        (2, [0, 1 / 4], 0),
        (2, [0.1, 0.6], 0),
        (2, [0, 1 / 8], 1),
        (2, [0, 1e-9], 1),
        (3, [0, 1 / 3, 1 / 3], 0),
        (3, [0, 1 / 9, 8 / 9], 1),
        (3, [0, 1 / 2, 0], 1),
        (5, np.arange(5) ** 2 / 5, 0),
        (5, np.arange(5) ** 3 / 5, 1),
    ],
)
def test_only_quadratic_phases_are_clifford(d, turns, count):
    gate = Gate("phases", (0,), angles=tuple(2 * np.pi * np.array(turns)))
    assert fdgen.Circuit([gate], d=d, wires=1).non_clifford_gates == count


@pytest.mark.parametrize(
    ("gate", "cause"),
    [
        (("sum", (0, 1)), "it must be a Gate"),
        (Gate("fourrier", (0,)), "did you mean 'fourier'"),
        (Gate("sum", (0, 0)), "two different wires"),
        (Gate("clock", 0), "a tuple of one wire"),
        (Gate("clock", (2,)), "a wire must be at most 1"),
        (Gate("fourier", (0,), 3), "no multiple of d = 3"),
        (Gate("clock", (0,), 0.5), "whole number"),
        (Gate("clock", (0,), angles=(0, 1, 2)), "takes no angles"),
        (Gate("phases", (0,), angles=(0, 1)), "d = 3 angles"),
        (Gate("phases", (0,), angles=(0, 1, np.nan)), "finite"),
    ],
)
def test_a_bad_gate_is_refused_with_its_place(gate, cause):
    with pytest.raises(fdgen.InputError, match=rf"^gates\[1\]: .*{cause}"):
        fdgen.Circuit([Gate("shift", (0,), -1), gate], d=3, wires=2)


def test_what_cannot_be_saved_or_loaded_is_refused():
    circuit = random_circuit(3, 2, 5, 0)
    with pytest.raises(fdgen.InputError, match=r"written as DITQASM, so the name must end in \.qasm"):
        fdgen.save_circuit(circuit, "circuit.json")
    with pytest.raises(fdgen.InputError, match="extract gives a pattern's"):
        fdgen.save_circuit(fdgen.random_pattern(fdgen.generate(4, 3, 1, 1)), "circuit.qasm")
    with pytest.raises(fdgen.InputError, match="is a graph or a diagram, and no circuit"):
        fdgen.load_circuit(PAPER_FILE)
    assert list(Path().iterdir()) == []


# Checking


def with_gates(circuit, gates):
    return fdgen.Circuit(gates, d=circuit.d, wires=circuit.wires, inputs=circuit.inputs)


def faulty_twins(circuit, count):
    """With a gate dropped, with an angle changed, and with two wires swapped from some gate on."""
    generator = np.random.default_rng(0)
    gates = list(circuit.gates)
    rotations = [place for place, gate in enumerate(gates) if gate.name == "phases"]
    for _ in range(count):
        place = generator.integers(len(gates))
        yield with_gates(circuit, gates[:place] + gates[place + 1 :])
        swap = {0: 1, 1: 0}
        later = [gate._replace(wires=tuple(swap.get(wire, wire) for wire in gate.wires)) for gate in gates[place:]]
        swapping = [Gate("sum", (0, 1)), Gate("sum", (1, 0), -1), Gate("sum", (0, 1))]
        yield with_gates(circuit, [*gates[:place], *swapping, *later])
        place = generator.choice(rotations)
        turned = gates[place]._replace(angles=(gates[place].angles[0] + 1e-4, *gates[place].angles[1:]))
        yield with_gates(circuit, [*gates[:place], turned, *gates[place + 1 :]])


@pytest.mark.parametrize("d", [2, 3, 5])
@pytest.mark.parametrize("inputs", [0, 1, 2])
def test_the_verdict_on_a_planted_fault_is_that_of_the_matrices(d, inputs):
    pattern = fdgen.random_pattern(fdgen.generate({2: 12, 3: 8, 5: 6}[d], d, inputs, 2, family="uniform"))
    expected = simulated(pattern)
    n_wrong = 0
    for twin in faulty_twins(fdgen.extract(pattern), 15):
        # A fault can be harmless on a wire that is still at the level 0.
        if np.isclose(abs(np.vdot(circuit_matrix(twin), expected)), d**inputs, rtol=0, atol=1e-12):
            fdgen.check_circuit(pattern, twin)
        else:
            with pytest.raises(fdgen.WrongCircuitError):
                fdgen.check_circuit(pattern, twin)
            n_wrong += 1
    assert n_wrong >= 30


@pytest.mark.parametrize(("d", "keys"), [(2, {}), (3, {"family": "sparse"}), (251, {"family": "circuit"})])
def test_forty_wires_are_proved_and_their_faults_are_shown_wrong(d, keys):
    pattern = fdgen.random_pattern(fdgen.generate(130, d, 40, 40, **keys))
    circuit = fdgen.extract(pattern)
    fdgen.check_circuit(pattern, circuit)
    for twin in faulty_twins(circuit, 4):
        with pytest.raises(fdgen.WrongCircuitError, match="the circuit is wrong"):
            fdgen.check_circuit(pattern, twin)


def test_forty_wires_with_fewer_inputs_are_proved_and_a_fault_never_passes():
    pattern = fdgen.random_pattern(fdgen.generate(130, 3, 10, 40))
    circuit = fdgen.extract(pattern)
    fdgen.check_circuit(pattern, circuit)
    with pytest.raises(fdgen.WrongCircuitError):
        fdgen.check_circuit(pattern, with_gates(circuit, [Gate("clock", (0,)), *circuit.gates]))
    with pytest.raises(fdgen.NotProvedError):
        fdgen.check_circuit(pattern, with_gates(circuit, [*circuit.gates, Gate("fourier", (0,))]))


def rewritten(wires, groups, error=0):
    """T on every parity of four qubits is the identity, though none of those rotations merge."""
    pattern = fdgen.random_pattern(fdgen.generate(3 * wires, 2, wires, wires, family="circuit"))
    gates = list(fdgen.extract(pattern).gates)
    for group, subset in itertools.product(range(groups), range(1, 16)):
        first, *others = (4 * group + wire for wire in range(4) if subset >> wire & 1)
        gathering = [Gate("sum", (other, first)) for other in others]
        gates += [*gathering, Gate("phases", (first,), angles=(0, np.pi / 4 + error * (subset == 1))), *gathering]
    return pattern, fdgen.Circuit(gates, d=2, wires=wires)


@pytest.mark.parametrize(("wires", "groups"), [(4, 1), (12, 3), (40, 2)])
def test_other_rotations_for_the_same_map_are_decided_where_they_need_few_wires(wires, groups):
    pattern, circuit = rewritten(wires, groups)
    if wires == 4:
        assert_equal_up_to_phase(circuit_matrix(circuit), fdgen.to_matrix(pattern))
    fdgen.check_circuit(pattern, circuit)
    for gate in (Gate("clock", (0,)), Gate("shift", (wires - 1,)), Gate("sum", (0, wires - 1))):
        with pytest.raises(fdgen.WrongCircuitError):
            fdgen.check_circuit(pattern, with_gates(circuit, [*circuit.gates, gate]))
    with pytest.raises(fdgen.WrongCircuitError, match="on a random input"):
        fdgen.check_circuit(*rewritten(wires, groups, error=1e-3))


def test_what_cannot_be_decided_is_not_proved():
    with pytest.raises(fdgen.NotProvedError, match="as rounding can be"):
        fdgen.check_circuit(*rewritten(8, 1, error=4e-6))
    for error in (0, 1):
        with pytest.raises(fdgen.NotProvedError, match="states of 40 wires are too large"):
            fdgen.check_circuit(*rewritten(40, 10, error))


@pytest.mark.parametrize("d", [3, 5])
def test_a_qudit_gate_in_other_rotations_is_proved_on_forty_wires(d):
    header = f"DITQASM 2.0; qreg q[40][{','.join([str(d)] * 40)}];"
    around = "".join(f"h q[{j}]; csum q[{j}], q[{j + 1}]; virtrz (1, 0.{j + 1}) q[{j}];" for j in range(39))
    # The first two are one rotation of two levels, which the reader cuts in different ways.
    twins = ["rxy (0, 1, 0.8, 0.3) q[7];", "rxy (0, 1, -0.8, 0.3 + pi) q[7];", "rxy (0, 1, 0.8, 0.4) q[7];"]
    for name, call in zip(("first", "same", "other"), twins, strict=True):
        Path(name).write_text(header + around + call + around, "utf-8")
    pattern = fdgen.load_pattern("first")
    fdgen.check_circuit(pattern, "same")
    with pytest.raises(fdgen.WrongCircuitError, match="on a random input"):
        fdgen.check_circuit(pattern, "other")


@pytest.mark.parametrize("keys", [{"d": 5, "wires": 2}, {"d": 3, "wires": 3}, {"d": 3, "wires": 2, "inputs": 1}])
def test_a_circuit_of_another_shape_is_wrong(keys):
    with pytest.raises(fdgen.WrongCircuitError, match="the pattern has d = 3, 2 inputs and 2 outputs"):
        fdgen.check_circuit(fdgen.random_pattern(fdgen.generate(6, 3, 2, 2)), fdgen.Circuit([], **keys))


def test_angles_that_were_printed_with_eight_decimals_pass():
    pattern = fdgen.random_pattern(fdgen.generate(120, 3, 30, 30, family="sparse"))
    circuit = fdgen.extract(pattern)
    rounded = [gate._replace(angles=tuple(np.round(gate.angles, 8))) for gate in circuit.gates]
    fdgen.check_circuit(pattern, with_gates(circuit, rounded))
