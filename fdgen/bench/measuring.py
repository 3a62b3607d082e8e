"""Timing every finder on every instance, with the results saved as they come.

On one instance, each finder is first warmed up. Then they take turns at the clock. In each *round* a finder takes one
*sample*, which is the mean time of some calls, its *loops*. The answers of all these calls are judged. A finder of the
user's then faces the *controls*, which are calls on other graphs. One that was wrong gets a small *counterexample*.

A `Failure` ends one finder's work on one instance, and the others go on.
"""

import hashlib
import math
import re
import statistics
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

import numpy as np
import psutil

from fdgen.bench.adapters import Claim, Judge, calls_one_of, target_of
from fdgen.bench.instances import Instance, digest_of
from fdgen.bench.isolation import FinderProcess
from fdgen.bench.results import AnswerKind, Results, Trial, save_results
from fdgen.bench.resuming import note_late_imports
from fdgen.bench.shrinking import shrink
from fdgen.bench.worker import Failure, Sample
from fdgen.computations.circuit import Circuit
from fdgen.computations.pattern import Pattern, graph_under
from fdgen.config import Benchmark
from fdgen.errors import NotProvedError
from fdgen.finders.find import BUILT_IN, COUNTED, count_operations
from fdgen.interop.graph_file import graph_json
from fdgen.model.editing import induced, with_weights
from fdgen.model.graph import Graph, OpenGraph, fits_densely, stored_like
from fdgen.support.folders import Change, Folder, stored_checksums
from fdgen.support.progress import progress_bar
from fdgen.support.text import file_name, valid_text

# Saving rewrites the file, so in a very long run it waits until this many times its own cost has passed.
_SAVE_EVERY = 20
# On a graph of up to this many vertices, a call of any built-in finder takes far less than compiling it.
_LARGEST_TO_COMPILE_ON = 128

# A call this long needs no second warm-up, and gets fewer rounds.
_LONG_CALL_SECONDS = 1.0
_ROUNDS_OF_LONG_CALLS = 3
# A call may report that it took no time at all.
_SHORTEST_CALL_SECONDS = 1e-9
_MOST_LOOPS = 1000
# Samples are unsteady if half their interquartile range is above this share of their median.
_UNSTEADY_SPREAD = 0.10
# How often unsteady samples may be taken again.
_REPEATS = 3

# A second call that is this many times as fast as the first has been helped by more than the processor's caches.
# Those alone often give a factor of 2 on a call of some microseconds.
_SUSPECT_SPEED_UP = 3.0
# A finder remembers if that happens on this many new graphs, and fails to happen on no more than the other number.
_SIGNS_NEEDED = 6
_MISSES_ALLOWED = 1
# A tiny graph has fewer variants than that. Two of them are enough if each shows this much.
_PLAIN_SPEED_UP = 20.0
_TRIES_FOR_A_NEW_GRAPH = 40

_SHRINK_SECONDS = 5
_PATH_OF_A_COUNTEREXAMPLE = re.compile(r"wrong/[^/\\]+\.json")


@dataclass
class Controls:
    """What the controls have found out about one finder, on all the instances so far."""

    checked_sizes: set[int] = field(default_factory=set)  # Each n at which it was checked for a cache.
    usual_answer: AnswerKind | None = None
    is_constant: bool | None = None


@dataclass
class Measurement:
    """One finder on one instance, while it is being timed. It ends with samples, or with a failure."""

    process: FinderProcess
    controls: Controls = field(default_factory=Controls)
    failure: Failure | None = None
    first_seconds: float = 0  # Those of its very first call on the graph.
    answer: AnswerKind | None = None
    circuit: Circuit | None = None  # The first that an extractor gave.
    peak_memory: int | None = None
    rounds: int = 0
    loops: int = 0
    samples: list[float] = field(default_factory=list)


# Every instance in turn


