"""Noise is no finding, and a real slowdown is one. The samples are made up, so the truth is known."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import fdgen
from fdgen.bench.analysis import cells_of, wins_by_finder
from fdgen.bench.statistics import difference_between, mean_ratio, mean_time, timing_of
from tests.bench.fake_results import fake_results, save_fake_results, saved, table
from tests.helpers import cli

CELLS = 400
SIZES = list(range(10, 10 + CELLS))


def disturbed(results, seed):
    """As on a real machine: graphs differ, each process has a small bias, and one sample in 50 is held up."""
    generator = np.random.default_rng(seed)
    for trial in results.trials:
        hardness = np.random.default_rng(list(trial.instance.encode())).lognormal(sigma=0.5)
        bias = np.random.default_rng([seed, trial.cell.n, *trial.finder.encode()]).lognormal(sigma=0.015)
        held_up = np.where(generator.random(len(trial.samples)) < 0.02, 3, 1)
        trial.samples = list(hardness * bias * held_up * trial.samples)
        trial.seconds = np.median(trial.samples)
    return results


@pytest.mark.parametrize("graphs", [1, 3])
@pytest.mark.parametrize(("noise", "least_caught"), [(0.03, 0.97), (0.1, 0.8)])
@pytest.mark.thorough
def test_both_rates_in_a_report(graphs, noise, least_caught):
    def wins(slowdown):
        laws = {"a": lambda n: 1e-3, "b": lambda n: 1e-3 * slowdown}
        results = disturbed(fake_results(laws, noise=noise, graphs=graphs, n=SIZES), seed=1)
        return {finder: len(cells) / CELLS for finder, cells in wins_by_finder(cells_of(results)).items()}

    assert sum(wins(1).values()) <= 0.02
    assert wins(1.5).keys() == {"a"}
    assert wins(1.5)["a"] >= least_caught


@pytest.mark.parametrize("graphs", [1, 3])
@pytest.mark.parametrize(("noise", "least_caught"), [(0.03, 0.97), (0.1, 0.8)])
@pytest.mark.thorough
def test_both_rates_in_a_comparison(graphs, noise, least_caught):
    def run(seed, seconds):
        results = fake_results({"a": lambda n: seconds}, noise=noise, seed=seed, graphs=graphs, n=SIZES)
        return saved(f"run{seed}", disturbed(results, seed))

    old = run(1, 1e-3)
    equal = fdgen.compare_benchmarks(old, run(2, 1e-3))
    slower = fdgen.compare_benchmarks(old, run(3, 1.5e-3))
    assert (equal.verdict != "no clear change").mean() <= 0.02
    assert ((slower.verdict == "slower") & (slower.ratio > 1.2)).mean() >= least_caught
    for changes in (equal, slower):
        assert ((changes.p < 0.05) == ((changes.low > 1) | (changes.high < 1))).all()


@pytest.mark.parametrize("rounds", [1, 5])
def test_one_slow_cell_among_many_fails_the_check(rounds):
    def run(folder, law, seed):
        return save_fake_results(folder, {"a": law}, noise=0.03, seed=seed, graphs=1, rounds=rounds, n=SIZES[:100])

    run("old", lambda n: 1e-3, seed=1)
    cli("compare", "old", run("same", lambda n: 1e-3, seed=2), "--fail-above", 1.2)
    run("new", lambda n: 1.5e-3 if n == 50 else 1e-3, seed=2)
    assert "1 regression" in cli("compare", "old", "new", "--fail-above", 1.2, code=1).stderr


def test_one_slow_graph_in_a_cell_is_caught():
    save_fake_results("old", {"a": lambda n: 1e-3}, noise=0.05)
    new = fake_results({"a": lambda n: 1e-3}, noise=0.05, seed=1)
    new.trials[0].samples = [1000 * sample for sample in new.trials[0].samples]
    changes = fdgen.compare_benchmarks("old", saved("new", new))
    assert changes.verdict.tolist() == ["slower", *["no clear change"] * 3]


def test_the_intervals_are_scipys_widened_by_five_percent():
    first, second = np.random.default_rng(0).lognormal(sigma=0.2, size=(2, 5))
    yuen = stats.ttest_ind(np.log(first), np.log(second), equal_var=False, trim=0.2).confidence_interval()
    ratio = difference_between([(timing_of(first), timing_of(second))]).ratio
    assert ratio.value == pytest.approx(np.median(first) / np.median(second))
    # `trimmed_stde` and `ttest_ind` scale the same winsorised variance a little differently.
    assert np.log(ratio.interval.high / ratio.value / 1.05) == pytest.approx((yuen.high - yuen.low) / 2, rel=0.1)

    ours, theirs = ([timing_of([seconds] * 5) for seconds in times] for times in (first, second))
    for estimate, test in [
        (mean_time(ours), stats.ttest_1samp(np.log(first), 0)),
        (mean_ratio(list(zip(ours, theirs, strict=True))), stats.ttest_rel(np.log(first), np.log(second))),
    ]:
        low, high = np.exp(test.confidence_interval())
        assert estimate.interval == pytest.approx((low / 1.05, high * 1.05, True))


@pytest.mark.parametrize("factors", [[0.5, 1, 2.2], [0.5, 2.5]])
def test_graphs_that_disagree_make_a_tie(factors):
    results = fake_results({"a": lambda n: 1e-3, "b": lambda n: 1e-3}, noise=0, graphs=len(factors), n=10)
    for trial, factor in zip(results.trials[1::2], factors, strict=True):
        trial.samples = [factor * sample for sample in trial.samples]
    summary = cli("report", saved("out", results)).stdout
    assert summary.startswith("No cell has a clear winner.")
    assert "which is a tie" in summary
    assert table("fastest.csv")[0]["fastest"] == "tie: a, b"
    assert table("speed-up.csv")[0]["b"].endswith("tie")
    # The mark goes with the interval that is shown, though the samples on each graph agree.
    assert ["(!)" in table("times.csv")[0][finder] for finder in "ab"] == [False, True]
    assert ("†" in table("times.csv")[0]["a"]) == (len(factors) < 3)
    assert ("† This interval holds only" in summary) == (len(factors) < 3)


def test_one_round_on_one_graph_has_no_interval_and_no_winner():
    save_fake_results("out", {"a": lambda n: 1e-3, "b": lambda n: 2e-3}, noise=0, graphs=1, rounds=1)
    assert "2 times as long, on too few samples to tell" in cli("report", "out").stdout
    assert (table("times.csv")[0]["a"], table("speed-up.csv")[0]["b"]) == ("1 ms", "0.5×")
    assert table("summary.csv")[0]["spread"] == ""


def test_runs_are_compared_only_on_the_graphs_that_they_share():
    def run(folder, digest_of):
        results = fake_results({"a": lambda n: 1e-3})
        results.trials = [replace(trial, graph_digest=digest_of(trial)) for trial in results.trials]
        return saved(folder, results)

    run("old", lambda trial: trial.instance)
    run("other", lambda trial: trial.instance + "'")
    run("some", lambda trial: trial.instance + "'" * (trial.cell.n == 80))
    assert "share no graph" in cli("compare", "old", "other", code=2).stderr
    changes = fdgen.compare_benchmarks("old", "some")
    assert changes.n.tolist() == [10, 20, 40]
    assert "left out, as only the new run has their finder or their graph: 3 rows" in changes.attrs["caveats"]


def test_a_comparison_names_another_library_and_another_kind_of_answer():
    def run(folder, libraries, answer):
        results = fake_results({"a": lambda n: 1e-3})
        results.run |= {"code": {}, "experiment": {"libraries": libraries}}
        results.trials = [replace(trial, answer=answer) for trial in results.trials]
        return saved(folder, results)

    old = run("old", {"networkx": "3.4", "scipy": "1.17"}, "flow")
    new = run("new", {"networkx": "3.6", "scipy": "1.17", "lark": "1.3"}, "verdict")
    software, kind = fdgen.compare_benchmarks(old, new).attrs["caveats"]
    assert software.endswith("include: networkx was 3.4, and is now 3.6")
    assert kind == "a builds flows in one run, and gives bare verdicts in the other"
