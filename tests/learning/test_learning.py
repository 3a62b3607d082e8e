import numpy as np
import pytest
from scipy import sparse
from sklearn.metrics import roc_auc_score

import fdgen
from tests.helpers import SAMPLE, block, make_dataset


def is_right_by_the_definition(graph, layer, column, vertex):
    x_part, z_part = column, graph.adjacency @ column % graph.d
    left = {other: (x_part[other], z_part[other]) for other in graph.non_outputs}
    for other in graph.pauli:
        label_x, label_z = graph.labels[other]
        left[other] = (0, (label_x * z_part[other] - label_z * x_part[other]) % graph.d)
    wanted = (0, 1) if vertex in graph.pauli else tuple(graph.labels[vertex])
    disturbs = any(any(left[other]) and layer[other] >= layer[vertex] for other in left if other != vertex)
    return left[vertex] == wanted and not disturbs and not column[list(graph.inputs)].any()


def test_batches_are_padded_and_masked():
    rows = list(fdgen.read(SAMPLE))[::5]
    found = list(fdgen.batches(rows, 7))
    assert [row for batch in found for row in batch.rows] == rows
    assert any(not batch.mask.all() for batch in found)
    for batch in found:
        assert not batch.adjacency[~batch.mask].any()
        for index, row in enumerate(batch.rows):
            n = batch.mask[index].sum()
            sides = np.flatnonzero(batch.is_input[index]), np.flatnonzero(batch.is_output[index])
            assert (
                fdgen.OpenGraph(batch.adjacency[index, :n, :n], *sides, batch.labels[index, :n], batch.d[index])
                == row.graph
            )
            stored = row.flow.correction.ravel().tolist() if row.flow else []
            assert batch.correction[index][batch.correction_mask[index]].tolist() == stored
    with pytest.raises(fdgen.InputError, match="pad_to must be at least"):
        next(fdgen.batches(rows, 7, pad_to=3))


def test_the_stored_answers_score_perfectly_even_padded():
    (batch,) = fdgen.batches(fdgen.read(SAMPLE), 1000, pad_to=30)
    scores = fdgen.score(batch.rows, verdicts=batch.has_flow, layers=batch.layer, corrections=batch.correction)
    assert scores.pop("rows") == len(batch.rows)
    assert set(scores.values()) == {1.0}
    assert len(scores) == 9


def test_any_valid_flow_scores_and_no_invalid_one():
    rows = list(fdgen.read(make_dataset(block(io="[[1, 3]]", count=20, more="no_flow = 0.25"))))
    others = [fdgen.find_flow(row.graph, "layered") for row in rows]
    assert others != [row.flow for row in rows]
    scores = fdgen.score(rows, verdicts=[0.9] * 20, layers=[2 * row.layer for row in rows], corrections=others)
    assert scores == {
        "rows": 20,
        "verdict_accuracy": 0.75,
        "verdict_recall_flow": 1,
        "verdict_recall_no_flow": 0,
        "layers_valid": 1,
        "layers_exact": 0,
        "layer_accuracy": 0,
        "corrections_valid": 1,
        "correction_accuracy": 1,
        "verdict_auc": 0.5,
    }
    backwards = [np.where(row.layer > 0, 99 - row.layer, 0) for row in rows]
    scores = fdgen.score(rows, layers=backwards, corrections=[np.zeros((9, 7))] * 19 + [None])
    assert scores["layers_valid"] == scores["corrections_valid"] == scores["correction_accuracy"] == 0
    for count in (19, 21):
        with pytest.raises(fdgen.InputError, match="one entry per row"):
            fdgen.score(rows, verdicts=[True] * count)


def test_something_that_is_no_row_is_refused_anywhere_in_a_batch():
    row = next(fdgen.read(SAMPLE))
    for rows in ([row.graph, row], [row, row.graph]):
        with pytest.raises(fdgen.InputError, match="rows must be those that"):
            next(fdgen.batches(rows, 2))


def test_the_auc_is_that_of_scikit_learn_and_a_missing_verdict_is_wrong():
    rows = list(fdgen.read(SAMPLE, graphs_only=True))
    chances = np.random.default_rng(0).integers(0, 11, len(rows)) / 10
    expected = roc_auc_score([row.has_flow for row in rows], chances)
    assert fdgen.score(rows, verdicts=chances)["verdict_auc"] == pytest.approx(expected)
    assert set(fdgen.score(rows, verdicts=[None] * len(rows)).values()) == {len(rows), 0}
    assert "verdict_auc" not in fdgen.score(rows[:1], verdicts=[1])


@pytest.mark.parametrize("storage", ["matrices", "edges"])
def test_a_correction_earns_credit_for_each_vertex_that_it_corrects(storage):
    text = f'storage = "{storage}"\n' + block(d=[2, 3, 257], io="[[1, 3]]", count=4, more="pauli = [0, 0.4]")
    generator = np.random.default_rng(0)
    credits = set()
    for row in fdgen.read(make_dataset(text)):
        graph = row.graph.to_dense()
        full = fdgen.full_correction(graph, row.flow)
        measured = graph.non_outputs
        full[generator.integers(graph.n, size=3), generator.choice(measured, 3)] += 1
        full %= graph.d
        expected = np.mean([is_right_by_the_definition(graph, row.layer, full[:, v], v) for v in measured])
        forms = [full, np.pad(full, (0, 2)), sparse.coo_array(full)]
        if not full[list(graph.inputs)].any():
            forms.append(fdgen.reduced_correction(graph, full))
        for form in forms:
            marks = fdgen.score([row], corrections=[form])
            assert marks["correction_accuracy"] == pytest.approx(1 if marks["corrections_valid"] else expected)
        credits.add(expected)
    assert len(credits) > 2


@pytest.mark.parametrize(
    ("predictions", "cause"),
    [
        ({"corrections": np.zeros((1, 10, 10, 3))}, "must have the shape"),
        ({"corrections": np.zeros((1, 3, 3))}, "must have the shape"),
        ({"corrections": np.zeros((1, 10, 11))}, "must have the shape"),
        ({"corrections": [sparse.eye_array(3)]}, "must have the shape"),
        ({"corrections": [[[1], [1, 2]]]}, "one array"),
        ({"corrections": np.full((1, 10, 10), 0.5)}, "whole"),
        ({"layers": np.full((1, 10), 2.01)}, "whole numbers"),
        ({"layers": np.full((1, 10), np.nan)}, "whole numbers"),
        ({"layers": np.zeros((1, 10, 4))}, "a number for each"),
        ({"layers": np.zeros(11)}, "one entry per vertex"),
        ({"verdicts": [[0.2, 0.8]]}, "softmax"),
        ({"verdicts": [-3.0]}, "sigmoid"),
        ({"verdicts": 1}, "one entry per row"),
    ],
)
def test_a_prediction_that_cannot_be_meant_is_refused(predictions, cause):
    with pytest.raises(fdgen.InputError, match=cause):
        fdgen.score(fdgen.read(make_dataset(block(count=1))), **predictions)
