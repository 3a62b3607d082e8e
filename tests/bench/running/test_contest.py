from types import SimpleNamespace

from fdgen.bench.measuring_running_contest import Entry, hold_contest
from fdgen.bench.worker_running_timing import Sample


def entry_with(seconds):
    times = iter(seconds)
    process = SimpleNamespace(is_warm=True, is_users=False, set_up=lambda _: None, probe=lambda: Sample(0.5, 0.5, []))
    process.sample = lambda _: Sample(next(times), 0.5, [])
    return Entry(process)


def test_only_unstable_timings_are_taken_again_and_the_steadier_stay_though_slower():
    entries = [entry_with([1, 1, 1]), entry_with([1, 2, 3, 5, 5, 5]), entry_with([2, 3, 4, *[1, 4, 9] * 3])]
    hold_contest(entries, SimpleNamespace(graph=None), SimpleNamespace(rounds=3, min_time=0.1))
    assert [entry.samples for entry in entries] == [[1, 1, 1], [5, 5, 5], [2, 3, 4]]
