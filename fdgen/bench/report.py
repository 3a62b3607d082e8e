"""A report's files, all drawn from results.parquet."""

import base64
import re
from functools import partial
from pathlib import Path
from typing import NamedTuple

import tomli_w
from matplotlib.figure import Figure

from fdgen.bench import report_reporting_findings
from fdgen.bench.analysis_reporting_analysis import Analysis, analyse
from fdgen.bench.analysis_reporting_series import AXES, Series
from fdgen.bench.plots import caption_of, draw_plot
from fdgen.bench.plots_reporting_plots import Plot, lead_plot, plots_of, single_panels
from fdgen.bench.results import FDGENS_SOURCE, FINDERS_FOLDER, REPEAT_FILE, Experiment, Results, Run, load_results
from fdgen.bench.statistics import PROCESS_BIAS
from fdgen.bench.tables import failure_table, files_table, summary_table
from fdgen.bench.tables_reporting_sections import Section, sections_of
from fdgen.support.folders import Change, Checksums, Folder, stored_checksums
from fdgen.support.locking import locked
from fdgen.support.machine import describe_machine
from fdgen.support.plotting import figure_bytes
from fdgen.support.reading import FilePath, as_path
from fdgen.support.templates import render
from fdgen.support.text import counted, printable

PAGES = ("report.md", "report.html")
_PLOT_FORMATS = ("png", "pdf")
# tomli_w gives each number a line of its own.
_LIST_OF_NUMBERS = re.compile(r"\[\n[\d\s.,\[\]]*?\n\]")


class Report(NamedTuple):
    files: dict[str, bytes | None]  # By name. A table or a plot that does not apply to the results is None.
    summary: str  # For the terminal.


