"""Commands that make datasets: init, generate and import; and compile, which prepares for them."""

import contextlib
import re
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

import fdgen
from fdgen.cli.common import PATH, encoding_option, pauli_option, scheduler_option, workers_option
from fdgen.errors import InputError
from fdgen.support.text import counted, human_bytes, human_seconds, printable

if TYPE_CHECKING:
    from fdgen.config.loading import Config

_REQUIRED_FLAGS = ("d", "n", "inputs", "outputs", "count")


@click.command()
@click.argument("file", type=PATH, default="fdgen.toml")
def init(file: Path) -> None:
    """Write a commented starter config to FILE, or print it for "-".

    \b
    Example:
      fdgen init study.toml
    """
    from importlib.resources import files

    text = files("fdgen.config").joinpath("starter.toml").read_text("utf-8")
    if str(file) == "-":
        click.echo(text, nl=False)
        return
    if file.exists():
        raise InputError(f"{file} exists already; name another file")
    file.parent.mkdir(parents=True, exist_ok=True)
    file.write_text(text, "utf-8")
    click.echo(printable(f"Wrote {file}. Edit it, and pass it to `fdgen run`."))


def _parse_split(_: click.Context, __: click.Parameter, texts: tuple[str, ...]) -> str | dict[str, float] | None:
    text = ",".join(texts).strip("{ }")
    if not re.search("[=:,]", text):
        return text if texts else None
    pairs = [re.split("[=:]", entry) for entry in text.split(",")]
    with contextlib.suppress(ValueError):
        if len(shares := {name.strip(): float(share) for name, share in pairs}) == len(pairs):
            return shares
    raise click.BadParameter(f"it must be a name, or names with shares such as train=0.8,test=0.2; got {text!r}")


split_option = click.option(
    "--split", multiple=True, callback=_parse_split, help="A split's name, or shares such as train=0.8,test=0.2."
)
shard_option = click.option(
    "--shard-mb", type=click.FloatRange(0.001, 1e5), default=32, show_default=True, help="Decoded size of a shard."
)
overwrite_option = click.option(
    "--overwrite", is_flag=True, help="Replace the dataset in the folder. Other files stay."
)


def _parse_part(_: click.Context, __: click.Parameter, text: str | None) -> tuple[int, int] | None:
    if text is None:
        return None
    match = re.fullmatch(r"([0-9]{1,9})/([0-9]{1,9})", text)
    if not match or not 1 <= int(match[1]) <= int(match[2]):
        raise click.BadParameter(f"it must be I/N with I from 1 to N, got {text!r}")
    return int(match[1]), int(match[2])


@click.command()
@click.argument("config", required=False)
@click.option("--out", metavar="DIR", help="A folder or a URL such as s3://bucket/name.  [default: datasets/NAME]")
@workers_option
@scheduler_option
@click.option(
    "--part", metavar="I/N", callback=_parse_part, help="Do only part I of N. A last plain run completes the dataset."
)
@shard_option
@click.option("--dry-run", is_flag=True, help="Estimate rows, size, time and memory, and write nothing.")
@overwrite_option
@click.option("--update-card", is_flag=True, help="Accept a new name, description, licence or citation.")
@encoding_option
@click.option("--d", type=int, help="Without a config: the prime dimension.")
@click.option("--n", type=int, help="Without a config: the number of vertices.")
@click.option("--inputs", type=int, help="Without a config: |I|.")
@click.option("--outputs", type=int, help="Without a config: |O|.")
@click.option("--count", type=int, help="Without a config: the number of rows.")
@click.option("--seed", type=int, help="Without a config: the seed.  [default: 0]")
@click.option("--family", help="Without a config: dense, sparse, circuit, reduced, paper or random.")
@click.option("--overlap", type=int, help="As the config key.")
@click.option("--no-flow", type=float, help="As the config key.")
@click.option("--x-like", type=float, help="As the config key.")
@click.option("--layer-width", type=int, help="As the config key.")
@click.option("--degree", type=float, help="As the config key.")
@click.option("--density", type=float, help="As the config key.")
@click.option("--attempts", type=int, help="As the config key.")
@click.option("--pauli", type=float, help="As the config key.")
@click.option("--clifford", type=float, help="As the config key.")
@click.option("--negatives", help="As the config key: changed or matched.")
@click.option("--storage", help="As the config key: matrices or edges.")
@click.option("--bipartite", is_flag=True, default=None, help="As the config key.")
@split_option
def generate(config: str | None, out: str | None, dry_run: bool, encoding: str | None, **given: Any) -> None:
    """Write a dataset from CONFIG, or one cell from flags. The same command resumes, repairs or extends it.

    \b
    Examples:
      fdgen generate configs/quickstart.toml
      fdgen generate --d 3 --n 64 --inputs 4 --outputs 4 --count 1000 --seed 1 --out my-dataset
    """
    run_keys = {key: given.pop(key) for key in ("workers", "shard_mb", "scheduler", "part", "overwrite", "update_card")}
    loaded = _config_of(config, encoding, {key: value for key, value in given.items() if value is not None})
    if not dry_run:
        tell_written(fdgen.generate_dataset(loaded, out or None, progress=None, **run_keys))
        return
    from fdgen.corpus.writing import dataset, planning
    from fdgen.support.folders import Folder

    needs = dataset.dry_run(
        loaded, Folder(out or loaded.default_folder("datasets")), planning.checked_options(**run_keys)
    )
    click.echo(f"Rows to write: {needs.rows:,}\nSize on disk: about {human_bytes(needs.bytes)}")
    click.echo(f"Time: about {human_seconds(needs.seconds)} with {counted(needs.workers, 'worker')} on this machine")
    click.echo(f"Peak memory: about {human_bytes(needs.memory)}")


