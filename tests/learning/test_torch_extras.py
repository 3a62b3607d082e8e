import ast
import copy
import itertools
import json
import os
import pickle
import shutil
import subprocess
import sys
from pathlib import Path

import pyarrow.compute as pc
import pytest
import torch
from torch.utils.data import DistributedSampler, random_split
from torch_geometric.data import Batch
from torch_geometric.loader import DataLoader
from torch_geometric.nn import GCNConv
from torch_geometric.transforms import AddSelfLoops
from torchdata.stateful_dataloader import StatefulDataLoader

import fdgen
from fdgen.learning import geometric_torch
from fdgen.learning.network import predictions, trained
from tests.helpers import CHANGED, ROOT, SAMPLE, SPLITS, block, make_dataset, paper_graph, write_config

CONFIG = {"seed": 1, "data": {"d": 3, "n": [6, 8], "io": [2, 2], "count": 1, "no_flow": 0.5}}

SPAWNING_RANK = """
import sys, fdgen, torch.distributed as dist
from torch_geometric.loader import DataLoader
stream = fdgen.pyg_dataset(sys.argv[1], streaming=True)
dist.init_process_group("gloo", init_method=sys.argv[2], rank=int(sys.argv[3]), world_size=2)
for batch in DataLoader(stream, 8, num_workers=1, multiprocessing_context="spawn"):
    print(*batch.id)
dist.barrier()
"""


def ids(loader):
    return [identity for batch in loader for identity in batch.id]


def first_ids(graphs, count):
    return [graph.id for graph in itertools.islice(graphs, count)]


def as_lists(data):
    return {name: (value.dtype, value.tolist()) if torch.is_tensor(value) else value for name, value in data}


@pytest.mark.parametrize("streaming", [False, True])
@pytest.mark.parametrize(("workers", "start"), [(0, None), (2, "fork"), (2, "spawn")])
def test_each_row_comes_once_in_an_order_that_the_seed_and_epoch_fix(workers, start, streaming):
    dataset = fdgen.pyg_dataset(SAMPLE, split="train", seed=5, streaming=streaming)
    loader = DataLoader(dataset, 8, num_workers=workers, multiprocessing_context=start, persistent_workers=workers > 0)
    first, again = ids(loader), ids(loader)
    dataset.set_epoch(1)
    later = ids(loader)
    assert sorted(first) == sorted(later) == sorted(row.id for row in fdgen.read(SAMPLE, "train"))
    assert first == again != later


def test_graphs_of_different_sizes_batch_with_their_corrections():
    rows = list(fdgen.read(SAMPLE, "train"))
    (batch,) = DataLoader(fdgen.pyg_dataset(SAMPLE), len(rows))
    adjacency, correction = torch.zeros((2, batch.num_nodes, batch.num_nodes), dtype=torch.int64)
    adjacency[tuple(batch.edge_index)], correction[tuple(batch.correction_index)] = (
        batch.edge_attr,
        batch.correction_weight,
    )
    for row, start, stop, y in zip(rows, batch.ptr, batch.ptr[1:], batch.y, strict=False):
        assert adjacency[start:stop, start:stop].tolist() == row.graph.adjacency.tolist()
        assert (batch.layer[start:stop].tolist(), bool(y)) == (row.layer.tolist(), row.has_flow)
        if row.flow:
            assert correction[start:stop, start:stop].tolist() == fdgen.full_correction(row.graph, row.flow).tolist()


def test_the_training_example_runs():
    folder = make_dataset(block(d=2, n=12, count=200, more=f'family = "circuit"\n{CHANGED}\n{SPLITS}'))
    script = ROOT / "docs/examples/train_gnn.py"
    output = subprocess.check_output([sys.executable, script, folder, "--epochs", "1"], text=True)
    assert "network" in output.splitlines()[-1]


def test_edge_lists_and_pauli_vertices():
    text = block(n=20, count=4, more=f'family = "sparse"\npauli = 0.4\n{CHANGED}')
    dense, sparse = (
        fdgen.pyg_dataset(make_dataset(f'storage = "{name}"\n{text}', name)) for name in ("matrices", "edges")
    )
    for one, other, row in zip(dense, sparse, fdgen.read("edges"), strict=True):
        assert all(torch.equal(one[key], other[key]) for key in ("x", "edge_index", "edge_weight", "is_pauli", "layer"))
        assert other.is_pauli.nonzero().flatten().tolist() == list(row.graph.pauli)
        assert len(other.correction_weight) == (row.flow.correction.nnz if row.flow else 0)


