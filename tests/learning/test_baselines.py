import pytest

import fdgen
from tests.helpers import SPLITS, block, cli, make_dataset


def test_the_majority_scores_its_share_and_the_audit_model_finds_a_plain_leak():
    folder = make_dataset(block(d=2, n=6, count=500, more=f'family = "random"\n{SPLITS}'))
    scores, rows = fdgen.run_baselines(folder, seeds=2, network=False), list(fdgen.read(folder, "test"))
    assert list(scores) == [("test", "majority"), ("test", "audit")]
    share = sum(not row.has_flow for row in rows) / len(rows)
    assert scores["test", "majority"]["verdict_accuracy"] == pytest.approx([share, share])
    assert scores["test", "majority"]["verdict_auc"] == [0.5, 0.5]
    assert min(scores["test", "audit"]["verdict_auc"]) > 0.7


def test_baselines_need_a_split_to_test_on():
    assert "one to test on" in cli("baselines", make_dataset(block()), "--no-network", code=2).stderr


def test_the_scores_do_not_depend_on_how_rows_fall_into_batches(monkeypatch):
    folder = make_dataset(block(d=2, n="[6, 9]", count=60, more=f'family = "random"\n{SPLITS}'))
    in_one_batch = fdgen.run_baselines(folder, seeds=1, network=False)
    monkeypatch.setattr("fdgen.learning.baselines._MOST_ENTRIES", 7 * 9**2)
    assert fdgen.run_baselines(folder, seeds=1, network=False) == in_one_batch
