"""A report's files, all drawn from results.parquet."""

import base64
import io
from pathlib import Path
from typing import Any, NamedTuple

import tomli_w

from fdgen.bench.machine import describe_machine
from fdgen.bench.reporting import findings
from fdgen.bench.reporting import tables as report_tables
from fdgen.bench.reporting.cells import AXES, N_AXIS, Axis, Series, TimedCell, cells_of, series_along
from fdgen.bench.reporting.plots import plot_series
from fdgen.bench.results import Results
from fdgen.errors import InputError, brief, suggest
from fdgen.support.plotting import save_figure
from fdgen.support.tables import Table
from fdgen.support.templates import render
from fdgen.support.text import printable

_MOST_PANELS = 12


class Section(NamedTuple):
    name: str
    title: str
    note: str
    table: Table


class Plot(NamedTuple):
    axis: Axis
    panels: list[Series]
    left_out: int


def write_report(folder: Path, results: Results, baseline: str | None = None) -> str:
    """Write every file, and return a summary for the terminal."""
    cells, finders, timeout = cells_of(results), results.finders, results.settings["timeout"]
    baseline = _checked_baseline(baseline or results.settings.get("baseline"), finders, cells)
    fits, ranked = report_tables.fits_of(cells, results), findings.ranked_cells(results, cells)
    sections, plots = _sections(results, cells, fits, baseline), _plots(cells)
    note = "The largest cell of each kind that two finders finished, and how many times as long the next one takes."
    sections.insert(0, Section("fastest", "Who is fastest", note, report_tables.leader_table(ranked)))
    lead = _lead_plot(plots)
    _write_tables(folder, sections, report_tables.summary_table(cells, baseline))
    _write_plots(folder, plots, lead, finders, timeout)
    page: dict[str, Any] = {
        "run": results.run,
        "settings": results.settings,
        "headline": findings.headline(ranked),
        "warnings": findings.warnings_of(results, cells),
        "observations": findings.observations(ranked, fits),
        "status": findings.status_line(results),
        "sections": {section.name: section for section in sections if section.table.rows},
        "plots": plots if sum(len(plot.panels) for plot in plots) > 1 else [],
        "lead": lead,
        "machine": describe_machine(results.run["machine"]),
        "versions": {row["finder"]: row["finder_version"] for row in results.rows},
        "highest_load": max((row["load"] for row in results.rows), default=0),
        "config": tomli_w.dumps(results.run["config"]),
        "panel_image": lambda axis, series: _data_url(plot_series(axis, [series], finders, timeout)),
    }
    for name in ("report.md", "report.html"):
        (folder / name).write_text(render(__package__, name, **page), "utf-8")
    failures = [page["sections"]["failures"].table.plain()] if "failures" in page["sections"] else []
    return "\n".join([*map(printable, [page["headline"], page["status"], *page["warnings"]]), *failures])


def _checked_baseline(baseline: str | None, finders: list[str], cells: list[TimedCell]) -> str:
    """By default, the first of the finders that have a time in the most cells."""
    if baseline is not None and baseline not in finders:
        raise InputError(f"the results have no finder {brief(baseline)}; {suggest(baseline, finders)}")
    return baseline or max(finders, key=lambda finder: sum(finder in cell.times for cell in cells))


def _sections(results: Results, cells: list[TimedCell], fits: list[report_tables.Fit], baseline: str) -> list[Section]:
    finders = results.finders
    return [
        Section("failures", "Failures", "A failed call never gets a time.", report_tables.failure_table(results)),
        Section(
            "times",
            "Time of a call",
            "The median over a cell's graphs, ± half the interquartile range of all its samples.",
            report_tables.time_table(cells, finders),
        ),
        Section(
            "speed-up",
            f"Speed-up over {baseline}",
            "The baseline's time divided by the finder's. Above 1 is faster.",
            report_tables.speed_up_table(cells if len(finders) > 1 else [], finders, baseline),
        ),
        Section(
            "exponents",
            "Scaling in n",
            "The slope of log time against log n over the largest sizes, beside the proved worst case.",
            report_tables.exponent_table(fits),
        ),
        Section(
            "operations",
            "Field operations",
            "Multiply-adds in the row operations of one call: the median over a cell's graphs.",
            report_tables.operation_table(cells, finders),
        ),
        Section(
            "operation-exponents",
            "Scaling of operations in n",
            "The same fit to the counts, which no machine moves.",
            report_tables.exponent_table(report_tables.fits_of(cells, results, "operations")),
        ),
        Section(
            "memory",
            "Peak memory",
            "The most resident memory that one call added to its process.",
            report_tables.memory_table(cells, finders),
        ),
    ]


def _plots(cells: list[TimedCell]) -> list[Plot]:
    found = {axis: series_along(axis, cells) for axis in AXES}
    if not any(found.values()):
        found[N_AXIS] = series_along(N_AXIS, cells, 2) or series_along(N_AXIS, cells, 1)
    drawable = {axis: [s for s in series if any(cell.times for _, cell in s.points)] for axis, series in found.items()}
    return [
        Plot(axis, series[:_MOST_PANELS], len(series[_MOST_PANELS:])) for axis, series in drawable.items() if series
    ]


def _lead_plot(plots: list[Plot]) -> Plot | None:
    """The one panel that holds the most times."""
    panels = [Plot(plot.axis, [series], 0) for plot in plots for series in plot.panels]
    return max(panels, key=lambda plot: sum(len(cell.times) for _, cell in plot.panels[0].points), default=None)


def _write_tables(folder: Path, sections: list[Section], summary: Table) -> None:
    (folder / "summary.csv").write_text(summary.csv(), "utf-8")
    for name, _, _, table in sections:
        for path, text in ((folder / f"{name}.csv", table.csv()), (folder / f"{name}.tex", table.latex())):
            if table.rows:
                path.write_text(text, "utf-8")
            else:
                path.unlink(missing_ok=True)


def _write_plots(folder: Path, plots: list[Plot], lead: Plot | None, finders: list[str], timeout: float) -> None:
    (folder / "fastest.png").unlink(missing_ok=True)
    if lead:
        save_figure(plot_series(lead.axis, lead.panels, finders, timeout), folder / "fastest.png", "png")
    figures = {plot.axis.name: plot_series(plot.axis, plot.panels, finders, timeout) for plot in plots}
    for axis in AXES:
        for kind in ("png", "pdf"):
            path = folder / f"time-by-{axis.name}.{kind}"
            if axis.name in figures:
                save_figure(figures[axis.name], path, kind)
            else:
                path.unlink(missing_ok=True)


def _data_url(figure: Any) -> str:
    output = io.BytesIO()
    save_figure(figure, output, "svg")
    return "data:image/svg+xml;base64," + base64.b64encode(output.getvalue()).decode()
