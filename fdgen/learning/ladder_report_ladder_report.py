"""The ladder's results as a table, and the page that shows it with the plot."""

import itertools
from typing import TYPE_CHECKING

from fdgen.learning.baselines_models_catalogue import MODELS
from fdgen.learning.ladder_report import SHARES, LadderResults, Share, Test, share_of
from fdgen.support.tables import Table
from fdgen.support.templates import render
from fdgen.support.text import human_seconds

if TYPE_CHECKING:
    import pandas as pd

_NO_VALUE = "–"
REPORT_FILES = ("report.md", "ladder.csv", "ladder.tex", "ladder.png", "ladder.pdf")


def report_files(results: LadderResults) -> dict[str, bytes]:
    from fdgen.learning.ladder_report_ladder_plot import ladder_figure
    from fdgen.support.plotting import figure_bytes

    table = ladder_table(results)
    page = render("ladder.md", results=results, table=table.markdown(), training=_training_time(results))
    figure = ladder_figure(results)
    return {
        "report.md": page.encode(),
        "ladder.csv": _long_table(results).csv().encode(),
        "ladder.tex": table.latex().encode(),
        "ladder.png": figure_bytes(figure, "png"),
        "ladder.pdf": figure_bytes(figure, "pdf"),
    }


def ladder_table(results: LadderResults) -> Table:
    """A line for each rung and test. It has every model's verdicts, and the step-wise model's layers."""
    lines = []
    for name, rung in results.rungs.items():
        for test_name, test in rung.tests_by_size():
            shares = [share_of(rung, model=model, test=test_name, metric="verdict_accuracy") for model in MODELS]
            shares.append(share_of(rung, model="stepwise", test=test_name, metric="layers_valid"))
            sizes = [f"{test.largest_n:,}", f"{test.rows:,}"]
            lines.append([name, test_name, _audit_text(test), *sizes, *map(_share_text, shares)])
    header = ["rung", "test", "audit (AUC)", "n", "rows", *MODELS, "stepwise: valid layers"]
    return Table(header, lines, text_columns=3)


def _audit_text(test: Test) -> str:
    if test.audit_auc is None:
        return test.audit
    return f"{test.audit} ({test.audit_auc:.2f})"


def _share_text(share: Share | None) -> str:
    if share is None:
        return _NO_VALUE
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


_COLUMNS = ["rung", "test", "audit", "n", "rows", "model", "metric", "mean", "low", "high"]


def _records(results: LadderResults) -> list[list[object]]:
    """The values of the _COLUMNS for every share that was measured."""
    records: list[list[object]] = []
    for name, rung in results.rungs.items():
        for (test_name, test), model, metric in itertools.product(rung.tests_by_size(), MODELS, SHARES):
            share = share_of(rung, model=model, test=test_name, metric=metric)
            if share is not None:
                records.append([name, test_name, test.audit, test.largest_n, test.rows, model, metric, *share])
    return records


def _long_table(results: LadderResults) -> Table:
    return Table(_COLUMNS, [[str(value) for value in record] for record in _records(results)])


def ladder_frame(results: LadderResults) -> "pd.DataFrame":
    import pandas as pd

    return pd.DataFrame(_records(results), columns=_COLUMNS)
