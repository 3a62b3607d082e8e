import gc
import json
import pickle
import weakref
from pathlib import Path

import numpy as np
import pytest

import fdgen
from fdgen.computations import rotation_form
from tests.helpers import graph_of, paper_graph
from tests.helpers.matrices import assert_equal_up_to_phase, eigenvectors, simulated, varied_patterns, with_end_gates

WIRE = graph_of(2, {(0, 1): 1}, [0], [1], {0: "XY"}, 2)
WITH_PAULI = graph_of(3, {(0, 1): 1, (1, 2): 1}, [0], [2], {0: "XY", 1: "Y"}, 2)


# The matrix


@pytest.mark.parametrize(("d", "most"), [(2, 10), (3, 7), (5, 5), (7, 4)])
def test_the_matrix_is_that_of_the_definition(d, most):
    patterns = list(varied_patterns(d, 100, most))
    for pattern in patterns:
        matrix = fdgen.to_matrix(pattern)
        assert_equal_up_to_phase(matrix, simulated(pattern))
        assert np.allclose(matrix.conj().T @ matrix, np.eye(matrix.shape[1]))
    graphs = [pattern.graph for pattern in patterns]
    assert sum(len(graph.inputs) < len(graph.outputs) for graph in graphs) > 10
    assert any(set(graph.pauli) & set(graph.inputs) for graph in graphs)
    assert any(fdgen.find_flow(fdgen.planar_reading(graph)) is None for graph in graphs)


def test_a_long_wire_is_the_product_of_its_gates():
    n, d = 3000, 3
    wire = graph_of(n, {(v, v + 1): 1 for v in range(n - 1)}, [0], [n - 1], dict.fromkeys(range(n - 1), (0, 1)), d)
    pattern = fdgen.random_pattern(wire.to_sparse())
    fourier = np.exp(2j * np.pi * np.outer(range(d), range(d)) / d) / np.sqrt(d)
    expected = np.eye(d)
    for angles in pattern.angles[:-1]:
        expected = fourier * np.exp(1j * angles) @ expected
    assert_equal_up_to_phase(fdgen.to_matrix(pattern), expected)


@pytest.mark.parametrize(("d", "inputs"), [(2, 3), (3, 3), (3, 1), (251, 1)])
def test_a_focused_and_an_unfocused_flow_give_one_matrix(d, inputs):
    graph = fdgen.generate(150, d, inputs, 1 if d > 3 else 3, family="sparse")
    dense, sparse = (fdgen.random_pattern(each) for each in (graph, graph.to_sparse()))
    if d > 3:  # A rotation takes d products, so most are left out.
        dense, sparse = (
            each.with_angles(each.angles * (np.arange(150) % 30 == 0)[:, None]) for each in (dense, sparse)
        )
    assert_equal_up_to_phase(fdgen.to_matrix(dense), fdgen.to_matrix(sparse))


def test_the_flow_is_found_once_for_many_angles_and_is_freed_with_the_graph(monkeypatch):
    calls = []
    find = rotation_form.flow_or_reason
    monkeypatch.setattr(rotation_form, "flow_or_reason", lambda graph: calls.append(1) or find(graph))
    graph = fdgen.generate(8, 3, 1, 1)
    for seed in range(3):
        pattern = fdgen.random_pattern(graph, seed)
        fdgen.to_matrix(fdgen.Pattern(graph, pattern.angles))
        fdgen.to_matrix(pattern.with_angles(-pattern.angles))
    assert len(calls) == 1
    reference, key = weakref.ref(graph), id(graph)
    del graph, pattern
    gc.collect()
    assert reference() is None
    assert key not in rotation_form._SOLVED_BY_ID


@pytest.mark.parametrize(("d", "wires", "cause"), [(2, 17, "at most 4,294,967,296"), (3, 500, "3^500 rows")])
def test_a_matrix_that_is_too_large_is_refused(d, wires, cause):
    pattern = fdgen.random_pattern(fdgen.generate(2 * wires, d, wires, wires))
    with pytest.raises(fdgen.InputError, match=cause.replace("^", r"\^")):
        fdgen.to_matrix(pattern)


