import importlib
import pickle
import sys
import textwrap
import unittest
from functools import partial
from pathlib import Path

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import fdgen
from fdgen.model.graph import python_for
from fdgen.testing import FinderError, check_finder, graphs
from tests.helpers import FDGEN, brute_force, graph_parts

quick_check = partial(check_finder, max_vertices=8, examples=40)


def error_of(finder, **keys):
    with pytest.raises(FinderError) as caught:
        quick_check(finder, **keys)
    return caught.value


def graph_made_by(code):
    names = {}
    exec(textwrap.dedent(code), names)
    return names["graph"]


class PanicException(BaseException):
    """As a library that is written in Rust raises it."""


def graphs_given(**keys):
    given_graphs = []
    check_finder(lambda graph: given_graphs.append(graph) or fdgen.find_flow(graph), **keys)
    return given_graphs


def test_the_error_has_the_graph_the_right_answer_and_the_code_to_rebuild_it():
    def gives_up(graph):
        return None if graph.n_edges else fdgen.find_flow(graph)

    error = error_of(gives_up, inputs=1, outputs=1, flow=True)
    assert str(error) == textwrap.dedent("""\
        gives_up is wrong on a graph of 2 vertices: it says no flow, but the graph has one.

        The right answer:

            Flow of depth 1.
            Layers, first measured first:
              0
            Corrections, as vertex <- corrector: weight
              0 <- 1: 1

        To rebuild the graph:

            import fdgen
            graph = fdgen.OpenGraph(
                [[0, 1],
                 [1, 0]],
                inputs=[0],
                outputs=[1],
                labels={0: (0, 1)},
                d=2,
            )""")
    assert graph_made_by(str(error).partition("To rebuild the graph:\n")[2]) == error.graph
    copy = pickle.loads(pickle.dumps(error))
    assert (str(copy), copy.graph) == (str(error), error.graph)


@given(graphs(d=st.sampled_from([2, 7]), flow=None, min_vertices=0, max_vertices=8, pauli=True))
def test_the_code_rebuilds_any_graph(graph):
    assert graph_parts(graph_made_by(f"import fdgen\ngraph = {python_for(graph)}")) == graph_parts(graph)


def test_a_graph_without_flow_comes_with_the_reason():
    message = str(error_of(lambda graph: True, inputs=1, outputs=1))
    assert "it says flow, but the graph has none" in message
    assert "No flow: the flow-demand matrix M lacks full row rank" in message


@pytest.mark.parametrize(
    "finder",
    [
        fdgen.find_flow,
        lambda graph: fdgen.find_flow(graph) is not None,
        lambda graph: np.bool_(brute_force.has_flow(graph)),
        lambda graph: flow.correction if (flow := fdgen.find_flow(graph)) else False,
        lambda graph: fdgen.find_flow(graph.to_sparse()),
        *("auto", "frontier", "square", "general", "layered", "sparse", "causal", "fdgen:find_flow"),
        {"name": "mine", "function": "fdgen:find_flow"},
    ],
)
def test_right_finders_pass_with_every_kind_of_answer(finder):
    assert quick_check(finder, d=3, pauli=True) is None


def test_wrong_layers_fail_although_the_correction_is_right():
    def flattens(graph):
        flow = fdgen.find_flow(graph)
        return flow and fdgen.Flow(flow.correction, flow.order_matrix, np.minimum(flow.layer, 1))

    error = error_of(flattens)
    assert "condition fails" in str(error)
    assert fdgen.find_flow(error.graph).depth == 2


def test_an_answer_of_another_kind_fails():
    assert "is wrong on a graph of 1 vertex" in str(error_of(lambda graph: "yes"))


@pytest.mark.parametrize("kind", [KeyError, AssertionError, SystemExit, MemoryError, PanicException, fdgen.InputError])
def test_an_exception_is_a_failure_and_its_cause(kind):
    def raises(graph):
        if graph.n_edges > 1:
            raise kind("boom")
        return fdgen.find_flow(graph)

    error = error_of(raises)
    assert (error.graph.n, error.graph.n_edges) == (3, 2)
    assert "it raised" in str(error)
    assert type(error.__cause__) is kind


