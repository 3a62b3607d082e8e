import numpy as np
from scipy import stats

from tests.helpers import sample


def test_random_graphs_follow_the_density():
    drawn = sample(20, family="random", d=5, n=60, inputs=2, outputs=2, density=0.2)
    weights = np.bincount(np.concatenate([graph.adjacency[np.triu_indices(60, 1)] for graph in drawn]))
    assert stats.chisquare(weights, weights.sum() * np.array([0.8, 0.05, 0.05, 0.05, 0.05])).pvalue > 0.001
