import itertools

import numpy as np
import pytest

import fdgen
from tests.helpers import (
    CHANGED,
    ROOT,
    SAMPLE,
    any_graph,
    block,
    brute_force,
    lower_the_dense_limit,
    make_dataset,
    scores_of,
)

WIRE = fdgen.OpenGraph([[0, 2], [2, 0]], [0], [1], {0: (0, 1)}, d=5)


@pytest.fixture
def rows():
    shapes = itertools.product(range(12), [(2, 7), (3, 5)], [0, 0.4])
    graphs = [any_graph(seed, d, n, pauli) for seed, (d, n), pauli in shapes]
    graphs += [fdgen.generate(7, 2, 2, 2, seed, no_flow=seed % 2) for seed in range(20)]
    fdgen.write_dataset(graphs, "data")
    return list(fdgen.read("data"))


def exact(graphs, solved):
    return list(map(brute_force.ready, graphs, solved))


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


def test_an_exact_step_function_scores_1_and_stalls_where_the_search_does(rows):
    assert scores_of(rows, exact) == dict.fromkeys(scores_of(rows, exact), 1) | {"rows": len(rows)}
    assert [layer.tolist() for layer in fdgen.roll_out(rows, exact).layers] == [row.layer.tolist() for row in rows]


def test_one_right_vertex_at_a_time_gives_valid_layers_that_are_not_the_stored_ones(rows):
    def timid(graphs, solved):
        return [ready & (ready.cumsum() == 1) for ready in exact(graphs, solved)]

    scores = scores_of(rows, timid)
    assert scores["verdict_accuracy"] == scores["layers_valid"] == 1
    assert scores["layers_exact"] < 0.5


def test_wrong_step_functions_end_and_score_what_they_earn(rows):
    reckless = scores_of(rows, lambda graphs, solved: [np.ones(graph.n) for graph in graphs])
    assert (reckless["verdict_recall_flow"], reckless["verdict_recall_no_flow"]) == (1, 0)
    assert reckless["layers_valid"] == np.mean([row.layer.max() <= 1 for row in rows if row.has_flow]) < 1

    # This one names only the vertices that are solved already, for ever.
    stubborn = scores_of(rows, lambda graphs, solved: solved)
    assert (stubborn["verdict_recall_flow"], stubborn["verdict_recall_no_flow"], stubborn["layers_valid"]) == (0, 1, 0)


def test_a_random_step_function_is_judged_as_brute_force_judges_it(rows):
    generator = np.random.default_rng(0)

    def guess(graphs, solved):
        return [np.arange(len(done)) == generator.choice(np.flatnonzero(~done)) for done in solved]

    with_flow = [row for row in rows if row.has_flow] * 5
    layers = fdgen.roll_out(with_flow, guess).layers
    expected = np.mean(list(map(brute_force.has_flow_in_layers, [row.graph for row in with_flow], layers)))
    assert 0 < fdgen.score(with_flow, layers=layers)["layers_valid"] == pytest.approx(expected)


def test_the_model_sees_only_running_graphs_and_cannot_change_the_search(rows):
    def meddling(graphs, solved):
        assert all(isinstance(graph, fdgen.Graph) for graph in graphs)
        assert not any(done.all() for done in solved)
        answers = exact(graphs, solved)
        for done in solved:
            done[:] = True
        graphs.clear()
        return answers

    assert fdgen.roll_out(rows, meddling).verdicts == [row.has_flow for row in rows]


def test_nothing_to_solve_needs_no_model():
    all_outputs = fdgen.OpenGraph([[0]], [], [0], {}, d=2)
    assert fdgen.roll_out([all_outputs], lambda *_: 1 / 0).verdicts == [True]
    assert fdgen.roll_out([], lambda *_: 1 / 0).layers == []


@pytest.mark.parametrize(
    ("answers", "verdicts"),
    [
        ([[0.5, np.nan], [0.499, -7]], [True, False]),
        (np.array([[1, 0], [0, 1]]), [True, False]),
        (((False, True), (True, True)), [False, True]),
    ],
)
def test_an_answer_may_have_any_form_and_anything_on_solved_vertices(answers, verdicts):
    assert fdgen.roll_out([WIRE, WIRE], lambda *_: answers).verdicts == verdicts


@pytest.mark.parametrize(
    ("answers", "cause"),
    [
        (None, "at step 1 the model was given 2 graphs, .* returned None"),
        (np.array(0.5), "returned array"),
        ({0: [1, 0], 1: [1, 0]}, "returned {"),
        ([[1, 0]], "returned 1$"),
        (np.ones(4), "returned more"),
        (itertools.repeat([1, 0]), "returned more"),
        ([[1, 0], [1, 0, 0]], r"graph 1 at step 1 .* the shape \(2,\), got the shape \(3,\)"),
        ([[[1], [0]]] * 2, r"got the shape \(2, 1\)"),
        ([0.5, 0.5], r"got the shape \(\)"),
        ([{0}, {0}], "got {0}"),
        ([[1, [0]], [1, 0]], "it is no array"),
        ([["yes", "no"]] * 2, "got \\['yes'"),
        ([[3.2, 0]] * 2, "vertex 0 has 3.2; logits need a sigmoid"),
        ([[np.nan, 0]] * 2, "vertex 0 has nan"),
    ],
)
def test_an_answer_of_the_wrong_form_is_explained(answers, cause):
    with pytest.raises(fdgen.InputError, match=cause):
        fdgen.roll_out([WIRE, WIRE], lambda *_: answers)


def test_bad_arguments_are_refused_and_the_models_own_errors_pass():
    with pytest.raises(fdgen.InputError, match="graphs must be a list"):
        fdgen.roll_out(WIRE, exact)
    with pytest.raises(fdgen.InputError, match="model must be a function"):
        fdgen.roll_out([WIRE], None)
    with pytest.raises(ZeroDivisionError):
        fdgen.roll_out([WIRE], lambda *_: 1 / 0)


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
    with pytest.raises(fdgen.InputError, match=cause):
        fdgen.ready_vertices(WIRE, solved)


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
