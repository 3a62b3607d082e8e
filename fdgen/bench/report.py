"""A report's files, all drawn from results.parquet.

analysis.py works out what the results show. tables.py and plots.py lay that out, and this file puts it into sentences:
the headline, further observations, and warnings. The templates `report.md` and `report.html` make pages of them all.
"""

import base64
import re
import statistics
from collections import Counter, defaultdict
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import NamedTuple

import tomli_w

from fdgen.bench.analysis import (
    AXES,
    UNSTABLE_SPREAD,
    Analysis,
    Fit,
    Leader,
    Ranking,
    Series,
    TimedCell,
    analyse,
    cell_text,
    cells_with_rivals,
    constant_finders,
    leader_on_largest,
    wins_by_finder,
)
from fdgen.bench.plots import Plot, caption_of, draw_plot, lead_plot, plots_of, single_panels
from fdgen.bench.results import (
    BUILT_IN_ENTRIES,
    FAILED,
    FDGENS_SOURCE,
    FINDERS_FOLDER,
    REPEAT_FILE,
    Experiment,
    Results,
    Run,
    Trial,
    load_results,
)
from fdgen.bench.statistics import PROCESS_BIAS, Estimate
from fdgen.bench.tables import (
    FEW_GRAPHS,
    Section,
    failure_table,
    files_table,
    interval_text,
    sections_of,
    summary_table,
    time_text,
)
from fdgen.support.folders import Change, Checksums, Folder, locked, stored_checksums
from fdgen.support.machine import describe_machine
from fdgen.support.plotting import figure_bytes
from fdgen.support.reading import FilePath, as_path
from fdgen.support.text import counted, printable, render, three_digits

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


# The files


def draw_report(results: Results, baseline: str | None = None) -> Report:
    analysis = analyse(results, baseline)
    sections = sections_of(analysis)
    plots = plots_of(analysis.cells)
    warnings = _warnings_of(analysis)
    files = {
        **_table_files(analysis, sections),
        **_plot_files(analysis, plots),
        **_pages(analysis, sections=sections, plots=plots, warnings=warnings),
        REPEAT_FILE: _repeat_config(results.run),
    }
    return Report(files, _summary(analysis, warnings))


