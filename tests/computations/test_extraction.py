import itertools
from pathlib import Path

import numpy as np
import pytest

import fdgen
from fdgen.computations import greedy
from tests.helpers import PAPER_FILE, cli, graph_of
from tests.helpers.matrices import assert_equal_up_to_phase, circuit_matrix, random_circuit, simulated, varied_patterns

HEADER = "DITQASM 2.0; qreg q[3][3,3,3];"


@pytest.mark.parametrize(("d", "most"), [(2, 10), (3, 7), (5, 5), (7, 4)])
def test_the_circuit_has_the_map_of_the_definition(d, most):
    for seed, pattern in enumerate(varied_patterns(d, 60, most)):
        circuit = fdgen.extract(pattern, seed=seed)
        assert_equal_up_to_phase(circuit_matrix(circuit), simulated(pattern))
        fdgen.check_circuit(pattern, circuit)


@pytest.mark.parametrize(("d", "wires"), [(2, 6), (3, 4), (5, 3)])
@pytest.mark.parametrize("family", ["uniform", "sparse", "circuit", "reduced"])
def test_longer_circuits_keep_their_map(d, wires, family):
    for seed, kind in enumerate(["generic", "clifford+t", "clifford", "clifford+t"]):
        graph = fdgen.generate(50, d, wires - (seed == 3), wires, seed, family=family)
        pattern = fdgen.random_pattern(graph, seed, kind)
        circuit = fdgen.extract(pattern, effort=2)
        assert_equal_up_to_phase(circuit_matrix(circuit), fdgen.to_matrix(pattern))
        assert (circuit.non_clifford_gates == 0) == (kind == "clifford")


@pytest.mark.parametrize("inputs", [3, 1])
def test_more_rotations_than_are_in_view_keep_their_map(inputs, monkeypatch):
    monkeypatch.setattr(greedy, "_MOST_ROTATIONS_IN_VIEW", 7)
    pattern = fdgen.random_pattern(fdgen.generate(60, 3, inputs, 3, family="uniform"))
    assert_equal_up_to_phase(circuit_matrix(fdgen.extract(pattern)), fdgen.to_matrix(pattern))


@pytest.mark.parametrize("d", [257, 65521])
def test_a_large_prime_is_extracted_and_proved(d):
    pattern = fdgen.random_pattern(fdgen.generate(20, d, 4, 5))
    fdgen.check_circuit(pattern, fdgen.extract(pattern))


@pytest.mark.parametrize("d", [2, 3])
def test_wires_that_cross_end_where_they_should(d):
    for order in itertools.permutations(range(3)):
        pattern = fdgen.Pattern(graph_of(3, {}, [0, 1, 2], order, {}, d), np.zeros((3, d)))
        circuit = fdgen.extract(pattern)
        assert_equal_up_to_phase(circuit_matrix(circuit), simulated(pattern))
        n_moved = sum(wire != place for place, wire in enumerate(order))
        assert circuit.two_qudit_gates <= 3 * max(n_moved - 1, 0)


@pytest.mark.parametrize("pauli", [False, True])
def test_no_circuit_comes_out_worse_than_it_went_in(pauli, monkeypatch):
    # Without the windows, only the wires of the circuit itself can keep that promise.
    monkeypatch.setattr("fdgen.computations.extraction._ROUNDS_FOR_AN_EFFORT", 0)
    for seed in range(12):
        fdgen.save_circuit(random_circuit(3, 5, 80, seed), "given.qasm")
        with Path("given.qasm").open("a") as file:
            file.write("ls (0.4) q[0], q[3]; h q[3]; ms (0.2) q[3], q[1]; z q[2] ctl q[0] q[4] [1, 2];")
        given, pattern = fdgen.load_circuit("given.qasm"), fdgen.load_pattern("given.qasm", pauli=pauli)
        circuit = fdgen.extract(pattern)
        assert circuit.two_qudit_gates <= given.two_qudit_gates
        assert circuit.non_clifford_gates <= given.non_clifford_gates
        fdgen.check_circuit(pattern, circuit)


