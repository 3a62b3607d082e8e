import math

import pytest

import fdgen
from fdgen.config import load_config
from fdgen.learning.ladder_report import find_results, ladder_frame, report_files
from fdgen.support.folders import Folder
from tests.helpers import ROOT, SPLITS, block, cli, make_dataset

RUNGS = sorted(ROOT.glob("configs/corpora/ladder-*.toml"))


def wilson(share, rows):
    z = 1.959964
    middle = share + z**2 / (2 * rows)
    reach = z * math.sqrt(share * (1 - share) / rows + z**2 / (4 * rows**2))
    return [(middle + sign * reach) / (1 + z**2 / rows) for sign in (-1, 1)]


def test_every_rung_trains_on_small_matched_rows_and_tests_at_1_4_and_8_times_the_size():
    assert len(RUNGS) == 7
    for path in RUNGS:
        largest_n = {}
        for portion in load_config(path).portions:
            assert (portion.cell.negatives, portion.cell.no_flow) == ("matched", 0.5)
            for split in portion.splits:
                largest_n[split] = max(largest_n.get(split, 0), portion.cell.n)
        assert largest_n == {"train": 32, "validation": 32, "test": 32, "test_4x": 128, "test_8x": 256}


def test_stored_results_open_and_each_interval_holds_those_of_all_seeds():
    results = find_results(Folder(ROOT / "tests/stored/ladder"))
    frame = ladder_frame(results)
    assert set(frame["model"]) == {"majority", "audit", "network", "causal", "stepwise"}
    for line in frame.itertuples():
        rung = results.rungs[line.rung]
        by_seed = rung.models[line.model].marks[line.test][line.metric]
        rows = rung.tests[line.test].rows_with_flow if line.metric == "layers_valid" else line.rows
        ends = [end for share in by_seed for end in wilson(share, rows)]
        assert (line.low, line.high) == pytest.approx((min(ends), max(ends)), abs=1e-6)
    assert report_files(results)["report.md"].decode().count("| test_4x |") == len(results.rungs)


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
