import json
import random
from pathlib import Path

import networkx as nx
import pytest
import pyzx
from graphix import Circuit
from graphix.measurements import Measurement
from graphix.opengraph import OpenGraph as GraphixGraph
from hypothesis import given
from swiflow import pflow
from swiflow.common import PPlane

import fdgen
from fdgen.model.vertices import first_z_like_input
from tests.helpers import PAPER_FILE, any_graph, brute_force, cli, graphs


def test_networkx_round_trip_keeps_names_and_weights():
    graph = fdgen.load_graph(PAPER_FILE)
    converted = fdgen.to_networkx(graph)
    assert (converted["a"]["b"]["weight"], converted.nodes["d"]["label"]) == (4, (4, 2))
    back = fdgen.from_networkx(converted)
    assert (back, back.names) == (graph, graph.names)


def test_networkx_weight_0_is_no_edge():
    grid = nx.grid_2d_graph(1, 3)
    grid.add_edge((0, 0), (0, 2), weight=0)
    graph = fdgen.from_networkx(grid, [(0, 0)], [(0, 2)], {(0, 0): (0, 1), (0, 1): (0, 2)}, d=3)
    assert graph.adjacency.tolist() == [[0, 1, 0], [1, 0, 1], [0, 1, 0]]
    with pytest.raises(fdgen.InputError, match="inputs must be given"):
        fdgen.from_networkx(grid)


@given(graphs(d=[2], most=16))
def test_graphix_agrees_and_accepts_our_flows(graph):
    converted, flow = fdgen.to_graphix(graph), fdgen.find_flow(graph)
    assert fdgen.from_graphix(converted) == graph
    theirs = converted.to_gflow_or_none()
    assert (theirs is None) == (flow is None)
    if flow:
        fdgen.to_gflow(graph, flow).check_well_formed()
        assert fdgen.from_gflow(theirs).graph == graph
        assert fdgen.from_gflow(fdgen.to_gflow(graph, flow)) == flow


def test_a_graphix_circuit_has_flow():
    circuit = Circuit(2)
    circuit.cnot(0, 1)
    circuit.rx(1, 0.3)
    assert fdgen.find_flow(fdgen.from_graphix(circuit.transpile().pattern.to_opengraph()))


def test_a_pauli_measurement_is_read_as_planar():
    only_pauli = GraphixGraph(nx.Graph({0: [2], 1: []}), [0], [2], {0: Measurement.XY(0.1), 1: Measurement.Y})
    graph = fdgen.from_graphix(only_pauli)
    assert graph.labels[1].tolist() == [0, 1]
    assert only_pauli.to_pauliflow_or_none() is not None
    assert fdgen.find_flow(graph) is None


@given(graphs(d=[2], most=12, no_flow=[0.0]))
def test_pyzx_round_trip(graph):
    assert fdgen.from_pyzx(fdgen.to_pyzx(graph)) == graph


def test_reduced_clifford_t_circuits_have_flow():
    gadgets = 0
    for seed in range(60):
        random.seed(seed)
        diagram = pyzx.generate.cliffordT(2 + seed % 5, 3 * seed)
        assert fdgen.find_flow(fdgen.from_pyzx(diagram))
        pyzx.full_reduce(diagram)
        before = diagram.to_json()
        graph = fdgen.from_pyzx(diagram)
        assert fdgen.find_flow(graph)
        assert diagram.to_json() == before
        gadgets += graph.labels.tolist().count([1, 0])
    assert gadgets > 20


def test_find_reads_qasm_and_pyzx_json():
    qasm = 'OPENQASM 2.0;\ninclude "qelib1.inc";\nqreg q[4];\ncreg c[4];\nh q[0];\nccx q[0], q[1], q[2];\n'
    Path("plain.qasm").write_text(qasm)
    Path("measured.qasm").write_text(f"// saved\n{qasm}barrier q;\nmeasure q -> c;\n", "utf-16")
    Path("diagram.json").write_text(pyzx.Circuit.from_qasm(qasm.replace("creg c[4];", "")).to_graph().to_json())
    for name in ("plain.qasm", "measured.qasm", "diagram.json"):
        assert json.loads(cli("find", name, "--json").stdout)["has_flow"]
        assert len(fdgen.load_graph(name).inputs) == 4