def measure_all(
    processes: list[FinderProcess], instances: list[Instance], settings: Benchmark, *, results: Results, folder: Folder
) -> None:
    """Add each instance's trials to the results. They are saved on the way, and at the end however that comes."""
    save_results(folder, results)  # This marks the folder as a report's, before any counterexample is in it.
    controls = {process: Controls() for process in processes}
    next_save = 0.0
    try:
        _compile_side_by_side(processes, instances)
        with progress_bar(len(instances), "graphs") as progress:
            for instance in instances:
                measurements = [
                    Measurement(process, controls[process], _reason_to_skip(process, instance, results.trials))
                    for process in processes
                ]
                trials = _trials_on(instance, measurements, settings, folder)
                note_late_imports(results, processes)
                results.trials += trials
                for trial in trials:
                    if trial.cause == "cached":
                        _take_back_times(results.trials, caught=trial)
                now = time.monotonic()
                if now >= next_save:
                    save_results(folder, results)
                    seconds_of_saving = time.monotonic() - now
                    next_save = now + _SAVE_EVERY * seconds_of_saving
                progress.update()
        results.run["complete"] = True
    finally:
        save_results(folder, results)


def _compile_side_by_side(processes: list[FinderProcess], instances: list[Instance]) -> None:
    """fdgen's own finders would otherwise compile one after another, each at its first call."""
    own = [process for process in processes if calls_one_of(process.finder, BUILT_IN)]
    if len(own) < 2:
        return
    first_by_d: dict[int, Instance] = {}
    for instance in instances:
        if instance.cell.n <= _LARGEST_TO_COMPILE_ON:
            first_by_d.setdefault(instance.cell.d, instance)
    graphs = [graph_under(instance.load()) for instance in first_by_d.values()]
    for process in own:
        process.begin_compiling(graphs)
    for process in own:
        process.end_compiling()


def _reason_to_skip(process: FinderProcess, instance: Instance, earlier: list[Trial]) -> Failure | None:
    """A finder skips an instance if it remembers answers, or has timed out in a cell that only has a smaller n."""
    failures = [trial for trial in earlier if trial.status != "ok" and trial.finder == process.finder.name]
    for trial in failures:
        if trial.cause == "cached":
            return Failure("cached", trial.detail or "")
    timed_out = [trial.cell for trial in failures if trial.status == "timeout"]
    sizes = [cell.n for cell in timed_out if cell._replace(n=instance.cell.n) == instance.cell]
    if sizes and min(sizes) < instance.cell.n:
        return Failure("skipped", f"it timed out at n = {min(sizes)}")
    return None


def _trials_on(instance: Instance, measurements: list[Measurement], settings: Benchmark, folder: Folder) -> list[Trial]:
    """Carry out the measurements, and return a trial for each. Counterexamples go into the folder."""
    if all(measurement.failure is not None for measurement in measurements):
        # Every finder skips the graph, so it is not even loaded.
        return [_trial_of(measurement, instance) for measurement in measurements]
    judge = Judge(instance.load())
    if isinstance(judge.given, Pattern) and not judge.has_flow:
        for measurement in measurements:
            measurement.failure = Failure("skipped", "the graph has no flow")
    measure(measurements, judge, settings)
    # A trial notes the machine's load, so all are made before the slow work below.
    trials = [_trial_of(measurement, instance) for measurement in measurements]
    graph_digest = digest_of(judge.given)
    for measurement, trial in zip(measurements, trials, strict=True):
        trial.graph_digest = graph_digest
        trial.has_flow = judge.has_flow
        trial.has_causal_flow = judge.has_causal_flow
        if judge.flow is not None and judge.flow.maximally_delayed:  # No other flow tells the least depth.
            trial.depth = judge.flow.depth
        finder = measurement.process.finder
        if trial.status == "ok" and settings.operations and calls_one_of(finder, COUNTED):
            trial.operations = count_operations(judge.graph, target_of(finder))
        if trial.status == "wrong":
            trial.counterexample = _save_counterexample(folder, measurement.process, judge.given, trial)
    return trials


