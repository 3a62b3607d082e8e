"""What each finder declares is true, and the manual says the same."""

import itertools
import math
from functools import cache

import pytest

import fdgen
from fdgen.finders.find import BUILT_IN, METHODS
from fdgen.model import graph as storing
from tests.helpers import ROOT, brute_force, cli

each_method = pytest.mark.parametrize("method", BUILT_IN.values(), ids=BUILT_IN)


@cache
def graphs_with_flow():
    """They include graphs with causal flow, Pauli vertices and spare outputs."""
    kinds = [{"family": "circuit"}, {"family": "sparse"}, {"pauli": 0.4}, {"layer_width": 3}]
    drawn = itertools.product(kinds, (1, 2), range(6))
    return [fdgen.generate(8, 3, inputs, 2, seed=seed, **keys) for keys, inputs, seed in drawn]


def flows_found_by(method):
    found = [method.find(graph) for graph in graphs_with_flow() if method.takes(graph)]
    return [flow for flow in found if flow is not None]


def is_focused(flow):
    try:
        fdgen.check_flow(flow.graph, flow, focused=True)
    except fdgen.FlowError:
        return False
    return True


def line_of_the_manual(method):
    abilities = [method.takes_pauli, method.takes_more_outputs, method.on_edges is not None]
    gifts = [method.is_focused, method.is_delayed, method.is_canonical, method.is_counted]
    bound = "" if method.worst_case is None else "{}, {}".format(*method.worst_case)
    cells = [f"`{method.name}`", *("yes" if flag else "no" for flag in abilities + gifts), bound]
    return "| " + " | ".join(cells) + " |"


def counts(method, outputs):
    graphs = (fdgen.generate(n=n, d=3, inputs=outputs(n), outputs=outputs(n), seed=1) for n in (96, 192))
    return [fdgen.count_operations(graph, method) for graph in graphs]


@each_method
def test_it_refuses_just_the_graphs_that_it_says_it_does_not_take(method):
    for graph in graphs_with_flow():
        is_taken = (method.takes_pauli or not graph.pauli) and (method.takes_more_outputs or len(graph.inputs) == 2)
        assert method.takes(graph) == is_taken
        if is_taken:
            assert method.find(graph.to_sparse()) is not None or method.is_causal
            continue
        with pytest.raises(fdgen.InputError, match=f"method '{method.name}' .*; use .*'auto'"):
            method.find(graph)
        assert all(METHODS[name].takes(graph) for name in method.instead)


@each_method
def test_only_a_finder_for_edges_takes_a_graph_that_fits_no_matrix(method, monkeypatch):
    graph = fdgen.generate(40, 3, 2, 2, family="circuit", storage="edges")
    monkeypatch.setattr(storing, "MAX_VERTICES", 39)
    assert method.takes(graph) == (method.name in ("auto", "sparse", "causal"))


@each_method
def test_its_flows_are_what_it_says(method):
    flows = flows_found_by(method)
    assert all(map(is_focused, flows)) == method.is_focused
    assert all(flow.maximally_delayed for flow in flows) == method.is_delayed
    assert all(len(flow.entries().weights) == len(flow.graph.non_outputs) for flow in flows) == method.is_causal
    if method.is_delayed:
        planar = [flow for flow in flows if not flow.graph.pauli]
        assert [flow.layer.tolist() for flow in planar] == [brute_force.layers(flow.graph) for flow in planar]
    if method.is_canonical:
        assert flows == [fdgen.find_flow(flow.graph) for flow in flows]


def test_the_manual_has_the_table_of_what_each_can_do():
    table = "\n".join(map(line_of_the_manual, BUILT_IN.values()))
    assert f"-|\n{table}\n\n" in (ROOT / "docs/algorithms.md").read_text("utf-8"), f"the table should be:\n{table}"


def test_the_help_names_every_method():
    help_text = " ".join(cli("find", "--help").stdout.split())
    assert f"The finder: {', '.join(METHODS)}. [default: auto]" in help_text


@pytest.mark.parametrize(
    ("method", "outputs", "proved"),
    [
        ("frontier", lambda _: 4, 2),
        ("square", lambda _: 4, 3),
        ("general", lambda n: n // 4, 3),
        ("layered", lambda n: n // 4, 4),
    ],
)
def test_counts_grow_with_the_proved_exponent(method, outputs, proved):
    small, large = counts(method, outputs)
    assert math.log2(large / small) == pytest.approx(proved, abs=0.35)


@pytest.mark.parametrize(("method", "count"), [("frontier", 28_270), ("general", 59_140), ("layered", 152_580)])
def test_counts_are_pinned(method, count):
    """The reference report gives counts, so it must be made again if a finder's row operations change."""
    graph = fdgen.generate(n=40, d=3, inputs=2, outputs=5, seed=1)
    assert fdgen.count_operations(graph, method) == count


def test_counting_leaves_the_graph_as_it_was_and_refuses_other_methods():
    graph = fdgen.generate(n=20, d=5, inputs=2, outputs=3, seed=1)
    first = fdgen.count_operations(graph, "general")
    fdgen.check_flow(graph, fdgen.find_flow(graph, "general"))
    assert fdgen.count_operations(graph, "general") == first > 0
    with pytest.raises(fdgen.InputError, match="counted for the methods"):
        fdgen.count_operations(graph, "sparse")
