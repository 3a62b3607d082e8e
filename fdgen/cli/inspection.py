"""Commands that examine a dataset: verify, info and audit."""

from pathlib import Path

import click

import fdgen
from fdgen.cli.messages import say
from fdgen.cli.options import PATH, in_python, scheduler_option, workers_option
from fdgen.errors import DatasetError
from fdgen.support.text import counted, file_name, printable

_MOST_FAULTS_SHOWN = 50


@click.command(epilog=in_python("verify_dataset"))
@click.argument("dataset", metavar="DIR")
@workers_option
@scheduler_option
@click.option("--simulate", is_flag=True, help="Also run each small enough row on a state-vector simulator.")
@click.option("--exact", is_flag=True, help="Use no randomised test, even on a matrix of over 2,048 vertices.")
def verify(*, dataset: str, workers: int | None, scheduler: str | None, simulate: bool, exact: bool) -> None:
    """Check every row of a dataset again.

    Each fault is named with its file and its row, and the exit status is then 1.

    \b
    Example:
      fdgen verify datasets/sample --simulate
    """
    from fdgen.corpus.manifest import load_manifest
    from fdgen.support.folders import Folder

    folder = Folder(dataset)
    findings = fdgen.verify_dataset(
        dataset, workers, simulate=simulate, exact=exact, scheduler=scheduler, progress=None
    )
    for fault in findings.faults[:_MOST_FAULTS_SHOWN]:
        click.echo(printable(fault))
    if findings.faults:
        raise DatasetError(f"{folder} has {counted(len(findings.faults), 'fault')}; {load_manifest(folder).repair}")
    summary = f"{folder}: verified {counted(findings.rows, 'row')}"
    if simulate:
        summary += f", and simulated the {findings.simulated:,} with flow that are small enough"
    click.echo(printable(summary))


@click.command(epilog=in_python("describe_dataset"))
@click.argument("dataset", metavar="DIR")
def info(dataset: str) -> None:
    """Summarise a dataset.

    The summary lists its splits and its cells, and says whether it is finished.

    \b
    Example:
      fdgen info datasets/sample
    """
    click.echo(fdgen.describe_dataset(dataset))


@click.command(epilog=in_python("audit_dataset"))
@click.argument("dataset", metavar="DIR")
@click.option("--out", type=PATH, help="The folder for the plots.  [default: reports/NAME-audit]")
@click.option(
    "--max-auc", type=click.FloatRange(0.5, 1), help="Also fail on an AUC above this, or on an untested cell."
)
@click.option("--update-card/--keep-card", default=True, help="Put the figures on the card, as by default, or not.")
def audit(*, dataset: str, out: Path | None, max_auc: float | None, update_card: bool) -> None:
    """Look for ways in which a model could cheat on a dataset.

    It counts duplicate graphs, and exits with 1 if two splits share a graph.

    It also tries to tell from simple statistics which graphs have flow. The score for that is the AUC,
    which is 0.5 if they tell nothing, and 1 if they tell everything.

    \b
    Example:
      fdgen audit datasets/sample
    """
    from fdgen.corpus.audit import PLOT
    from fdgen.corpus.audit_auditing_report import audit_text, check_passed, verdict_lines
    from fdgen.support.folders import Folder

    folder = Folder(dataset)
    if out is None:
        out = Path("reports", f"{file_name(folder.name)}-audit")
    found = fdgen.audit_dataset(dataset, out=out, update_card=update_card, progress=None)
    click.echo(audit_text(found))
    say(f"Plots: {out / PLOT}")
    click.echo()
    for line in verdict_lines(found, max_auc):
        click.echo(line)
    check_passed(found, folder, max_auc)


INSPECTION_COMMANDS = [verify, info, audit]
