import hashlib
import itertools
import weakref
from collections import Counter

import numpy as np
import pytest

import fdgen
from tests.helpers import ROOT, block, graph_parts, lower_the_dense_limit, renumbered, write_config

SHARES = {"train": 0.5, "validation": 0.2, "test": 0.3}
SMALL = {"d": 3, "n": 6, "io": [2, 2], "count": 30, "no_flow": 0.5}


def first(count, config, *arguments, **keywords):
    return list(itertools.islice(fdgen.stream(config, *arguments, **keywords), count))


def ids(rows):
    return [row.id for row in rows]


def parts(row):
    kinds = {name: type(value) for name, value in row.columns.items()}
    layer = row.layer.tolist(), row.layer.dtype
    return row.split, graph_parts(row.graph), row.flow, row.has_flow, layer, row.columns, kinds


def canonical_form(graph):
    """The least of all renumberings, so isomorphic graphs and no others agree."""
    forms = (renumbered(graph, np.array(order)) for order in itertools.permutations(range(graph.n)))
    return min((sorted(f.inputs), sorted(f.outputs), f.adjacency.tolist(), f.labels.tolist()) for f in forms)


@pytest.mark.parametrize("storage", ["matrices", "edges"])
@pytest.mark.parametrize("split", ["train", "test"])
def test_the_rows_are_those_of_the_dataset_and_go_on_past_its_end(storage, split):
    sparse = {"family": "sparse", "d": 2, "n": 24, "io": [4, 4], "degree": 3, "count": 12, "no_flow": 0.5}
    blocks = [SMALL | {"d": [3, 257]}, sparse, sparse | {"pauli": 0.3, "negatives": "changed"}]
    config = {"seed": 3, "storage": storage, "data": [keys | {"split": SHARES} for keys in blocks]}
    fdgen.generate_dataset(config, "data")
    stored = list(fdgen.read("data", split))
    fresh = {row.id: row for row in first(3 * len(stored), config, split)}
    assert len(fresh) == 3 * len(stored)
    for row in stored:
        assert parts(fresh[row.id]) == parts(row)


def test_the_same_arguments_give_the_same_rows_from_a_file_or_a_dict():
    path = write_config("seed = 2\n" + block(n="[6, 7]", count=1))
    config = {"seed": 2, "data": {"d": 3, "n": [6, 7], "io": [2, 2], "count": 1}}
    assert ids(first(20, path)) == ids(first(20, config)) == ids(first(20, config | {"seed": 9}, seed=2))
    assert set(ids(first(20, config))).isdisjoint(ids(first(20, config, seed=3)))


def test_a_released_config_keeps_its_stream():
    all_ids = "".join(ids(first(300, ROOT / "configs/corpora/sample.toml")))
    assert hashlib.sha256(all_ids.encode()).hexdigest().startswith("38557bae36dca364")


def test_workers_take_turns_and_each_gets_every_cell():
    config = {"data": SMALL | {"n": [6, 7, 8]}}
    by_worker = [first(40, config, worker=worker, workers=3) for worker in range(3)]
    in_turn = [row for turn in zip(*by_worker, strict=True) for row in turn]
    assert ids(in_turn) == ids(first(120, config))
    assert len(set(ids(in_turn))) == 120
    assert all({row.graph.n for row in rows} == {6, 7, 8} for rows in by_worker)


def test_cells_are_mixed_in_the_proportions_of_the_split():
    blocks = [SMALL | {"n": 7, "count": 600, "split": SHARES}, SMALL | {"count": 100}, SMALL | {"n": 8, "split": "far"}]
    sizes = Counter(row.graph.n for row in first(800, {"data": blocks}))
    assert sizes.keys() == {6, 7}
    assert sizes[7] / 800 == pytest.approx(0.75, abs=0.05)


