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
    from fdgen.bench.running.instances import Instance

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
    from fdgen.bench.running.instances import config_instances
    from fdgen.bench.running.rounds import Benchmarker
    from fdgen.config.loading import load_config
    from fdgen.corpus.writing.survey import Options, check_target
    from fdgen.support.folders import Folder

    loaded, options = load_config(config, encoding), Options(workers=workers, overwrite=overwrite)
    data, out = Folder(loaded.default_folder("datasets")), loaded.default_folder("reports")
    check_target(loaded, data, options)
    benchmarker = Benchmarker(loaded, config_instances(loaded), Folder(out), overwrite)
    with benchmarker.finders_loaded():
        say("Generating. The first run also compiles fdgen's kernels, which takes about a minute.")
        write_dataset(loaded, data, options)
        say("Timing the finders.")
        results = benchmarker.run()
    _conclude(out, results, strict)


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
      fdgen bench configs/scaling-n.toml --out reports/mine
    """
    from dataclasses import replace

    from fdgen.bench.running.instances import config_instances
    from fdgen.bench.running.rounds import Benchmarker
    from fdgen.config.loading import load_config
    from fdgen.support.folders import Folder

    loaded = load_config(config, encoding)
    instances = _stored_instances(dataset, loaded.benchmark.instances) if dataset else config_instances(loaded)
    folder = Folder(out or loaded.default_folder("reports"))
    benchmarker = Benchmarker(replace(loaded, portions=[]) if dataset else loaded, instances, folder, overwrite)
    with benchmarker.finders_loaded():
        results = benchmarker.run()
    _conclude(Path(folder.location), results, strict)


def _stored_instances(location: str, per_cell: int) -> list["Instance"]:
    from fdgen.bench.running.instances import Instance, cell_keys, folder_instances
    from fdgen.corpus.format.manifest import find_manifest
    from fdgen.corpus.reading.lookup import first_rows
    from fdgen.support.folders import Folder

    folder = Folder(location)
    if folder.local and find_manifest(folder) is None:
        return folder_instances(Path(location))
    return [Instance(identity, cell_keys(cell), load) for cell, identity, load in first_rows(folder, per_cell)]


def _conclude(folder: Path, results: "Results", strict: bool, baseline: str | None = None) -> None:
    from fdgen.bench.reporting.report import write_report
    from fdgen.bench.results import FAILED

    click.echo(write_report(folder, results, baseline))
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
    from fdgen.bench.results import load_results

    _conclude(folder.parent if folder.is_file() else folder, load_results(folder), False, baseline)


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
      fdgen samplers configs/samplers.toml
    """
    from fdgen.bench.samplers import compare_samplers
    from fdgen.config.loading import load_config

    loaded = load_config(config, encoding)
    folder = out or loaded.default_folder("reports")
    click.echo(compare_samplers(loaded, folder).plain())
    click.echo(printable(f"Report: {folder / 'report.md'}"))


COMMANDS = [run, bench, report, compare, samplers]