def test_qubit_libraries_refuse_qudits():
    for convert in (fdgen.to_graphix, fdgen.to_pyzx):
        with pytest.raises(fdgen.InputError, match="needs d = 2, got d = 5"):
            convert(fdgen.load_graph(PAPER_FILE))


def test_graphix_and_swiflow_agree_on_pauli_flow():
    verdicts = set()
    for seed in range(300):
        graph = any_graph(seed, 2, 7, pauli=0.6)
        converted, flow = fdgen.to_graphix(graph), fdgen.find_flow(graph)
        assert fdgen.from_graphix(converted, pauli=True) == fdgen.from_networkx(fdgen.to_networkx(graph)) == graph
        assert fdgen.from_graphix(converted) == fdgen.planar_reading(graph)
        if first_z_like_input(graph) is not None or not graph.pauli:  # The peers do not define these alike.
            continue
        theirs = converted.to_pauliflow_or_none()
        assert (theirs is None) == (flow is None)
        planes = {vertex: getattr(PPlane, kind.name) for vertex, kind in converted.measurements.items()}
        by_swiflow = pflow.find(converted.graph, set(graph.inputs), set(graph.outputs), planes)
        assert brute_force.has_flow(graph) == (flow is not None)
        if by_swiflow and not flow:  # swiflow 0.0.1 lets an input correct itself.
            assert any(vertex in by_swiflow.f.get(vertex, ()) for vertex in graph.inputs)
        elif flow and not by_swiflow:  # It also gives up when every output is an input.
            assert set(graph.outputs) <= set(graph.inputs)
        verdicts.add(flow is None)
        if flow:
            fdgen.to_pauli_flow(graph, flow).check_well_formed()
            assert fdgen.from_pauli_flow(theirs).graph == graph
            assert fdgen.from_pauli_flow(fdgen.to_pauli_flow(graph, flow)) == flow
            assert fdgen.from_pyzx(fdgen.to_pyzx(graph), pauli=True) == graph
    assert verdicts == {True, False}


def test_a_planar_reading_without_flow_points_to_the_pauli_one(caplog):
    measurements = {0: Measurement.XY(0.1), 1: Measurement.XY(0.5)}
    only_pauli = GraphixGraph(nx.Graph({0: [2], 1: []}), [0], [2], measurements)
    assert "pauli=True" in fdgen.why_no_flow(fdgen.from_graphix(only_pauli)).reason
    assert fdgen.find_flow(fdgen.from_graphix(only_pauli)) is None
    assert "it has Pauli flow" in caplog.text
    Path("diagram.json").write_text(fdgen.to_pyzx(fdgen.from_graphix(only_pauli, pauli=True)).to_json())
    assert "--pauli" in cli("find", "diagram.json").stdout
    assert cli("find", "diagram.json", "--pauli").stdout.startswith("Flow of depth")


def test_a_circuits_pauli_angles_are_those_of_its_diagram():
    for seed in range(20):
        random.seed(seed)
        circuit = pyzx.generate.CNOT_HAD_PHASE_circuit(3, 40, clifford=seed % 2)
        Path("circuit.qasm").write_text(circuit.to_qasm())
        graph = fdgen.load_graph("circuit.qasm", pauli=True)
        assert graph == fdgen.from_pyzx(circuit, pauli=True)
        assert len(graph.pauli) == graph.n - 3 or not seed % 2
        assert fdgen.find_flow(graph)


def test_large_graphs_of_other_libraries_are_sparse():
    graph = fdgen.generate(17_000, 2, 8, 8, family="sparse", storage="edges")
    for convert, back in (
        (fdgen.to_networkx, fdgen.from_networkx),
        (fdgen.to_graphix, fdgen.from_graphix),
        (fdgen.to_pyzx, fdgen.from_pyzx),
    ):
        assert back(convert(graph)) == graph
    Path("long.qasm").write_text("OPENQASM 3.0; qubit[20] q; for int i in [1:900] { h q; cz q[0], q[1]; }")
    assert fdgen.find_flow(fdgen.load_graph("long.qasm")).correction.shape == (18_000, 18_000)
