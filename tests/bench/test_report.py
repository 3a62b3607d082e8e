import csv
import re
import shutil
from dataclasses import replace
from pathlib import Path

import pytest

from fdgen.bench import peers
from fdgen.bench.analysis import Fit, analyse, cells_of, worst_case
from fdgen.bench.measuring import loops_for, spread
from fdgen.bench.plots import caption_of, draw_plot, plots_of, single_panels
from fdgen.bench.report import draw_report, observations
from fdgen.bench.results import BUILT_IN_ENTRIES, load_results, save_results
from fdgen.bench.statistics import Exponent, fit_exponent
from fdgen.bench.tables import leader_table
from fdgen.finders.find import BUILT_IN
from fdgen.support.folders import Folder
from tests.bench.fake_results import HOSTILE, fake_results, save_fake_results, table
from tests.helpers import ROOT, cli

QUICK_TO_GIVE_UP = {"auto": lambda n: 1e-6 * n, "general": lambda n: 3e-6 * n, "causal": lambda n: 1e-7 * n}


def fit_with(power):
    exponent = Exponent(value=power, low=power, high=power, first_n=10, last_n=80)
    return Fit(finder="a", series_title="", exponent=exponent, proved_exponent=None, size_needed=None)


def drawn(results):
    analysis = analyse(results, baseline=None)
    plot, *_ = plots_of(analysis.cells)
    return plot, analysis, draw_plot(plot, analysis)


def test_statistics_on_known_values():
    assert (loops_for(0.003, 0.01), loops_for(5, 0.01), loops_for(0, 0.01)) == (4, 1, 1000)
    assert spread([1, 2, 4, 6, 100]) == 0.5
    assert fit_exponent({10: 1, 20: 8}) is None
    # In base 2 the points are (0, 0), (1, 3), (2, 4): slope 2, standard error 1/√3, and t = 12.706.
    assert fit_exponent({1: 1, 2: 8, 4: 16})[:3] == pytest.approx((2, 2 - 7.336, 2 + 7.336), abs=0.001)


def test_a_report_recovers_the_laws_behind_its_times():
    save_fake_results("out", {"general": lambda n: 1e-8 * n**3, "frontier": lambda n: 1e-8 * n**2}, noise=0)
    summary = cli("report", "out", "--baseline", "general").stdout
    assert summary.startswith("frontier is the fastest in 4 of 4 cells.")
    assert "frontier takes 64 µs (61 to 67.2), and general, the next, 80 times as long (76.2 to 84)" in summary
    assert [row["frontier"].split()[0] for row in table("speed-up.csv")] == ["10×", "20×", "40×", "80×"]
    assert [(row["exponent"], row["worst case"]) for row in table("exponents.csv")] == [("3.00", "3"), ("2.00", "2")]
    assert float(table("summary.csv")[0]["seconds"]) == pytest.approx(1e-5)
    assert "| 10 µs (9.52 to 10.5) | 1 µs (0.952 to 1.05) |" in Path("out/report.md").read_text("utf-8")


def test_noisy_cells_are_flagged_with_advice():
    assert "raise rounds or min_time" in cli("report", save_fake_results("out", {"a": lambda n: 1}, noise=1)).stdout
    assert "(!)" in table("times.csv")[0]["a"]


def test_names_stay_text_and_the_page_is_self_contained():
    cli("report", save_fake_results("out", {HOSTILE: lambda n: 1e-3 if n < 80 else None, "b": lambda n: 1}, HOSTILE))
    page, markdown = (Path("out", name).read_text("utf-8") for name in ("report.html", "report.md"))
    assert "<script" not in page + markdown
    assert "&lt;script&gt;alert(1)" in page
    assert {target[:1] for target in re.findall(r'(?:src|href)="(?!data:)([^"]*)', page)} == {"#"}
    assert "[l](u)" not in markdown
    header = next(line for line in markdown.splitlines() if line.startswith("| family"))
    assert len(re.findall(r"(?<!\\)\|", header)) == 5 + 2 + 1
    assert table("summary.csv")[0]["finder"] == f"'{HOSTILE}"
    assert table("times.csv")[3][f"'{HOSTILE}"] == "timeout"
    assert r"\input{" not in Path("out/times.tex").read_text("utf-8")


