"""Other libraries' objects give the graph that was meant, or a refusal that names the cause."""

import json
import random
from fractions import Fraction
from pathlib import Path

import networkx as nx
import numpy as np
import pytest
import pyzx
import sympy
from graphix import Circuit
from graphix.fundamentals import Axis, Plane
from graphix.measurements import Measurement
from graphix.opengraph import OpenGraph as GraphixGraph
from hypothesis import given
from swiflow import common as swiflow
from swiflow import pflow
from swiflow.common import PPlane

import fdgen
from fdgen.model.vertices import first_z_like_input
from tests.helpers import PAPER_FILE, any_graph, brute_force, cli, graph_parts, graphs, load_text

PATH = fdgen.OpenGraph([[0, 1, 0], [1, 0, 1], [0, 1, 0]], [0], [2], {0: "XY", 1: "XY"}, d=2)

WHOLE = sympy.Symbol("k", integer=True)


def converted(graph, **changes):
    first, *_, last = graph
    keys = {"inputs": [first], "outputs": [last], "labels": dict.fromkeys(graph, (0, 1)), "d": 2}
    return fdgen.from_networkx(graph, **keys | changes)


def weighted(*weights, **attributes):
    graph = nx.Graph(**attributes)
    graph.add_weighted_edges_from((vertex, vertex + 1, weight) for vertex, weight in enumerate(weights))
    return graph


def circuit_with(phase):
    circuit = pyzx.Circuit(1)
    circuit.add_gate("ZPhase", 0, phase)
    circuit.add_gate("HAD", 0)
    circuit.add_gate("T", 0)
    return circuit


@pytest.mark.parametrize(
    "graph",
    [
        nx.MultiGraph([(0, 1), (1, 2)]),
        nx.DiGraph([(0, 1), (1, 0), (1, 2)]),
        nx.MultiDiGraph([(0, 1), (1, 0), (1, 2)]),
        nx.from_numpy_array(PATH.adjacency > 0),
        weighted(np.True_, 3.0),
        nx.path_graph([1, "1", 2]),
        nx.path_graph([object(), object(), object()]),
    ],
)
def test_other_ways_to_hold_a_path(graph):
    assert converted(graph) == PATH


@pytest.mark.parametrize("kind", [nx.MultiGraph, nx.MultiDiGraph])
def test_parallel_edges_are_refused(kind):
    doubled = kind([(0, 1), (0, 1), (1, 2)])
    with pytest.raises(fdgen.InputError, match="parallel edges join 0 and 1"):
        converted(doubled)
    with pytest.raises(fdgen.InputError, match="parallel edges join 0 and 1"):
        fdgen.from_graphix(GraphixGraph(doubled, [0], [2], {0: Plane.XY, 1: Plane.XY}))


def test_nodes_are_matched_by_equality():
    nodes = [(0, 0), (0, 1), (0, 2)]
    graph = nx.Graph()
    graph.add_nodes_from(nodes)
    nx.add_path(graph, map(tuple, np.array(nodes)))
    assert converted(graph, inputs=[(0.0, np.int8(0))]) == PATH
    assert converted(graph).names == ("(0, 0)", "(0, 1)", "(0, 2)")


def test_a_set_of_nodes_is_in_the_order_of_the_graph():
    graph = converted(nx.path_graph("hgfedcba"), outputs=set("abcde"))
    assert graph.outputs == (3, 4, 5, 6, 7)


@pytest.mark.parametrize(
    ("nodes", "changes", "message"),
    [
        (["12", "1", "2"], {"inputs": "12"}, "inputs must be a list of nodes, got '12'"),
        (["a", "b", "c"], {"pauli": "ab"}, "pauli must be a list of nodes"),
        ([0, 1, (0, 1)], {"outputs": (0, 1)}, "outputs must be a list of nodes"),
        (range(3), {"inputs": 0}, "inputs must be a list of nodes"),
        (range(3), {"inputs": ["0"]}, r"inputs\[0\]: unknown vertex '0'"),
        (range(3), {"inputs": [[0]]}, r"inputs\[0\]: unknown vertex"),
        (range(2), {"inputs": [True, False]}, "unknown vertex True"),
        (range(3), {"labels": {"0": "XY"}}, "labels: unknown vertex '0'"),
        (range(3), {"labels": nx.path_graph(3).nodes.data("plane")}, "labels must be a dict"),
        (range(3), {"labels": ["XY", "XY"]}, "labels must be a dict"),
        (range(3), {"labels": {0: 0.25}}, "one of XY, YZ, XZ"),
        (range(3), {"weight": "wieght"}, "name an attribute that edges have"),
    ],
)
def test_an_argument_that_could_be_misread_is_refused(nodes, changes, message):
    with pytest.raises(fdgen.InputError, match=message):
        converted(nx.path_graph(nodes), **changes)