def test_ctrl_c_stops_the_check():
    def interrupted(graph):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        quick_check(interrupted)


def test_changing_the_graph_is_a_failure():
    def spoils(graph):
        flow = fdgen.find_flow(graph)
        graph.labels.setflags(write=True)
        graph.labels[:] = 0
        return flow

    error = error_of(spoils)
    assert "it changed the graph" in str(error)
    assert error.graph.labels.any()


def test_a_finder_may_pass_over_some_graphs_but_not_over_all():
    def square_only(graph):
        if len(graph.inputs) != len(graph.outputs):
            raise NotImplementedError("it needs |I| = |O|")
        return fdgen.find_flow(graph)

    quick_check(square_only)
    message = str(error_of(square_only, inputs=1, outputs=2))
    assert message.startswith("square_only supports none of the graphs, so it was not checked: it needs |I| = |O|.")
    assert "The right answer" not in message
    assert "To rebuild the graph" in message


@pytest.mark.parametrize("flow", [True, False])
@pytest.mark.parametrize("outputs", [2, st.integers(2, 3)])
def test_the_finder_sees_only_graphs_that_were_asked_for(flow, outputs):
    seen = []

    def always_wrong(graph):
        seen.append(graph)
        return not flow

    keys = {"min_vertices": 5, "inputs": 2, "outputs": outputs, "z_like": False}
    assert error_of(always_wrong, d=3, flow=flow, **keys).graph.n == 5
    assert len(seen) > 1
    for graph in seen:
        assert (graph.d, len(graph.inputs), graph.pauli) == (3, 2, ())
        assert graph.n >= 5
        assert len(graph.outputs) >= 2
        assert not graph.labels[:, 0].any()
        assert brute_force.has_flow(graph) == flow


def test_a_fault_with_pauli_vertices_shrinks_too():
    def ignores_pauli(graph):
        return fdgen.find_flow(fdgen.planar_reading(graph)) is not None

    # A single vertex would be the output. Beside a vertex that is both input and output, a Y vertex corrects itself.
    graph = error_of(ignores_pauli, pauli=True, inputs=1, outputs=1, z_like=False, max_vertices=24).graph
    assert (graph.n, len(graph.pauli)) == (2, 1)
    assert brute_force.has_flow(graph)
    assert not brute_force.has_flow(fdgen.planar_reading(graph))


def test_a_finder_that_fails_only_once_is_still_reported():
    calls = []

    def flaky(graph):
        calls.append(graph)
        return (fdgen.find_flow(graph) is not None) != (len(calls) == 9)

    assert error_of(flaky).graph == calls[8]


def test_the_seed_alone_decides_the_graphs():
    first, again, other = (graphs_given(max_vertices=8, examples=40, seed=seed) for seed in (1, 1, 2))
    assert first == again != other


def test_a_program_is_checked_too():
    quick_check({"name": "cli", "command": [*FDGEN, "find", "--json"]}, examples=3)
    Path("yes.py").write_text("print('{\"has_flow\": true}')")
    error = error_of({"name": "yes", "command": [sys.executable, "yes.py"]}, flow=False, examples=3)
    assert str(error).startswith("yes is wrong on a graph of 1 vertex")


@pytest.mark.parametrize(
    ("finder", "keys", "message"),
    [
        (3, {}, "finder must be one function, name or table, got 3"),
        ([fdgen.find_flow], {}, "finder must be one function"),
        ("fronteir", {}, "did you mean 'frontier'"),
        ("no_such_module:find", {}, "cannot be imported"),
        ({"name": "a", "comand": "b"}, {}, "comand"),
        ("auto", {"examples": 0}, "examples must be"),
        ("auto", {"seed": "one"}, "seed must be"),
        ("auto", {"d": 9}, "d must be a prime"),
        ("auto", {"flow": True, "inputs": st.just(3), "outputs": st.just(1)}, "no counts that a graph can have"),
    ],
)
def test_a_bad_argument_is_no_failure_of_the_finder(finder, keys, message):
    with pytest.raises(fdgen.InputError, match=message):
        quick_check(finder, **keys)