@pytest.mark.parametrize(
    ("calls", "counts"),
    [
        ("virtrz (1, 0.3) q[0]; csum q[0], q[1]; virtrz (1, -0.3) q[0]; csum q[0], q[1]; csum q[0], q[1];", (0, 0)),
        ("virtrz (1, 0.3) q[0]; x q[0]; h q[0]; h q[0]; virtrz (1, -0.3) q[0];", (0, 0)),
        ("virtrz (1, 0.3) q[0]; h q[0]; virtrz (1, -0.3) q[0];", (0, 2)),
        ("ls (0.3) q[0], q[1]; ls (0.5) q[1], q[2]; ls (-0.3) q[1], q[0];", (2, 1)),
    ],
)
def test_rotations_merge_just_where_they_may(calls, counts):
    Path("given.qasm").write_text(HEADER + calls, "utf-8")
    circuit = fdgen.extract(fdgen.load_pattern("given.qasm"))
    assert (circuit.two_qudit_gates, circuit.non_clifford_gates) == counts
    assert_equal_up_to_phase(circuit_matrix(circuit), circuit_matrix(fdgen.load_circuit("given.qasm")))


def test_a_seed_fixes_the_circuit_and_effort_shortens_it():
    pattern = fdgen.random_pattern(fdgen.generate(128, 3, 8, 8, family="reduced"))
    usual = fdgen.extract(pattern)
    assert usual == fdgen.extract(pattern, 1, 0) != fdgen.extract(pattern, seed=1)
    assert fdgen.extract(pattern, effort=30).two_qudit_gates < 0.97 * usual.two_qudit_gates


def test_bad_arguments_are_refused():
    graph = fdgen.generate(6, 3, 2, 2)
    with pytest.raises(fdgen.InputError, match="random_pattern gives a graph its angles"):
        fdgen.extract(graph)
    with pytest.raises(fdgen.InputError, match="effort must be at least 1"):
        fdgen.extract(fdgen.random_pattern(graph), effort=0)
    with pytest.raises(fdgen.InputError, match="at most 1,024 wires, got 1,025"):
        fdgen.extract(fdgen.random_pattern(fdgen.generate(2050, 2, 1025, 1025, family="circuit", storage="edges")))


# The command


def test_the_command_tells_both_counts_and_writes_the_map():
    calls = "virtrz (1, 0.3) q[0]; csum q[0], q[1]; virtrz (2, 0.1) q[0];" * 4
    Path("given.qasm").write_text(f"{HEADER} creg c[3]; {calls} measure q[0] -> c[0];", "utf-8")
    result = cli("extract", "given.qasm", "--out", "new/short.qasm")
    assert result.stdout.splitlines() == [
        "Before: 4 two-qudit gates, 5 non-Clifford gates",
        "After: 1 two-qudit gate, 1 non-Clifford gate",
        f"Circuit: {Path('new/short.qasm')} (checked)",
    ]
    assert "has none of the measurements of given.qasm" in result.stderr
    given, short = map(fdgen.load_circuit, ("given.qasm", "new/short.qasm"))
    assert_equal_up_to_phase(circuit_matrix(short), circuit_matrix(given))


def test_the_command_takes_a_pattern_from_standard_input():
    pattern = fdgen.random_pattern(fdgen.generate(7, 3, 1, 2))
    fdgen.save_pattern(pattern, "pattern.json")
    result = cli("extract", "-", "--out", "circuit.qasm", stdin=Path("pattern.json").read_text("utf-8"))
    assert result.stdout.startswith("After: ")
    assert "From q[1] on, the wires must start at the level 0" in Path("circuit.qasm").read_text("utf-8")
    assert_equal_up_to_phase(circuit_matrix(fdgen.load_circuit("circuit.qasm"))[:, ::3], simulated(pattern))


def test_the_command_writes_nothing_that_is_wrong_or_over_its_own_input(monkeypatch):
    Path("given.qasm").write_text(text := f"{HEADER} csum q[0], q[1];", "utf-8")
    assert "is the file that is read" in cli("extract", "given.qasm", "--out", "./given.qasm", code=2).stderr
    assert "only to a file" in cli("extract", "given.qasm", "--out", "-", code=2).stderr
    assert "must end in .qasm" in cli("extract", "given.qasm", "--out", "short.json", code=2).stderr
    assert "'angles' is missing" in cli("extract", PAPER_FILE, "--out", "short.qasm", code=2).stderr
    monkeypatch.setattr("fdgen.interop.circuit_file.extract", lambda *_, **__: fdgen.Circuit([], d=3, wires=3))
    assert "the circuit is wrong" in cli("extract", "given.qasm", "--out", "short.qasm", code=1).stderr
    assert [path.read_text("utf-8") for path in Path().iterdir()] == [text]
