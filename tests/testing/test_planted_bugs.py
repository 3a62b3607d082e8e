"""`check_finder` finds each planted bug with its default settings, and shrinks it."""

import itertools
from functools import partial

import pytest

import fdgen
from fdgen.testing import check_finder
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


@pytest.mark.parametrize("bug", [pytest.param(bug, marks=[pytest.mark.thorough] * (bug in SLOW)) for bug in BUGS])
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