@pytest.mark.parametrize("own_split", [SHARES, "train", {"train": 0.9, "validation": 0.1}])
def test_no_row_of_train_is_isomorphic_to_one_that_shares_put_elsewhere(own_split):
    tiny = {"d": 2, "n": 4, "io": [1, 1], "count": 150}
    config = {"data": [tiny | {"split": own_split}, tiny | {"x_like": 0.6, "split": SHARES}]}
    held_out = []
    for number, keys in enumerate(config["data"]):  # Together they might be refused, for sharing graphs.
        fdgen.generate_dataset({"data": keys}, f"data{number}")
        held_out += [canonical_form(row.graph) for row in fdgen.read(f"data{number}") if row.split != "train"]
    assert len(held_out) > 30
    assert not any(canonical_form(row.graph) in held_out for row in first(150, config, seed=1))


@pytest.mark.parametrize(
    "splits",
    [["train", "test"], ["train", "validation", "test"], [SHARES, "test"], [SHARES, {"test": 0.5, "train": 0.5}]],
)
def test_no_graph_is_in_the_streams_of_two_splits_with_any_seed(splits):
    small = {"d": 2, "n": 6, "io": [2, 2], "count": 25}
    config = {"data": [small | {"x_like": 0.9 + place / 100, "split": split} for place, split in enumerate(splits)]}
    names = {name for split in splits for name in ([split] if isinstance(split, str) else split)}
    seen = {
        name: {row.columns["fingerprint"] for seed in (None, 1) for row in first(100, config, name, seed=seed)}
        for name in names
    }
    assert sum(map(len, seen.values())) == len(set.union(*seen.values()))
    ungated = [
        {row.columns["fingerprint"] for row in first(200, {"data": config["data"][0]}, seed=seed)} for seed in (0, 1)
    ]
    assert set.intersection(*ungated)


def test_rival_streams_begin_with_the_rows_of_their_dataset_and_avoid_its_other_splits():
    small = {"d": 2, "n": 7, "io": [2, 2], "x_like": 1}
    config = {"seed": 3, "data": [small | {"count": 8}, small | {"count": 4, "split": "test"}]}
    fdgen.generate_dataset(config, "data")
    for split, other in itertools.permutations(("train", "test")):
        stored = ids(fdgen.read("data", split))
        streamed = first(300, config, split)
        assert ids(streamed[: len(stored)]) == stored
        elsewhere = {row.columns["fingerprint"] for row in fdgen.read("data", other)}
        assert not any(row.columns["fingerprint"] in elsewhere for row in streamed)


def test_no_row_is_kept_once_it_has_been_given():
    rows = fdgen.stream({"data": SMALL})
    given = [weakref.ref(row) for row in itertools.islice(rows, 50)]
    assert [reference() for reference in given] == [None] * 50


def test_a_row_that_falls_back_on_a_causal_flow_says_so(monkeypatch):
    lower_the_dense_limit(monkeypatch)
    circuit = {"family": "circuit", "d": 3, "n": 400, "io": [40, 40], "degree": 12, "count": 1}
    (row,) = first(1, {"storage": "edges", "data": circuit})
    assert row.columns["maximally_delayed"] is row.flow.maximally_delayed is False


@pytest.mark.parametrize(
    ("config", "keywords", "cause"),
    [
        ({"data": SMALL}, {"split": "trian"}, "no split 'trian'; did you mean 'train'"),
        ({"data": SMALL}, {"worker": 2, "workers": 2}, "worker must be at most 1"),
        ({"data": SMALL}, {"workers": 0}, "workers must be at least 1"),
        ({"data": SMALL}, {"seed": -1}, "seed must be at least 0"),
        ({}, {}, "at least one"),
        (None, {}, "a path or a dict"),
        ({"data": [SMALL, SMALL | {"x_like": 1, "split": {"a": 0.5, "b": 0.5}}]}, {}, "the same shares"),
    ],
)
def test_bad_arguments_are_refused_before_the_first_row(config, keywords, cause):
    with pytest.raises(fdgen.InputError, match=cause):
        fdgen.stream(config, **keywords)


def test_a_split_that_no_graph_falls_in_ends_with_the_cause():
    config = {"data": {"d": 2, "n": 2, "io": [1, 1], "count": 1, "split": {"train": 0.5, "test": 0.5}}}
    fdgen.generate_dataset(config, "data")
    (only_graph,) = fdgen.read("data")
    with pytest.raises(fdgen.InputError, match="too few different graphs"):
        first(1, config, "train" if only_graph.split == "test" else "test")
