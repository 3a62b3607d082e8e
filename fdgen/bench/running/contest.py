"""All finders on one instance: each is checked, then they take turns at the clock."""

import statistics
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

import psutil

from fdgen.bench.contestants.answers import Judge
from fdgen.bench.results import UNSTABLE_SPREAD, ResultRow, spread
from fdgen.bench.running.isolation import Failure, FinderProcess
from fdgen.bench.running.timing import Sample, loops_for
from fdgen.config.schema import Benchmark

# A call this long needs no second warm-up, and gets fewer rounds.
_LONG_CALL_SECONDS = 1.0
_ROUNDS_OF_LONG_CALLS = 3
_REPEATS = 3


@dataclass
class Entry:
    """One finder's showing on one instance."""

    process: FinderProcess
    failure: Failure | None = None
    rounds: int = 0
    loops: int = 0
    peak_memory: int | None = None
    samples: list[float] = field(default_factory=list)

    def columns(self) -> ResultRow:
        common = {"finder": self.process.finder.name, "load": psutil.getloadavg()[0]}
        if self.failure:
            return common | {"status": self.failure.status, "cause": self.failure.cause, "detail": self.failure.detail}
        timing = {"seconds": statistics.median(self.samples), "samples": self.samples, "loops": self.loops}
        return common | timing | {"status": "ok", "peak_memory": self.peak_memory}


def hold_contest(entries: list[Entry], judge: Judge, settings: Benchmark) -> None:
    """Fill in the entries that have not failed yet. The order rotates, so that drift favours nobody."""
    for entry in entries:
        if not entry.failure:
            with _recording_failure(entry):
                _qualify(entry, judge, settings)
    _take_turns(entries, judge)
    for _ in range(_REPEATS):
        _repeat_unstable(entries, judge)


def _repeat_unstable(entries: list[Entry], judge: Judge) -> None:
    """Take all the samples of an unstable timing again, and keep the steadier set, be it faster or slower."""
    unstable = [entry for entry in entries if not entry.failure and spread(entry.samples) > UNSTABLE_SPREAD]
    earlier = [entry.samples for entry in unstable]
    for entry in unstable:
        entry.samples = []
    _take_turns(unstable, judge)
    for entry, samples in zip(unstable, earlier, strict=True):
        if not entry.failure:
            entry.samples = min(entry.samples, samples, key=spread)


def _take_turns(entries: list[Entry], judge: Judge) -> None:
    for turn in range(max((entry.rounds for entry in entries), default=0)):
        shift = turn % len(entries)
        for entry in entries[shift:] + entries[:shift]:
            if not entry.failure and turn < entry.rounds:
                with _recording_failure(entry):
                    entry.samples.append(judged(entry.process.sample(entry.loops), judge).seconds)


@contextmanager
def _recording_failure(entry: Entry) -> Iterator[None]:
    try:
        yield
    except Failure as failure:
        entry.failure = failure


def _qualify(entry: Entry, judge: Judge, settings: Benchmark) -> None:
    """Calls that are not kept as samples: they warm up, measure memory, and calibrate the loops."""
    process = entry.process
    process.set_up(judge.graph)
    was_warm, probe = process.is_warm, judged(process.probe(), judge)
    if not was_warm or probe.wall_seconds < _LONG_CALL_SECONDS:
        probe = judged(process.probe(), judge)
    entry.peak_memory, entry.rounds = probe.peak_memory, settings.rounds
    if probe.wall_seconds >= _LONG_CALL_SECONDS:
        entry.rounds = min(settings.rounds, _ROUNDS_OF_LONG_CALLS)
    entry.loops = loops_for(probe.wall_seconds, settings.min_time)
    if entry.loops > 1:
        # A lone call runs on cold caches, and would give too few loops.
        entry.loops = loops_for(judged(process.sample(entry.loops), judge).wall_seconds, settings.min_time)


def judged(sample: Sample, judge: Judge) -> Sample:
    for claim in sample.claims:
        if fault := judge.fault(claim):
            raise Failure("wrong", fault)
    return sample
