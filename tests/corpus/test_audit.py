import itertools
import re
from collections import Counter, defaultdict
from pathlib import Path

import networkx as nx
import numpy as np
import pytest

import fdgen
from fdgen.algebra.streams import new_stream
from fdgen.corpus.adversary import baseline_auc
from fdgen.corpus.features import FEATURES, LABEL_NAMES, all_features
from fdgen.generators.families import make_cell
from fdgen.generators.matched import Matching, matched_pair
from tests.helpers import CHANGED, LEAKING, SPLITS, block, cli, make_dataset, renumbered

MIXED = 'no_flow = 0.5\nnegatives = "matched"'


def groups_of(graph, vertex):
    x, z = graph.labels[vertex]
    groups = ["input"] if vertex in graph.inputs else []
    if vertex in graph.outputs:
        return [*groups, "output"]
    kind = "Pauli" if vertex in graph.pauli else "planar"
    return [*groups, f"{kind} ({'x' if x else 0}, {'z' if z else 0})"]


def test_isomorphic_graphs_never_straddle_splits():
    folder = make_dataset(block(d=2, n=5, io="[[1, 1]]", count=400, more=f"x_like = [0.3, 0.6]\n{SPLITS}"))
    splits = defaultdict(set)
    for row in fdgen.read(folder):
        boundary = [*row.graph.inputs, *row.graph.outputs]
        orders = itertools.permutations(set(range(5)) - set(boundary))
        splits[frozenset(renumbered(row.graph, [*boundary, *order]) for order in orders)].add(row.split)
    assert {len(names) for names in splits.values()} == {1}
    assert set.union(*splits.values()) == {"train", "validation", "test"}
    report = cli("audit", folder).stdout
    assert "No leak found" in report
    assert sum(int(line.split()[-1]) for line in report.splitlines()[1:4]) == 800 - len(splits)
    assert Path("reports/data-audit/audit.png").read_bytes().startswith(b"\x89PNG")


def test_splits_get_their_shares_and_a_named_split_gets_other_rows():
    rows = list(fdgen.read(make_dataset(block(count=1500, more=SPLITS) + block(count=100, more='split = "other"'))))
    assert len({row.graph for row in rows}) == 1600
    for split, share in (("train", 0.6), ("validation", 0.2), ("test", 0.2)):
        assert sum(row.split == split for row in rows) / 1500 == pytest.approx(share, abs=0.04)


def test_audit_fails_when_named_splits_share_a_graph():
    assert "Leak: splits train and test share" in cli("audit", LEAKING, code=1).stdout


@pytest.mark.thorough
def test_audit_reports_labels_that_statistics_give_away():
    folder = make_dataset(block(d=2, n=6, count=1500, more='family = "random"'))
    assert "Warning: in family random" in cli("audit", folder).stdout
    assert "Leak: simple statistics" in cli("audit", folder, "--max-auc", 0.56, code=1).stdout


def test_audit_flags_changed_negatives_and_passes_the_default_ones():
    changed = block(d=2, n=24, io="[[3, 3]]", count=500, more=f'family = ["circuit", "sparse"]\ndegree = 3\n{CHANGED}')
    matched = block(n=24, io="[[4, 4]]", count=500, more="no_flow = 0.5")
    old, new = fdgen.audit_dataset(make_dataset(changed, "old")), fdgen.audit_dataset(make_dataset(matched))
    assert [score.is_leaky for score in old.cells.values()] == [True, True]
    assert not old.ok
    assert [score.worst.value < 0.58 for score in new.cells.values()] == [True]


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        (block(count=20, more=MIXED), "too few different graphs"),
        (block(count=300, more=MIXED) + block(n=12, count=20, more=MIXED), "too few different graphs"),
        (block(count=200), "no cell has graphs both with and without flow"),
        ('storage = "edges"\n' + block(n=2100, count=2, more='family = "sparse"\nno_flow = 0.5'), "above n = 2,048"),
    ],
)
@pytest.mark.thorough
def test_what_could_not_be_tested_does_not_pass_a_limit(text, reason):
    folder = make_dataset(text)
    (untested,) = fdgen.audit_dataset(folder).untested.values()
    assert reason in untested
    assert "No leak found in what could be tested" in cli("audit", folder).stdout
    limited = cli("audit", folder, "--max-auc", 1, code=1)
    assert reason in limited.stdout
    assert "No leak found" not in limited.stdout


def test_a_tested_dataset_passes_a_limit():
    assert cli("audit", make_dataset(block(count=300, more=MIXED)), "--max-auc", 0.7).stdout.endswith(
        "No leak found.\n"
    )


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


def test_the_audit_counts_components_and_isolated_vertices():
    folder = make_dataset(block(d=2, n=30, count=25, more='family = ["dense", "uniform"]\nconnected = true'))
    audit = fdgen.audit_dataset(folder)
    graphs = [nx.from_numpy_array(row.graph.adjacency) for row in fdgen.read(folder, filter={"family": "dense"})]
    components = Counter(map(nx.number_connected_components, graphs))
    isolated = Counter(map(nx.number_of_isolates, graphs))
    assert len(isolated) > 2
    assert audit.components == {"dense": components, "uniform": {1: 25}}
    assert audit.isolated == {"dense": isolated, "uniform": {0: 25}}
    of_components = rf"[\d.]+ \(1 to {max(components)}\) +{25 - components[1]}"
    of_isolated = rf"[\d.]+ \(0 to {max(isolated)}\) +{25 - isolated[0]}"
    assert re.search(rf"dense +{of_components} +{of_isolated}\n", cli("audit", folder).stdout)


@pytest.mark.thorough
def test_the_interval_of_an_auc_covers_chance_as_often_as_it_says():
    generator = np.random.default_rng(0)
    has_flow, fingerprints = np.arange(200) < 100, np.arange(200, dtype=np.uint64)
    aucs = [baseline_auc(generator.normal(size=(200, 20)), has_flow, fingerprints) for _ in range(200)]
    assert 4 <= sum(abs(auc.value - 0.5) > auc.margin for auc in aucs) <= 17  # 10 are expected.