def write_report(path: FilePath, baseline: str | None = None) -> str:
    """Draw a benchmark's pages, plots and tables again from its results.parquet, as `fdgen report` does.

    Parameters
    ----------
    path : str or os.PathLike
        The folder that a benchmark wrote, or the file of results in it. The report goes into that folder. It
        replaces only the files of an earlier report, and only if nobody has edited them.
    baseline : str, optional
        The finder that speed-ups are measured against. By default it is the run's own.

    Returns
    -------
    str
        A summary: the report's headline, the count of each status, and any warnings and failures.

    Raises
    ------
    InputError
        If there are no results, they are damaged, or they have no finder of that name. Also if a file that the
        report needs is the user's own, or was edited.
    RunError
        If the report cannot be written. The earlier one is then as it was.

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
    path = as_path(path)
    results = load_results(path)
    report = draw_report(results, baseline)
    folder = Folder(report_folder(path))
    with locked(folder):
        checksums = report_checksums(folder, results)
        files = report.files
        if checksums is None:
            # The results are the same, so a file that they do not call for can only be the user's.
            files = {name: content for name, content in files.items() if content is not None}
        with Change(folder, checksums) as change:
            change.put_own_files(files)
    return report.summary


def report_folder(path: Path) -> Path:
    """The folder itself, or the one that holds this file of results."""
    return path.parent if as_path(path).is_file() else path


def report_checksums(folder: Folder, results: Results | None) -> Checksums:
    """Those of the report in the folder. Without them, a report is known by the start of its run, which it states."""
    pages = [folder.read(name) or b"" for name in PAGES]
    is_report = results is not None and any(results.run["started"].encode() in page for page in pages)
    return stored_checksums(folder, is_fdgens=is_report)


def draw_report(results: Results, baseline: str | None = None) -> Report:
    analysis = analyse(results, baseline)
    sections = sections_of(analysis)
    plots = plots_of(analysis.cells)
    warnings = report_reporting_findings.warnings_of(analysis)
    files = {
        **_table_files(analysis, sections),
        **_plot_files(analysis, plots),
        **_pages(analysis, sections=sections, plots=plots, warnings=warnings),
        REPEAT_FILE: _repeat_config(results.run),
    }
    return Report(files, _summary(analysis, warnings))


def _repeat_config(run: Run) -> bytes | None:
    if "experiment" not in run:
        return None
    heading = f"# To repeat the run of {printable(run['started'])}: {_repeat_command(run['experiment'])}\n"
    text = _LIST_OF_NUMBERS.sub(_on_one_line, tomli_w.dumps(run["experiment"]["config"]))
    return (heading + text).encode()


def _on_one_line(numbers: re.Match[str]) -> str:
    return "".join(numbers[0].split()).replace(",]", "]").replace(",", ", ")


def _repeat_command(experiment: Experiment) -> str:
    return f"fdgen bench {REPEAT_FILE}" + (" --dataset GRAPHS" if experiment["needs_graphs"] else "")


def _table_files(analysis: Analysis, sections: list[Section]) -> dict[str, bytes | None]:
    summary = summary_table(analysis)
    files: dict[str, bytes | None] = {"summary.csv": summary.csv().encode()}
    for section in sections:
        table = section.table
        files[f"{section.name}.csv"] = table.csv().encode() if table.rows else None
        files[f"{section.name}.tex"] = table.latex().encode() if table.rows else None
    return files


def _plot_files(analysis: Analysis, plots: list[Plot]) -> dict[str, bytes | None]:
    lead = lead_plot(plots)
    files = {"fastest.png": None if lead is None else figure_bytes(draw_plot(lead, analysis), "png")}
    figures = {plot.axis: draw_plot(plot, analysis) for plot in plots}
    for axis in AXES:
        for kind in _PLOT_FORMATS:
            files[f"time-by-{axis.name}.{kind}"] = figure_bytes(figures[axis], kind) if axis in figures else None
    return files


def _pages(analysis: Analysis, *, sections: list[Section], plots: list[Plot], warnings: list[str]) -> dict[str, bytes]:
    results = analysis.results
    experiment = results.run.get("experiment")

    def panel_image(plot: Plot, series: Series) -> str:
        return _data_url(draw_plot(Plot(plot.axis, [series]), analysis, scaled_like=plot))

    # A lone panel is shown as the lead, and is not repeated below the tables.
    has_several_panels = len(single_panels(plots)) > 1
    values = {
        "run": results.run,
        "settings": results.settings,
        "headline": report_reporting_findings.headline(analysis.leagues),
        "warnings": warnings,
        "observations": report_reporting_findings.observations(analysis.leagues, analysis.time_fits),
        "status": report_reporting_findings.status_line(analysis.trials),
        "sections": {section.name: section for section in sections if section.table.rows},
        "plots": plots if has_several_panels else [],
        "lead": lead_plot(plots),
        "machine": describe_machine(results.run["machine"]),
        "versions": {trial.finder: trial.finder_version for trial in analysis.trials},
        "highest_load": max((trial.load for trial in analysis.trials), default=0),
        "config": tomli_w.dumps(results.run["config"]),
        "panel_image": panel_image,
        "caption": partial(caption_of, analysis=analysis),
        "process_bias": f"{PROCESS_BIAS - 1:.0%}",
        "source": results.run.get("code", {}).get(FDGENS_SOURCE),
        "experiment": experiment,
        "command": experiment and _repeat_command(experiment),
        "files": files_table(experiment["files"] if experiment else []),
    }
    return {name: render(name, **values).encode() for name in PAGES}


def _data_url(figure: Figure) -> str:
    """The plot as an address that holds the image itself, so that the page needs no other file."""
    svg = figure_bytes(figure, "svg")
    return "data:image/svg+xml;base64," + base64.b64encode(svg).decode()


def _summary(analysis: Analysis, warnings: list[str]) -> str:
    sentences = [
        report_reporting_findings.headline(analysis.leagues),
        report_reporting_findings.status_line(analysis.trials),
        *warnings,
    ]
    experiment = analysis.results.run.get("experiment")
    copies = {file["path"] for file in experiment["files"] if file["is_copied"]} if experiment else set()
    if copies:  # Whoever passes the folder on should know.
        sentences.append(
            f"To repeat the run, the report keeps {counted(len(copies), 'file')} of yours in {FINDERS_FOLDER}/."
        )
    lines = [printable(sentence) for sentence in sentences]
    failures = failure_table(analysis.trials)
    if failures.rows:
        lines.append(failures.plain())
    return "\n".join(lines)