def test_a_matrix_is_refused_if_memory_is_short(monkeypatch):
    monkeypatch.setattr("fdgen.support.machine.available_memory", lambda: 10**8)
    with pytest.raises(fdgen.InputError, match=r"needs about .* but 100"):
        fdgen.to_matrix(fdgen.random_pattern(fdgen.generate(24, 2, 12, 12)))


def test_a_graph_is_not_taken_for_a_pattern():
    with pytest.raises(fdgen.InputError, match="random_pattern gives a graph its angles"):
        fdgen.to_matrix(WIRE)


# Making a pattern


@pytest.mark.parametrize(
    ("graph", "angles", "keywords", "cause"),
    [
        (WIRE, [0.1], {}, "a row for each of the 2 vertices, got 1"),
        (WIRE, np.zeros((2, 3)), {}, "rows of d = 2 angles, got the shape"),
        (paper_graph(), np.zeros(6), {}, "rows of d = 5 angles"),
        (WIRE, [[0, 1], [0]], {}, "rows of 2 real numbers"),
        (WIRE, [np.nan, 0], {}, "finite, but row 0"),
        (WIRE, [np.inf, 0], {}, "finite"),
        (WIRE, [1j, 0], {}, "real numbers"),
        (WIRE, ["0.1", "0"], {}, "real numbers"),
        (WIRE, None, {}, "real numbers"),
        (WIRE, [0.1, 0.2], {}, "vertex 1 must be 0, since it is an output"),
        (WITH_PAULI, [0.1, 0.2, 0], {}, "vertex 1 must be 0, since it is a Pauli vertex"),
        (WITH_PAULI, [0, 0, 0], {"eigenvalues": {0: 1}}, "vertex 0, which is no Pauli vertex"),
        (WITH_PAULI, [0, 0, 0], {"eigenvalues": {1: -1}}, "the j of ω"),
        (WITH_PAULI, [0, 0, 0], {"eigenvalues": [1]}, "must be a mapping"),
        (WIRE, [0, 0], {"input_gates": {1: [0.1]}}, "which is no input"),
        (WIRE, [0, 0], {"output_gates": {1: [np.nan]}}, "the gate of output 1 must be finite"),
        (graph_of(2, {}, [0], [1], {0: "XY"}, 2), [0, 0], {}, "needs a graph with flow"),
    ],
)
def test_bad_parts_are_refused(graph, angles, keywords, cause):
    with pytest.raises(fdgen.InputError, match=cause):
        fdgen.Pattern(graph, angles, **keywords)


def test_a_pattern_keeps_its_own_angles():
    given = np.array([[0, 0.5], [0, 0]])
    pattern = fdgen.Pattern(WIRE, given)
    given[0, 1] = 7
    assert pattern == fdgen.Pattern(WIRE, [0.5, 0]) == pickle.loads(pickle.dumps(pattern))
    assert pattern != fdgen.Pattern(WIRE, given)
    assert pattern != fdgen.Pattern(WIRE, [0.5, 0], input_gates={0: [0, 0]})
    with pytest.raises(ValueError, match="read-only"):
        pattern.angles[0, 0] = 1


def test_too_many_angles_are_refused_before_they_are_drawn():
    with pytest.raises(fdgen.InputError, match="at most 134,217,728 angles"):
        fdgen.random_pattern(fdgen.generate(2100, 65521, 1, 1, family="circuit", storage="edges"))


def clifford_level(diagonal):
    """The level in the Clifford hierarchy. Commuting a diagonal gate with X takes differences of its angles."""
    level = 0
    while not np.allclose(diagonal, diagonal[0]) and level < 4:
        diagonal = np.roll(diagonal, 1) / diagonal
        level += 1
    return level


