"""Commands that make datasets: init and generate."""

import re
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from fdgen.cli.common import PATH, encoding_option, scheduler_option, workers_option
from fdgen.errors import InputError
from fdgen.support.text import counted, human_bytes, human_seconds, printable

if TYPE_CHECKING:
    from fdgen.config.loading import Config
    from fdgen.corpus.writing.planning import Options
    from fdgen.support.folders import Folder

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
@click.option(
    "--shard-mb", type=click.FloatRange(0.001, 1e5), default=32, show_default=True, help="Decoded size of a shard."
)
@click.option("--dry-run", is_flag=True, help="Estimate rows, size, time and memory, and write nothing.")
@click.option("--overwrite", is_flag=True, help="Replace the dataset in the folder. Other files stay.")
@click.option("--update-card", is_flag=True, help="Accept a new name, description, licence or citation.")
@encoding_option
@click.option("--d", type=int, help="Without a config: the prime dimension.")
@click.option("--n", type=int, help="Without a config: the number of vertices.")
@click.option("--inputs", type=int, help="Without a config: |I|.")
@click.option("--outputs", type=int, help="Without a config: |O|.")
@click.option("--count", type=int, help="Without a config: the number of rows.")
@click.option("--seed", type=int, help="Without a config: the seed.  [default: 0]")
@click.option("--family", help="Without a config: dense, sparse, circuit, paper or random.")
@click.option("--overlap", type=int, help="As the config key.")
@click.option("--no-flow", type=float, help="As the config key.")
@click.option("--x-like", type=float, help="As the config key.")
@click.option("--layer-width", type=int, help="As the config key.")
@click.option("--degree", type=float, help="As the config key.")
@click.option("--density", type=float, help="As the config key.")
@click.option("--attempts", type=int, help="As the config key.")
@click.option("--bipartite", is_flag=True, default=None, help="As the config key.")
@click.option("--split", help="As the config key, with one name.")
def generate(
    config: str | None, out: str | None, shard_mb: float, dry_run: bool, encoding: str | None, **given: Any
) -> None:
    """Write a dataset from CONFIG, or one cell from flags. The same command resumes, repairs or extends it.

    \b
    Examples:
      fdgen generate configs/quickstart.toml
      fdgen generate --d 3 --n 64 --inputs 4 --outputs 4 --count 1000 --seed 1 --out my-dataset
    """
    from fdgen.corpus.writing import dataset
    from fdgen.corpus.writing.planning import Options
    from fdgen.support.folders import Folder

    run_keys = {key: given.pop(key) for key in ("workers", "scheduler", "part", "overwrite", "update_card")}
    options = Options(shard_bytes=round(shard_mb * 1e6), **run_keys)
    if options.part and options.overwrite:
        raise InputError("--overwrite cannot go with --part: each part would delete the others' work")
    loaded = _config_of(config, encoding, {key: value for key, value in given.items() if value is not None})
    folder = Folder(out or loaded.default_folder("datasets"))
    if not dry_run:
        write_dataset(loaded, folder, options)
        return
    needs = dataset.dry_run(loaded, folder, options)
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
    seed, sides = flags.pop("seed", 0), [flags.pop("inputs"), flags.pop("outputs")]
    return config_from({"seed": seed, "data": [flags | {"io": [sides]}]})


def write_dataset(config: "Config", folder: "Folder", options: "Options") -> None:
    from fdgen.corpus.writing.dataset import write_config

    manifest, written = write_config(config, folder, options)
    if not manifest.complete:
        summary = f"{counted(written, 'row')} written by this part; when all have ended, run once without --part"
    else:
        size = human_bytes(sum(shard.bytes for shard in manifest.shards))
        news = "" if written == manifest.planned_rows else f"; {written:,} written now"
        summary = f"{counted(manifest.planned_rows, 'row')}, {size}{news}"
    click.echo(printable(f"Dataset: {folder} ({summary})"))


COMMANDS = [init, generate]
