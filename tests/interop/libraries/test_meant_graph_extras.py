"""Other libraries' objects give the graph that was meant, or a refusal that names the cause."""

import json
from fractions import Fraction
from pathlib import Path

import networkx as nx
import numpy as np
import pytest
import pyzx
import sympy
from graphix.fundamentals import Axis, Plane
from graphix.opengraph import OpenGraph as GraphixGraph
from swiflow import common as swiflow

import fdgen
from tests.helpers import PAPER_FILE, graph_parts, load_text

PATH = fdgen.OpenGraph([[0, 1, 0], [1, 0, 1], [0, 1, 0]], [0], [2], {0: "XY", 1: "XY"}, d=2)


def converted(graph, **changes):
    first, *_, last = graph
    keys = {"inputs": [first], "outputs": [last], "labels": dict.fromkeys(graph, (0, 1)), "d": 2}
    return fdgen.from_networkx(graph, **keys | changes)


def weighted(*weights, **attributes):
    graph = nx.Graph(**attributes)
    graph.add_weighted_edges_from((vertex, vertex + 1, weight) for vertex, weight in enumerate(weights))
    return graph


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


def circuit_with(phase):
    circuit = pyzx.Circuit(1)
    circuit.add_gate("ZPhase", 0, phase)
    circuit.add_gate("HAD", 0)
    circuit.add_gate("T", 0)
    return circuit


WHOLE = sympy.Symbol("k", integer=True)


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
