"""The strategy reaches every graph with flow, in the small cases whose counts are known."""

import itertools

import pytest

from fdgen.testing import graphs
from fdgen.testing.recipes import Insertion, Link, Recipe, Term, build
from tests.helpers import brute_force, renumbered
from tests.testing.drawing import drawn


def all_vectors(d, length):
    for values in itertools.product(range(d), repeat=length):
        yield [Term(place, value) for place, value in enumerate(values) if value]


def all_starts(d, inputs, outputs, overlap):
    """The keys of one recipe for each graph without internal vertices."""
    n_free = outputs - overlap
    counts = {"d": d, "n_inputs": inputs, "n_outputs": outputs, "overlap": overlap}
    single_mixings = [Link(*link) for link in itertools.product(range(n_free), range(n_free), range(1, d))]
    pairs = list(itertools.combinations(range(inputs + outputs - overlap), 2))
    starts = {}
    for length in range(4):
        for mixings in itertools.product(single_mixings, repeat=length):
            starts.setdefault(build(Recipe(**counts, mixings=mixings)), mixings)
    different = {}
    for mixings, weights, labels in itertools.product(
        starts.values(), all_vectors(d, len(pairs)), all_vectors(d, inputs - overlap)
    ):
        edges = [Link(*pairs[place], weight) for place, weight in weights]
        keys = counts | {"mixings": mixings, "boundary_edges": edges, "input_labels": labels}
        different.setdefault(build(Recipe(**keys)), keys)
    return different.values()


def in_every_order(found):
    """The graphs with their vertices sorted by role, in each order that does so."""
    everything = set()
    for graph in found:
        inputs, outputs = set(graph.inputs), set(graph.outputs)
        roles = [inputs - outputs, inputs & outputs, outputs - inputs, set(range(graph.n)) - inputs - outputs]
        for parts in itertools.product(*map(itertools.permutations, roles)):
            everything.add(renumbered(graph, [vertex for part in parts for vertex in part]))
    return everything


@pytest.mark.parametrize(("d", "n", "inputs", "outputs", "overlap", "in_all", "in_one_order"), brute_force.COUNTED)
def test_the_recipes_give_exactly_the_graphs_with_flow(d, n, inputs, outputs, overlap, in_all, in_one_order):
    moves = [
        Insertion(is_x_like=is_x_like, q=q, t=t, a=a)
        for is_x_like, q, t, a in itertools.product(
            (True, False), all_vectors(d, outputs - overlap), all_vectors(d, outputs), range(1, d)
        )
    ]
    built = {
        build(Recipe(**start, insertions=insertions))
        for start in all_starts(d, inputs, outputs, overlap)
        for insertions in itertools.product(moves, repeat=n - inputs - outputs + overlap)
    }
    assert len(built) == in_one_order
    assert all(map(brute_force.has_flow, built))
    assert len(in_every_order(built)) == in_all


@pytest.mark.thorough
@pytest.mark.parametrize(
    ("d", "n", "inputs", "outputs", "overlap", "in_all"), [case[:6] for case in brute_force.COUNTED if case[5] < 110]
)
def test_hypothesis_really_draws_them_all(d, n, inputs, outputs, overlap, in_all):
    strategy = graphs(d=d, min_vertices=n, max_vertices=n, inputs=inputs, outputs=outputs)
    found = set()
    # The draws are far from uniform. The rarest of these graphs comes about once in 30,000, so this goes on drawing.
    for run in range(30_000):
        examples = drawn(strategy, 10, from_seed=run)
        found |= in_every_order(graph for graph in examples if len({*graph.inputs} & {*graph.outputs}) == overlap)
        if len(found) >= in_all:
            break
    assert len(found) == in_all
    assert all(map(brute_force.has_flow, found))
