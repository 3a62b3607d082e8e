"""The commands that measure.

run, bench, report, compare and samplers time algorithms; baselines and ladder train and score models.
"""

from pathlib import Path
from typing import TYPE_CHECKING

import click

import fdgen
from fdgen.cli.options import (
    PATH,
    check_none_left_out,
    encoding_option,
    in_python,
    say,
    strict_option,
    tell_written,
    workers_option,
)
from fdgen.support.text import printable

if TYPE_CHECKING:
    import pandas as pd


# Timing algorithms


@click.command(epilog=in_python("run_config"))
@click.argument("config")
@workers_option
@strict_option
@click.option("--overwrite", is_flag=True, help="Replace the dataset and the results. Other files stay.")
@encoding_option
def run(*, config: str, workers: int | None, strict: bool, overwrite: bool, encoding: str | None) -> None:
    """Generate a config's dataset, and then time its finders.

    The dataset goes into datasets/NAME, and the report into reports/NAME, where NAME is the config's name.
    A config that describes no dataset is only timed.

    \b
    Example:
      fdgen run configs/quickstart.toml
    """
    from fdgen.config import load_config

    loaded = load_config(config, encoding)
    timing = f"Timing the {loaded.benchmark.key_of_entries}."

    def tell_ready() -> None:
        say("Generating." if loaded.portions else timing)

    def tell_generated(info: "fdgen.DatasetInfo") -> None:
        tell_written(info)
        say(timing)

    table = fdgen.run_config(
        loaded,
        workers,
        skip_bad_files=True,
        overwrite=overwrite,
        encoding=encoding,
        progress=None,
        when_ready=tell_ready,
        when_generated=tell_generated,
    )
    _conclude(loaded.default_folder("reports"), table, strict=strict)


@click.command(epilog=in_python("run_benchmark"))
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
    """Time a config's finders or extractors, and write a report.

    Each of their answers is checked. If a run is cut short, the same command resumes it.

    \b
    Example:
      fdgen bench configs/studies/scaling-n.toml --out reports/mine
    """
    from fdgen.config import load_config

    loaded = load_config(config, encoding)
    folder = out or loaded.default_folder("reports")
    table = fdgen.run_benchmark(
        loaded, out=folder, dataset=dataset, skip_bad_files=True, overwrite=overwrite, encoding=encoding, progress=None
    )
    _conclude(folder, table, strict=strict)


def _conclude(folder: str | Path, table: "pd.DataFrame", *, strict: bool) -> None:
    """Print the summary of a benchmark, and then raise whatever should make its command fail."""
    from fdgen.bench.run import check_none_failed

    _tell_report(folder, table.attrs["summary"])
    if strict:
        check_none_failed(table)
    check_none_left_out(table.attrs["left_out"])


def _tell_report(folder: str | Path, summary: str) -> None:
    click.echo(summary)
    click.echo(printable(f"Report: {folder} (open report.html or report.md)"))


@click.command(epilog=in_python("write_report"))
@click.argument("folder", metavar="DIR", type=PATH)
@click.option("--baseline", metavar="FINDER", help="The finder that speed-ups are measured against.")
def report(folder: Path, baseline: str | None) -> None:
    """Draw a benchmark's report again.

    DIR is the report's folder. Only its results.parquet is read, and nothing is timed.

    \b
    Example:
      fdgen report reports/quickstart --baseline layered
    """
    from fdgen.bench.report import report_folder

    summary = fdgen.write_report(folder, baseline)
    _tell_report(report_folder(folder), summary)


@click.command(epilog=in_python("compare_benchmarks"))
@click.argument("old", type=PATH)
@click.argument("new", type=PATH)
@click.option(
    "--fail-above",
    metavar="RATIO",
    type=click.FloatRange(1),
    help="Exit 1 if a cell is clearly slower, by a ratio above this one, or has begun to fail.",
)
def compare(old: Path, new: Path, fail_above: float | None) -> None:
    """Compare the times of two benchmark runs.

    OLD and NEW are the folders of their reports. Each finder and cell gets the ratio of its new time to its old one,
    on the graphs that the runs share. A change is clear if the ratio's interval excludes 1.

    \b
    Example:
      fdgen compare reports/before reports/after --fail-above 1.2
    """
    from fdgen.bench.compare import check_no_regression

    changes = fdgen.compare_benchmarks(old, new)
    click.echo(changes.attrs["table"])
    for caveat in changes.attrs["caveats"]:
        say(f"Note: {caveat}")
    if fail_above is not None:
        check_no_regression(changes, above=fail_above)


