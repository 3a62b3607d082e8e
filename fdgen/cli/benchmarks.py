"""Commands that time things: run, bench, report, compare and samplers."""

from pathlib import Path
from typing import Any

import click

import fdgen
from fdgen.cli.common import PATH, encoding_option, say, workers_option
from fdgen.cli.datasets import tell_written
from fdgen.errors import RunError
from fdgen.support.text import counted, printable

strict_option = click.option("--strict", is_flag=True, help="Exit 1 if any finder was wrong, failed or timed out.")


@click.command()
@click.argument("config")
@workers_option
@strict_option
@click.option("--overwrite", is_flag=True, help="Replace the dataset and the results. Other files stay.")
@encoding_option
def run(config: str, workers: int | None, strict: bool, overwrite: bool, encoding: str | None) -> None:
    """Generate CONFIG's dataset, if it has one, into datasets/NAME, then benchmark into reports/NAME.

    \b
    Example:
      fdgen run configs/quickstart.toml
    """
    from fdgen.config.loading import load_config
    from fdgen.corpus.writing.planning import Options, check_target
    from fdgen.support.folders import Folder

    loaded = load_config(config, encoding)
    data, out = loaded.default_folder("datasets"), loaded.default_folder("reports")
    if loaded.portions:
        check_target(loaded, Folder(data), Options(overwrite=overwrite))

    def generate() -> None:
        if loaded.portions:
            say("Generating.")
            tell_written(fdgen.generate_dataset(loaded, data, workers, overwrite=overwrite, progress=None))
        say("Timing the finders.")

    _conclude(
        out, fdgen.run_benchmark(loaded, out=out, overwrite=overwrite, progress=None, when_ready=generate), strict
    )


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
    config: str, out: str | None, dataset: str | None, strict: bool, overwrite: bool, encoding: str | None
) -> None:
    """Time the finders of CONFIG, check every answer, and write a report. The same command resumes.

    \b
    Example:
      fdgen bench configs/studies/scaling-n.toml --out reports/mine
    """
    from fdgen.config.loading import load_config

    loaded = load_config(config, encoding)
    folder = out or loaded.default_folder("reports")
    _conclude(
        folder, fdgen.run_benchmark(loaded, out=folder, dataset=dataset, overwrite=overwrite, progress=None), strict
    )


def _conclude(folder: object, table: Any, strict: bool) -> None:
    from fdgen.bench.results import FAILED

    _tell_report(folder, table.attrs["summary"])
    if strict and (failed := int(table["status"].isin(FAILED).sum())):
        raise RunError(f"{counted(failed, 'row')} failed")


def _tell_report(folder: object, summary: str) -> None:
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

    results, folder = load_results(folder), folder.parent if folder.is_file() else folder
    _tell_report(folder, write_report(folder, results, baseline))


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

    before, after = load_results(old), load_results(new)
    changes = comparison.compare(before, after)
    click.echo(comparison.comparison_table(changes).plain())
    for caveat in comparison.caveats(before, after, changes):
        say(f"Note: {caveat}")
    if fail_above and (regressions := sum(change.is_regression(fail_above) for change in changes)):
        raise RunError(f"{counted(regressions, 'regression')}")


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
    folder = out or loaded.default_folder("reports")
    click.echo(compare_samplers(loaded, folder).plain())
    click.echo(printable(f"Report: {folder / 'report.md'}"))


COMMANDS = [run, bench, report, compare, samplers]