def test_the_network_sees_weights_and_repeats_with_its_seed():
    graphs = list(fdgen.pyg_dataset(make_dataset(block(count=20, more="no_flow = 0.5")), graphs_only=True))
    first, second = trained(graphs, epochs=1, seed=0), trained(graphs, epochs=1, seed=0)
    chances = predictions(first, graphs)[0]
    assert chances == predictions(second, graphs)[0]
    for graph in graphs:
        graph.edge_attr = 3 - graph.edge_attr
    assert chances != predictions(first, graphs)[0]


@pytest.mark.parametrize(("workers", "start"), [(0, None), (2, "fork"), (2, "spawn")])
def test_a_config_gives_the_rows_of_its_stream_with_any_workers_and_others_in_the_next_epoch(workers, start):
    dataset = fdgen.pyg_dataset(CONFIG)
    loader = DataLoader(dataset, 5, num_workers=workers, multiprocessing_context=start, persistent_workers=workers > 0)
    first = ids(itertools.islice(loader, 6))
    assert sorted(first) == sorted(first_ids(fdgen.stream(CONFIG), 30))
    dataset.set_epoch(1)
    assert set(ids(itertools.islice(loader, 6))).isdisjoint(first)


def test_a_config_file_takes_the_arguments_that_a_dataset_does():
    path = write_config(block(n="[6, 8]", count=1, more=SPLITS))
    wanted = first_ids((row for row in fdgen.stream(path, "test") if row.graph.n == 8), 5)
    for row_filter in ({"n": 8}, pc.field("n") > 6, lambda row: row.graph.n == 8):
        assert first_ids(fdgen.pyg_dataset(path, "test", row_filter), 5) == wanted
    assert first_ids(fdgen.pyg_dataset(path, seed=1), 5) != first_ids(fdgen.pyg_dataset(path, seed=2), 5)
    assert "correction_index" in next(iter(fdgen.pyg_dataset(path)))
    assert "correction_index" not in next(iter(fdgen.pyg_dataset(path, graphs_only=True)))
    with pytest.raises(fdgen.InputError, match="the filter kept none"):
        next(iter(fdgen.pyg_dataset(CONFIG, filter=lambda row: False)))
    with pytest.raises(fdgen.InputError, match=r"missing\.toml"):
        fdgen.pyg_dataset("missing.toml")


@pytest.mark.parametrize("streaming", [False, True])
def test_every_step_comes_once_and_a_seed_parts_the_steps_of_a_row(streaming):
    def given(**keywords):
        graphs = fdgen.pyg_dataset(SAMPLE, "test", steps=True, streaming=streaming, **keywords)
        return [(graph.id, graph.solved.tolist(), graph.ready.tolist()) for graph in graphs]

    rows = list(fdgen.read(SAMPLE, "test"))
    expected = [(row.id, step.solved.tolist(), step.ready.tolist()) for row in rows for step in fdgen.steps(row)]
    shuffled = given(seed=1)
    assert given() == expected
    assert sorted(shuffled) == sorted(expected)
    assert sum(one[0] == other[0] for one, other in itertools.pairwise(shuffled)) < len(expected) / 4
    batch = next(iter(DataLoader(fdgen.pyg_dataset(CONFIG, steps=True), 7)))
    assert batch.solved.shape == batch.ready.shape == (batch.num_nodes,)


def test_a_roll_out_takes_tensors_and_explains_one_with_a_gradient():
    graphs = [fdgen.generate(6, 3, 2, 2)] * 2
    assert fdgen.roll_out(graphs, lambda *_: torch.ones(12).split(6)).verdicts == [True, True]
    with pytest.raises(fdgen.InputError, match="detach"):
        fdgen.roll_out(graphs, lambda *_: torch.ones(2, 6, requires_grad=True))


@pytest.mark.parametrize("stored", ["../../datasets/sample", "pauli-edges", "pauli-imported", "merged"])
def test_every_way_to_a_graph_gives_the_same_attributes(stored):
    path = (ROOT / "tests/stored" / stored).resolve()
    rows = list(fdgen.read(path, "train"))
    expected = [as_lists(fdgen.to_pyg(row)) for row in rows]
    for streaming in (False, True):
        assert [as_lists(data) for data in fdgen.pyg_dataset(path, streaming=streaming)] == expected
    assert [as_lists(fdgen.to_pyg(row)) for row in fdgen.read(path, "train", graphs_only=True)] == expected
    assert [as_lists(fdgen.to_pyg(row.graph)) | {"id": row.id} for row in rows] == expected
    assert {tuple(data) for data in expected} == {tuple(as_lists(fdgen.to_pyg(paper_graph())))}


