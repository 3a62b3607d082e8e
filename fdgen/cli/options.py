"""What several commands share in their help and options, and reading values that have a syntax of their own."""

import contextlib
import logging
import re
import signal
import sys
import threading
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TypeAlias

import click

import fdgen
from fdgen.errors import RESUME_ADVICE, FdgenError, InputError
from fdgen.support.text import counted, human_bytes, printable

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


# ==== was cli/group.py ====
# What surrounds every command: the library's notes are shown, and errors end it without a traceback.

# The exit statuses. Shells give the last one to a program that Ctrl-C has ended.
_FAILED = 1
_BAD_INPUT = 2
_INTERRUPTED = 130

_BAD_PATH_ERRORS = (FileNotFoundError, FileExistsError, NotADirectoryError, IsADirectoryError)
_RESUMABLE_COMMANDS = ("run", "generate", "bench", "ladder")


class CommandGroup(click.Group):
    """A group that turns the errors of its commands into a message and an exit status."""

    def invoke(self, ctx: click.Context) -> object:
        try:
            _escape_what_the_terminal_lacks()
            with _showing_notes(), _interrupted_by_sigterm():
                return super().invoke(ctx)
        except BrokenPipeError:
            raise  # click ends quietly on this one.
        except (FdgenError, OSError) as error:
            say(f"Error: {error}")
            ctx.exit(exit_status(error))
        except MemoryError:
            say("Error: out of memory")
            ctx.exit(_FAILED)
        except KeyboardInterrupt:
            if ctx.invoked_subcommand in _RESUMABLE_COMMANDS:
                say(f"Interrupted; {RESUME_ADVICE}.")
            else:
                say("Interrupted.")
            ctx.exit(_INTERRUPTED)


def exit_status(error: FdgenError | OSError) -> int:
    """The status is 2 for bad input, which includes a path that cannot be used, and 1 for any other failure."""
    if isinstance(error, (InputError, *_BAD_PATH_ERRORS)):
        return _BAD_INPUT
    return _FAILED


def _escape_what_the_terminal_lacks() -> None:
    """A character that standard output cannot encode is printed as an escape, and does not end the command."""
    # Whatever has replaced standard output, as in a notebook, may not have this method.
    reconfigure = getattr(sys.stdout, "reconfigure", None)
    if reconfigure is not None:
        reconfigure(errors="backslashreplace")


class _NoteHandler(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        from fdgen.support.processes import ProgressBar

        with ProgressBar.external_write_mode(file=sys.stderr):  # A progress bar makes room for the line.
            say(f"Note: {record.getMessage()}")


@contextlib.contextmanager
def _showing_notes() -> Iterator[None]:
    """Show what the library logs on standard error."""
    logger = logging.getLogger("fdgen")
    handler = _NoteHandler()
    logger.addHandler(handler)
    try:
        yield
    finally:
        logger.removeHandler(handler)


@contextlib.contextmanager
def _interrupted_by_sigterm() -> Iterator[None]:
    """Stop on SIGTERM as on Ctrl-C. Python allows that only in the main thread."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    previous_handler = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, previous_handler)


# ==== was cli/messages.py ====
# What several commands tell the user.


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
