"""What a run of the ladder has measured, and the report on it.

The results are stored in `ladder.json`, whose keys are the fields of the records here. The report is made of those
alone: a page with a table and a plot, and every share in a CSV file. A *share* is a model's score on one metric of one
test, as a mean over the seeds with an interval.

matplotlib is slow to import, and the ladder's workers need only the records. So the plot imports it late.
"""

import itertools
import json
import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Literal, NamedTuple, TypeAlias, get_args

from pydantic import BaseModel, ConfigDict, ValidationError

from fdgen.errors import InputError
from fdgen.learning.baselines import MODELS, Marks
from fdgen.support.folders import Folder
from fdgen.support.text import Table, human_seconds, render

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

RESULTS_FILE = "ladder.json"
REPORT_FILES = ("report.md", "ladder.csv", "ladder.tex", "ladder.png", "ladder.pdf")
_FORMAT = 1
_SHARE_COLUMNS = ["rung", "test", "audit", "n", "rows", "model", "metric", "mean", "low", "high"]

# The metrics that are shares of rows, and so have intervals.
_Metric: TypeAlias = Literal["verdict_accuracy", "layers_valid"]

AuditVerdict: TypeAlias = Literal["passes", "leaks", "untested"]


# The stored results


class _Record(BaseModel):
    model_config = ConfigDict(extra="forbid")


class Settings(_Record):
    """All that shapes the scores besides the rows."""

    seeds: int
    epochs: int
    updates: int
    rows: int


class Test(_Record):
    """A split of the rung, or another dataset that its models are also scored on."""

    is_split: bool
    largest_n: int
    rows: int
    rows_with_flow: int
    # The audit's highest AUC in any cell of the test, or None if it could score none.
    audit_auc: float | None
    audit: AuditVerdict


class ModelScores(_Record):
    marks: dict[str, Marks]  # By test. It is empty if the model could not be fitted.
    training_seconds: list[float]  # The processor's time, for each seed.


class Rung(_Record):
    description: str
    rows_digest: str  # It tells whether a later run is on the same rows.
    tests: dict[str, Test] = {}  # It is empty until the rung has been audited.
    models: dict[str, ModelScores] = {}

    def tests_by_size(self) -> list[tuple[str, Test]]:
        """Its own splits from the smallest graphs up, and then the other datasets."""
        return sorted(self.tests.items(), key=lambda named: (not named[1].is_split, named[1].largest_n))


class LadderResults(_Record):
    format_version: int = _FORMAT
    machine: str
    code: dict[str, str] = {}  # What else the scores depend on: a digest of fdgen's source, and libraries' versions.
    settings: Settings
    rungs: dict[str, Rung]


def results_bytes(results: LadderResults) -> bytes:
    return (results.model_dump_json(indent=1) + "\n").encode()


def find_results(folder: Folder) -> LadderResults | None:
    content = folder.read(RESULTS_FILE)
    if content is None:
        return None
    advice = "choose another folder, or pass --overwrite"
    try:
        if json.loads(content)["format_version"] > _FORMAT:
            raise InputError(f"{folder}: {RESULTS_FILE} is of a newer format; upgrade fdgen, {advice}")
        return LadderResults.model_validate_json(content)
    except (ValidationError, json.JSONDecodeError, UnicodeDecodeError, RecursionError, KeyError, TypeError):
        raise InputError(f"{folder}: {RESULTS_FILE} is damaged; {advice}") from None


# The report and its tables


class _Share(NamedTuple):
    """A share of rows, as the mean over the seeds. Its interval holds the 95% Wilson interval of every seed."""

    mean: float
    low: float
    high: float


def report_files(results: LadderResults) -> dict[str, bytes]:
    """The content of each of the REPORT_FILES."""
    from fdgen.support.plotting import figure_bytes

    table = ladder_table(results)
    page = render("ladder.md", results=results, table=table.markdown(), training=_training_time(results))
    share_lines = [[str(value) for value in line] for line in _share_lines(results)]
    figure = _ladder_figure(results)
    return {
        "report.md": page.encode(),
        "ladder.csv": Table(_SHARE_COLUMNS, share_lines).csv().encode(),
        "ladder.tex": table.latex().encode(),
        "ladder.png": figure_bytes(figure, "png"),
        "ladder.pdf": figure_bytes(figure, "pdf"),
    }


