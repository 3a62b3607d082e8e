"""What a finder is credited with: the kind of its answer, a time that it really needed, and all of its memory."""

import contextlib
import json
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest

import fdgen
from fdgen.bench import measuring
from fdgen.bench.adapters import Command, Judge
from fdgen.bench.worker import Failure

QUICK = {"rounds": 2, "min_time": 1e-4}

FINDERS = """
import functools, multiprocessing, subprocess, sys, time
import fdgen, numpy

def honest(graph):
    time.sleep(0.03)
    return fdgen.find_flow(graph)

decorated = functools.cache(honest)
hidden = functools.lru_cache(honest)
known = {}

def behind_a_wrapper(graph):
    return hidden(graph)

def by_fingerprint(graph):
    key = fdgen.fingerprint(graph)
    if key not in known:
        known[key] = honest(graph) is not None
    return known[key]

def only_for_large_graphs(graph):
    return hidden(graph) if graph.n > 12 else honest(graph)

def only_for_graphs_with_flow(graph):
    return hidden(graph).correction

def with_tables_for_each_size(graph):
    if graph.n not in known:
        known[graph.n] = time.sleep(0.3)
    return honest(graph)

def fill():
    held = numpy.ones(150_000_000, numpy.uint8)
    time.sleep(0.3)

def in_a_fork(graph):
    child = multiprocessing.get_context("fork").Process(target=fill)
    child.start()
    child.join()
    return True

def in_an_idle_fork(graph):
    child = multiprocessing.get_context("fork").Process(target=time.sleep, args=(0.3,))
    child.start()
    child.join()
    return True
"""


@pytest.fixture(autouse=True)
def _finders_at_hand(_in_scratch_folder):
    Path("mine.py").write_text(FINDERS)
    fdgen.fingerprint(fdgen.generate(12, 3, 2, 2))


@pytest.mark.parametrize("no_flow", [0, 1])
def test_verdicts_and_flows_are_ranked_apart(no_flow):
    graph = fdgen.generate(12, 3, 2, 2, no_flow=no_flow)
    finders = {"constant": lambda graph: not no_flow, "builder": lambda graph: fdgen.find_flow(graph), "own": "auto"}
    table = fdgen.run_benchmark([graph], finders, "out", **QUICK)
    assert table.answer.tolist()[:2] == ["verdict", "flow"]
    assert "constant gives the same verdict with and without flow" in table.attrs["summary"]
    for name in ("fastest.csv", "speed-up.csv"):
        assert "constant" not in Path("out", name).read_text("utf-8")
    assert "constant" in Path("out/fastest-verdicts.csv").read_text("utf-8")


@pytest.mark.parametrize("no_flow", [0, 1])
def test_a_constant_does_not_beat_a_finder_that_works_its_verdict_out(no_flow):
    finders = {"constant": lambda graph: not no_flow, "real": lambda graph: fdgen.find_flow(graph) is not None}
    table = fdgen.run_benchmark([fdgen.generate(12, 3, 2, 2, no_flow=no_flow)], finders, "out", **QUICK)
    assert table[["status", "is_constant"]].values.tolist() == [["ok", True], ["ok", False]]
    assert "constant" not in Path("out/fastest.csv").read_text("utf-8")
    assert Path("out/times.csv").read_text("utf-8").count("(not ranked)") == 1


@pytest.mark.thorough
def test_a_remembered_answer_never_gets_a_time():
    timed = ["decorated", "with_tables_for_each_size"]
    refused = ["behind_a_wrapper", "by_fingerprint", "only_for_large_graphs", "only_for_graphs_with_flow"]
    graphs = [fdgen.generate(n, 3, 2, 2) for n in (12, 24, 25)]
    table = fdgen.run_benchmark(graphs, {name: f"mine:{name}" for name in timed + refused}, **QUICK)
    # A sleep is never shorter than it was asked to be, so this holds on any machine.
    assert (table[table.finder.isin(timed)].seconds >= 0.03).all()
    assert table[table.finder.isin(refused)].cause.tolist() == ["cached"] * 12
    assert table[table.finder.isin(refused)].seconds.isna().all()


@pytest.mark.parametrize(
    ("n", "speed_ups", "remembers"),
    [
        (8, [9, 1, 9, 9, 9, 9, 9], True),
        (8, [1, 1, 9, 9, 9, 9, 9, 9], True),  # It sees through renumbering.
        (8, [9, 9, 1, 9, 9, 1, 99, 1, 1], False),
        (2, [99, 99, 99], True),  # A single edge has only one other numbering, and two without the edge.
        (2, [9, 9, 9], False),
    ],
)
def test_a_few_disturbed_calls_decide_nothing_about_a_cache(n, speed_ups, remembers):
    graph, given = fdgen.generate(n, 2, 1, 1), []

    def call_twice(variant):
        given.append(variant)
        return speed_ups[len(given) - 1], 1

    process = SimpleNamespace(set_up=lambda graph: None, call_twice=call_twice)
    with pytest.raises(Failure, match="9 times as fast") if remembers else contextlib.nullcontext():
        measuring.check_does_not_remember(process, graph)
    assert len({graph, *given}) == 1 + len(speed_ups)


@pytest.mark.thorough
def test_the_memory_of_a_finders_processes_counts_but_not_what_they_share_with_it():
    table = fdgen.run_benchmark([fdgen.generate(8, 3, 2, 2)], ["mine:in_a_fork", "mine:in_an_idle_fork"], rounds=1)
    busy, idle = table.peak_memory
    assert idle < 30e6 < 150e6 <= busy < 190e6


# On the wire a - b - c - d from a to d, each vertex must be measured before the next.
@pytest.mark.parametrize(
    ("layers", "is_right"),
    [
        ([["a"], ["b"], ["c"]], True),
        ([["a"], [], ["b"], ["c"], ["d"]], True),
        ([["b"], ["a"], ["c"]], False),
        ([["a", "b"], ["c"]], False),
        ([["a"], ["b"]], False),
        ([], False),
    ],
)
def test_layers_without_a_correction_are_checked(layers, is_right):
    path = [[0, 1, 0, 0], [1, 0, 1, 0], [0, 1, 0, 1], [0, 0, 1, 0]]
    wire = fdgen.OpenGraph(path, [0], [3], dict.fromkeys(range(3), (0, 1)), d=3, names=list("abcd"))
    program = Command([sys.executable], folders=[Path.cwd()], scratch=Path())
    claim = program.claim(wire, json.dumps({"has_flow": True, "layers": layers}).encode())
    assert (Judge(wire).fault(claim) is None) == is_right
