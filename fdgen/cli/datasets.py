"""The commands for datasets.

generate, import and merge make one; verify, info and audit examine one; init and compile prepare for the others.
"""

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING

import click

import fdgen
from fdgen.cli.options import (
    PATH,
    Split,
    check_none_left_out,
    encoding_option,
    filter_option,
    in_python,
    overwrite_option,
    part_option,
    pauli_option,
    say,
    scheduler_option,
    shard_option,
    split_option,
    tell_written,
    workers_option,
)
from fdgen.errors import DatasetError, InputError
from fdgen.support.text import counted, file_name, human_bytes, human_seconds, printable

if TYPE_CHECKING:
    from fdgen.config import Config
    from fdgen.corpus.importing import CardKeys
    from fdgen.corpus.reading import RowFilter
    from fdgen.model.weights import Storage

_REQUIRED_FLAGS = ("d", "n", "inputs", "outputs", "count")
# These flags are keys at the top of a config. The others belong to its one [[data]] block.
_TOP_LEVEL_FLAGS = ("seed", "storage")
_MOST_FAULTS_SHOWN = 50


# Making a dataset


@click.command(epilog=in_python("generate_dataset"))
@click.argument("config", required=False)
@click.option("--out", metavar="DIR", help="A folder or a URL such as s3://bucket/name.  [default: datasets/NAME]")
@workers_option
@scheduler_option
@part_option
@shard_option
@click.option("--dry-run", is_flag=True, help="Estimate rows, size, time and memory, and write nothing.")
@overwrite_option
@click.option("--update-card", is_flag=True, help="Accept a new name, licence or other text of the card.")
@encoding_option
@click.option("--d", type=int, help="The dimension of the qudits, a prime.")
@click.option("--n", type=int, help="The number of vertices.")
@click.option("--inputs", type=float, metavar="NUMBER", help="The number of inputs, or a share of n below 1.")
@click.option("--outputs", type=float, metavar="NUMBER", help="The number of outputs, or a share of n below 1.")
@click.option("--count", type=int, help="The number of rows.")
@click.option("--seed", type=int, help="The random seed.  [default: 0]")
@click.option("--family", help="The kind of graph: dense, uniform, sparse, circuit, reduced, paper or random.")
@click.option("--overlap", type=int, help="The number of vertices that are both an input and an output.")
@click.option("--no-flow", type=float, help="The share of rows that have no flow.")
@click.option("--x-like", type=float, help="The chance that an internal vertex is X-like.")
@click.option("--layer-width", type=int, help="How many vertices are drawn to share a layer, in the family dense.")
@click.option("--layers", type=int, help="Exactly how many layers the internal vertices take, in the family dense.")
@click.option("--stall", type=float, help="The share of a negative's vertices that are solved, in the family dense.")
@click.option("--connected", is_flag=True, default=None, help="Draw only connected graphs, in the family uniform.")
@click.option("--degree", type=float, help="The mean degree, in sparse, circuit and reduced.")
@click.option("--density", type=float, help="The chance of each edge, in the family random.")
@click.option("--attempts", type=int, help="The most draws that one graph may take, in the family paper.")
@click.option("--pauli", type=float, help="The share of internal vertices that are Pauli vertices.")
@click.option("--clifford", type=float, help="The share of internal vertices that the family reduced rewrites away.")
@click.option("--negatives", help="How rows without flow are made: matched or changed.")
@click.option("--angles", help="Give each row angles: generic, clifford or clifford+t.")
@click.option("--storage", help="How graphs are stored: as matrices or as edges.")
@click.option("--bipartite", is_flag=True, default=None, help="Start the family paper just as the paper does.")
@split_option
def generate(
    *,
    config: str | None,
    out: str | None,
    workers: int | None,
    scheduler: str | None,
    part: tuple[int, int] | None,
    shard_mb: float,
    dry_run: bool,
    overwrite: bool,
    update_card: bool,
    encoding: str | None,
    **config_flags: object,
) -> None:
    """Write a dataset of random graphs.

    If the dataset is there already, the same command resumes, repairs or extends it.

    Describe the graphs either in a CONFIG, or by the flags from `--d` onwards. The first five of those are then
    required. The others are the config keys of the same names, whose defaults are in docs/config.md.

    \b
    Examples:
      fdgen generate configs/quickstart.toml
      fdgen generate --d 3 --n 64 --inputs 4 --outputs 4 --count 1000 --seed 1 --out my-dataset
    """
    loaded = _config_of(config, config_flags, encoding=encoding)
    outcome = fdgen.generate_dataset(
        loaded,
        out or None,
        workers=workers,
        shard_mb=shard_mb,
        part=part,
        scheduler=scheduler,
        overwrite=overwrite,
        update_card=update_card,
        dry_run=dry_run,
        progress=None,
    )
    if isinstance(outcome, fdgen.Estimate):
        _tell_estimate(outcome)
    else:
        tell_written(outcome)


def _config_of(path: str | None, flags: Mapping[str, object], *, encoding: str | None) -> "Config":
    """The config in the file, or else the one that the flags describe. A flag that was not given is None."""
    from fdgen.config import load_config

    given = {key: value for key, value in flags.items() if value is not None}
    if not path:
        return _config_of_one_cell(given)
    if given:
        first_flag = next(iter(given)).replace("_", "-")
        raise InputError(f"--{first_flag} cannot go with a config; set it in {path}")
    return load_config(path, encoding)