def ladder_table(results: LadderResults) -> Table:
    """A line for each rung and test. It has every model's verdicts, and the step-wise model's layers."""
    lines = []
    for name, rung in results.rungs.items():
        for test_name, test in rung.tests_by_size():
            shares = [_share_of(rung, model=model, test=test_name, metric="verdict_accuracy") for model in MODELS]
            shares.append(_share_of(rung, model="stepwise", test=test_name, metric="layers_valid"))
            sizes = [f"{test.largest_n:,}", f"{test.rows:,}"]
            audit = test.audit if test.audit_auc is None else f"{test.audit} ({test.audit_auc:.2f})"
            lines.append([name, test_name, audit, *sizes, *map(_share_text, shares)])
    header = ["rung", "test", "audit (AUC)", "n", "rows", *MODELS, "stepwise: valid layers"]
    return Table(header, lines, text_columns=3)


def ladder_frame(results: LadderResults) -> "pd.DataFrame":
    import pandas as pd

    return pd.DataFrame(_share_lines(results), columns=_SHARE_COLUMNS)


def _share_of(rung: Rung, *, model: str, test: str, metric: _Metric) -> _Share | None:
    """None if the model has no such score."""
    from scipy.stats import binomtest

    if model not in rung.models:
        return None
    by_seed = rung.models[model].marks.get(test, {}).get(metric)
    if not by_seed:
        return None
    # Layers are scored only on the rows that have flow.
    rows = rung.tests[test].rows if metric == "verdict_accuracy" else rung.tests[test].rows_with_flow
    lowest = binomtest(round(min(by_seed) * rows), rows).proportion_ci(method="wilson")
    highest = binomtest(round(max(by_seed) * rows), rows).proportion_ci(method="wilson")
    return _Share(mean=sum(by_seed) / len(by_seed), low=float(lowest.low), high=float(highest.high))


def _share_text(share: _Share | None) -> str:
    if share is None:
        return "–"
    return f"{share.mean:.3f} ({share.low:.2f}–{share.high:.2f})"


def _training_time(results: LadderResults) -> str | None:
    """The range of the step-wise model's times, over all rungs and seeds."""
    seconds = []
    for rung in results.rungs.values():
        if "stepwise" in rung.models:
            seconds += rung.models["stepwise"].training_seconds
    if not seconds:
        return None
    return f"{human_seconds(min(seconds))} to {human_seconds(max(seconds))}"


def _share_lines(results: LadderResults) -> list[list[object]]:
    """The values of the _SHARE_COLUMNS for every share that was measured."""
    lines: list[list[object]] = []
    for name, rung in results.rungs.items():
        for (test_name, test), model, metric in itertools.product(rung.tests_by_size(), MODELS, get_args(_Metric)):
            share = _share_of(rung, model=model, test=test_name, metric=metric)
            if share is not None:
                lines.append([name, test_name, test.audit, test.largest_n, test.rows, model, metric, *share])
    return lines


# The plot

_MOST_COLUMNS = 3
# These sizes are in inches.
_PANEL_WIDTH = 3.6
_PANEL_HEIGHT = 2.9
_LEGEND_HEIGHT = 0.6
_LEAST_WIDTH = 7.2  # The legend needs this much.

_NUDGE = 0.05  # The series stand this far apart, so that their intervals do not hide each other.


class _Series(NamedTuple):
    label: str
    model: str
    metric: _Metric
    line: str


_SERIES = [
    _Series("stepwise: verdicts", "stepwise", "verdict_accuracy", "solid"),
    _Series("stepwise: valid layers", "stepwise", "layers_valid", "dashed"),
    _Series("causal rule", "causal", "verdict_accuracy", "solid"),
    _Series("network", "network", "verdict_accuracy", "solid"),
    _Series("audit's model (shortcuts)", "audit", "verdict_accuracy", "solid"),
    _Series("majority", "majority", "verdict_accuracy", "dotted"),
]


class _Point(NamedTuple):
    """A place along a panel: the scores of one rung's models on one test."""

    position: float
    tick: str
    rung: Rung
    test: str


