"""What several commands tell the user."""

from collections.abc import Sequence

import click

import fdgen
from fdgen.errors import InputError
from fdgen.support.text import counted, human_bytes, printable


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
    """Give the exit status of bad input if any file was left out. Call this once the rest of the work is done.

    A note has named each of those files already, so the message only counts them.
    """
    if refusals:
        raise InputError(f"left out {counted(len(refusals), 'bad file')}, named above; all the others were used")
