import pytest

import fdgen
from fdgen.algebra.streams import new_stream
from fdgen.generators.cell import Cell
from fdgen.generators.families import make_cell
from fdgen.generators.paper import paper_with_attempts
from tests.helpers import brute_force, renumbered, sample


@pytest.mark.parametrize(("bipartite", "reached"), [(True, 6), (False, 24)])
def test_the_papers_bipartite_start_misses_graphs(bipartite, reached):
    drawn = sample(600, family="paper", d=2, n=4, inputs=2, outputs=2, bipartite=bipartite)
    assert len({renumbered(graph, [*graph.inputs, *graph.outputs]) for graph in drawn}) == reached


def test_the_papers_generator_reaches_every_graph_with_flow():
    drawn = sample(1500, family="paper", d=2, n=4, inputs=1, outputs=1)
    ordered = set()
    for graph in drawn:
        boundary = [*graph.inputs, *graph.outputs]
        internal = [vertex for vertex in range(4) if vertex not in boundary]
        ordered.add(renumbered(graph, boundary + internal))
    assert ordered == set(filter(brute_force.has_flow, brute_force.all_graphs(2, 4, [0], [1])))


def test_the_papers_generator_keeps_to_its_budget():
    cell = make_cell(family="paper", d=3, n=12, inputs=2, outputs=2)
    graph, attempts = paper_with_attempts(cell, new_stream("budget"))
    assert fdgen.find_flow(graph)
    tight = Cell("paper", d=3, n=12, n_inputs=2, n_outputs=2, attempts=attempts - 1)
    assert paper_with_attempts(tight, new_stream("budget")) == (None, attempts - 1)
