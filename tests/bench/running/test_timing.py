from types import SimpleNamespace

from fdgen.bench import measuring_running_contest as contest
from fdgen.bench.adapters import GraphAdapter
from fdgen.bench.adapters_contestants_answers import Judge
from fdgen.bench.worker_running_timing import Stopwatch
from fdgen.config_config_schema import Benchmark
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


def test_only_calls_are_timed_in_calibrated_interleaved_rounds():
    calls = []
    finders = [Scripted("a", 2**-10, calls), Scripted("b", 2**-4, calls), Scripted("c", 2, calls)]
    entries = [contest.Entry(finder.as_process()) for finder in finders]
    contest.hold_contest(entries, Judge(paper_graph()), Benchmark(rounds=4, min_time=2**-7))
    assert [(entry.loops, entry.samples) for entry in entries] == [(8, [2**-10] * 4), (1, [2**-4] * 4), (1, [2] * 3)]
    assert "".join(calls[1:]) == "abc" + "bca" + "cab" + "ab"
    assert len({id(graph) for graph in finders[0].given}) == len(finders[0].given)
