from types import SimpleNamespace

from fdgen.bench.adapters import GraphAdapter, Judge
from fdgen.bench.measuring import Measurement, measure
from fdgen.bench.worker import Sample, Stopwatch
from fdgen.config import Benchmark
from tests.helpers import paper_graph


class Scripted(GraphAdapter):
    """A finder on a fake clock. Its first call compiles, and converting a graph is slow."""

    def __init__(self, name, seconds, calls):
        self.name, self.seconds, self.calls, self.now, self.given = name, seconds, calls, 0.0, []

    def prepare(self, graph):
        self.now += 100
        return super().prepare(graph)

    def call(self, prepared):
        self.now += self.seconds if self.given else 50
        self.given.append(prepared)
        return True

    def as_process(self):
        stopwatch = Stopwatch(
            adapter=self, graph=paper_graph(), before_call=lambda: None, after_call=lambda: None, clock=lambda: self.now
        )

        def sample(loops):
            self.calls.append(self.name)
            return stopwatch.sample(loops)

        return SimpleNamespace(
            set_up=lambda _: None, is_warm=False, is_users=False, probe=lambda: stopwatch.sample(1), sample=sample
        )


def measurement_with(seconds):
    times = iter(seconds)
    process = SimpleNamespace(is_warm=True, is_users=False, set_up=lambda _: None, probe=lambda: Sample(0.5, 0.5, []))
    process.sample = lambda _: Sample(next(times), 0.5, [])
    return Measurement(process)


def test_only_calls_are_timed_in_calibrated_interleaved_rounds():
    calls = []
    finders = [Scripted("a", 2**-10, calls), Scripted("b", 2**-4, calls), Scripted("c", 2, calls)]
    measurements = [Measurement(finder.as_process()) for finder in finders]
    measure(measurements, Judge(paper_graph()), Benchmark(rounds=4, min_time=2**-7))
    assert [(each.loops, each.samples) for each in measurements] == [(8, [2**-10] * 4), (1, [2**-4] * 4), (1, [2] * 3)]
    assert "".join(calls[1:]) == "abc" + "bca" + "cab" + "ab"
    assert len({id(graph) for graph in finders[0].given}) == len(finders[0].given)


def test_only_unstable_timings_are_taken_again_and_the_steadier_stay_though_slower():
    measurements = [
        measurement_with([1, 1, 1]),
        measurement_with([1, 2, 3, 5, 5, 5]),
        measurement_with([2, 3, 4, *[1, 4, 9] * 3]),
    ]
    measure(measurements, SimpleNamespace(given=None), SimpleNamespace(rounds=3, min_time=0.1))
    assert [each.samples for each in measurements] == [[1, 1, 1], [5, 5, 5], [2, 3, 4]]
