"""What the commands share: their messages and exit statuses, and their options with the syntax of the values."""

import json
import re
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, TypeAlias

import click

import fdgen
from fdgen.errors import FdgenError, InputError
from fdgen.support.text import counted, human_bytes, printable

if TYPE_CHECKING:
    from fdgen.corpus.reading import RowFilter

# The exit statuses. Shells give the last one to a program that Ctrl-C has ended.
FAILED = 1
_BAD_INPUT = 2
INTERRUPTED = 130

_BAD_PATH_ERRORS = (FileNotFoundError, FileExistsError, NotADirectoryError, IsADirectoryError)

# The name of the one split that gets every row, or the share of the rows that each split gets.
Split: TypeAlias = str | dict[str, float]

PATH = click.Path(path_type=Path)


def say(message: object) -> None:
    """Print a line on standard error, which leaves standard output to the results."""
    click.echo(printable(message), err=True)


def tell_written(info: "fdgen.DatasetInfo") -> None:
    """Print where a dataset is, and how much of it this run wrote."""
    if info.complete:
        summary = f"{counted(info.rows, 'row')}, {human_bytes(info.bytes)}"
        if info.written != info.rows:
            summary += f"; {info.written:,} written now"
    else:
        summary = f"{counted(info.written, 'row')} written by this part; when all have ended, run once without --part"
    click.echo(printable(f"Dataset: {info.path} ({summary})"))


def check_none_left_out(refusals: Sequence[str]) -> None:
    """Once the rest of the work is done, fail as on bad input if any file was left out. A note has named each."""
    if refusals:
        raise InputError(f"left out {counted(len(refusals), 'bad file')}, named above; all the others were used")


def exit_status(error: FdgenError | OSError) -> int:
    """The status is 2 for bad input, which includes a path that cannot be used, and 1 for any other failure."""
    if isinstance(error, (InputError, *_BAD_PATH_ERRORS)):
        return _BAD_INPUT
    return FAILED


def in_python(function: str) -> str:
    """The last line of a command's help. A test checks that the function has a keyword for each flag."""
    return f"In Python: `fdgen.{function}`"


# Values that have a syntax of their own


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
    """The shares in "train=0.8,test=0.2". None if the text is written otherwise, or names a split twice."""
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


def _parse_filter(context: click.Context, option: click.Parameter, texts: tuple[str, ...]) -> "RowFilter":
    wanted: dict[str, list[object]] = {}
    for text in texts:
        column, has_sign, values = text.partition("=")
        if not has_sign:
            raise click.BadParameter(f"it must be a column and its values, such as n=16,32; got {text!r}")
        wanted.setdefault(column.strip(), []).extend(_as_value(value.strip()) for value in values.split(","))
    return wanted or None


def _as_value(text: str) -> object:
    """A number, true or false where the text can be read so, and else a word."""
    try:
        return json.loads(text.lower())
    except ValueError:
        return text


# Options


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
filter_option = click.option(
    "--filter",
    metavar="COLUMN=VALUES",
    multiple=True,
    callback=_parse_filter,
    help="Keep only the rows with one of these values, such as n=16,32. It may be given for several columns.",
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
