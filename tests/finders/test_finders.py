import numpy as np
import pytest

import fdgen
from fdgen.finders import auto
from fdgen.finders.find import METHODS
from fdgen.finders.frontier import frontier_search
from tests.helpers import brute_force, graph_of, is_correction_of, paper_graph

X, Z = (0, 1), (1, 0)
CORNERS = {
    "no vertices": (graph_of(0, {}, [], [], {}, 3), []),
    "no inputs": (graph_of(2, {(0, 1): 2}, [], [1], {0: X}, 3), [1, 0]),
    "no outputs": (graph_of(2, {(0, 1): 1}, [], [], {0: X, 1: X}, 3), [-1, -1]),
    "no outputs, Z-like": (graph_of(2, {}, [], [], {0: Z, 1: Z}, 3), [1, 1]),
    "I = O = V": (graph_of(2, {(0, 1): 1}, [0, 1], [0, 1], {}, 2), [0, 0]),
    "O inside I": (graph_of(2, {(0, 1): 1}, [0, 1], [1], {0: X}, 2), [-1, 0]),
    "O equal to I": (graph_of(2, {(0, 1): 1}, [1], [1], {0: Z}, 2), [1, 0]),
    "more inputs": (graph_of(3, {(0, 2): 1, (1, 2): 1}, [0, 1], [2], {0: X, 1: X}, 5), [-1, -1, 0]),
    "a Z-like input": (graph_of(2, {(0, 1): 1}, [0], [1], {0: (1, 1)}, 2), [-1, 0]),
    "isolated": (graph_of(4, {(0, 1): 1}, [0], [1, 2], {0: X, 3: Z}, 3), [1, 0, 0, 1]),
    "isolated X-like": (graph_of(3, {(0, 1): 1}, [0], [1], {0: X, 2: X}, 3), [1, 0, -1]),
    "disconnected": (graph_of(4, {(0, 1): 1, (2, 3): 2}, [0, 2], [1, 3], {0: X, 2: X}, 3), [1, 0, 1, 0]),
}


def flows_of(graph):
    return [fdgen.find_flow(graph, name) for name, method in METHODS.items() if method.takes(graph)]


def assert_all_give(graph, layer):
    for flow in flows_of(graph):
        assert (flow is None) == (-1 in layer)
        if flow is None:
            assert fdgen.why_no_flow(graph).layer.tolist() == layer
        else:
            assert flow
            assert flow.layer.tolist() == layer
            fdgen.check_flow(graph, flow, focused=True)


def test_the_papers_layers():
    assert_all_give(paper_graph(), [3, 2, 1, 2, 0, 0])
    with pytest.raises(fdgen.InputError, match="equally many inputs and outputs, got 1 and 2"):
        fdgen.find_flow(paper_graph(), "square")
    with pytest.raises(fdgen.InputError, match="did you mean 'frontier'"):
        fdgen.find_flow(paper_graph(), "fronteir")


@pytest.mark.parametrize(
    ("case", "with_flow"),
    [
        ((2, 4, [0], [1]), 36),
        ((3, 3, [0], [1]), 88),
        ((2, 4, [0, 1], [2, 3]), 24),
        ((2, 5, [0, 1], [2, 3]), 528),
        ((2, 4, [0], [1, 2]), 102),
        ((2, 4, [0, 1], [1, 2]), 40),
        ((2, 4, [], [0]), 270),
    ],
)
def test_every_small_graph_agrees_with_brute_force(case, with_flow):
    found = 0
    for graph in brute_force.all_graphs(*case):
        layer = brute_force.layers(graph)
        assert_all_give(graph, layer)
        if -1 not in layer:
            found += 1
    assert found == with_flow


