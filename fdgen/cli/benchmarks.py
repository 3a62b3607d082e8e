"""Commands that time things: run, bench, report, compare and samplers."""

from pathlib import Path
from typing import TYPE_CHECKING

import click

from fdgen.cli.common import PATH, encoding_option, say, workers_option
from fdgen.cli.datasets import write_dataset
from fdgen.errors import RunError
from fdgen.support.text import counted, printable

if TYPE_CHECKING:
    from fdgen.bench.results import Results

strict_option = click.option("--strict", is_flag=True, help="Exit 1 if any finder was wrong, failed or timed out.")


@click.command()
@click.argument("config")
@workers_option
@strict_option
@click.option("--overwrite", is_flag=True, help="Replace the dataset and the results. Other files stay.")
@encoding_option
def run(config: str, workers: int | None, strict: bool, overwrite: bool, encoding: str | None) -> None:
    """Generate CONFIG's dataset into datasets/NAME, then benchmark into reports/NAME.

    \b
    Example:
      fdgen run configs/quickstart.toml
    """
    from fdgen.bench.benchmark import hold_benchmark
    from fdgen.bench.running.instances import config_instances
    from fdgen.config.loading import load_config
    from fdgen.corpus.writing.planning import Options, check_target
    from fdgen.support.folders import Folder

    loaded, options = load_config(config, encoding), Options(workers=workers, overwrite=overwrite)
    data, out = Folder(loaded.default_folder("datasets")), loaded.default_folder("reports")
    check_target(loaded, data, options)

    def generate() -> None:
        say("Generating. The first run also compiles fdgen's kernels, which takes about a minute.")
        write_dataset(loaded, data, options)
        say("Timing the finders.")

    _conclude(out, *hold_benchmark(loaded, config_instances(loaded), Folder(out), overwrite, generate), strict)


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
    from dataclasses import replace

    from fdgen.bench.benchmark import hold_benchmark
    from fdgen.bench.running.instances import config_instances, stored_instances
    from fdgen.config.loading import load_config
    from fdgen.support.folders import Folder

    loaded = load_config(config, encoding)
    instances = stored_instances(dataset, loaded.benchmark.instances) if dataset else config_instances(loaded)
    folder, loaded = (
        Folder(out or loaded.default_folder("reports")),
        replace(loaded, portions=[]) if dataset else loaded,
    )
    _conclude(Path(folder.location), *hold_benchmark(loaded, instances, folder, overwrite), strict)


def _conclude(folder: Path, results: "Results", summary: str, strict: bool) -> None:
    from fdgen.bench.results import FAILED

    click.echo(summary)
    click.echo(printable(f"Report: {folder} (open report.html or report.md)"))
    if strict and (failed := sum(row["status"] in FAILED for row in results.rows)):
        raise RunError(f"{counted(failed, 'row')} failed")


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
    _conclude(folder, results, write_report(folder, results, baseline), False)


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
