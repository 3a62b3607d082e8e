"""All finders on one instance: each is checked, then they take turns at the clock."""

import statistics
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

import numpy as np
import psutil

from fdgen.bench import measuring_running_controls
from fdgen.bench.adapters_contestants_answers import Judge
from fdgen.bench.isolation import FinderProcess
from fdgen.bench.results import AnswerKind, ResultRow
from fdgen.bench.worker_running_failures import Failure
from fdgen.bench.worker_running_timing import Sample, loops_for
from fdgen.config_config_schema import Benchmark
from fdgen.model.graph import Graph
from fdgen.support.text import valid_text

# A call this long needs no second warm-up, and gets fewer rounds.
_LONG_CALL_SECONDS = 1.0
_ROUNDS_OF_LONG_CALLS = 3
# Samples are unsteady if half their interquartile range is above this share of their median.
_UNSTEADY_SPREAD = 0.10
# How often unsteady samples may be taken again.
_REPEATS = 3


@dataclass
class Entry:
    """One finder's showing on one instance. It takes one sample in each of its `rounds`, of `loops` calls."""

    process: FinderProcess
    failure: Failure | None = None
    rounds: int = 0
    loops: int = 0
    peak_memory: int | None = None
    first_seconds: float = 0  # Those of its very first call on the graph.
    answer: AnswerKind | None = None
    is_constant: bool | None = None
    samples: list[float] = field(default_factory=list)  # Each is the mean time of a call, in seconds.

    def columns(self) -> ResultRow:
        """The part of a row of results that tells how the finder did."""
        load_in_last_minute, _, _ = psutil.getloadavg()
        common = {"finder": self.process.finder.name, "load": load_in_last_minute}
        if self.failure is not None:
            detail = valid_text(self.failure.detail)  # It may quote the name of a file, which need not be UTF-8.
            return common | {"status": self.failure.status, "cause": self.failure.cause, "detail": detail}
        return common | {
            "status": "ok",
            "seconds": statistics.median(self.samples),
            "samples": self.samples,
            "loops": self.loops,
            "peak_memory": self.peak_memory,
            "answer": self.answer,
            "is_constant": self.is_constant,
        }


def hold_contest(entries: list[Entry], judge: Judge, settings: Benchmark) -> None:
    """Fill in the entries that have not failed yet, each with its samples or with a failure."""
    for entry in entries:
        if entry.failure is None:
            with _recording_failure(entry):
                _qualify(entry, judge, settings)
    _take_turns(entries, judge)
    for _ in range(_REPEATS):
        _repeat_unsteady(entries, judge)
    for entry in entries:
        if entry.failure is None and entry.process.is_users:
            with _recording_failure(entry):
                _run_controls(entry, judge.graph)


def judged(sample: Sample, judge: Judge) -> Sample:
    """The same sample, if all its answers are right. A wrong one raises a Failure."""
    for claim in sample.claims:
        fault = judge.fault(claim)
        if fault:
            raise Failure("wrong", fault)
    return sample


def _qualify(entry: Entry, judge: Judge, settings: Benchmark) -> None:
    """Make the calls that are not kept as samples: they warm up, measure memory, and calibrate the loops."""
    process = entry.process
    process.set_up(judge.graph)
    was_warm = process.is_warm
    probe = judged(process.probe(), judge)
    entry.first_seconds = probe.seconds
    entry.answer = measuring_running_controls.answer_kind(probe.claims)
    if not was_warm or probe.wall_seconds < _LONG_CALL_SECONDS:
        probe = judged(process.probe(), judge)
    entry.peak_memory = probe.peak_memory
    entry.rounds = settings.rounds
    if probe.wall_seconds >= _LONG_CALL_SECONDS:
        entry.rounds = min(settings.rounds, _ROUNDS_OF_LONG_CALLS)
    entry.loops = loops_for(probe.wall_seconds, settings.min_time)
    if entry.loops > 1:
        # A lone call runs on cold caches, and would give too few loops.
        trial = judged(process.sample(entry.loops), judge)
        entry.loops = loops_for(trial.wall_seconds, settings.min_time)


def _take_turns(entries: list[Entry], judge: Judge) -> None:
    """Take one sample of each entry in each round. The order rotates, so that drift favours nobody."""
    most_rounds = max((entry.rounds for entry in entries), default=0)
    for round_number in range(most_rounds):
        first = round_number % len(entries)
        for entry in entries[first:] + entries[:first]:
            if entry.failure is None and round_number < entry.rounds:
                with _recording_failure(entry):
                    sample = judged(entry.process.sample(entry.loops), judge)
                    entry.samples.append(sample.seconds)


def _repeat_unsteady(entries: list[Entry], judge: Judge) -> None:
    """Take unsteady samples again, and keep the steadier set, be it faster or slower."""
    unsteady = [entry for entry in entries if entry.failure is None and spread(entry.samples) > _UNSTEADY_SPREAD]
    earlier_sets = [entry.samples for entry in unsteady]
    for entry in unsteady:
        entry.samples = []
    _take_turns(unsteady, judge)
    for entry, earlier_samples in zip(unsteady, earlier_sets, strict=True):
        if entry.failure is None and spread(earlier_samples) < spread(entry.samples):
            entry.samples = earlier_samples


def spread(samples: list[float]) -> float:
    """Half the interquartile range, as a share of the median."""
    lower_quartile, median, upper_quartile = np.percentile(samples, [25, 50, 75])
    if median == 0:
        return 0.0
    return float((upper_quartile - lower_quartile) / 2 / median)


def _run_controls(entry: Entry, graph: Graph) -> None:
    """They come after the samples, which they must not disturb."""
    process = entry.process
    seconds = statistics.median(entry.samples)
    became_faster = entry.first_seconds > measuring_running_controls.SUSPECT_SPEED_UP * seconds
    # A cache on disk may have known the graph even at the first call, so each size gets a check where that is cheap.
    is_due = graph.n not in process.checked_sizes and seconds < _LONG_CALL_SECONDS
    if became_faster or is_due:
        process.checked_sizes.add(graph.n)
        measuring_running_controls.check_does_not_remember(process, graph)
    if entry.answer is None:  # The graph has no flow.
        entry.answer = process.usual_answer or measuring_running_controls.answer_kind_on_a_wire(process, like=graph)
    process.usual_answer = entry.answer
    if entry.answer == "verdict" and process.is_constant is None:
        process.is_constant = measuring_running_controls.gives_one_verdict_for_all(process, like=graph)
    entry.is_constant = process.is_constant


@contextmanager
def _recording_failure(entry: Entry) -> Iterator[None]:
    """A Failure within ends this entry's part, and the contest goes on."""
    try:
        yield
    except Failure as failure:
        entry.failure = failure
