"""Commands that train models: baselines and ladder."""

from pathlib import Path

import click

import fdgen
from fdgen.cli.messages import say
from fdgen.cli.options import PATH, encoding_option, in_python

_COUNT = click.IntRange(1)

_seeds_option = click.option(
    "--seeds", type=_COUNT, default=3, show_default=True, help="How often each model is trained."
)
_epochs_option = click.option(
    "--epochs", type=_COUNT, default=4, show_default=True, help="How often the network sees each training row."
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


LEARNING_COMMANDS = [baselines, ladder]
