from pathlib import Path

import pytest

from fdgen.bench.analysis_reporting_analysis import analyse
from fdgen.bench.plots import caption_of, draw_plot
from fdgen.bench.plots_reporting_plots import plots_of, single_panels
from tests.bench.fake_results import fake_results, save_fake_results
from tests.helpers import cli


def drawn(results):
    analysis = analyse(results, baseline=None)
    plot, *_ = plots_of(analysis.cells)
    return plot, analysis, draw_plot(plot, analysis)


def test_the_bars_are_the_intervals_and_panels_share_their_axes():
    results = fake_results({"a": lambda n: 1e-6 * n}, noise=0.1, d=[2, 3])
    results.rows = [row for row in results.rows if (row["d"], row["n"]) != (2, 80)]
    for row in results.rows:
        row["samples"] = [sample * 1000 ** (row["d"] - 2) for sample in row["samples"]]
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
    for row in results.rows:
        if row["finder"] == "absent":
            row["status"] = "unsupported"
        if row["finder"] == "bare":
            row["answer"] = "verdict"
    results.rows[1]["status"] = "wrong"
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
