"""Calling a finder on one graph in this process, and judging its answer as the benchmark does."""

import unittest
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

from hypothesis.errors import UnsatisfiedAssumption

from fdgen.bench.adapters import AnyAdapter, Function
from fdgen.bench.adapters_contestants_answers import Judge
from fdgen.bench.adapters_contestants_functions import own_name
from fdgen.bench.peers_contestants_registry import load_adapter
from fdgen.bench.worker_running_failures import failure_of
from fdgen.bench.worker_running_timing import Stopwatch
from fdgen.config import as_config
from fdgen.errors import InputError, brief
from fdgen.model.graph import OpenGraph
from fdgen.support import compiling


class Fault(NamedTuple):
    """A graph, what the finder did wrong on it, and the exception that it raised, if any."""

    graph: OpenGraph
    description: str
    error: BaseException | None = None


class Examiner:
    """Holds one finder, and counts the graphs that it answers."""

    def __init__(self, name: str, adapter: AnyAdapter) -> None:
        self.name = name
        self.adapter = adapter
        self.answered = 0
        self.lets_skips_through = True
        self.first_refusal: Fault | None = None  # The first graph that the finder said it does not support.

    def fault_on(self, graph: OpenGraph) -> Fault | None:
        try:
            self.adapter.set_up(graph)
            sample = Stopwatch(adapter=self.adapter, graph=graph).sample(loops=1)
        except BaseException as error:
            if _is_a_skip(error):
                if self.lets_skips_through:
                    raise
                return None
            if not _is_the_finders_doing(error):
                raise
            return self._fault_of_exception(graph, error)

        self.answered += 1
        (claim,) = sample.claims
        # The graphs are small, so compiling would take longer than all the judging.
        with compiling.refraining():
            description = Judge(graph).fault(claim)
        return None if description is None else Fault(graph, description)

    def _fault_of_exception(self, graph: OpenGraph, error: BaseException) -> Fault | None:
        failure = failure_of(error)
        if failure.cause == "unsupported":
            self.first_refusal = self.first_refusal or Fault(graph, failure.detail, error)
            return None
        if failure.cause == "changed input":
            return Fault(graph, failure.detail)
        return Fault(graph, f"it raised {failure.detail}", error)


def _is_the_finders_doing(error: BaseException) -> bool:
    """Ctrl-C is not, and neither is the signal by which pytest times a test out."""
    is_rust_panic = type(error).__name__ == "PanicException"  # Each Rust module has a class of its own for this.
    return isinstance(error, Exception | SystemExit) or is_rust_panic


def _is_a_skip(error: BaseException) -> bool:
    is_pytests = type(error).__name__ == "Skipped"  # fdgen does not need pytest, and so cannot import the class.
    return is_pytests or isinstance(error, unittest.SkipTest | UnsatisfiedAssumption)


def examiner_of(finder: object, scratch: Path) -> Examiner:
    """A finder that is a program gets its graph file in `scratch`."""
    if callable(finder):
        return Examiner(own_name(finder), Function(finder))
    if not isinstance(finder, str | Mapping):
        raise InputError(f"finder must be one function, name or table, got {brief(finder)}")
    # Reading it as a config checks it, with the messages that a file would get.
    (entry,) = as_config({"benchmark": {"finders": [finder]}}).benchmark.finders
    try:
        adapter = load_adapter(entry, folders=[Path.cwd()], scratch=scratch)
    except InputError as error:
        raise type(error)(f"finder {entry.name!r}: {error}") from None
    except (ImportError, AttributeError, ValueError) as error:
        raise InputError(f"finder {entry.name!r} cannot be imported: {error}") from error
    return Examiner(entry.name, adapter)
