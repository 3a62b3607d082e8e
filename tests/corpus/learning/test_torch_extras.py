import subprocess
import sys

import pytest
import torch
from torch_geometric.loader import DataLoader

import fdgen
from tests.helpers import ROOT, SAMPLE, SPLITS, block, make_dataset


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
    from fdgen.corpus.learning.network import predictions, trained

    graphs = list(fdgen.pyg_dataset(make_dataset(block(count=20, more="no_flow = 0.5")), graphs_only=True))
    first, second = trained(graphs, 1, 0), trained(graphs, 1, 0)
    chances = predictions(first, graphs)[0]
    assert chances == predictions(second, graphs)[0]
    for graph in graphs:
        graph.edge_weight = 3 - graph.edge_weight
    assert chances != predictions(first, graphs)[0]