@click.command(epilog=in_python("compare_samplers"))
@click.argument("config")
@click.option("--out", metavar="DIR", type=PATH, help="The report's folder.  [default: reports/NAME]")
@encoding_option
def samplers(config: str, out: Path | None, encoding: str | None) -> None:
    """Time three ways to make a graph with flow.

    One draws random graphs until one has flow, one is the paper's generator, and one is fdgen's own.
    The table [samplers] of CONFIG says for which n and d.

    \b
    Example:
      fdgen samplers configs/studies/samplers.toml
    """
    from fdgen.config import load_config

    loaded = load_config(config, encoding)
    folder = loaded.default_folder("reports") if out is None else out
    tallies = fdgen.compare_samplers(loaded, folder, progress=None)
    click.echo(tallies.attrs["table"])
    click.echo(printable(f"Report: {folder / 'report.md'}"))


# Training models


_COUNT = click.IntRange(1)

_seeds_option = click.option(
    "--seeds", type=_COUNT, default=3, show_default=True, help="How often each model is trained."
)
_epochs_option = click.option(
    "--epochs", type=_COUNT, default=4, show_default=True, help="How many epochs the network trains for."
)
_updates_option = click.option(
    "--updates", type=_COUNT, default=8000, show_default=True, help="How many batches the step-wise model trains on."
)
_rows_option = click.option(
    "--rows", type=_COUNT, default=10_000, show_default=True, help="Use at most this many rows of each split."
)
_also_option = click.option(
    "--also", metavar="DIR", multiple=True, help="Another dataset to test on, such as imported circuits."
)


@click.command(epilog=in_python("run_baselines"))
@click.argument("dataset", metavar="DIR")
@_seeds_option
@_epochs_option
@_rows_option
@click.option("--no-network", is_flag=True, help="Leave out the network, which needs the ml extra.")
@click.option("--stepwise", is_flag=True, help="Add the step-wise model, which takes minutes for each seed.")
@_updates_option
@click.option("--save", type=PATH, metavar="DIR", help="Keep the step-wise model's weights in this folder.")
@click.option("--load", type=PATH, metavar="DIR", help="Score the step-wise model with the weights in this folder.")
@_also_option
def baselines(
    *,
    dataset: str,
    seeds: int,
    epochs: int,
    rows: int,
    no_network: bool,
    stepwise: bool,
    updates: int,
    save: Path | None,
    load: Path | None,
    also: tuple[str, ...],
) -> None:
    """Train and score simple models on a dataset.

    One always gives the commoner answer, one sees simple statistics, and one is a small graph network.
    The step-wise model, which learns the search for a flow, is trained only on request.

    \b
    Example:
      fdgen baselines datasets/sample --no-network
    """
    from fdgen.learning.baselines import baseline_table

    scores = fdgen.run_baselines(
        dataset,
        seeds=seeds,
        epochs=epochs,
        rows=rows,
        network=not no_network,
        stepwise=stepwise,
        updates=updates,
        save=save,
        load=load,
        also=also,
        progress=None,
    )
    click.echo(baseline_table(scores).plain())


@click.command(epilog=in_python("run_ladder"))
@click.argument("configs", metavar="CONFIG...", nargs=-1, required=True)
@click.option("--out", metavar="DIR", default="reports/ladder", show_default=True, help="The report's folder.")
@_also_option
@click.option("--datasets", metavar="DIR", default="datasets", show_default=True, help="Where the rungs are stored.")
@_seeds_option
@_epochs_option
@_updates_option
@_rows_option
@click.option("--workers", type=click.IntRange(1, 1024), help="Worker processes. By default one per core.")
@click.option("--overwrite", is_flag=True, help="Measure everything again, and replace the earlier results.")
@encoding_option
def ladder(
    *,
    configs: tuple[str, ...],
    out: str,
    also: tuple[str, ...],
    datasets: str,
    seeds: int,
    epochs: int,
    updates: int,
    rows: int,
    workers: int | None,
    overwrite: bool,
    encoding: str | None,
) -> None:
    """Report how models fare as their graphs grow.

    Each CONFIG describes a dataset, which is called a rung. Every model of `fdgen baselines` is trained on it,
    and tested on its other splits. If a run is cut short, the same command resumes it.

    \b
    Example:
      fdgen ladder configs/corpora/ladder-*.toml
    """
    table = fdgen.run_ladder(
        configs,
        out,
        also=also,
        datasets=datasets,
        seeds=seeds,
        epochs=epochs,
        updates=updates,
        rows=rows,
        workers=workers,
        overwrite=overwrite,
        encoding=encoding,
        progress=None,
    )
    click.echo(table.attrs["table"])
    say(f"Report: {Path(out, 'report.md')}")


COMMANDS = [run, bench, report, compare, samplers, baselines, ladder]
