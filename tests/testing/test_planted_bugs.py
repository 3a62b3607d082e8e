"""`check_finder` finds each planted bug with its default settings, and shrinks it."""

import itertools
from functools import partial

import numpy as np
import pytest

import fdgen
from fdgen.testing import check_finder, checking
from tests.helpers import brute_force
from tests.testing.planted import BUGS, plain_finder

SLOW = {"allows two correctors at most", "no back substitution", "short pivot search", "wrong sign"}


def is_wrong(graph, bug):
    try:
        answer = plain_finder(graph, bug)
        if answer is None:
            return brute_force.has_flow(graph)
        fdgen.check_flow(graph, answer)
    except ValueError:
        return True
    return False


def every_graph(d, n):
    subsets = [subset for size in range(n + 1) for subset in itertools.combinations(range(n), size)]
    for inputs, outputs in itertools.product(subsets, repeat=2):
        yield from brute_force.all_graphs(d, n, inputs, outputs)


def capped_in_depth(graph, most):
    flow = fdgen.find_flow(graph)
    return flow if flow is not None and flow.depth <= most else None


def checks_itself_in_bytes(graph):
    flow = fdgen.find_flow(graph)
    if flow is None:
        return None
    product = fdgen.flow_demand_matrix(graph).astype(np.uint8) @ flow.correction.astype(np.uint8)
    return flow if np.array_equal(product % graph.d, np.eye(len(product))) else None


@pytest.mark.parametrize("bug", [pytest.param(bug, marks=[pytest.mark.thorough] * (bug in SLOW)) for bug in BUGS])
@pytest.mark.thorough
def test_the_bug_is_found_and_shrunk_to_within_two_vertices_of_the_smallest(bug):
    with pytest.raises(AssertionError) as caught:
        check_finder(partial(plain_finder, bug=bug), d=BUGS[bug])
    found = caught.value.graph
    assert is_wrong(found, bug)
    assert not is_wrong(found, bug=None)
    assert found.n <= 7
    for n in range(1, found.n - 2):
        assert not any(is_wrong(graph, bug) for graph in every_graph(BUGS[bug], n))


@pytest.mark.parametrize("d", [2, 5])
def test_the_finder_passes_without_a_bug(d):
    sizes = []

    def finder(graph):
        sizes.append(graph.n)
        return plain_finder(graph)

    check_finder(finder, d=d, max_vertices=12, examples=200)
    assert len(sizes) > 120


@pytest.mark.parametrize("most", [31, pytest.param(63, marks=pytest.mark.thorough)])
@pytest.mark.thorough
def test_a_cap_on_the_depth_is_found_and_shrunk_to_a_wire_that_is_just_too_long(most):
    with pytest.raises(AssertionError) as caught:
        check_finder(partial(capped_in_depth, most=most))
    assert (caught.value.graph.n, fdgen.find_flow(caught.value.graph).depth) == (most + 2, most + 1)


@pytest.mark.parametrize("d", [3, 5])
def test_sums_that_overflow_a_byte_are_found(d, monkeypatch):
    monkeypatch.setattr(checking, "_SHRINK_SECONDS", 0)
    with pytest.raises(AssertionError, match="it says no flow") as caught:
        check_finder(checks_itself_in_bytes, d=d, examples=20)
    assert caught.value.graph.n > 24