def _trial_of(measurement: Measurement, instance: Instance) -> Trial:
    load_in_last_minute, _, _ = psutil.getloadavg()
    failure = measurement.failure
    trial = Trial(
        finder=measurement.process.finder.name,
        finder_version=measurement.process.version,
        load=load_in_last_minute,
        cell=instance.cell,
        instance=instance.id,
        status="ok" if failure is None else failure.status,
    )
    if failure is None:
        trial.seconds = statistics.median(measurement.samples)
        trial.samples = measurement.samples
        trial.loops = measurement.loops
        trial.peak_memory = measurement.peak_memory
        trial.answer = measurement.answer
        trial.is_constant = measurement.controls.is_constant
        if measurement.circuit is not None:
            trial.two_qudit_gates = measurement.circuit.two_qudit_gates
            trial.non_clifford_gates = measurement.circuit.non_clifford_gates
    else:
        trial.cause = failure.cause
        trial.detail = valid_text(failure.detail)  # It may quote the name of a file, which need not be UTF-8.
    return trial


def _take_back_times(trials: list[Trial], *, caught: Trial) -> None:
    """A finder that remembers answers loses its earlier times too. Its cache may not have shown there."""
    for trial in trials:
        if trial.finder == caught.finder and trial.status == "ok":
            trial.status = caught.status
            trial.cause = caught.cause
            trial.detail = caught.detail
            trial.seconds = trial.samples = trial.loops = trial.peak_memory = None
            trial.two_qudit_gates = trial.non_clifford_gates = None


# All finders on one instance


def measure(measurements: list[Measurement], judge: Judge, settings: Benchmark) -> None:
    """Time the finders on the judge's graph, but for those whose measurement has a failure already."""
    for measurement in measurements:
        if measurement.failure is None:
            with _recording_failure(measurement):
                _warm_up(measurement, judge, settings)
    _take_turns(measurements, judge)
    for _ in range(_REPEATS):
        _repeat_unsteady(measurements, judge)
    # The controls come after the samples, which they must not disturb.
    for measurement in measurements:
        if measurement.failure is None and measurement.process.is_users:
            with _recording_failure(measurement):
                _run_controls(measurement, judge.given)


@contextmanager
def _recording_failure(measurement: Measurement) -> Iterator[None]:
    try:
        yield
    except Failure as failure:
        measurement.failure = failure


def _warm_up(measurement: Measurement, judge: Judge, settings: Benchmark) -> None:
    """Make the calls that are not kept as samples. They also measure memory, and decide the rounds and the loops."""
    process = measurement.process
    process.set_up(judge.given)
    was_warm = process.is_warm
    probe = _judged(process.probe(), judge)
    measurement.first_seconds = probe.seconds
    measurement.answer = _answer_kind(probe.claims)
    measurement.circuit = next((claim.circuit for claim in probe.claims), None)
    if not was_warm or probe.wall_seconds < _LONG_CALL_SECONDS:
        probe = _judged(process.probe(), judge)
    measurement.peak_memory = probe.peak_memory
    measurement.rounds = settings.rounds
    if probe.wall_seconds >= _LONG_CALL_SECONDS:
        measurement.rounds = min(settings.rounds, _ROUNDS_OF_LONG_CALLS)
    measurement.loops = loops_for(probe.wall_seconds, settings.min_time)
    if measurement.loops > 1:
        # A lone call runs on cold caches, and would give too few loops.
        looped = _judged(process.sample(measurement.loops), judge)
        measurement.loops = loops_for(looped.wall_seconds, settings.min_time)


def _judged(sample: Sample, judge: Judge) -> Sample:
    """The same sample, if all its answers are right. A wrong one raises a Failure."""
    for claim in sample.claims:
        try:
            fault = judge.fault(claim)
        except NotProvedError as error:
            raise Failure("unproved", str(error)) from None
        if fault:
            raise Failure("wrong", fault)
    return sample


def _answer_kind(claims: list[Claim]) -> AnswerKind | None:
    """None if no claim says that there is a flow."""
    if any(claim.circuit is not None for claim in claims):
        return "circuit"
    with_flow = [claim for claim in claims if claim.has_flow]
    if not with_flow:
        return None
    return "verdict" if any(claim.correction is None for claim in with_flow) else "flow"


def loops_for(call_seconds: float, min_time: float) -> int:
    """How many calls make a sample that lasts `min_time`."""
    needed = math.ceil(min_time / max(call_seconds, _SHORTEST_CALL_SECONDS))
    return min(max(needed, 1), _MOST_LOOPS)