def test_compare_finds_no_change_between_equal_samples():
    save_fake_results("out", {"a": lambda n: 1e-3}, noise=0)
    assert cli("compare", "out", "out", "--fail-above", 1).stdout.count("no clear change") == 4


def test_compare_tells_a_regression_from_noise():
    save_fake_results("old", {"a": lambda n: n * 1e-3}, noise=0.05)
    save_fake_results("same", {"a": lambda n: n * 1e-3}, noise=0.05, seed=1)
    save_fake_results("slower", {"a": lambda n: n * 1e-3 * (2 if n == 40 else 1)}, noise=0.05, seed=1)
    save_fake_results("broken", {"a": lambda n: n * 1e-3 if n < 80 else None}, noise=0.05, seed=1)
    assert cli("compare", "old", "same", "--fail-above", 1).stdout.count("no clear change") == 4
    (line,) = [line for line in cli("compare", "old", "slower").stdout.splitlines() if line.endswith("slower")]
    assert float(line.split()[-5]) == pytest.approx(2, rel=0.1)
    assert "1 regression" in cli("compare", "old", "slower", "--fail-above", 1.2, code=1).stderr
    cli("compare", "old", "slower", "--fail-above", 3)
    assert "faster" in cli("compare", "slower", "old", "--fail-above", 1.2).stdout
    assert "broken" in cli("compare", "old", "broken", "--fail-above", 3, code=1).stdout
    assert "holds no results.parquet" in cli("compare", "old", "absent", code=2).stderr


def test_stored_results_of_format_1_still_open():
    Path("out").mkdir()
    shutil.copy(ROOT / "tests/stored/results.parquet", "out")
    cli("report", "out")
    stored = list(csv.DictReader((ROOT / "tests/stored/summary.csv").read_text("utf-8").splitlines()))
    # `spread` was then half the interquartile range. All other figures must be what that release made of the file.
    columns = [column for column in stored[0] if column not in ("spread", "unstable")]
    assert [[row[column] for column in columns] for row in table("summary.csv")] == [
        [row[column] for column in columns] for row in stored
    ]
    assert "These results have no short config" in Path("out/report.md").read_text("utf-8")
    assert "no clear change" in cli("compare", "out", "out").stdout


@pytest.mark.parametrize(("finder", "is_users"), [("mine:find", True), ("frontier", False), ("pyzx-pauli", False)])
def test_only_a_finder_of_the_users_must_have_its_kind_of_answer_on_record(finder, is_users):
    results = fake_results({finder: lambda n: 1e-3}, n=10)
    results.trials = [replace(trial, answer=None) for trial in results.trials]
    assert ("do not say whether your finders built flows" in draw_report(results).summary) == is_users


def test_a_report_knows_every_built_in_entry():
    assert set(BUILT_IN_ENTRIES) == {*BUILT_IN, *peers._PEERS}


def test_overhead_is_not_stated_as_growth_and_the_answer_comes_first():
    cli(
        "report", save_fake_results("out", {"flat": lambda n: 1e-4 + 1e-6 * n, "cubic": lambda n: 1e-8 * n**3}, noise=0)
    )
    # At n = 80 "flat" takes 0.18 ms. Quadratic growth from there reaches 1 ms at n = 189.
    assert (table("exponents.csv")[0]["exponent"], table("exponents.csv")[0]["95% interval"]) == (
        "–",
        "needs n from 256",
    )
    page = Path("out/report.html").read_text("utf-8")
    assert "flat grows" not in page
    assert "cubic grows as n to the power 3.0" in page
    assert page.index("<table") < page.index("<img") < page.index('id="times"')
    assert [row["fastest"] for row in table("fastest.csv")] == ["flat"]


