"""What the benchmark and a worker tell each other.

Requests go through a pipe. The worker answers each with the value that its docstring names, or with a `Failure`.

The two also share one number, `call_start`, which the benchmark can read while the worker is busy. It is the
`time.monotonic()` at which the finder's present call began, or else one of the two constants here.
"""

from dataclasses import dataclass
from pathlib import Path
from typing import TypeAlias

from fdgen.config_config_schema import Finder
from fdgen.model.graph import Graph

NO_CALL = 0.0
COMPILING = -1.0  # fdgen is compiling a kernel, which does not count against the time-out of a call.

# The worker's standard error goes to this file in its scratch folder.
OUTPUT_FILE = "output.txt"


@dataclass(frozen=True, kw_only=True)
class Load:
    """Import the finder, as `load_adapter` does, and answer with its version. It runs in the first of the folders."""

    finder: Finder
    folders: list[Path]
    scratch: Path


@dataclass(frozen=True)
class ListModules:
    """Answer with the file of each module that was imported since this was last asked, by the module's name."""


@dataclass(frozen=True)
class WarmUp:
    """Call the finder on each graph that it supports, so that it compiles what it needs. Answer with None."""

    graphs: list[Graph]


@dataclass(frozen=True)
class SetUp:
    """Get ready for calls on this graph, and answer with None."""

    graph: Graph


@dataclass(frozen=True)
class Probe:
    """Make one call with its memory measured, and answer with a `Sample`."""


@dataclass(frozen=True)
class TakeSample:
    """Make this many calls, and answer with a `Sample`."""

    loops: int


@dataclass(frozen=True)
class CallTwice:
    """Set up this graph and make two calls, in a process that has just been at work. Answer with their seconds."""

    graph: Graph


Request: TypeAlias = Load | ListModules | WarmUp | SetUp | Probe | TakeSample | CallTwice
