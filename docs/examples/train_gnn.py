"""Train a small graph network on a CPU to tell graphs with flow from graphs without.

fdgen generate configs/corpora/flow-existence.toml
python docs/examples/train_gnn.py datasets/flow-existence
"""

import argparse

import torch
from sklearn.metrics import roc_auc_score
from torch import nn
from torch_geometric.loader import DataLoader
from torch_geometric.nn import GraphConv, global_max_pool, global_mean_pool

import fdgen


class Network(nn.Module):
    """One layer, applied again and again, as flow is found a layer at a time. It ignores the weights."""

    def __init__(self, width: int = 32, steps: int = 12) -> None:
        super().__init__()
        self.steps = steps
        self.embed, self.talk, self.update = nn.Linear(4, width), GraphConv(width, width), nn.GRUCell(width, width)
        self.layer_head, self.verdict_head = nn.Linear(width, 1), nn.Linear(2 * width, 1)

    def forward(self, batch) -> tuple[torch.Tensor, torch.Tensor]:
        state = self.embed(batch.x)
        for _ in range(self.steps):
            state = self.update(self.talk(state, batch.edge_index).relu(), state)
        pooled = torch.cat([pool(state, batch.batch) for pool in (global_max_pool, global_mean_pool)], dim=1)
        return self.verdict_head(pooled)[:, 0], self.layer_head(state)[:, 0]


def train(network: Network, path: str, epochs: int) -> None:
    # Small enough to keep in memory, which shuffles better than a stream.
    loader = DataLoader(list(fdgen.pyg_dataset(path, "train", graphs_only=True)), 64, shuffle=True)
    optimiser, loss_of = torch.optim.Adam(network.parameters()), nn.BCEWithLogitsLoss()
    schedule = torch.optim.lr_scheduler.OneCycleLR(optimiser, 0.01, total_steps=epochs * len(loader))
    for epoch in range(epochs):
        total = 0.0
        for batch in loader:
            verdict, stalls = network(batch)
            # Which vertices stall says much more than the verdict alone.
            loss = loss_of(verdict, batch.y.float()) + loss_of(stalls, (batch.layer < 0).float())
            optimiser.zero_grad()
            loss.backward()
            nn.utils.clip_grad_norm_(network.parameters(), 1.0)
            optimiser.step()
            schedule.step()
            total += loss.item()
        print(f"epoch {epoch + 1}: loss {total / len(loader):.3f}", flush=True)


@torch.no_grad()
def evaluate(network: Network, path: str, family: str) -> None:
    chosen = {"path": path, "split": "test", "filter": {"family": family}, "graphs_only": True}
    rows = list(fdgen.read(**chosen))
    chances = torch.cat([network(batch)[0].sigmoid() for batch in DataLoader(fdgen.pyg_dataset(**chosen), 256)])
    trivial = fdgen.score(rows, verdicts=[True] * len(rows))["verdict_accuracy"]
    accuracy = fdgen.score(rows, verdicts=chances.tolist())["verdict_accuracy"]
    auc = roc_auc_score([row.has_flow for row in rows], chances)
    print(f"{family}, {len(rows)} test rows: always 'flow' {trivial:.3f}, network {accuracy:.3f} (AUC {auc:.3f})")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("dataset")
    parser.add_argument("--epochs", type=int, default=6)
    arguments = parser.parse_args()
    torch.manual_seed(0)
    network = Network()
    train(network, arguments.dataset, arguments.epochs)
    for family in sorted({row.columns["family"] for row in fdgen.read(arguments.dataset, "test", graphs_only=True)}):
        evaluate(network, arguments.dataset, family)


if __name__ == "__main__":
    main()
