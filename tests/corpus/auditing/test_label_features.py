import itertools
from collections import Counter

import fdgen
from fdgen.corpus.auditing.features import FEATURES, all_features
from fdgen.corpus.auditing.label_features import LABEL_NAMES
from tests.helpers import block, make_dataset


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


def test_the_audit_sees_the_labels_that_give_sparse_pauli_rows_away():
    knobs = 'family = "sparse"\ndegree = 3\npauli = 0.3\nno_flow = 0.5\nnegatives = "matched"'
    folder = make_dataset(block(d=2, n=24, io="[[4, 4]]", count=300, more=knobs))
    (score,) = fdgen.audit_dataset(folder).cells.values()
    assert score.is_leaky
    assert set(score.leaks) <= set(LABEL_NAMES)
