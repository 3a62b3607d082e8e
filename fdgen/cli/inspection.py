"""Commands that examine a dataset: verify, info, audit and baselines."""

from pathlib import Path

import click

import fdgen
from fdgen.cli.common import PATH, say, scheduler_option, workers_option
from fdgen.errors import DatasetError, InputError, RunError
from fdgen.support.text import counted, file_name, printable

_MOST_FAULTS_SHOWN = 50


@click.command()
@click.argument("dataset", metavar="DIR")
@workers_option
@scheduler_option
@click.option("--simulate", is_flag=True, help="Also run each small enough row on a state-vector simulator.")
def verify(dataset: str, workers: int | None, scheduler: str | None, simulate: bool) -> None:
    """Prove every row of a dataset again, exactly. Exits 1 and names the shard and row of any fault.

    \b
    Example:
      fdgen verify datasets/sample --simulate
    """
    from fdgen.corpus.format.manifest import load_manifest
    from fdgen.support.folders import Folder

    folder = Folder(dataset)
    findings = fdgen.verify_dataset(dataset, workers, simulate=simulate, scheduler=scheduler, progress=None)
    for fault in findings.faults[:_MOST_FAULTS_SHOWN]:
        click.echo(printable(fault))
    if findings.faults:
        raise DatasetError(f"{folder} has {counted(len(findings.faults), 'fault')}; {load_manifest(folder).repair}")
    simulated = f", and simulated the {findings.simulated:,} with flow that are small enough" if simulate else ""
    click.echo(printable(f"{folder}: verified {counted(findings.rows, 'row')}{simulated}"))


@click.command()
@click.argument("dataset", metavar="DIR")
def info(dataset: str) -> None:
    """Summarise a dataset: its splits, its cells, and whether it is finished.

    \b
    Example:
      fdgen info datasets/sample
    """
    click.echo(fdgen.describe_dataset(dataset))


@click.command()
@click.argument("dataset", metavar="DIR")
@click.option("--out", type=PATH, help="The folder for the plots.  [default: reports/NAME-audit]")
@click.option("--max-auc", type=click.FloatRange(0.5, 1), help="Count an AUC above this as a leak too.")
def audit(dataset: str, out: Path | None, max_auc: float | None) -> None:
    """Look for duplicates, leaks and give-away statistics. Exits 1 when splits share a graph.

    \b
    Example:
      fdgen audit datasets/sample
    """
    from fdgen.corpus.auditing.report import audit_text, leaks, save_audit_plot
    from fdgen.support.folders import Folder

    folder = Folder(dataset)
    out = out or Path("reports", f"{file_name(Path(folder.local or str(folder)).name)}-audit")
    if folder.local and out.resolve().is_relative_to(folder.local / "data"):
        raise InputError(f"--out must not lie among the shards, where other readers would trip on it; got {out}")
    found = fdgen.audit_dataset(dataset, progress=None)
    click.echo(audit_text(found))
    out.mkdir(parents=True, exist_ok=True)
    save_audit_plot(found, out / "audit.png")
    say(f"Plots: {out / 'audit.png'}")
    problems = leaks(found, max_auc)
    verdict = "No leak found." if found.ok else "A model can score here without learning flow; --max-auc fails on that."
    click.echo("\n".join(["", *([f"Leak: {problem}" for problem in problems] or [verdict])]))
    if problems:
        raise RunError(f"{folder} has {counted(len(problems), 'leak')}")


@click.command()
@click.argument("dataset", metavar="DIR")
@click.option("--seeds", type=click.IntRange(1), default=3, show_default=True, help="How often each model is trained.")
@click.option("--epochs", type=click.IntRange(1), default=4, show_default=True, help="Passes of the network.")
@click.option("--rows", type=click.IntRange(1), default=10_000, show_default=True, help="The most rows of a split.")
@click.option("--no-network", is_flag=True, help="Leave out the network, which needs the ml extra.")
def baselines(dataset: str, seeds: int, epochs: int, rows: int, no_network: bool) -> None:
    """Train and score baselines: the majority class, the audit's model and a small network.

    \b
    Example:
      fdgen baselines datasets/sample --no-network
    """
    from fdgen.corpus.learning.baselines import baseline_table

    scores = fdgen.run_baselines(dataset, seeds=seeds, epochs=epochs, rows=rows, network=not no_network)
    click.echo(baseline_table(scores).plain())


COMMANDS = [verify, info, audit, baselines]