def test_pygs_layers_take_the_weights_and_changing_a_graph_changes_no_other():
    dataset = fdgen.pyg_dataset(SAMPLE)
    data = dataset[0]
    assert GCNConv(dataset.num_features, 3)(data.x, data.edge_index, data.edge_weight).shape == (7, 3)
    before = as_lists(data)
    for _, value in data:
        if torch.is_tensor(value):
            value.zero_()
    assert as_lists(dataset[0]) == before


def test_a_stored_dataset_takes_indices_samplers_and_a_transform():
    stored = [row.id for row in fdgen.read(SAMPLE, "train", {"d": 3})]
    dataset = fdgen.pyg_dataset(SAMPLE, filter={"d": 3}, transform=AddSelfLoops())
    assert (len(dataset), dataset[-1].id, [data.id for data in dataset[2:5]]) == (len(stored), stored[-1], stored[2:5])
    assert dataset[0].has_self_loops()
    assert ids(DataLoader(dataset, 8, num_workers=2)) == stored
    shuffled = ids(DataLoader(dataset, 8, shuffle=True))
    assert sorted(shuffled) == sorted(stored) != shuffled
    by_rank = [ids(DataLoader(dataset, 8, sampler=DistributedSampler(dataset, 2, rank))) for rank in range(2)]
    assert {*by_rank[0], *by_rank[1]} == set(stored)
    assert next(iter(fdgen.pyg_dataset(CONFIG, transform=AddSelfLoops()))).has_self_loops()


def test_no_epoch_moves_a_row_from_one_part_of_a_dataset_to_another(caplog):
    dataset = fdgen.pyg_dataset(SAMPLE, seed=1)
    part = dataset[:40]
    before = first_ids(part, 40)
    dataset.set_epoch(1)
    assert first_ids(part, 40) == before
    part.set_epoch(1)
    assert sorted(first_ids(part, 40)) == sorted(before)
    assert first_ids(part, 40) != before

    _, held_out = random_split(dataset, [0.8, 0.2])
    before = ids(DataLoader(held_out, 8))
    dataset.set_epoch(2)
    assert ids(DataLoader(held_out, 8)) == before
    assert "set_epoch keeps the order" in caplog.text


def test_the_default_split_is_train_or_the_only_one():
    assert len(fdgen.pyg_dataset(make_dataset(block(count=3, more='split = "test"'), "one"))) == 3
    with pytest.raises(fdgen.InputError, match="name one of a, b"):
        fdgen.pyg_dataset(make_dataset(block(more="split = { a = 0.5, b = 0.5 }")))
    for keywords, cause in [
        ({"rank": 0, "world_size": 2}, "DistributedSampler"),
        ({"rank": 0, "streaming": True}, "together"),
        ({"rank": 2, "world_size": 2, "streaming": True}, "rank must be at most 1"),
        ({"transform": 3}, "function"),
    ]:
        with pytest.raises(fdgen.InputError, match=cause):
            fdgen.pyg_dataset(SAMPLE, **keywords)


@pytest.mark.parametrize("twin_of", [copy.copy, copy.deepcopy, lambda dataset: pickle.loads(pickle.dumps(dataset))])
@pytest.mark.parametrize("streaming", [False, True])
def test_a_copy_or_a_pickle_has_its_own_epoch_which_reaches_lasting_workers(twin_of, streaming):
    dataset = fdgen.pyg_dataset(SAMPLE, seed=0, streaming=streaming)
    twin = twin_of(dataset)
    loader = DataLoader(twin, 8, num_workers=1, persistent_workers=True, multiprocessing_context="fork")
    first = ids(loader)
    twin.set_epoch(1)
    assert ids(DataLoader(dataset, 8)) == first
    dataset.set_epoch(1)
    assert ids(loader) == ids(DataLoader(dataset, 8)) != first


@pytest.mark.parametrize("keywords", [{}, {"seed": 1}, {"seed": 1, "filter": {"has_flow": True}, "steps": True}])
def test_ranks_get_every_row_in_equally_many_batches(keywords):
    def batches_of(workers=2, **ranks):
        loader = DataLoader(fdgen.pyg_dataset(SAMPLE, streaming=True, **keywords, **ranks), 5, num_workers=workers)
        return [[repr(as_lists(data)) for data in batch.to_data_list()] for batch in loader]

    everything = {*itertools.chain(*batches_of(workers=0))}
    by_rank = [batches_of(rank=rank, world_size=4) for rank in range(4)]
    given = [data for batches in by_rank for batch in batches for data in batch]
    assert len({tuple(map(len, batches)) for batches in by_rank}) == 1
    assert set(given) == everything
    assert len(given) - len(everything) < 4


