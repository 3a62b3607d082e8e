"""A report's files, all drawn from results.parquet."""

import base64
import io
from pathlib import Path

import tomli_w

from fdgen.bench.reporting import findings
from fdgen.bench.reporting.analysis import Analysis, analyse
from fdgen.bench.reporting.figures import draw_plot
from fdgen.bench.reporting.plots import Plot, lead_plot, plots_of, single_panels
from fdgen.bench.reporting.sections import Section, sections_of
from fdgen.bench.reporting.series import AXES, Axis, Series
from fdgen.bench.reporting.tables import failure_table, summary_table
from fdgen.bench.results import Results, load_results
from fdgen.support.decoding import FilePath
from fdgen.support.machine import describe_machine
from fdgen.support.plotting import save_figure
from fdgen.support.templates import render
from fdgen.support.text import printable

_PAGES = ("report.md", "report.html")
_PLOT_FORMATS = ("png", "pdf")


def write_report(path: FilePath, baseline: str | None = None) -> str:
    """Draw a benchmark's pages, plots and tables again from its results.parquet, as `fdgen report` does.

    Parameters
    ----------
    path : str or os.PathLike
        The folder that a benchmark wrote, or the file of results in it. The report goes into that folder.
    baseline : str, optional
        The finder that speed-ups are measured against. By default it is the run's own.

    Returns
    -------
    str
        A summary: the report's headline, the count of each status, and any warnings and failures.

    Raises
    ------
    InputError
        If there are no results, they are damaged, or they have no finder of that name.

    Examples
    --------
    >>> import fdgen
    >>> from pathlib import Path
    >>> graph = fdgen.generate(n=8, d=3, inputs=2, outputs=2)
    >>> _ = fdgen.run_benchmark([graph], {"hopeful": lambda graph: True}, "timed", rounds=1)
    >>> Path("timed/report.html").unlink()
    >>> summary = fdgen.write_report("timed")
    >>> Path("timed/report.html").exists()
    True
    """
    results = load_results(Path(path))
    return draw_report(report_folder(Path(path)), results, baseline)


def report_folder(path: Path) -> Path:
    """The folder itself, or the one that holds this file of results."""
    return path.parent if path.is_file() else path


def draw_report(folder: Path, results: Results, baseline: str | None = None) -> str:
    """Write every file, and return a summary for the terminal.

    A table or a plot that does not apply to these results is deleted, in case an earlier report left one.
    """
    analysis = analyse(results, baseline)
    sections = sections_of(analysis)
    plots = plots_of(analysis.cells)
    warnings = findings.warnings_of(results, analysis.trials, analysis.cells)

    _write_tables(folder, analysis, sections)
    _write_lead_plot(folder, results, lead_plot(plots))
    _write_plots(folder, results, plots)
    _write_pages(folder, analysis, sections=sections, plots=plots, warnings=warnings)
    return _summary(analysis, warnings)


def _write_tables(folder: Path, analysis: Analysis, sections: list[Section]) -> None:
    summary = summary_table(analysis.cells, analysis.baseline)
    (folder / "summary.csv").write_text(summary.csv(), "utf-8")
    for section in sections:
        csv_path = folder / f"{section.name}.csv"
        latex_path = folder / f"{section.name}.tex"
        if section.table.rows:
            csv_path.write_text(section.table.csv(), "utf-8")
            latex_path.write_text(section.table.latex(), "utf-8")
        else:
            csv_path.unlink(missing_ok=True)
            latex_path.unlink(missing_ok=True)


def _write_lead_plot(folder: Path, results: Results, lead: Plot | None) -> None:
    path = folder / "fastest.png"
    path.unlink(missing_ok=True)
    if lead is not None:
        save_figure(draw_plot(lead, results), path, "png")


def _write_plots(folder: Path, results: Results, plots: list[Plot]) -> None:
    figures = {plot.axis: draw_plot(plot, results) for plot in plots}
    for axis in AXES:
        for kind in _PLOT_FORMATS:
            path = folder / f"time-by-{axis.name}.{kind}"
            if axis in figures:
                save_figure(figures[axis], path, kind)
            else:
                path.unlink(missing_ok=True)


def _write_pages(
    folder: Path, analysis: Analysis, *, sections: list[Section], plots: list[Plot], warnings: list[str]
) -> None:
    results = analysis.results

    def panel_image(axis: Axis, series: Series) -> str:
        return _data_url(Plot(axis, [series]), results)

    # A lone panel is shown as the lead, and is not repeated below the tables.
    has_several_panels = len(single_panels(plots)) > 1
    values = {
        "run": results.run,
        "settings": results.settings,
        "headline": findings.headline(analysis.ranked_cells),
        "warnings": warnings,
        "observations": findings.observations(analysis.ranked_cells, analysis.time_fits),
        "status": findings.status_line(analysis.trials),
        "sections": {section.name: section for section in sections if section.table.rows},
        "plots": plots if has_several_panels else [],
        "lead": lead_plot(plots),
        "machine": describe_machine(results.run["machine"]),
        "versions": {trial.finder: trial.finder_version for trial in analysis.trials},
        "highest_load": max((trial.load for trial in analysis.trials), default=0),
        "config": tomli_w.dumps(results.run["config"]),
        "panel_image": panel_image,
    }
    for name in _PAGES:
        page = render("fdgen.bench.reporting", name, **values)
        (folder / name).write_text(page, "utf-8")


def _data_url(plot: Plot, results: Results) -> str:
    """The plot as an address that holds the image itself, so that the page needs no other file."""
    svg = io.BytesIO()
    save_figure(draw_plot(plot, results), svg, "svg")
    return "data:image/svg+xml;base64," + base64.b64encode(svg.getvalue()).decode()


def _summary(analysis: Analysis, warnings: list[str]) -> str:
    sentences = [findings.headline(analysis.ranked_cells), findings.status_line(analysis.trials), *warnings]
    lines = [printable(sentence) for sentence in sentences]
    failures = failure_table(analysis.trials)
    if failures.rows:
        lines.append(failures.plain())
    return "\n".join(lines)