@pytest.mark.parametrize(("d", "n"), [(2, 9), (3, 7), (5, 6), (17, 4)])
def test_random_graphs_agree_with_brute_force(d, n):
    for seed in range(60):
        sides = {"inputs": 1 + seed % 2, "outputs": 2, "overlap": seed % 3 // 2}
        for keys in ({"no_flow": 0.5, "negatives": "changed"}, {"family": "random", "density": 0.4}):
            graph = fdgen.generate(n, d, seed=seed, **sides, **keys)
            assert_all_give(graph, brute_force.layers(graph))


@pytest.mark.parametrize("d", [2, 3, 13, *(pytest.param(d, marks=pytest.mark.thorough) for d in (251, 65521))])
@pytest.mark.parametrize("n", [15, 16, 17, 31, 33, 63, 64, 65, 127, 129])
def test_finders_agree_at_word_and_chunk_boundaries(d, n):
    for inputs, keys in [(4, {}), (1, {"layer_width": 3}), (4, {"no_flow": 1}), (2, {"family": "sparse"})]:
        graph = fdgen.generate(n, d, inputs, 4, seed=n, **keys)
        plain = fdgen.find_flow(graph, "layered")
        assert (plain is None) == ("no_flow" in keys)
        if plain is None:
            assert_all_give(graph, fdgen.why_no_flow(graph).layer.tolist())
        else:
            assert_all_give(graph, plain.layer.tolist())
            assert is_correction_of(graph, fdgen.find_flow(graph))


@pytest.mark.parametrize("n", [511, 512, 513])
def test_bits_at_the_chunk_boundary(n):
    graph = fdgen.generate(n, 2, 8, 8)
    assert fdgen.find_flow(graph, "frontier") == fdgen.find_flow(graph, "square")


@pytest.mark.parametrize("d", [2, 3, 251])
@pytest.mark.parametrize("projections", [0, 1])
def test_colliding_projections_change_nothing(d, projections):
    for seed in range(20):
        graph = fdgen.generate(40, d, seed % 4, 3, seed=seed, no_flow=0.5)
        usual = frontier_search(graph)
        collided = frontier_search(graph, projections)
        if isinstance(usual, fdgen.Flow):
            assert usual == collided
        else:
            assert np.array_equal(usual.layer, collided.layer)


@pytest.mark.parametrize("d", [2, 3, 251])
def test_auto_gives_one_flow_whatever_its_thresholds(d, monkeypatch):
    cases = [fdgen.generate(24, d, seed % 5, 4, seed=seed, layer_width=1 + seed % 3) for seed in range(30)]
    by_frontier = [fdgen.find_flow(graph) for graph in cases]
    monkeypatch.setattr(auto, "_prefers_inversion", lambda _: True)
    assert [fdgen.find_flow(graph) for graph in cases] == by_frontier


@pytest.mark.parametrize("name", CORNERS)
def test_corner_graphs(name):
    graph, layer = CORNERS[name]
    assert brute_force.layers(graph) == layer
    assert_all_give(graph, layer)


@pytest.mark.parametrize(
    ("name", "obstruction", "words"),
    [
        ("a Z-like input", "input", "input 0 is Z-like"),
        ("more inputs", "rank", "more inputs"),
        ("isolated X-like", "rank", "full row rank"),
        ("no outputs", "cycle", "cyclic"),
    ],
)
def test_the_reason_for_no_flow(name, obstruction, words):
    found = fdgen.why_no_flow(CORNERS[name][0])
    assert found.obstruction == obstruction
    assert words in found.reason


@pytest.mark.parametrize("method", METHODS)
def test_a_path_of_3000_vertices(method):
    n = 3000
    path = fdgen.OpenGraph(np.eye(n, k=1, dtype=bool) | np.eye(n, k=-1, dtype=bool), [0], [n - 1], [X] * n, 2)
    assert fdgen.find_flow(path, method).layer.tolist() == list(range(n))[::-1]


def test_any_kind_of_array():
    graph = fdgen.generate(9, 2, 2, 2)
    forms = np.asfortranarray(graph.adjacency), graph.adjacency, graph.adjacency != 0, graph.adjacency.astype(">f8")
    for adjacency in forms:
        same = fdgen.OpenGraph(adjacency, graph.inputs, graph.outputs, np.asfortranarray(graph.labels), 2)
        assert_all_give(same, brute_force.layers(graph))


def test_the_lower_bound_graph_inverts_a_matrix():
    matrix = np.array([[1, 2, 0], [0, 1, 4], [3, 0, 2]])
    assert np.array_equal(matrix @ fdgen.find_flow(fdgen.lower_bound_graph(matrix, 5)).correction % 5, np.eye(3))
    assert fdgen.find_flow(fdgen.lower_bound_graph(matrix, 13)) is None  # The determinant is 26.
