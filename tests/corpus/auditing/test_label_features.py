import itertools
from collections import Counter

import pytest

import fdgen
from fdgen.algebra.streams import new_stream
from fdgen.corpus.features_auditing_features import FEATURES, all_features
from fdgen.corpus.features_auditing_label_features import LABEL_NAMES
from fdgen.generators.families import make_cell
from fdgen.generators.matched import Matching, matched_pair


def groups_of(graph, vertex):
    x, z = graph.labels[vertex]
    groups = ["input"] if vertex in graph.inputs else []
    if vertex in graph.outputs:
        return [*groups, "output"]
    kind = "Pauli" if vertex in graph.pauli else "planar"
    return [*groups, f"{kind} ({'x' if x else 0}, {'z' if z else 0})"]


def test_label_features_agree_with_a_count_edge_by_edge():
    for seed, (d, family) in enumerate(itertools.product((2, 3), ("sparse", "circuit", "dense"))):
        graph = fdgen.generate(n=30, d=d, inputs=3, outputs=4, overlap=1, family=family, pauli=0.3, seed=seed)
        expected = Counter()
        for u, v in zip(*graph.adjacency.nonzero(), strict=True):
            degree = (graph.adjacency[u] != 0).sum()
            for first, second in itertools.product(groups_of(graph, u), groups_of(graph, v)):
                expected[f"edges from {first} to {second}"] += 1
                expected[f"edges from {first} of degree {degree} to {second}"] += 1
        found = dict(zip(FEATURES, all_features(graph), strict=True))
        assert [found[name] for name in LABEL_NAMES] == [expected[name] for name in LABEL_NAMES]


@pytest.mark.thorough
def test_the_labels_give_sparse_pauli_rows_away_unless_they_are_matched_too():
    keys = {"family": "sparse", "degree": 3, "pauli": 0.3, "no_flow": 0.5, "d": 3, "n": 32}
    without_labels = Matching(make_cell(inputs=4, outputs=4, **keys), "all")
    pairs = (matched_pair(without_labels, new_stream(str(number))) for number in range(300))
    fdgen.write_dataset([pair[number % 2] for number, pair in enumerate(pairs)], "leaking")
    (leaking,) = fdgen.audit_dataset("leaking").cells.values()
    assert leaking.is_leaky
    assert set(leaking.leaks) <= set(LABEL_NAMES)

    fdgen.generate_dataset({"data": keys | {"io": [4, 4], "count": 300}}, "data")
    (default,) = fdgen.audit_dataset("data").cells.values()
    assert default.worst.low < 0.55