def _take_turns(measurements: list[Measurement], judge: Judge) -> None:
    """Each finder takes one sample in each round. The order rotates, so that drift favours nobody."""
    most_rounds = max((measurement.rounds for measurement in measurements), default=0)
    for round_number in range(most_rounds):
        first = round_number % len(measurements)
        for measurement in measurements[first:] + measurements[:first]:
            if measurement.failure is None and round_number < measurement.rounds:
                with _recording_failure(measurement):
                    sample = _judged(measurement.process.sample(measurement.loops), judge)
                    measurement.samples.append(sample.seconds)


def _repeat_unsteady(measurements: list[Measurement], judge: Judge) -> None:
    """Take unsteady samples again, and keep the steadier set, be it faster or slower."""
    timed = [measurement for measurement in measurements if measurement.failure is None]
    unsteady = [measurement for measurement in timed if spread(measurement.samples) > _UNSTEADY_SPREAD]
    earlier_sets = [measurement.samples for measurement in unsteady]
    for measurement in unsteady:
        measurement.samples = []
    _take_turns(unsteady, judge)
    for measurement, earlier_samples in zip(unsteady, earlier_sets, strict=True):
        if measurement.failure is None and spread(earlier_samples) < spread(measurement.samples):
            measurement.samples = earlier_samples


def spread(samples: list[float]) -> float:
    """Half the interquartile range, as a share of the median."""
    lower_quartile, median, upper_quartile = np.percentile(samples, [25, 50, 75])
    if median == 0:
        return 0.0
    return float((upper_quartile - lower_quartile) / 2 / median)


# The controls


def _run_controls(measurement: Measurement, given: Graph | Pattern) -> None:
    """Settle three questions about a finder of the user's that its samples cannot."""
    graph = graph_under(given)
    process = measurement.process
    controls = measurement.controls

    # Does it remember answers? Each call gets a new copy of the graph, but a cache can know a copy by its content.
    seconds = statistics.median(measurement.samples)
    became_faster = measurement.first_seconds > _SUSPECT_SPEED_UP * seconds
    # A cache on disk may have known the graph even at the first call, so each size gets a check where that is cheap.
    is_due = graph.n not in controls.checked_sizes and seconds < _LONG_CALL_SECONDS
    if became_faster or is_due:
        controls.checked_sizes.add(graph.n)
        check_does_not_remember(process, given)

    # Does it build flows at all? On a graph without flow, that looks the same as giving bare verdicts.
    if measurement.answer is None:
        measurement.answer = controls.usual_answer or _answer_kind_on_a_wire(process, like=graph)
    controls.usual_answer = measurement.answer

    # Does it look at the graph? Where all graphs have the same verdict, a constant is right every time.
    if measurement.answer == "verdict" and controls.is_constant is None:
        controls.is_constant = _gives_one_verdict_for_all(process, like=graph)


def check_does_not_remember(process: FinderProcess, given: Graph | Pattern) -> None:
    """Raise a Failure if the finder is far faster on a graph that it has seen."""
    # Renumbering keeps the work the same, but a cache may see through it. It cannot see through a changed weight.
    kinds: list[Iterator[Graph | Pattern]]
    if isinstance(given, Pattern):
        kinds = [_with_other_angles(given)]
    else:
        kinds = [_variants_of(given, changes_a_weight=changes_a_weight) for changes_a_weight in (False, True)]
    for variants in kinds:
        try:
            process.set_up(given)
            speed_up = _speed_up_by_memory(process, variants)
        except Failure:
            continue  # It was never asked to cope with these graphs.
        if speed_up is not None:
            raise Failure(
                "cached", f"it is {speed_up:,.0f} times as fast on a graph that it has seen; turn its cache off"
            )


def _speed_up_by_memory(process: FinderProcess, variants: Iterator[Graph | Pattern]) -> float | None:
    """None unless the second call is steadily far faster than the first."""
    signs = []
    misses = 0
    for variant in variants:
        first, second = process.call_twice(variant)
        if first > _SUSPECT_SPEED_UP * second:
            signs.append(first / max(second, _SHORTEST_CALL_SECONDS))
        else:
            misses += 1
        if misses > _MISSES_ALLOWED:
            return None
        if len(signs) == _SIGNS_NEEDED:
            return statistics.median(signs)
    is_plain = len(signs) >= 2 and min(signs) > _PLAIN_SPEED_UP
    return statistics.median(signs) if is_plain else None


