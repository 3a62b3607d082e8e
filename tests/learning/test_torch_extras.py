import itertools
import pickle
import subprocess
import sys

import pyarrow.compute as pc
import pytest
import torch
from torch_geometric.loader import DataLoader

import fdgen
from tests.helpers import ROOT, SAMPLE, SPLITS, block, make_dataset, write_config


def ids(loader):
    return [identity for batch in loader for identity in batch.id]


@pytest.mark.parametrize(("workers", "start"), [(0, None), (2, "fork"), (2, "spawn")])
def test_each_row_comes_once_in_an_order_that_the_seed_and_epoch_fix(workers, start):
    dataset = fdgen.pyg_dataset(SAMPLE, split="train", seed=5)
    loader = DataLoader(dataset, 8, num_workers=workers, multiprocessing_context=start, persistent_workers=workers > 0)
    first, again = ids(loader), ids(loader)
    dataset.set_epoch(1)
    later = ids(loader)
    assert sorted(first) == sorted(later) == sorted(row.id for row in fdgen.read(SAMPLE, "train"))
    assert first == again != later


def test_graphs_of_different_sizes_batch_with_their_corrections():
    rows = list(fdgen.read(SAMPLE))
    (batch,) = DataLoader(fdgen.pyg_dataset(SAMPLE), len(rows))
    adjacency, correction = torch.zeros((2, batch.num_nodes, batch.num_nodes), dtype=torch.int64)
    adjacency[tuple(batch.edge_index)], correction[tuple(batch.correction_index)] = (
        batch.edge_weight,
        batch.correction_weight,
    )
    for row, start, stop, y in zip(rows, batch.ptr, batch.ptr[1:], batch.y, strict=False):
        assert adjacency[start:stop, start:stop].tolist() == row.graph.adjacency.tolist()
        assert (batch.layer[start:stop].tolist(), bool(y)) == (row.layer.tolist(), row.has_flow)
        if row.flow:
            assert correction[start:stop, start:stop].tolist() == fdgen.full_correction(row.graph, row.flow).tolist()


def test_the_training_example_runs():
    folder = make_dataset(block(d=2, n=12, count=200, more=f'family = "circuit"\nno_flow = 0.5\n{SPLITS}'))
    script = ROOT / "docs/examples/train_gnn.py"
    output = subprocess.check_output([sys.executable, script, folder, "--epochs", "1"], text=True)
    assert "network" in output.splitlines()[-1]


def test_edge_lists_and_pauli_vertices():
    text = block(n=20, count=4, more='family = "sparse"\npauli = 0.4\nno_flow = 0.5')
    dense, sparse = (
        fdgen.pyg_dataset(make_dataset(f'storage = "{name}"\n{text}', name)) for name in ("matrices", "edges")
    )
    for one, other, row in zip(dense, sparse, fdgen.read("edges"), strict=True):
        assert all(torch.equal(one[key], other[key]) for key in ("x", "edge_index", "edge_weight", "is_pauli", "layer"))
        assert other.is_pauli.nonzero().flatten().tolist() == list(row.graph.pauli)
        assert len(other.correction_weight) == (row.flow.correction.nnz if row.flow else 0)


def test_the_network_sees_weights_and_repeats_with_its_seed():
    from fdgen.learning.models.network import predictions, trained

    graphs = list(fdgen.pyg_dataset(make_dataset(block(count=20, more="no_flow = 0.5")), graphs_only=True))
    first, second = trained(graphs, epochs=1, seed=0), trained(graphs, epochs=1, seed=0)
    chances = predictions(first, graphs)[0]
    assert chances == predictions(second, graphs)[0]
    for graph in graphs:
        graph.edge_weight = 3 - graph.edge_weight
    assert chances != predictions(first, graphs)[0]


def test_a_dataset_that_an_earlier_release_pickled_loads():
    dataset = fdgen.pyg_dataset(SAMPLE, "test")
    del dataset._with_steps
    content = pickle.dumps(dataset, protocol=0)  # This protocol gives each name as a line of text.
    as_released = content.replace(b"fdgen.learning.loading.", b"fdgen.corpus.learning.")
    assert as_released != content
    assert [graph.id for graph in pickle.loads(as_released)] == [row.id for row in fdgen.read(SAMPLE, "test")]


CONFIG = {"seed": 1, "data": {"d": 3, "n": [6, 8], "io": [2, 2], "count": 1, "no_flow": 0.5}}


def first_ids(graphs, count):
    return [graph.id for graph in itertools.islice(graphs, count)]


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


def test_every_step_comes_once_and_a_seed_parts_the_steps_of_a_row():
    def given(**keywords):
        graphs = fdgen.pyg_dataset(SAMPLE, "test", steps=True, **keywords)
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
