"""Patterns in other libraries, and their diagrams and open graphs as patterns. Each must keep its matrix."""

import random
from fractions import Fraction
from pathlib import Path

import cirq
import graphix
import networkx as nx
import numpy as np
import pytest
import pyzx
from graphix.clifford import Clifford
from graphix.measurements import Measurement
from graphix.opengraph import OpenGraph
from graphix.parameter import Placeholder
from graphix.sim.statevec import Statevector

import fdgen
from tests.helpers import graph_of, graph_parts
from tests.helpers.circuits import V3
from tests.helpers.matrices import assert_equal_up_to_phase, assert_proportional, varied_patterns


def random_state(size, seed):
    real, imaginary = np.random.default_rng(seed).normal(size=(2, size))
    return (real + 1j * imaginary) / np.linalg.norm([real, imaginary])


# Cirq


@pytest.mark.parametrize(("d", "most"), [(2, 8), (3, 6), (5, 4), (7, 4)])
def test_cirq_gives_the_map_whatever_the_outcomes(d, most):
    outcomes = set()
    for seed, pattern in enumerate(varied_patterns(d, 28, most)):
        graph = pattern.graph
        qudits = cirq.LineQubit.range(graph.n) if d == 2 else cirq.LineQid.range(graph.n, dimension=d)
        order = [*graph.inputs, *graph.non_inputs.tolist()]
        state = random_state(d ** len(graph.inputs), seed)
        result = cirq.Simulator(seed=seed, dtype=np.complex128).simulate(
            fdgen.to_cirq(pattern),
            qubit_order=[qudits[vertex] for vertex in order],
            initial_state=np.kron(state, np.eye(d ** len(graph.non_inputs), 1)[:, 0]),
        )
        measured = {vertex: int(result.measurements[f"m{vertex}"][0]) for vertex in graph.non_outputs.tolist()}
        axes = [order.index(vertex) for vertex in (*measured, *graph.outputs)]
        left = result.final_state_vector.reshape((d,) * graph.n).transpose(axes)[tuple(measured.values())]
        assert_equal_up_to_phase(left.reshape(-1), fdgen.to_matrix(pattern) @ state)
        outcomes |= set(measured.values())
    assert outcomes == set(range(d))


def test_cirq_refuses_gates_that_would_not_fit():
    with pytest.raises(fdgen.InputError, match="needs about"):
        fdgen.to_cirq(fdgen.random_pattern(fdgen.generate(8, 65521, 1, 1)))


# graphix


def run_in_graphix(open_graph, state, seed):
    start = Statevector(state) if open_graph.input_nodes else []
    return open_graph.to_pattern().simulate(input_state=start, rng=np.random.default_rng(seed)).flatten()


@pytest.mark.filterwarnings("ignore:.*Pauli measurement:UserWarning")
def test_graphix_gives_the_map_and_gives_it_back():
    for seed, pattern in enumerate(varied_patterns(2, 120, 8)):
        matrix = fdgen.to_matrix(pattern)
        state = random_state(matrix.shape[1], seed)
        open_graph = fdgen.to_graphix(pattern)
        assert_equal_up_to_phase(run_in_graphix(open_graph, state, seed), matrix @ state)
        assert_equal_up_to_phase(fdgen.to_matrix(fdgen.from_graphix(open_graph, pauli=True, angles=True)), matrix)


@pytest.mark.parametrize("clifford", Clifford)
def test_the_clifford_gate_on_an_output_is_kept(clifford):
    measurements = {0: Measurement.XY(0.3), 1: -Measurement.Y}
    open_graph = OpenGraph(nx.path_graph(3), [0], [2], measurements, output_cliffords={2: clifford})
    state = random_state(2, 0)
    for pauli in (False, True):
        pattern = fdgen.from_graphix(open_graph, pauli=pauli, angles=True)
        assert graph_parts(pattern.graph) == graph_parts(fdgen.from_graphix(open_graph, pauli=pauli))
        assert_equal_up_to_phase(fdgen.to_matrix(pattern) @ state, run_in_graphix(open_graph, state, 0))


def test_a_circuit_that_graphix_transpiled_keeps_its_matrix():
    circuit = graphix.Circuit(3)
    circuit.rx(0, 0.3)
    circuit.ccx(0, 2, 1)
    circuit.ry(1, 0.7)
    circuit.cnot(1, 0)
    circuit.rz(2, -0.2)
    state = random_state(8, 0)
    expected = circuit.simulate(input_state=Statevector(state)).state.flatten()
    pattern = fdgen.from_graphix(circuit.transpile().pattern.to_opengraph(), angles=True)
    assert_equal_up_to_phase(fdgen.to_matrix(pattern) @ state, expected)


@pytest.mark.parametrize("measurement", [graphix.Plane.XY, graphix.Axis.X, Measurement.XY(Placeholder("a"))])
def test_graphix_must_give_each_angle(measurement):
    with pytest.raises(fdgen.InputError, match="the angle of node 0 is left open"):
        fdgen.from_graphix(OpenGraph(nx.path_graph(2), [0], [1], {0: measurement}), angles=True)


# pyzx


