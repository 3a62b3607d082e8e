"""Commands that time things: run, bench, report, compare and samplers."""

from pathlib import Path
from typing import TYPE_CHECKING

import click

import fdgen
from fdgen.cli.messages import check_none_left_out, say, tell_written
from fdgen.cli.options import PATH, encoding_option, strict_option, workers_option
from fdgen.errors import RunError
from fdgen.support.text import counted, printable

if TYPE_CHECKING:
    import pandas as pd


@click.command()
@click.argument("config")
@workers_option
@strict_option
@click.option("--overwrite", is_flag=True, help="Replace the dataset and the results. Other files stay.")
@encoding_option
def run(*, config: str, workers: int | None, strict: bool, overwrite: bool, encoding: str | None) -> None:
    """Generate CONFIG's dataset, if it has one, into datasets/NAME, then benchmark into reports/NAME.

    \b
    Example:
      fdgen run configs/quickstart.toml
    """
    from fdgen.config.loading import load_config
    from fdgen.corpus.writing.planning import Options, check_target
    from fdgen.support.folders import Folder

    loaded = load_config(config, encoding)
    dataset_folder = loaded.default_folder("datasets")
    report_folder = loaded.default_folder("reports")
    has_dataset = bool(loaded.portions)
    if has_dataset:
        check_target(loaded, Folder(dataset_folder), Options(overwrite=overwrite))

    # The benchmark calls this once its finders have loaded, so that a bad finder is refused before the long work.
    def generate() -> None:
        if has_dataset:
            say("Generating.")
            info = fdgen.generate_dataset(loaded, dataset_folder, workers, overwrite=overwrite, progress=None)
            tell_written(info)
        say("Timing the finders.")

    table = fdgen.run_benchmark(
        loaded, out=report_folder, skip_bad_files=True, overwrite=overwrite, progress=None, when_ready=generate
    )
    _conclude(report_folder, table, strict=strict)


@click.command()
@click.argument("config")
@click.option("--out", metavar="DIR", help="The report's folder.  [default: reports/NAME]")
@click.option(
    "--dataset", "--graphs", metavar="DIR", help="Time on a stored dataset or a folder of graph files instead."
)
@strict_option
@click.option("--overwrite", is_flag=True, help="Time everything again, and replace the earlier results.")
@encoding_option
def bench(
    *, config: str, out: str | None, dataset: str | None, strict: bool, overwrite: bool, encoding: str | None
) -> None:
    """Time the finders of CONFIG, check every answer, and write a report. The same command resumes.

    \b
    Example:
      fdgen bench configs/studies/scaling-n.toml --out reports/mine
    """
    from fdgen.config.loading import load_config

    loaded = load_config(config, encoding)
    folder = out if out else loaded.default_folder("reports")
    table = fdgen.run_benchmark(
        loaded, out=folder, dataset=dataset, skip_bad_files=True, overwrite=overwrite, progress=None
    )
    _conclude(folder, table, strict=strict)


def _conclude(folder: str | Path, table: "pd.DataFrame", *, strict: bool) -> None:
    """Print the summary of a benchmark, and then raise whatever should make its command fail."""
    from fdgen.bench.results import FAILED

    _tell_report(folder, table.attrs["summary"])
    if strict:
        failed = int(table["status"].isin(FAILED).sum())
        if failed > 0:
            raise RunError(f"{counted(failed, 'row')} failed")
    check_none_left_out(table.attrs["left_out"])


def _tell_report(folder: str | Path, summary: str) -> None:
    click.echo(summary)
    click.echo(printable(f"Report: {folder} (open report.html or report.md)"))


@click.command()
@click.argument("folder", metavar="DIR", type=PATH)
@click.option("--baseline", metavar="FINDER", help="The finder that speed-ups are measured against.")
def report(folder: Path, baseline: str | None) -> None:
    """Draw a report again from its results.parquet.

    \b
    Example:
      fdgen report reports/quickstart --baseline layered
    """
    from fdgen.bench.reporting.report import write_report
    from fdgen.bench.results import load_results

    results = load_results(folder)
    if folder.is_file():  # The user has named the file of results itself.
        folder = folder.parent
    summary = write_report(folder, results, baseline)
    _tell_report(folder, summary)


@click.command()
@click.argument("old", type=PATH)
@click.argument("new", type=PATH)
@click.option(
    "--fail-above",
    metavar="RATIO",
    type=click.FloatRange(1),
    help="Exit 1 if a cell is significantly slower by more than this, or has begun to fail.",
)
def compare(old: Path, new: Path, fail_above: float | None) -> None:
    """Set two benchmark runs side by side, with a ratio and a significance test per cell.

    \b
    Example:
      fdgen compare reports/before reports/after --fail-above 1.2
    """
    from fdgen.bench.reporting import comparison
    from fdgen.bench.results import load_results

    before = load_results(old)
    after = load_results(new)
    changes = comparison.compare(before, after)
    click.echo(comparison.comparison_table(changes).plain())
    for caveat in comparison.caveats(before, after, changes):
        say(f"Note: {caveat}")
    if fail_above is not None:
        regressions = [change for change in changes if change.is_regression(fail_above)]
        if regressions:
            raise RunError(counted(len(regressions), "regression"))


@click.command()
@click.argument("config")
@click.option("--out", metavar="DIR", type=PATH, help="The report's folder.  [default: reports/NAME]")
@encoding_option
def samplers(config: str, out: Path | None, encoding: str | None) -> None:
    """Measure generate-and-test, the paper's generator and the direct sampler against n and d.

    \b
    Example:
      fdgen samplers configs/studies/samplers.toml
    """
    from fdgen.bench.samplers import compare_samplers
    from fdgen.config.loading import load_config

    loaded = load_config(config, encoding)
    folder = loaded.default_folder("reports") if out is None else out
    table = compare_samplers(loaded, folder)
    click.echo(table.plain())
    click.echo(printable(f"Report: {folder / 'report.md'}"))


COMMANDS = [run, bench, report, compare, samplers]
