"""What several commands share in their help and options, and reading values that have a syntax of their own."""

import re
from pathlib import Path
from typing import TypeAlias

import click

# The name of the one split that gets every row, or the share of the rows that each split gets.
Split: TypeAlias = str | dict[str, float]

PATH = click.Path(path_type=Path)


def in_python(function: str) -> str:
    """The last line of a command's help. A test checks that the function has a keyword for each flag."""
    return f"In Python: `fdgen.{function}`"


def _parse_split(context: click.Context, option: click.Parameter, texts: tuple[str, ...]) -> Split | None:
    """The option may be repeated, and its shares may stand in braces as they do in a config."""
    if not texts:
        return None
    text = ",".join(texts).strip("{ }")
    is_one_name = re.search("[=:,]", text) is None
    if is_one_name:
        return text
    shares = _shares_in(text)
    if shares is None:
        raise click.BadParameter(f"it must be a name, or names with shares such as train=0.8,test=0.2; got {text!r}")
    return shares


def _shares_in(text: str) -> dict[str, float] | None:
    """The shares in "train=0.8,test=0.2". None if the text has another form, or names a split twice."""
    entries = text.split(",")
    shares = {}
    for entry in entries:
        try:
            name, share = re.split("[=:]", entry)
            shares[name.strip()] = float(share)
        except ValueError:
            return None
    if len(shares) < len(entries):
        return None
    return shares


def _parse_part(context: click.Context, option: click.Parameter, text: str | None) -> tuple[int, int] | None:
    if text is None:
        return None
    match = re.fullmatch(r"(?P<part>[0-9]{1,9})/(?P<parts>[0-9]{1,9})", text)
    if match is not None:
        part = int(match["part"])
        parts = int(match["parts"])
        if 1 <= part <= parts:
            return part, parts
    raise click.BadParameter(f"it must be I/N with I from 1 to N, got {text!r}")


workers_option = click.option(
    "--workers", type=click.IntRange(1, 1024), help="Worker processes. By default one per core, as memory allows."
)
scheduler_option = click.option("--scheduler", metavar="ADDRESS", help="Run on the Dask cluster with this scheduler.")
part_option = click.option(
    "--part", metavar="I/N", callback=_parse_part, help="Do only part I of N. A last plain run completes the dataset."
)
split_option = click.option(
    "--split", multiple=True, callback=_parse_split, help="A split's name, or shares such as train=0.8,test=0.2."
)
shard_option = click.option(
    "--shard-mb",
    type=click.FloatRange(0.001, 1e5),
    default=32,
    show_default=True,
    help="About how many megabytes of rows go into one file, before compression.",
)
overwrite_option = click.option(
    "--overwrite", is_flag=True, help="Replace the dataset in the folder. Other files stay."
)
pauli_option = click.option(
    "--pauli", is_flag=True, help="Read Pauli angles as Pauli measurements, not as planar ones."
)
encoding_option = click.option("--encoding", help="The encoding of files that are not in Unicode, such as cp1251.")
strict_option = click.option("--strict", is_flag=True, help="Exit 1 if any finder was wrong, failed or timed out.")