def _table_files(analysis: Analysis, sections: list[Section]) -> dict[str, bytes | None]:
    files: dict[str, bytes | None] = {"summary.csv": summary_table(analysis).csv().encode()}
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
        """An address that holds the image itself, so that the page needs no other file."""
        figure = draw_plot(Plot(plot.axis, [series]), analysis, scaled_like=plot)
        return "data:image/svg+xml;base64," + base64.b64encode(figure_bytes(figure, "svg")).decode()

    # A lone panel is shown as the lead, and is not repeated below the tables.
    has_several_panels = len(single_panels(plots)) > 1
    values = {
        "run": results.run,
        "settings": results.settings,
        "noun": results.noun,
        "is_alone": len(results.entries) == 1,
        "headline": _headline(analysis),
        "warnings": warnings,
        "observations": observations(analysis.rankings, analysis.time_fits),
        "status": _status_line(results.trials),
        "sections": {section.name: section for section in sections if section.table.rows},
        "plots": plots if has_several_panels else [],
        "lead": lead_plot(plots),
        "machine": describe_machine(results.run["machine"]),
        "versions": {trial.finder: trial.finder_version for trial in results.trials},
        "highest_load": max((trial.load for trial in results.trials), default=0),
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


def _summary(analysis: Analysis, warnings: list[str]) -> str:
    sentences = [_headline(analysis), _status_line(analysis.results.trials), *warnings]
    experiment = analysis.results.run.get("experiment")
    copies = {file["path"] for file in experiment["files"] if file["is_copied"]} if experiment else set()
    if copies:  # Whoever passes the folder on should know.
        sentences.append(
            f"To repeat the run, the report keeps {counted(len(copies), 'file')} of yours in {FINDERS_FOLDER}/."
        )
    lines = [printable(sentence) for sentence in sentences]
    failures = failure_table(analysis.results.trials)
    if failures.rows:
        lines.append(failures.plain())
    return "\n".join(lines)


def _status_line(trials: list[Trial]) -> str:
    """Such as "12 rows: 11 ok, 1 timeout"."""
    counts = Counter(trial.status for trial in trials)
    parts = [f"{count} {status}" for status, count in counts.most_common()]
    return f"{counted(len(trials), 'row')}: {', '.join(parts)}"


# The headline


def _headline(analysis: Analysis) -> str:
    """Who wins most often, and how the finders stand on the largest graphs."""
    rankings = analysis.rankings
    sentences = list(_fewest_gates(rankings[0]))
    stated: list[Estimate] = []
    for ranking in rankings:
        leader = leader_on_largest(ranking.cells)
        if leader is None:
            continue
        if ranking.gives_only_verdicts and len(rankings) > 1:
            sentences.append("Bare verdicts are ranked apart.")
        if leader.rivals:
            sentences.append(_wins(ranking.cells))
        sentences.append(_on_largest(leader))
        stated.append(leader.time)
        if leader.runner_up is not None:
            stated.append(leader.runner_up.times_as_long)
    if any(estimate.is_from_few_graphs for estimate in stated):
        sentences.append(f"{FEW_GRAPHS} This interval holds only for the one or two graphs that were timed.")
    return " ".join(sentences) or f"No {analysis.results.noun} was both right throughout and able to finish a cell."


def _fewest_gates(ranking: Ranking) -> Iterator[str]:
    """How many gates the extractors leave, on the cells that all finished. One that finished none is left out."""
    finished = [
        finder
        for finder in ranking.ranked
        if any(cell.outcomes[finder].two_qudit_gates is not None for cell in ranking.cells)
    ]
    shared = [cell for cell in ranking.cells if cell.times.keys() >= set(finished)]
    if not finished or not shared:
        return
    trials = {finder: [trial for cell in shared for trial in cell.outcomes[finder].trials] for finder in finished}
    totals = {finder: sum(trial.two_qudit_gates or 0 for trial in trials[finder]) for finder in finished}
    counts = ", ".join(f"{finder} {totals[finder]:,}" for finder in sorted(totals, key=lambda finder: totals[finder]))
    graphs = counted(len(trials[finished[0]]), "graph")
    yield f"Two-qudit gates in all, on the {graphs} of the cells that each finished: {counts}."


def _wins(ranked: list[TimedCell]) -> str:
    wins = wins_by_finder(ranked)
    if not wins:
        return "No cell has a clear winner."
    winner = next(iter(wins))
    n_compared = len(cells_with_rivals(ranked))
    n_open = n_compared - sum(len(won) for won in wins.values())
    open_cells = f", with no clear winner in {n_open}" if n_open else ""
    return f"{winner} is the fastest in {len(wins[winner])} of {counted(n_compared, 'cell')}{open_cells}."


def _on_largest(leader: Leader) -> str:
    graphs = cell_text(leader.keys)
    best_time = f"{leader.finder} takes {time_text(leader.time)}"
    if leader.runner_up is None:
        return f"On the largest graphs ({graphs}), {best_time}."
    rival, ratio = leader.runner_up
    as_long = f"{three_digits(ratio.value)} times as long{interval_text(ratio)}"
    if ratio.interval is None:
        next_time = f"{rival} {as_long}, on too few samples to tell"
    elif ratio.differs_from_one:
        next_time = f"{rival}, the next, {as_long}"
    else:
        next_time = f"{rival} {as_long}, which is a tie"
    return f"On the largest graphs that two finished ({graphs}), {best_time}, and {next_time}."


# Observations


def observations(rankings: list[Ranking], fits: list[Fit]) -> list[str]:
    """What else is worth knowing, after the headline."""
    return [*_other_winners(rankings), *_growth_of_times(fits), *_sizes_too_small(fits)]


def _other_winners(rankings: list[Ranking]) -> Iterator[str]:
    for ranking in rankings:
        wins = wins_by_finder(ranking.cells)
        fastest = "gives the fastest verdict" if ranking.gives_only_verdicts else "is the fastest"
        for finder in list(wins)[1:]:  # The headline names the first.
            won = wins[finder]
            largest = max(won, key=lambda keys: keys.n)
            yield f"{finder} {fastest} in {counted(len(won), 'cell')}, the largest being {cell_text(largest)}."


def _growth_of_times(fits: list[Fit]) -> Iterator[str]:
    for finder, exponents in _stated_exponents(fits).items():
        lowest = f"{min(exponents):.1f}"
        highest = f"{max(exponents):.1f}"
        span = lowest if lowest == highest else f"{lowest} to {highest}"
        yield f"The time of {finder} grows as n to the power {span} over the largest sizes."


def _sizes_too_small(fits: list[Fit]) -> Iterator[str]:
    """One sentence for all the finders whose exponent can be stated along no series."""
    stated = _stated_exponents(fits)
    unstated = [fit for fit in fits if fit.finder not in stated]
    if not unstated:
        return
    # The sizes ascend, so each finder is left with the largest that any of its series needs.
    needed_by_finder = {}
    for fit in sorted(unstated, key=lambda fit: fit.size_needed or 0):
        needed_by_finder[fit.finder] = fit.size_needed
    needs = ", ".join(f"{finder} from about n = {n:,}" for finder, n in needed_by_finder.items())
    yield f"These sizes time the overhead of a call. An exponent needs four sizes for {needs}."


def _stated_exponents(fits: list[Fit]) -> dict[str, list[float]]:
    """By finder, the exponents of the series whose sizes are large enough."""
    exponents = defaultdict(list)
    for fit in fits:
        if fit.size_needed is None:
            exponents[fit.finder].append(fit.exponent.value)
    return exponents


# Warnings


def _warnings_of(analysis: Analysis) -> list[str]:
    """The reasons not to take the figures at face value."""
    results = analysis.results
    warnings = []
    if not results.run["complete"]:
        warnings.append("This run is unfinished. Run `fdgen bench` again to resume it.")
    warnings.extend(_failure_warnings(results))
    warnings.extend(_verdict_warnings(results))
    warnings.extend(_unanswered_warnings(results.finders, analysis.cells))
    warnings.extend(_unstable_warnings(analysis.cells))
    warnings.extend(_load_warnings(results))
    return warnings


def _failure_warnings(results: Results) -> Iterator[str]:
    failed = [trial for trial in results.trials if trial.status in FAILED]
    for finder in results.finders:
        counts = Counter(trial.status for trial in failed if trial.finder == finder)
        if not counts:
            continue
        failures = ", ".join(f"{status} on {counted(count, 'graph')}" for status, count in counts.items())
        warning = f"{finder} failed: {failures}."
        if "wrong" in counts:
            subject = "An extractor" if results.has_extractors else "A finder"
            warning += f" {subject} that was wrong is not ranked in any cell."
        yield warning


def _verdict_warnings(results: Results) -> Iterator[str]:
    for finder in sorted(constant_finders(results.trials)):
        yield (
            f"{finder} gives the same verdict with and without flow, and passes only because all these graphs have "
            "that verdict. It is not ranked beside a finder that tells the two apart."
        )
    built_in = results.finders_among(BUILT_IN_ENTRIES)
    of_users = [trial for trial in results.trials if trial.finder not in built_in]
    if any(trial.status == "ok" and trial.answer is None for trial in of_users):
        yield "These results do not say whether your finders built flows or gave bare verdicts. Time them again."


def _unanswered_warnings(finders: list[str], cells: list[TimedCell]) -> Iterator[str]:
    for finder in finders:
        outcomes = [cell.outcomes[finder] for cell in cells]
        unranked = [outcome for outcome in outcomes if outcome.status == "ok" and outcome.unanswered]
        if not unranked:
            continue
        if all(trial.has_causal_flow is not None for outcome in unranked for trial in outcome.trials):
            cause = "some graphs have no causal flow"
        else:
            cause = "the results do not say if graphs have one"
        cell_count = counted(len(unranked), "cell")
        yield f"{finder} seeks only causal flow, and is not ranked in {cell_count}, where {cause}."


def _unstable_warnings(cells: list[TimedCell]) -> Iterator[str]:
    n_unstable = 0
    for cell in cells:
        n_unstable += sum(outcome.is_unstable for outcome in cell.outcomes.values())
    if n_unstable:
        yield (
            f"Unstable, and marked (!): {counted(n_unstable, 'timing')} whose interval reaches more than "
            f"{UNSTABLE_SPREAD:.0%} higher. If a cell's graphs differ, raise instances. "
            "Otherwise close other programs, or raise rounds or min_time, and run again with --overwrite."
        )


def _load_warnings(results: Results) -> Iterator[str]:
    if not results.trials:
        return
    load = statistics.median(trial.load for trial in results.trials)
    cores = results.run["machine"]["cores"]
    if load > max(cores, results.settings["threads"]):
        yield f"The machine was busy: a load of {load:.1f} on {cores} cores. Time again when it is quiet."