@pytest.mark.parametrize("d", [2, 3, 5, 7])
@pytest.mark.parametrize(("kind", "levels"), [("clifford", {0, 1, 2}), ("clifford+t", {0, 1, 2, 3}), ("generic", {4})])
def test_each_kind_of_angles_fills_its_levels_of_the_clifford_hierarchy(d, kind, levels):
    graph = fdgen.generate(2000, d, 1, 1, family="circuit", storage="edges")
    angles = fdgen.random_pattern(graph, seed=3, angles=kind).angles[graph.non_outputs]
    assert {clifford_level(np.exp(1j * row)) for row in angles} == levels


def test_a_clifford_pattern_takes_paulis_to_paulis():
    matrix = fdgen.to_matrix(fdgen.random_pattern(fdgen.generate(30, 3, 1, 1), angles="clifford"))
    bases = [eigenvectors(label, 3) for label in [(0, 1), (1, 0), (1, 1), (1, 2)]]
    for basis in bases:
        assert any(np.isclose(abs(other.conj().T @ matrix @ basis).max(), 1) for other in bases)


def test_a_seed_fixes_the_pattern():
    graph = fdgen.generate(12, 3, 2, 2, pauli=0.5)
    assert fdgen.random_pattern(graph, 1) == fdgen.random_pattern(graph, 1) != fdgen.random_pattern(graph, 2)
    assert {fdgen.random_pattern(graph, seed).eigenvalues[graph.pauli[0]] for seed in range(30)} == {0, 1, 2}
    with pytest.raises(fdgen.InputError, match="'generic', 'clifford' or 'clifford\\+t', got 'T'"):
        fdgen.random_pattern(graph, angles="T")


# Files


@pytest.mark.parametrize("d", [2, 5])
def test_a_saved_pattern_loads_as_itself_and_as_its_graph(d):
    for pattern in varied_patterns(d, 24, 6):
        fdgen.save_pattern(pattern, "pattern.json")
        loaded = fdgen.load_pattern("pattern.json")
        assert loaded.graph == fdgen.load_graph("pattern.json") == pattern.graph.to_dense()
        assert np.array_equal(loaded.angles, pattern.angles)
        assert_equal_up_to_phase(fdgen.to_matrix(loaded), simulated(pattern))


def test_a_file_names_its_vertices():
    graph = fdgen.OpenGraph(WITH_PAULI.adjacency, [0], [2], {0: "XY", 1: "Y"}, 2, names=[7, "é", 0])
    pattern = with_end_gates(fdgen.Pattern(graph, [0.5, 0, 0], eigenvalues={1: 1}), seed=0)
    fdgen.save_pattern(pattern, "pattern.json")
    saved = json.loads(Path("pattern.json").read_text("utf-8"))
    assert (saved["angles"], saved["eigenvalues"]) == ({"7": [0, 0.5]}, {"é": 1})
    assert fdgen.load_pattern("pattern.json") == pattern


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ("", "'angles' is missing"),
        (', "angle": {"0": 0.5}', "did you mean 'angles'"),
        (', "angles": {}', "no entry for the vertex 0"),
        (', "angles": [0.5, 0]', "angles must be an object"),
        (', "angles": {"0": "pi/4"}', "those of vertex 0 must be real numbers"),
        (', "angles": {"0": [0, 1, 2]}', "d = 2 angles"),
        (', "angles": {"0": true}', "real numbers"),
        (', "angles": {"0": 1e999}', "finite"),
        (', "angles": {"0": 1, "1": 1}', "is an output"),
        (', "angles": {"0": 1, "x": 1}', "'x'"),
        (', "angles": {"0": 1}, "output_gate": {"1": [1]}', "did you mean 'output_gates'"),
    ],
)
def test_a_bad_file_is_refused(keys, cause):
    graph = '"d": 2, "edges": [[0, 1]], "inputs": [0], "outputs": [1], "labels": {"0": "XY"}'
    Path("pattern.json").write_text(f"{{{graph}{keys}}}", "utf-8")
    with pytest.raises(fdgen.InputError, match=f"^pattern.json: .*{cause}"):
        fdgen.load_pattern("pattern.json")
