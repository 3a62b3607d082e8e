"""Train a PyTorch Geometric model on two ranks, and score it. It predicts each graph's verdict and its layers.

fdgen init
fdgen generate fdgen.toml
torchrun --standalone --local-addr 127.0.0.1 --nproc-per-node 2 docs/examples/two_ranks.py datasets/starter

A model this plain does little better than a guess, since the corpus leaves it no shortcut.
"""

import sys

import torch
import torch.distributed as dist
from torch.nn import Linear, Module
from torch.nn.functional import binary_cross_entropy_with_logits, cross_entropy
from torch.nn.parallel import DistributedDataParallel
from torch.utils.data import DistributedSampler
from torch_geometric.data import Batch
from torch_geometric.loader import DataLoader
from torch_geometric.nn import GCN, global_mean_pool

import fdgen

EPOCHS = 4
WIDTH = 32
LAYER_CLASSES = 64  # No graph of the starter has more layers than vertices.
STALLED = -1  # The layer of a vertex that the search never reaches.


class Model(Module):
    def __init__(self, features: int) -> None:
        super().__init__()
        self.network = GCN(features, WIDTH, num_layers=3, jk="cat")
        self.verdict = Linear(WIDTH, 1)
        self.layer = Linear(WIDTH, LAYER_CLASSES)

    def forward(self, graphs: Batch) -> tuple[torch.Tensor, torch.Tensor]:
        states = self.network(graphs.x, graphs.edge_index, graphs.edge_weight)
        return self.verdict(global_mean_pool(states, graphs.batch))[:, 0], self.layer(states)


def train(folder: str) -> Model:
    dataset = fdgen.pyg_dataset(folder, "train", graphs_only=True)
    sampler = DistributedSampler(dataset)
    model = Model(dataset.num_features)
    shared_model = DistributedDataParallel(model)
    optimiser = torch.optim.Adam(model.parameters(), lr=0.01)
    for epoch in range(EPOCHS):
        sampler.set_epoch(epoch)
        losses = []
        for graphs in DataLoader(dataset, batch_size=32, sampler=sampler):
            verdicts, layers = shared_model(graphs)
            loss = binary_cross_entropy_with_logits(verdicts, graphs.y.float())
            loss += cross_entropy(layers, graphs.layer, ignore_index=STALLED)
            optimiser.zero_grad()
            loss.backward()
            optimiser.step()
            losses.append(loss.item())
        if dist.get_rank() == 0:
            print(f"epoch {epoch}: loss {sum(losses) / len(losses):.3f}")
    return model


def main() -> None:
    folder = sys.argv[1]
    torch.manual_seed(0)
    dist.init_process_group("gloo")
    model = train(folder)
    if dist.get_rank() == 0:
        test = fdgen.pyg_dataset(folder, "test", graphs_only=True)
        (graphs,) = DataLoader(test, batch_size=len(test))
        verdicts, layers = model(graphs)
        print(fdgen.score(graphs, verdicts=verdicts.sigmoid(), layers=layers.argmax(dim=1)))
    dist.destroy_process_group()


if __name__ == "__main__":
    main()
