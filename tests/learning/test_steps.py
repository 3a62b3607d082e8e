import itertools

import numpy as np
import pytest

import fdgen
from tests.helpers import CHANGED, ROOT, SAMPLE, any_graph, block, brute_force, lower_the_dense_limit, make_dataset


def small_graphs():
    """With and without flow, Pauli vertices and Z-like inputs."""
    for seed, (d, n), pauli in itertools.product(range(25), [(2, 7), (3, 6), (5, 4)], [0, 0.4]):
        yield any_graph(seed, d, n, pauli)
        yield fdgen.generate(n, d, 1, 2, seed, pauli=pauli)


def brute_force_steps(graph):
    solved = np.isin(range(graph.n), graph.outputs)
    while not solved.all():
        ready = brute_force.ready(graph, solved)
        yield solved.tolist(), ready.tolist()
        if not ready.any():
            return
        solved = solved | ready


def listed(source):
    return [(step.solved.tolist(), step.ready.tolist()) for step in fdgen.steps(source)]


@pytest.mark.parametrize("storage", ["matrices", "edges"])
def test_the_steps_of_rows_and_of_graphs_are_those_of_brute_force(storage):
    graphs = list(small_graphs())
    fdgen.write_dataset(graphs, "data", storage=storage)
    late_stalls = 0
    for graph, row in zip(graphs, fdgen.read("data", graphs_only=True), strict=True):
        expected = list(brute_force_steps(graph))
        assert listed(row) == listed(row.graph) == expected
        assert all(step.is_complete for step in fdgen.steps(row))
        late_stalls += not row.has_flow and len(expected) > 1
    assert late_stalls > 20


@pytest.mark.parametrize("folder", [SAMPLE, ROOT / "tests/stored/pauli-edges", ROOT / "tests/stored/pauli-imported"])
def test_rows_of_earlier_formats_have_steps(folder):
    for row in fdgen.read(folder):
        assert listed(row) == listed(row.graph)


def test_the_ready_vertices_of_any_state_are_those_of_brute_force():
    generator = np.random.default_rng(0)
    for graph in small_graphs():
        solved = (generator.random(graph.n) < 0.4) | np.isin(range(graph.n), graph.outputs)
        for held in (graph, graph.to_sparse()):
            assert fdgen.ready_vertices(held, solved).tolist() == brute_force.ready(graph, solved).tolist()


def test_the_steps_of_a_causal_fallback_are_right_and_say_that_they_may_be_incomplete(monkeypatch):
    rows = [row for row in fdgen.read(ROOT / "tests/stored/fallback") if not row.columns["maximally_delayed"]]
    assert rows
    for row in rows:
        for step in fdgen.steps(row):
            assert not step.is_complete
            assert step.ready.any()
            assert fdgen.ready_vertices(row.graph, step.solved)[step.ready].all()
    lower_the_dense_limit(monkeypatch)
    assert not next(fdgen.steps(rows[0].graph)).is_complete


@pytest.mark.parametrize(
    ("solved", "cause"),
    [
        ([True], r"each of 2 vertices, got bool of shape \(1,\)"),
        ([0, 1], "got int64"),
        ([[True], [True, False]], "a bool for each"),
        ([True, False], "false for 1"),
    ],
)
def test_a_state_that_is_none_is_refused(solved, cause):
    wire = fdgen.OpenGraph([[0, 2], [2, 0]], [0], [1], {0: (0, 1)}, d=5)
    with pytest.raises(fdgen.InputError, match=cause):
        fdgen.ready_vertices(wire, solved)


def test_batches_pad_the_steps_and_keep_the_stall():
    rows = list(fdgen.read(make_dataset(block(d=2, n="[4, 5, 7]", count=10, more=CHANGED))))
    (batch,) = fdgen.batches(rows, 100, pad_to=9, steps=True)
    assert not batch.step_mask.all()
    for index, row in enumerate(rows):
        is_real = batch.step_mask[index]
        parts = [part[index, is_real, : row.graph.n].tolist() for part in (batch.solved, batch.ready)]
        assert list(zip(*parts, strict=True)) == list(brute_force_steps(row.graph))
    is_padding = ~(batch.step_mask[:, :, None] & batch.mask[:, None, :])
    assert not (batch.solved | batch.ready)[is_padding].any()
    assert next(fdgen.batches(rows, 100)).solved is None
