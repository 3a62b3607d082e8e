import itertools
from collections import defaultdict
from pathlib import Path

import numpy as np
import pytest

import fdgen
from fdgen.corpus.learning.shuffling import share_of_rows
from fdgen.corpus.reading.streaming import select
from tests.helpers import SAMPLE, SPLITS, block, cli, make_dataset, renumbered


def test_isomorphic_graphs_never_straddle_splits():
    folder = make_dataset(block(d=2, n=5, io="[[1, 1]]", count=400, more=f"x_like = [0.3, 0.6]\n{SPLITS}"))
    splits = defaultdict(set)
    for row in fdgen.read(folder):
        boundary = [*row.graph.inputs, *row.graph.outputs]
        orders = itertools.permutations(set(range(5)) - set(boundary))
        splits[frozenset(renumbered(row.graph, [*boundary, *order]) for order in orders)].add(row.split)
    assert {len(names) for names in splits.values()} == {1}
    assert set.union(*splits.values()) == {"train", "validation", "test"}
    report = cli("audit", folder).stdout
    assert "No leak found" in report
    assert sum(int(line.split()[-1]) for line in report.splitlines()[1:4]) == 800 - len(splits)
    assert Path("reports/data-audit/audit.png").read_bytes().startswith(b"\x89PNG")


def test_splits_get_their_shares_and_a_named_split_gets_other_rows():
    rows = list(fdgen.read(make_dataset(block(count=1500, more=SPLITS) + block(count=100, more='split = "other"'))))
    assert len({row.graph for row in rows}) == 1600
    for split, share in (("train", 0.6), ("validation", 0.2), ("test", 0.2)):
        assert sum(row.split == split for row in rows) / 1500 == pytest.approx(share, abs=0.04)


def test_audit_fails_when_named_splits_share_a_graph():
    tiny = {"d": 2, "n": 4, "io": "[[1, 1]]", "count": 50}
    folder = make_dataset(block(**tiny) + block(**tiny, more='split = "test"'))
    assert "Leak: splits train and test share" in cli("audit", folder, code=1).stdout


def test_audit_reports_labels_that_statistics_give_away():
    folder = make_dataset(block(d=2, n=6, count=1500, more='family = "random"'))
    assert "Warning: in family random" in cli("audit", folder).stdout
    assert "Leak: simple statistics" in cli("audit", folder, "--max-auc", 0.56, code=1).stdout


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
        selection = select(SAMPLE, None, None, True)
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