def test_a_finder_that_was_wrong_once_is_not_ranked_and_the_report_says_so():
    laws = {"general": lambda n: 1e-3, "frontier": lambda n: 1e-5, "auto": lambda n: None if n == 80 else 1e-4}
    save_fake_results("out", laws, noise=0)
    results = load_results(Path("out"))
    spoilt = next(trial for trial in results.trials if trial.finder == "frontier")
    spoilt.status = spoilt.cause = "wrong"
    spoilt.detail, spoilt.counterexample = "it missed a flow", "wrong/frontier.json"
    save_results(Folder("out"), results)

    summary = cli("report", "out").stdout
    assert summary.startswith("auto is the fastest in 3 of 3 cells.")
    assert "frontier failed: wrong on 1 graph. A finder that was wrong is not ranked in any cell." in summary
    assert "auto failed: timeout on 3 graphs." in summary
    assert summary.count("is not ranked") == 1
    cases = {row["finder"]: row["smallest case"] for row in table("failures.csv")}
    assert cases["frontier"] == "at d = 3, n = 10: it missed a flow; a counterexample is in wrong/frontier.json"


def test_a_causal_finder_is_ranked_only_where_it_finds_a_flow():
    save_fake_results("out", QUICK_TO_GIVE_UP, noise=0, has_causal_flow=lambda n: n == 10)
    summary = cli("report", "out").stdout
    assert summary.startswith("auto is the fastest in 3 of 4 cells.")
    assert "causal seeks only causal flow, and is not ranked in 3 cells, where some graphs have no causal" in summary
    assert [row["fastest"] for row in table("fastest.csv")] == ["auto"]
    assert [row["causal"] for row in table("speed-up.csv")] == ["10× (9.52 to 10.5)", "–", "–", "–"]
    assert [row["causal"] for row in table("times.csv")][:2] == [
        "1 µs (0.952 to 1.05)",
        "2 µs (1.9 to 2.1) (not ranked)",
    ]


def test_results_that_do_not_record_causal_flow_rank_no_causal_finder():
    save_fake_results("out", QUICK_TO_GIVE_UP)
    summary = cli("report", "out").stdout
    assert summary.startswith("auto is the fastest in 4 of 4 cells.")
    assert "the results do not say" in summary


def test_among_causal_finders_alone_no_is_an_answer_and_a_yardstick_never_gives_one():
    laws = {"swiflow-causal": lambda n: 1e-3, "causal": lambda n: 1e-4, "flint-inverse": lambda n: 1e-5}
    save_fake_results("out", laws, noise=0, has_causal_flow=lambda n: False)
    assert cli("report", "out").stdout.startswith("causal is the fastest in 4 of 4 cells.")
    assert {row["flint-inverse"] for row in table("speed-up.csv")} == {"100× (95.2 to 105)"}


def test_graphs_with_more_inputs_than_outputs_are_plotted():
    results = load_results(Path(save_fake_results("out", {"a": lambda n: 1e-3})))
    inputs_by_n = {10: 1, 20: 2, 40: 3, 80: 4}
    for trial in results.trials:
        trial.cell = trial.cell._replace(n=10, n_inputs=inputs_by_n[trial.cell.n], n_outputs=2)
    save_results(Folder("out"), results)
    cli("report", "out")
    assert Path("out/time-by-gap.png").is_file()


def test_a_full_table_of_leaders_drops_the_smallest_graphs():
    results = load_results(Path(save_fake_results("out", {"a": lambda n: 1e-3})))
    trial = results.trials[0]
    # There are thirteen kinds of graph and room for twelve. The kind with the largest graphs is listed first.
    cells = [trial.cell._replace(n=1000 if outputs == 2 else 50, n_outputs=outputs) for outputs in range(2, 15)]
    results.trials = [replace(trial, cell=cell) for cell in cells]
    sizes = [re.search(r"n = (\d+)", graphs)[1] for *_, graphs in leader_table(cells_of(results)).rows]
    assert sizes == ["1000"] + 11 * ["50"]