def _variants_of(graph: Graph, *, changes_a_weight: bool) -> Iterator[Graph]:
    """Renumbered graphs that differ from it, and from each other."""
    if graph.n < 2:
        return
    # They have no seed, since a cache on disk would know those of the last run.
    generator = np.random.default_rng()
    seen = {hash(graph)}
    for _ in range(_TRIES_FOR_A_NEW_GRAPH):
        variant = induced(graph, kept=generator.permutation(graph.n))
        if changes_a_weight:
            weight = (int(variant.weights_at(0)[1]) + int(generator.integers(1, graph.d))) % graph.d
            variant = with_weights(variant, [(0, 1, weight)])
        if hash(variant) not in seen:
            seen.add(hash(variant))
            yield variant


def _with_other_angles(pattern: Pattern) -> Iterator[Pattern]:
    """In each, one planar vertex is turned further."""
    planar = np.setdiff1d(pattern.graph.non_outputs, pattern.graph.pauli)
    generator = np.random.default_rng()
    for _ in range(_TRIES_FOR_A_NEW_GRAPH if len(planar) > 0 else 0):
        angles = pattern.angles.copy()
        angles[generator.choice(planar), 1] += generator.random()
        yield pattern.with_angles(angles)


def _answer_kind_on_a_wire(process: FinderProcess, like: Graph) -> AnswerKind:
    """Whether the finder builds the flow of the simplest graph that has one."""
    try:
        return _answer_kind(_claims_on_two_vertices(process, weight=1, like=like)) or "verdict"
    except Failure:
        return "verdict"


def _gives_one_verdict_for_all(process: FinderProcess, like: Graph) -> bool:
    """Whether it says the same of a single edge, which has flow, and of its two ends alone, which have none."""
    try:
        on_edge, on_ends = (_claims_on_two_vertices(process, weight, like=like) for weight in (1, 0))
    except Failure:
        return False
    return on_edge[0].has_flow == on_ends[0].has_flow


def _claims_on_two_vertices(process: FinderProcess, weight: int, *, like: Graph) -> list[Claim]:
    graph = OpenGraph([[0, weight], [weight, 0]], inputs=[0], outputs=[1], labels={0: (0, 1)}, d=like.d)
    process.set_up(stored_like(like, graph))
    return process.sample(loops=1).claims


# Counterexamples, which are the files under wrong/ in a report


def _save_counterexample(folder: Folder, process: FinderProcess, given: Graph | Pattern, trial: Trial) -> str:
    """Shrink and save the graph of a trial whose status is "wrong". Return the file's path within the folder."""
    graph = graph_under(given)
    fault = trial.detail

    def still_fails(smaller: Graph) -> bool:
        nonlocal fault
        try:
            process.set_up(stored_like(graph, smaller))
            _judged(process.probe(), Judge(smaller))
        except Failure as failure:
            if failure.cause == "wrong":
                fault = failure.detail
                return True
        return False

    smallest = given
    if fits_densely(graph) and not isinstance(given, Pattern):  # Shrinking works on a matrix, and knows no angles.
        smallest = shrink(graph.to_dense(), still_fails, seconds=_SHRINK_SECONDS)

    tag = hashlib.sha256(f"{trial.finder}/{trial.instance}".encode()).hexdigest()[:8]
    path = f"wrong/{file_name(trial.finder)}-{tag}.json"
    notes = {"finder": trial.finder, "fault": fault, "shrunk_from": trial.instance}
    with Change(folder, stored_checksums(folder, is_fdgens=False)) as change:
        change.put_own_files({path: graph_json(smallest, notes).encode()})
    return path


def counterexamples_among(paths: Iterable[str | None]) -> set[str]:
    """The paths may have been read from a file, so one that leads anywhere else is ignored."""
    return {path for path in paths if path and _PATH_OF_A_COUNTEREXAMPLE.fullmatch(path)}
