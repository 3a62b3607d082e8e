import itertools

import pytest

import fdgen
from fdgen.algebra.streams import new_stream
from fdgen.finders.frontier import frontier_test
from fdgen.generators.matched_negatives_variants import swapped_variants, with_matrix
from fdgen.generators.statistics import statistics
from tests.helpers import brute_force


@pytest.mark.parametrize("keys", [{"n": 12}, {"n": 32}, {"n": 70}, {"n": 24, "pauli": 0.3}, {"n": 12, "degree": 6}])
def test_the_variants_in_a_group_share_their_statistics_when_each_is_counted_afresh(keys):
    compared = 0
    for seed in range(10):
        graph = fdgen.generate(d=3, inputs=4, outputs=4, family="sparse", seed=seed, **{"degree": 3} | keys)
        groups = swapped_variants(graph, new_stream("variants"), coarse=False)
        kinds = [{tuple(statistics(with_matrix(graph, matrix))) for matrix in group} for group in groups]
        assert [len(kind) for kind in kinds] == [1] * len(groups)
        assert len(set().union(*kinds)) == len(groups)
        compared += len(groups)
    assert compared > 0


@pytest.mark.parametrize("d", [2, 3])
def test_the_quick_verdict_on_another_matrix_is_that_of_brute_force(d):
    graphs = [fdgen.generate(n=5, d=d, inputs=1, outputs=2, family="random", seed=seed) for seed in range(8)]
    verdicts = []
    for graph, other in itertools.product(graphs, repeat=2):
        verdicts.append(frontier_test(graph)(other.adjacency))
        assert verdicts[-1] == brute_force.has_flow(with_matrix(graph, other.adjacency))
    assert set(verdicts) == {True, False}