@pytest.mark.parametrize("runs", [("few", "many"), ("many", "few")])
def test_compare_warns_of_too_few_samples_in_either_run(runs):
    save_fake_results("many", {"a": lambda n: 1e-3})
    few = load_results(Path(save_fake_results("few", {"a": lambda n: 1e-3})))
    few.trials = [replace(trial, samples=[trial.seconds]) for trial in few.trials[::3]]
    save_results(Folder("few"), few)
    assert "one round on one or two graphs gives no interval" in cli("compare", *runs).stderr


@pytest.mark.parametrize(
    ("powers", "span"), [([2.0, 10.0], "2.0 to 10.0"), ([-0.1, -0.5], "-0.5 to -0.1"), ([2.01, 2.02], "2.0")]
)
def test_a_span_of_exponents_runs_from_the_least_to_the_greatest(powers, span):
    fits = [fit_with(power) for power in powers]
    assert observations([], fits) == [f"The time of a grows as n to the power {span} over the largest sizes."]


@pytest.mark.parametrize(
    ("is_pauli", "is_sparse", "expected"), [(False, False, (2, 3)), (True, False, (3, 3)), (False, True, None)]
)
def test_a_worst_case_belongs_to_the_function_and_not_to_its_name(is_pauli, is_sparse, expected):
    kind = {"is_pauli": is_pauli, "is_sparse": is_sparse}
    assert worst_case({"name": "auto"}, **kind) == expected
    assert worst_case({"name": "ours", "function": "auto"}, **kind) == expected
    assert worst_case({"name": "auto", "function": "mine:find"}, **kind) is None
    assert worst_case({"name": "auto", "command": ["./find"]}, **kind) is None


def test_the_bars_are_the_intervals_and_panels_share_their_axes():
    results = fake_results({"a": lambda n: 1e-6 * n}, noise=0.1, d=[2, 3])
    results.trials = [trial for trial in results.trials if (trial.cell.d, trial.cell.n) != (2, 80)]
    for trial in results.trials:
        trial.samples = [sample * 1000 ** (trial.cell.d - 2) for sample in trial.samples]
    plot, analysis, figure = drawn(results)
    alone = [draw_plot(panel, analysis, scaled_like=plot).axes[0] for panel in single_panels([plot])]
    ((x_limits, (lowest, highest)),) = {(axes.get_xlim(), axes.get_ylim()) for axes in [*figure.axes, *alone]}
    assert x_limits[0] < 10 < 80 < x_limits[1]
    for axes, series in zip(figure.axes, plot.panels, strict=True):
        ((_, _, (bars,)),) = axes.containers
        for (bottom, top), cell in zip(bars.get_segments(), series.cells, strict=True):
            assert (bottom[1], top[1]) == pytest.approx(cell.times["a"].interval[:2])
            assert lowest <= bottom[1] < top[1] <= highest
    assert caption_of(plot, analysis).startswith("The time of a call of a, against")


def test_a_wrong_finder_looks_different_and_one_without_data_has_no_legend_entry():
    results = fake_results(dict.fromkeys(["right", "wrong", "absent", "bare"], lambda n: 1e-6 * n))
    for trial in results.trials:
        if trial.finder == "absent":
            trial.status = "unsupported"
        if trial.finder == "bare":
            trial.answer = "verdict"
    results.trials[1].status = "wrong"
    plot, analysis, figure = drawn(results)
    assert [text.get_text() for text in figure.legends[0].texts] == ["right", "wrong (wrong)", "bare (verdict only)"]
    assert [line.get_linestyle() for line, _, _ in figure.axes[0].containers] == ["-", "--", ":"]
    assert "each of 3 finders" in caption_of(plot, analysis)


@pytest.mark.parametrize(("law", "sizes"), [(lambda n: 1, [10]), (lambda n: 1 if n == 10 else None, [10, 20, 40])])
def test_a_single_point_is_not_plotted_and_one_finder_has_no_rival(law, sizes):
    cli("report", save_fake_results("out", {"a": law}, n=sizes))
    assert not [*Path("out").glob("*.png"), *Path("out").glob("*.pdf")]
    page = Path("out/report.md").read_text("utf-8")
    assert [words for words in ("![", "fastest", "two finders", "took turns") if words in page] == []