def _config_of(path: str | None, encoding: str | None, flags: dict[str, Any]) -> "Config":
    from fdgen.config.loading import config_from, load_config

    if path and flags:
        raise InputError(f"--{next(iter(flags)).replace('_', '-')} cannot go with a config; set it in {path}")
    if path:
        return load_config(path, encoding)
    if missing := [f"--{name}" for name in _REQUIRED_FLAGS if name not in flags]:
        raise InputError(f"give a config, or a cell by flags; missing {', '.join(missing)}")
    top = {key: flags.pop(key) for key in ("seed", "storage") if key in flags}
    sides = [flags.pop("inputs"), flags.pop("outputs")]
    return config_from(top | {"data": [flags | {"io": [sides]}]})


def tell_written(info: "fdgen.DatasetInfo") -> None:
    if not info.complete:
        summary = f"{counted(info.written, 'row')} written by this part; when all have ended, run once without --part"
    else:
        news = "" if info.written == info.rows else f"; {info.written:,} written now"
        summary = f"{counted(info.rows, 'row')}, {human_bytes(info.bytes)}{news}"
    click.echo(printable(f"Dataset: {info.path} ({summary})"))


@click.command("import")
@click.argument("files", metavar="FILE_OR_FOLDER...", nargs=-1, required=True)
@click.option("--out", metavar="DIR", required=True, help="A folder, or a URL such as s3://bucket/name.")
@click.option("--reduce", is_flag=True, help="First simplify qubit circuits and diagrams with pyzx's full_reduce.")
@pauli_option
@click.option("--storage", help="matrices or edges.  [default: edges only if a graph is too large for matrices]")
@split_option
@click.option("--name", help="For the dataset card.")
@click.option("--license", help="For the dataset card, such as cc-by-4.0.")
@workers_option
@shard_option
@overwrite_option
@encoding_option
def import_graphs(files: tuple[str, ...], out: str, workers: int | None, **given: Any) -> None:
    """Store your own graph files, circuits and diagrams as a dataset, each with its flow or without.

    \b
    Example:
      fdgen import docs/examples --out datasets/examples
    """
    options = {key: value for key, value in given.items() if value is not None}
    tell_written(fdgen.write_dataset(files, out, workers, progress=None, **options))


@click.command("compile")
@click.option("--d", type=int, multiple=True, help="Only for this dimension, and those that share its code.")
@workers_option
def compile_kernels(d: tuple[int, ...], workers: int | None) -> None:
    """Compile and cache every kernel now, as when building a container image. NUMBA_CACHE_DIR says where.

    \b
    Example:
      fdgen compile --d 2 --d 3
    """
    fdgen.compile_kernels(d or None, workers)
    click.echo("The kernels are compiled.")


COMMANDS = [init, generate, import_graphs, compile_kernels]