def test_each_batch_of_a_stream_has_each_cell_in_about_its_share(monkeypatch):
    monkeypatch.setattr(geometric_torch, "_BLOCK_ITEMS", 32)  # So the lanes alone must do the mixing.
    text = block(n=6, count=960) + block(n=6, count=320, more="no_flow = 1")
    dataset = fdgen.pyg_dataset(make_dataset(text, "data", "--shard-mb", 0.05), seed=0, streaming=True)
    assert {int(batch.y.sum()) for batch in DataLoader(dataset, 32, num_workers=2)} == {24}


@pytest.mark.parametrize("source", [SAMPLE, CONFIG])
@pytest.mark.parametrize("keywords", [{}, {"seed": 1}, {"seed": 1, "steps": True, "filter": {"d": 3}}])
def test_a_stream_goes_on_from_its_state(source, keywords, monkeypatch):
    monkeypatch.setattr(geometric_torch, "_BLOCK_ITEMS", 20)
    stream = fdgen.pyg_dataset(source, streaming=True, **keywords)
    stream.set_epoch(3)
    states = [stream.state_dict()]
    whole = []
    for data in itertools.islice(stream, 123):
        whole.append(as_lists(data))
        states.append(json.loads(json.dumps(stream.state_dict())))
    for taken in (0, 1, 20, 47, 123):
        resumed = fdgen.pyg_dataset(source, streaming=True, **keywords)
        resumed.load_state_dict(states[taken])
        resumed.set_epoch(3)
        assert [as_lists(data) for data in itertools.islice(resumed, 123 - taken)] == whole[taken:]
        assert as_lists(next(iter(resumed))) == whole[0]


@pytest.mark.parametrize("source", [SAMPLE, CONFIG])
def test_with_workers_a_stateful_loader_resumes_and_a_plain_one_is_refused(source):
    def stream(seed=1):
        return fdgen.pyg_dataset(source, seed=seed, streaming=True)

    def loader_of(dataset):
        return StatefulDataLoader(dataset, 4, num_workers=2, collate_fn=Batch.from_data_list)

    dataset = stream()
    dataset.set_epoch(2)
    loader = loader_of(dataset)
    batches = iter(loader)
    ids(itertools.islice(batches, 5))
    resumed = loader_of(stream())
    resumed.load_state_dict(loader.state_dict())
    assert ids(itertools.islice(resumed, 10)) == ids(itertools.islice(batches, 10))
    with pytest.raises(fdgen.InputError, match="StatefulDataLoader"):
        dataset.state_dict()

    alone = stream()
    next(iter(alone))
    with pytest.raises(fdgen.InputError, match="another stream: seed"):
        stream(seed=2).load_state_dict(alone.state_dict())
    alone.load_state_dict(alone.state_dict())
    with pytest.raises(fdgen.InputError, match="saved in the main process"):
        next(iter(DataLoader(alone, num_workers=2)))


def test_ranks_share_the_rows_of_a_config():
    by_rank = [first_ids(fdgen.pyg_dataset(CONFIG, rank=rank, world_size=2), 10) for rank in range(2)]
    assert sorted(by_rank[0] + by_rank[1]) == sorted(first_ids(fdgen.stream(CONFIG), 20))


def test_a_spawned_worker_knows_the_rank_of_its_parent(tmp_path, monkeypatch):
    monkeypatch.setenv("GLOO_SOCKET_IFNAME", "lo")
    command = [sys.executable, "-c", SPAWNING_RANK, SAMPLE, (tmp_path / "meeting").as_uri()]
    ranks = [subprocess.Popen([*command, str(rank)], stdout=subprocess.PIPE, text=True) for rank in range(2)]
    stored = {row.id for row in fdgen.read(SAMPLE, "train")}
    first, second = (stored.intersection(rank.communicate()[0].split()) for rank in ranks)
    assert (len(first), len(second), first | second) == (62, 62, stored)