def _config_of_one_cell(flags: Mapping[str, object]) -> "Config":
    """Each flag is the config key of its name, except that --inputs and --outputs together make the key `io`."""
    from fdgen.config import config_from

    missing = [f"--{name}" for name in _REQUIRED_FLAGS if name not in flags]
    if missing:
        raise InputError(f"give a config, or a cell by flags; missing {', '.join(missing)}")
    block = dict(flags)
    top_level = {key: block.pop(key) for key in _TOP_LEVEL_FLAGS if key in flags}
    inputs = block.pop("inputs")
    outputs = block.pop("outputs")
    block["io"] = [[inputs, outputs]]
    return config_from({**top_level, "data": [block]})


def _tell_estimate(needs: "fdgen.Estimate") -> None:
    click.echo(f"Rows to write: {needs.rows:,}")
    click.echo(f"Size on disk: about {human_bytes(needs.bytes)}")
    click.echo(f"Time: about {human_seconds(needs.seconds)} with {counted(needs.workers, 'worker')} on this machine")
    click.echo(f"Peak memory: about {human_bytes(needs.memory)}")


@click.command("import", epilog=in_python("write_dataset"))
@click.argument("files", metavar="FILE_OR_FOLDER...", nargs=-1, required=True)
@click.option("--out", metavar="DIR", required=True, help="A folder, or a URL such as s3://bucket/name.")
@click.option("--reduce", is_flag=True, help="First simplify qubit circuits and diagrams with pyzx's full_reduce.")
@pauli_option
@click.option("--angles", is_flag=True, help="Store the angles too, so that each row is a pattern.")
@click.option(
    "--storage",
    help="How graphs are stored: as matrices or as edges.  [default: edges only if a graph is too large for matrices]",
)
@split_option
@click.option("--name", help="The name on the dataset's card.")
@click.option("--license", help="The licence on the dataset's card, such as cc-by-4.0.")
@workers_option
@shard_option
@overwrite_option
@encoding_option
def import_graphs(
    *,
    files: tuple[str, ...],
    out: str,
    reduce: bool,
    pauli: bool,
    angles: bool,
    storage: "Storage | None",  # `write_dataset` refuses any other word.
    split: Split | None,
    name: str | None,
    license: str | None,
    workers: int | None,
    shard_mb: float,
    overwrite: bool,
    encoding: str | None,
) -> None:
    """Store your own graphs as a dataset.

    Each FILE is a graph file, a circuit or a ZX diagram. A graph is stored with its flow, or with why it has none.

    A bad file in a folder is named and left out, the others are stored, and the exit status is then 2.
    A bad file that you name yourself stops the import, and nothing is written.

    \b
    Example:
      fdgen import docs/examples --out datasets/examples
    """
    info = fdgen.write_dataset(
        files,
        out,
        workers=workers,
        split=split,
        reduce=reduce,
        pauli=pauli,
        angles=angles,
        storage=storage,
        encoding=encoding,
        skip_bad_files=True,
        overwrite=overwrite,
        shard_mb=shard_mb,
        progress=None,
        **_card_keys(name, license),
    )
    tell_written(info)
    check_none_left_out(info.left_out)


@click.command(epilog=in_python("merge_datasets"))
@click.argument("datasets", metavar="DIR...", nargs=-1, required=True)
@click.option("--out", metavar="DIR", required=True, help="A folder, or a URL such as s3://bucket/name.")
@filter_option
@click.option("--name", help="The name on the dataset's card.")
@click.option("--license", help="The licence on the card.  [default: the one that all of the datasets have]")
@overwrite_option
def merge(
    *, datasets: tuple[str, ...], out: str, filter: "RowFilter", name: str | None, license: str | None, overwrite: bool
) -> None:
    """Combine datasets, or take a part of one.

    Each row keeps its id, its split and its columns, and the card says where the rows came from.

    \b
    Example:
      fdgen merge datasets/sample --filter d=3 --filter has_flow=true --out datasets/qutrits
    """
    card = _card_keys(name, license)
    tell_written(fdgen.merge_datasets(datasets, out, filter, overwrite=overwrite, progress=None, **card))


def _card_keys(name: str | None, license: str | None) -> "CardKeys":
    """A flag that was not given is left out, so that the library's own default holds."""
    card: CardKeys = {}
    if name is not None:
        card["name"] = name
    if license is not None:
        card["license"] = license
    return card


# Examining a dataset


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

    It also tries to tell from simple statistics which graphs have flow, and gives the AUC of that.

    \b
    Example:
      fdgen audit datasets/sample
    """
    from fdgen.corpus.audit import PLOT, audit_text, check_passed, verdict_lines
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


# Setting up


@click.command(epilog=in_python("write_starter_config"))
@click.argument("file", type=PATH, default="fdgen.toml")
def init(file: Path) -> None:
    """Write a config to start from, with comments.

    FILE is fdgen.toml by default. If it is "-", the config is printed.

    \b
    Example:
      fdgen init study.toml
    """
    from fdgen.config import starter_text

    if str(file) == "-":
        click.echo(starter_text(), nl=False)
        return
    fdgen.write_starter_config(file)
    click.echo(printable(f"Wrote {file}. Edit it, and pass it to `fdgen run`."))


@click.command("compile", epilog=in_python("compile_kernels"))
@click.option("--d", type=int, multiple=True, help="Compile only what this dimension needs. It may be repeated.")
@workers_option
def compile_kernels(d: tuple[int, ...], workers: int | None) -> None:
    """Compile fdgen's inner loops ahead of time.

    Otherwise each is compiled when a large job first needs it. Use this when you build a container image.
    The variable NUMBA_CACHE_DIR chooses the folder in which the compiled code is kept.

    \b
    Example:
      fdgen compile --d 2 --d 3
    """
    fdgen.compile_kernels(d or None, workers, progress=None)
    click.echo("The kernels are compiled.")


COMMANDS = [generate, import_graphs, merge, verify, info, audit, init, compile_kernels]
