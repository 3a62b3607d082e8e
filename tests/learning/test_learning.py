import numpy as np
import pytest

import fdgen
from fdgen.corpus.reading.streaming import select
from fdgen.learning.loading.shuffling import share_of_rows
from tests.helpers import SAMPLE, block, make_dataset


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


@pytest.mark.parametrize("workers", [1, 3])
def test_shuffled_workers_give_each_row_once(workers):
    def ids(seed):
        selection = select(SAMPLE, graphs_only=True)
        return [row.id for worker in range(workers) for row in share_of_rows(selection, worker, workers, seed)]

    assert sorted(ids((1, 0))) == sorted(ids(None)) == sorted(row.id for row in fdgen.read(SAMPLE))
    assert ids((1, 0)) == ids((1, 0)) != ids((1, 1))


def test_the_stored_answers_score_perfectly_even_padded():
    (batch,) = fdgen.batches(fdgen.read(SAMPLE), 1000, pad_to=30)
    scores = fdgen.score(batch.rows, verdicts=batch.has_flow, layers=batch.layer, corrections=batch.correction)
    assert scores.pop("rows") == len(batch.rows)
    assert set(scores.values()) == {1.0}
    assert len(scores) == 7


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
    }
    backwards = [np.where(row.layer > 0, 99 - row.layer, 0) for row in rows]
    scores = fdgen.score(rows, layers=backwards, corrections=[np.zeros((9, 7))] * 19 + [None])
    assert scores["layers_valid"] == scores["corrections_valid"] == 0
    for count in (19, 21):
        with pytest.raises(fdgen.InputError, match="one entry per row"):
            fdgen.score(rows, verdicts=[True] * count)


def test_something_that_is_no_row_is_refused_anywhere_in_a_batch():
    row = next(fdgen.read(SAMPLE))
    for rows in ([row.graph, row], [row, row.graph]):
        with pytest.raises(fdgen.InputError, match="rows must be those that"):
            next(fdgen.batches(rows, 2))
