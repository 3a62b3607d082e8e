"""The `fdgen` command, which parses its arguments, calls the library and prints.

This file has what surrounds every command: the library's notes are shown, and errors end it without a traceback.
Each command imports what it needs as it runs, which keeps `--help` quick.
"""

import contextlib
import logging
import signal
import sys
import threading
from collections.abc import Iterator

import click

from fdgen.cli import benchmarks, datasets, graphs
from fdgen.cli.options import FAILED, INTERRUPTED, exit_status, say
from fdgen.errors import RESUME_ADVICE, FdgenError
from fdgen.version import VERSION

_RESUMABLE_COMMANDS = ("run", "generate", "bench", "ladder")


class _CommandGroup(click.Group):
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
            ctx.exit(FAILED)
        except KeyboardInterrupt:
            if ctx.invoked_subcommand in _RESUMABLE_COMMANDS:
                say(f"Interrupted; {RESUME_ADVICE}.")
            else:
                say("Interrupted.")
            ctx.exit(INTERRUPTED)


@click.group(
    cls=_CommandGroup,
    commands=[*datasets.COMMANDS, *graphs.COMMANDS, *benchmarks.COMMANDS],
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
@click.version_option(VERSION, message="fdgen %(version)s")
def main() -> None:
    """Generate graphs with flow, store them in Parquet, and time the algorithms that find flow.

    docs/tutorial.md shows the main commands.

    \b
    Example:
      fdgen init && fdgen run fdgen.toml
    """


def _escape_what_the_terminal_lacks() -> None:
    """A character that standard output cannot encode is printed as an escape, and does not end the command."""
    # Whatever has replaced standard output, as in a notebook, may not have this method.
    reconfigure = getattr(sys.stdout, "reconfigure", None)
    if reconfigure is not None:
        reconfigure(errors="backslashreplace")


class _NoteHandler(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        from fdgen.support.progress import ProgressBar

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