def test_score_takes_batches_and_tensors_as_a_model_gives_them():
    path = ROOT / "tests/stored/merged"
    rows = list(fdgen.read(path, "train"))
    loader = DataLoader(fdgen.pyg_dataset(path), 4)
    generator = torch.manual_seed(0)
    chances = torch.rand(len(rows), 1, generator=generator).bfloat16().requires_grad_()
    layers = [row.layer * (1 + place % 2) % 7 for place, row in enumerate(rows)]
    (padded,) = fdgen.batches(rows, len(rows))
    padded.correction[::2, 2] += 1
    expected = fdgen.score(rows, verdicts=chances.tolist(), layers=layers, corrections=padded.correction)
    assert 0 < expected["layers_exact"] < expected["layers_valid"]
    by_vertex = torch.cat([torch.tensor(layer, dtype=torch.float16) for layer in layers])
    corrections = torch.tensor(padded.correction, dtype=torch.float32, requires_grad=True)
    for given in (loader, list(loader), loader.dataset, Batch.from_data_list(list(loader.dataset))):
        assert fdgen.score(given, verdicts=chances, layers=by_vertex, corrections=corrections) == expected
    assert fdgen.score(loader.dataset[0], verdicts=chances[0].squeeze())["rows"] == 1
    with pytest.raises(fdgen.InputError, match="in a new order"):
        fdgen.score(DataLoader(loader.dataset, shuffle=True), verdicts=chances)
    with pytest.raises(fdgen.InputError, match="a transform has changed the edges"):
        fdgen.score(fdgen.pyg_dataset(path, transform=AddSelfLoops()), layers=by_vertex)


def test_the_starter_corpus_trains_a_model_on_two_ranks(monkeypatch):
    monkeypatch.setenv("GLOO_SOCKET_IFNAME", "lo")
    monkeypatch.setenv("PATH", f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}")
    script = shutil.copy(ROOT / "docs/examples/two_ranks.py", ".")
    commands = [
        line for line in Path(script).read_text("utf-8").splitlines() if line.startswith(("fdgen ", "torchrun "))
    ]
    output = subprocess.check_output(["sh", "-ec", "\n".join(commands).replace("docs/examples/", "")], text=True)
    marks = ast.literal_eval(output.splitlines()[-1])
    assert marks["rows"] == fdgen.describe_dataset("datasets/starter").splits["test"]
    losses = [float(line.split()[-1]) for line in output.splitlines() if line.startswith("epoch")]
    assert losses[-1] < losses[0] - 0.1
    assert 0.35 < marks["verdict_auc"] < 0.65


# Angles


@pytest.mark.parametrize("source", [{}, {"streaming": True}, {"steps": True}])
def test_angles_of_any_dimension_and_rows_without_them_share_a_batch(source):
    stored = ROOT / "tests/stored/angles"
    fdgen.write_dataset([paper_graph()], "bare")
    fdgen.merge_datasets([stored, "bare"], "mixed")
    rows = {row.id: row for row in fdgen.read("mixed")}
    (batch,) = DataLoader(fdgen.pyg_dataset("mixed", **source), 1000)
    assert set(batch.id) == rows.keys()
    for graph in batch.to_data_list():
        row = rows[graph.id]
        expected = torch.zeros(row.graph.n, 5)
        if row.angles is not None:
            expected[:, : row.graph.d] = torch.tensor(row.angles)
        assert torch.equal(graph.angles, expected)
        if row.pattern is not None:
            assert graph.eigenvalue[graph.is_pauli].tolist() == list(row.pattern.eigenvalues.values())


def test_a_pattern_gives_its_angles_and_gates_and_a_graph_none():
    graph = paper_graph()
    angles = fdgen.random_pattern(graph).angles
    first, second = torch.eye(5)[1:3].tolist()
    pattern = fdgen.Pattern(graph, angles, input_gates={0: [first]}, output_gates={5: [first, second]})
    batch = Batch.from_data_list([fdgen.to_pyg(pattern)] * 2)
    assert torch.equal(batch.angles[6:], torch.tensor(angles, dtype=torch.float32))
    assert batch.gate_index.tolist() == [0, 5, 5, 6, 11, 11]
    assert batch.gate_is_output.tolist() == [False, True, True] * 2
    assert batch.gate_angles.tolist() == [first, first, second] * 2
    assert "angles" not in fdgen.to_pyg(graph)


def test_a_config_streams_the_angles_of_its_rows_with_flow_and_without():
    config = {"data": CONFIG["data"] | {"angles": "generic"}}
    graphs = list(itertools.islice(fdgen.pyg_dataset(config), 20))
    assert {int(graph.y) for graph in graphs} == {0, 1}
    for graph, row in zip(graphs, fdgen.stream(config), strict=False):
        assert torch.equal(graph.angles, fdgen.to_pyg(row).angles)
        assert torch.equal(graph.angles.any(dim=1), ~graph.is_output)
