import csv
import re
import shutil
from pathlib import Path

import pytest

from fdgen.bench.reporting.statistics import fit_exponent
from fdgen.bench.results import spread
from fdgen.bench.running.timing import loops_for
from tests.bench.fake_results import HOSTILE, save_fake_results
from tests.helpers import ROOT, cli


def test_statistics_on_known_values():
    assert (loops_for(0.003, 0.01), loops_for(5, 0.01), loops_for(0, 0.01)) == (4, 1, 1000)
    assert spread([1, 2, 4, 6, 100]) == 0.5
    assert fit_exponent({10: 1, 20: 8}) is None
    # In base 2 the points are (0, 0), (1, 3), (2, 4): slope 2, standard error 1/√3, and t = 12.706.
    assert fit_exponent({1: 1, 2: 8, 4: 16})[:3] == pytest.approx((2, 2 - 7.336, 2 + 7.336), abs=0.001)


def table(name):
    return list(csv.DictReader(Path("out", name).read_text("utf-8").splitlines()))


def test_a_report_recovers_the_laws_behind_its_times():
    save_fake_results("out", {"general": lambda n: 1e-8 * n**3, "frontier": lambda n: 1e-8 * n**2}, noise=0)
    summary = cli("report", "out", "--baseline", "general").stdout
    assert summary.startswith("frontier is the fastest in 4 of 4 cells.")
    assert "frontier takes 64 µs, and general, the next, 80 times as long" in summary
    assert [row["frontier"] for row in table("speed-up.csv")] == ["10×", "20×", "40×", "80×"]
    assert [(row["exponent"], row["worst case"]) for row in table("exponents.csv")] == [("3.00", "3"), ("2.00", "2")]
    assert float(table("summary.csv")[0]["seconds"]) == pytest.approx(1e-5)
    assert "| 10 µs ± 0% | 1 µs ± 0% |" in Path("out/report.md").read_text("utf-8")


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


def test_compare_tells_a_regression_from_noise():
    save_fake_results("old", {"a": lambda n: n * 1e-3}, noise=0.05)
    save_fake_results("same", {"a": lambda n: n * 1e-3}, noise=0.05, seed=1)
    save_fake_results("slower", {"a": lambda n: n * 1e-3 * (2 if n == 40 else 1)}, noise=0.05, seed=1)
    save_fake_results("broken", {"a": lambda n: n * 1e-3 if n < 80 else None}, noise=0.05, seed=1)
    assert cli("compare", "old", "same", "--fail-above", 1).stdout.count("no clear change") == 4
    (line,) = [line for line in cli("compare", "old", "slower").stdout.splitlines() if line.endswith("slower")]
    assert float(line.split()[-3]) == pytest.approx(2, rel=0.1)
    assert "1 regression" in cli("compare", "old", "slower", "--fail-above", 1.2, code=1).stderr
    cli("compare", "old", "slower", "--fail-above", 3)
    assert "faster" in cli("compare", "slower", "old", "--fail-above", 1.2).stdout
    assert "broken" in cli("compare", "old", "broken", "--fail-above", 3, code=1).stdout
    assert "holds no results.parquet" in cli("compare", "old", "absent", code=2).stderr


def test_stored_results_of_format_1_still_open():
    Path("out").mkdir()
    shutil.copy(ROOT / "tests/stored/results.parquet", "out")
    cli("report", "out")
    assert Path("out/summary.csv").read_text() == (ROOT / "tests/stored/summary.csv").read_text()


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