def _ladder_figure(results: LadderResults) -> "Figure":
    """A panel for each rung, and one for each other dataset that was tested on."""
    from fdgen.support.plotting import new_figure

    rungs = {name: rung for name, rung in results.rungs.items() if rung.tests}
    others = dict.fromkeys(name for rung in rungs.values() for name, test in rung.tests.items() if not test.is_split)
    panel_count = len(rungs) + len(others)
    columns = min(panel_count, _MOST_COLUMNS)
    rows = math.ceil(panel_count / columns)
    figure = new_figure(max(_PANEL_WIDTH * columns, _LEAST_WIDTH), _PANEL_HEIGHT * rows + _LEGEND_HEIGHT)
    panels = (figure.add_subplot(rows, columns, number) for number in range(1, panel_count + 1))
    for name, rung in rungs.items():
        _draw_rung(next(panels), name, rung)
    for name in others:
        _draw_other(next(panels), name, rungs)
    figure.supylabel("share of test rows", fontsize="medium")
    figure.legend(*figure.axes[0].get_legend_handles_labels(), loc="outside upper center", ncols=3, frameon=False)
    return figure


def _draw_rung(axes: "Axes", name: str, rung: Rung) -> None:
    """The scores on a rung's own splits, against their size if no two have the same."""
    from fdgen.support.plotting import name_fonts, plot_text

    splits = {split: test for split, test in rung.tests_by_size() if test.is_split}
    sizes = {test.largest_n for test in splits.values()}
    has_one_split_of_each_size = len(sizes) == len(splits)
    points = []
    for place, (split, test) in enumerate(splits.items()):
        tick = f"{test.largest_n:,}"
        if test.audit != "passes":
            tick += f"\n({test.audit})"
        if has_one_split_of_each_size:
            points.append(_Point(math.log2(test.largest_n), tick, rung, split))
        else:
            points.append(_Point(place, f"{split}\n{tick}", rung, split))
    _draw_points(axes, points, is_joined=has_one_split_of_each_size)
    axes.set_title(plot_text(name), fontsize="medium", family=name_fonts())
    axes.set_xlabel("vertices")


def _draw_other(axes: "Axes", test: str, rungs: dict[str, Rung]) -> None:
    """The scores on another dataset, for each rung that was tested on it."""
    from fdgen.support.plotting import name_fonts, plot_text

    tested = {name: rung for name, rung in rungs.items() if test in rung.tests}
    points = [_Point(place, plot_text(name), rung, test) for place, (name, rung) in enumerate(tested.items())]
    _draw_points(axes, points, is_joined=False)
    for label in axes.get_xticklabels():
        label.set(rotation=20, horizontalalignment="right", fontsize="small", family=name_fonts())
    axes.set_title(f"{plot_text(test)}, by rung of training", fontsize="medium", family=name_fonts())


def _draw_points(axes: "Axes", points: list[_Point], *, is_joined: bool) -> None:
    from fdgen.support.plotting import series_style

    for index, series in enumerate(_SERIES):
        nudge = _NUDGE * (index - (len(_SERIES) - 1) / 2)
        shares = [_share_of(point.rung, model=series.model, test=point.test, metric=series.metric) for point in points]
        positions = [point.position + nudge for point, share in zip(points, shares, strict=True) if share is not None]
        measured = [share for share in shares if share is not None]
        axes.errorbar(
            positions,
            [share.mean for share in measured],
            yerr=_lengths_of_bars(measured),
            label=series.label,
            linestyle=series.line if is_joined else "none",
            linewidth=1.2,
            **series_style(index),
        )
    axes.set_xticks([point.position for point in points], [point.tick for point in points])
    axes.set_xlim(points[0].position - 0.5, points[-1].position + 0.5)
    axes.set_ylim(-0.04, 1.04)
    axes.grid(axis="y", alpha=0.3)


def _lengths_of_bars(shares: Sequence[_Share]) -> list[list[float]]:
    """Below each mean, and above it. Rounding may leave a mean of 0 or 1 a hair outside its interval."""
    below = [max(share.mean - share.low, 0) for share in shares]
    above = [max(share.high - share.mean, 0) for share in shares]
    return [below, above]