def test_large_graphs_come_by_default_and_keep_to_the_keywords():
    large = [graph for graph in graphs_given(examples=5) if graph.n > 24]
    flows = [flow for flow in map(fdgen.find_flow, large) if flow is not None]
    assert 0 < len(flows) < len(large)
    assert max(graph.n for graph in large) > 256
    assert max(flow.depth for flow in flows) > 128
    assert max(np.bincount(flow.layer)[1:].max() for flow in flows) > 64

    keys = {"max_vertices": 60, "inputs": 2, "outputs": 3, "z_like": False, "flow": True}
    given_graphs = graphs_given(examples=5, **keys)
    assert max(graph.n for graph in given_graphs) == 60
    for graph in given_graphs:
        assert (len(graph.inputs), len(graph.outputs), graph.labels[:, 0].any()) == (2, 3, False)
        assert fdgen.find_flow(graph) is not None


def test_large_graphs_with_pauli_vertices_come_without_z_like_ones_too():
    large = [graph for graph in graphs_given(examples=5, d=2, pauli=True, z_like=False) if graph.n > 100]
    assert len(large) >= 4
    for graph in large:
        assert graph.pauli
        assert np.flatnonzero(graph.labels[:, 0]).tolist() == list(graph.pauli)


def test_the_constants_of_other_modules_change_no_draw(monkeypatch):
    keys = {"d": 251, "outputs": st.integers(3, 9), "examples": 60, "max_vertices": 24}
    first = graphs_given(**keys)
    assert {len(graph.outputs) for graph in first} == set(range(3, 10))
    Path("some_sizes.py").write_text("SIZES = [128, 200, 144]\n")
    monkeypatch.syspath_prepend(Path.cwd())
    importlib.import_module("some_sizes")
    assert graphs_given(**keys) == first


def test_it_works_inside_given_and_lets_assume_through():
    finished = set()

    @settings(deadline=None, database=None)
    @given(st.sampled_from(["general", "frontier", "rejected"]))
    def with_each_method(method):
        check_finder(
            lambda graph: assume(method != "rejected") and fdgen.find_flow(graph, method), examples=5, max_vertices=4
        )
        finished.add(method)

    with_each_method()
    assert finished == {"general", "frontier"}


@pytest.mark.parametrize("skip", [unittest.SkipTest, pytest.skip.Exception])
def test_a_skip_passes_through_but_hides_no_fault(skip):
    answers = iter([True] * 3)

    def skips(graph):
        raise skip("not built")

    with pytest.raises(skip):
        check_finder(skips)
    with pytest.raises(FinderError):
        check_finder(lambda graph: next(answers, False) or skips(graph), flow=False, min_vertices=5, examples=20)


@pytest.mark.parametrize(
    "graph",
    [
        fdgen.generate(6, 5, 1, 2, pauli=0.5),
        fdgen.generate(40, 3, 2, 2),
        fdgen.SparseGraph([[0, 1], [1, 0]], [0], [1], {0: (0, 1)}, d=2, names=["in", "out"]),
    ],
)
def test_a_failing_example_is_printed_so_that_it_can_be_rebuilt(graph):
    @settings(deadline=None, database=None)
    @given(example=st.just(graph))
    def fails(example):
        raise ValueError

    with pytest.raises(ValueError) as caught:  # noqa: PT011
        fails()
    note = caught.value.__notes__[0]
    rebuilt = eval(note[note.index("fails(") :], {"fdgen": fdgen, "fails": dict})["example"]
    assert (rebuilt, graph_parts(rebuilt)) == (graph, graph_parts(graph))
