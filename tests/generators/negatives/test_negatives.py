import numpy as np
import pytest
from scipy import stats

import fdgen
from fdgen.corpus.adversary import baseline_auc
from fdgen.corpus.features_auditing_features import simple_features
from tests.helpers import brute_force, sample


@pytest.mark.thorough
@pytest.mark.parametrize(
    ("family", "n", "k"), [("dense", 32, 4), ("sparse", 32, 4), ("circuit", 32, 4), ("paper", 8, 2)]
)
def test_negatives_have_both_causes_and_no_telling_statistics(family, n, k):
    drawn = sample(4000, family=family, d=3, n=n, inputs=k, outputs=k, no_flow=0.5, negatives="changed")
    causes = [getattr(fdgen.why_no_flow(graph), "obstruction", "flow") for graph in drawn]
    assert causes.count("flow") == 2000
    assert min(causes.count("rank"), causes.count("cycle")) > 200
    has_flow = np.array(causes) == "flow"
    features = np.array([simple_features(graph) for graph in drawn])
    assert baseline_auc(features, has_flow, np.arange(4000) // 20)[0] <= 0.56
    assert stats.chisquare(has_flow.reshape(-1, 20).sum(axis=0)).pvalue > 0.001


def test_the_baseline_does_see_independent_negatives():
    keys = {"d": 3, "n": 32, "inputs": 4, "outputs": 4}
    features = [simple_features(graph) for graph in sample(200, **keys) + sample(200, family="random", **keys)]
    assert baseline_auc(np.array(features), np.arange(400) < 200, np.arange(400))[0] > 0.9


@pytest.mark.parametrize("family", ["dense", "sparse"])
@pytest.mark.parametrize(("n", "inputs", "outputs"), [(1, 0, 0), (2, 1, 1), (4, 0, 3), (6, 1, 5)])
def test_even_the_smallest_cells_get_negatives(family, n, inputs, outputs):
    drawn = sample(20, family=family, d=3, n=n, inputs=inputs, outputs=outputs, no_flow=1)
    assert not any(map(brute_force.has_flow, drawn))