def test_a_diagram_has_the_matrix_with_its_scale_and_gives_it_back():
    for pattern in varied_patterns(2, 120, 8):
        diagram, matrix = fdgen.to_pyzx(pattern), fdgen.to_matrix(pattern)
        assert_equal_up_to_phase(diagram.to_matrix(), matrix, atol=1e-6)
        assert_equal_up_to_phase(fdgen.to_matrix(fdgen.from_pyzx(diagram, pauli=True, angles=True)), matrix, atol=1e-6)


def test_pyzx_extracts_from_the_diagram_as_it_is():
    patterns = list(varied_patterns(2, 200, 14, square=True))
    for pattern in patterns:
        circuit = pyzx.extract_circuit(fdgen.to_pyzx(pattern))
        assert_proportional(circuit.to_matrix(), fdgen.to_matrix(pattern), atol=1e-6)
    assert sum([1, 1] in pattern.graph.labels.tolist() and not pattern.graph.pauli for pattern in patterns) > 30


@pytest.mark.parametrize("simplify", [lambda diagram: None, pyzx.clifford_simp, pyzx.full_reduce])
@pytest.mark.parametrize("pauli", [False, True])
def test_a_diagram_of_pyzx_keeps_its_matrix_as_an_object_and_in_a_file(simplify, pauli):
    for seed in range(25):
        random.seed(seed)
        diagram = pyzx.generate.cliffordT(3, 2 * seed, p_t=0.3)
        simplify(diagram)
        Path("diagram.json").write_text(diagram.to_json(), "utf-8")
        pattern = fdgen.from_pyzx(diagram, pauli=pauli, angles=True)
        assert graph_parts(pattern.graph) == graph_parts(fdgen.from_pyzx(diagram, pauli=pauli))
        assert_proportional(fdgen.to_matrix(pattern), diagram.to_matrix())
        for reduce in (False, True):
            loaded = fdgen.load_pattern("diagram.json", pauli=pauli, reduce=reduce)
            assert graph_parts(loaded.graph) == graph_parts(
                fdgen.load_graph("diagram.json", pauli=pauli, reduce=reduce)
            )
            assert_proportional(fdgen.to_matrix(loaded), diagram.to_matrix())


@pytest.mark.parametrize("hub", [0, Fraction(1, 2), 1, Fraction(3, 2)])
@pytest.mark.parametrize("leaf", [Fraction(1, 5), 0, Fraction(1, 2), 1, Fraction(3, 2)])
@pytest.mark.parametrize("pauli", [False, True])
def test_every_gadget_keeps_its_matrix(hub, leaf, pauli):
    graph = graph_of(3, {(0, 1): 1, (1, 2): 1}, [0], [1], {0: "XY", 2: "YZ"}, 2)
    if hub % 1:
        graph = graph_of(3, {(0, 1): 1, (1, 2): 1, (0, 2): 1}, [0], [1], {0: "XY", 2: "XZ"}, 2)
    diagram = fdgen.to_pyzx(graph)
    diagram.set_phase(2, hub)
    diagram.set_phase(3, leaf)
    assert_proportional(fdgen.to_matrix(fdgen.from_pyzx(diagram, pauli=pauli, angles=True)), diagram.to_matrix())


# Angles that a file leaves open


@pytest.mark.parametrize("reduce", [False, True])
@pytest.mark.parametrize("call", ["rx(2 * theta) q;", "pow(theta) @ s q;", "rz(sin(theta)) q;", "turn(theta) q;"])
def test_an_open_angle_is_refused_with_its_line(call, reduce):
    text = f"{V3}input float theta;\ngate turn(a) r {{ ry(a) r; }}\nqubit q;\nh q;\n{call}\nh q;\n"
    Path("open.qasm").write_text(text, "utf-8")
    assert fdgen.load_graph("open.qasm").n > 0
    with pytest.raises(fdgen.InputError, match=r"^open.qasm: line 7: .* is left open"):
        fdgen.load_pattern("open.qasm", reduce=reduce)


def test_an_open_angle_that_cancels_is_no_obstacle():
    Path("open.qasm").write_text(f"{V3}input float a;\nqubit q;\nrz(a) q;\nrz(pi - a) q;\n", "utf-8")
    assert_equal_up_to_phase(fdgen.to_matrix(fdgen.load_pattern("open.qasm")), np.diag([1, -1]))


def test_an_open_phase_in_a_picture_is_refused_with_its_line():
    circuit = pyzx.Circuit(1)
    circuit.add_gate("ZPhase", 0, Fraction(1, 4))
    picture = circuit.to_graph().to_tikz()
    Path("closed.tikz").write_text(picture, "utf-8")
    assert_proportional(fdgen.to_matrix(fdgen.load_pattern("closed.tikz")), circuit.to_matrix())
    (line,) = (number for number, text in enumerate(picture.splitlines(), start=1) if "frac" in text)
    Path("open.tikz").write_text(picture.replace(r"\frac{\pi}{4}", r"\alpha"), "utf-8")
    with pytest.raises(fdgen.InputError, match=f"^open.tikz: line {line}: .* is left open"):
        fdgen.load_pattern("open.tikz")


@pytest.mark.parametrize("convert", [fdgen.to_pyzx, fdgen.to_graphix])
def test_qubit_libraries_refuse_a_qutrit_pattern(convert):
    with pytest.raises(fdgen.InputError, match="d = 2"):
        convert(fdgen.random_pattern(fdgen.generate(4, 3, 1, 1)))
