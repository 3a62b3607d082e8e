"""What the commands share: errors without tracebacks, and some options."""

import contextlib
import logging
import signal
import sys
import threading
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import click

from fdgen.errors import RESUME_ADVICE, FdgenError, InputError
from fdgen.support.text import printable

_RESUMABLE = ("run", "generate", "bench")

PATH = click.Path(path_type=Path)

workers_option = click.option(
    "--workers", type=click.IntRange(1, 1024), help="Worker processes. By default one per core, as memory allows."
)
scheduler_option = click.option("--scheduler", metavar="ADDRESS", help="Run on the Dask cluster with this scheduler.")
pauli_option = click.option(
    "--pauli", is_flag=True, help="Read Pauli angles as Pauli measurements, not as planar ones."
)
encoding_option = click.option("--encoding", help="The file's encoding, such as cp1251. By default it is detected.")


def say(message: object) -> None:
    """A line on standard error."""
    click.echo(printable(message), err=True)


class _Messages(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        say(f"Note: {record.getMessage()}")


class CommandGroup(click.Group):
    def invoke(self, ctx: click.Context) -> Any:
        try:
            with _as_command():
                return super().invoke(ctx)
        except BrokenPipeError:
            raise  # click ends quietly on this one.
        except (FdgenError, OSError) as error:
            is_path = isinstance(error, FileNotFoundError | FileExistsError | NotADirectoryError | IsADirectoryError)
            say(f"Error: {error}")
            ctx.exit(2 if is_path or isinstance(error, InputError) else 1)
        except MemoryError:
            say("Error: out of memory")
            ctx.exit(1)
        except KeyboardInterrupt:
            say(f"Interrupted; {RESUME_ADVICE}." if ctx.invoked_subcommand in _RESUMABLE else "Interrupted.")
            ctx.exit(130)


@contextlib.contextmanager
def _as_command() -> Iterator[None]:
    """Show the library's notes, survive a terminal that lacks a character, and stop on SIGTERM as on Ctrl-C."""
    with contextlib.ExitStack() as stack:
        logger, handler = logging.getLogger("fdgen"), _Messages()
        logger.addHandler(handler)
        stack.callback(logger.removeHandler, handler)
        if reconfigure := getattr(sys.stdout, "reconfigure", None):
            reconfigure(errors="backslashreplace")
        if threading.current_thread() is threading.main_thread():
            stack.callback(signal.signal, signal.SIGTERM, signal.signal(signal.SIGTERM, signal.default_int_handler))
        yield