@pytest.mark.parametrize(("weight", "d"), [(2, 2), (4.0, 2), (-3, 3), (0.5, 2), ("heavy", 2)])
@pytest.mark.parametrize("stated", [{}, {"d": 5}])
def test_a_weight_that_vanishes_or_is_no_number_is_refused_with_the_way_out(weight, d, stated):
    graph = weighted(1, weight, **stated)
    with pytest.raises(fdgen.InputError, match=r"the edge 1 - 2: .*weight=None"):
        converted(graph, d=d)
    assert converted(graph, d=d, weight=None).adjacency.tolist() == PATH.adjacency.tolist()


def test_a_graph_that_states_its_d_has_its_weights_reduced():
    assert converted(weighted(3, 2, d=2)).adjacency.tolist() == [[0, 1, 0], [1, 0, 0], [0, 0, 0]]


def test_weights_may_have_another_name():
    graph = nx.Graph([(0, 1, {"cz": 2, "weight": 0.5}), (1, 2)])
    assert converted(graph, d=3, weight="cz").edges().weights.tolist() == [2, 1]


@pytest.mark.parametrize("member", [*Plane, *Axis, swiflow.Plane.YZ, swiflow.PPlane.XZ, swiflow.PPlane.Y], ids=repr)
def test_an_enum_is_the_label_of_its_name(member):
    name = repr(member).partition(".")[2]
    by_name = fdgen.OpenGraph(PATH.adjacency, [0], [2], {0: "XY", 1: name}, d=2)
    assert fdgen.OpenGraph(PATH.adjacency, [0], [2], {0: "XY", 1: member}, d=2) == by_name
    assert converted(nx.path_graph(3), labels={0: "XY", 1: member}) == by_name


@pytest.mark.parametrize("edges_key", ["edges", "links"])
def test_node_link_json_is_read(edges_key):
    graph = fdgen.load_graph(PAPER_FILE)
    text = json.dumps(nx.node_link_data(fdgen.to_networkx(graph), edges=edges_key))
    assert graph_parts(load_text(text)) == graph_parts(graph)


def test_node_link_json_with_tuples_as_nodes():
    grid = nx.grid_2d_graph(1, 3)
    grid.graph.update(d=2, inputs=[(0, 0)], outputs=[(0, 2)])
    nx.set_node_attributes(grid, "XY", "label")
    assert load_text(json.dumps(nx.node_link_data(grid))) == PATH


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"graph": {}}, "inputs must be given"),
        ({"nodes": 3}, "networkx cannot read it"),
        ({"graph": [1]}, "networkx cannot read it"),
        ({"edges": [{"source": 0, "target": 1}] * 2}, "parallel edges"),
    ],
)
def test_node_link_json_that_fixes_no_graph_is_named(change, message):
    Path("g.json").write_text(json.dumps(nx.node_link_data(fdgen.to_networkx(PATH)) | change))
    with pytest.raises(fdgen.InputError, match=f"networkx's node-link JSON: .*{message}"):
        fdgen.load_graph("g.json")


@pytest.mark.parametrize(
    ("symbolic", "plain"),
    [(sympy.Symbol("t"), Fraction(1, 4)), (WHOLE, Fraction(1)), (WHOLE + sympy.Rational(1, 2), Fraction(1, 2))],
)
@pytest.mark.parametrize("pauli", [False, True])
def test_a_symbolic_phase_gives_the_graph_of_a_value_that_it_may_have(symbolic, plain, pauli):
    assert fdgen.from_pyzx(circuit_with(symbolic), pauli=pauli) == fdgen.from_pyzx(circuit_with(plain), pauli=pauli)


@pytest.mark.parametrize("phase", ["t", 0.3, sympy.I])
def test_a_phase_that_is_no_angle_of_pyzx_is_refused(phase):
    with pytest.raises(fdgen.InputError, match="phase"):
        fdgen.from_pyzx(circuit_with(phase))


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
