"""The baseline network. Importing this needs the `ml` extra."""

import math
from typing import Any

import torch
from torch import nn
from torch_geometric.loader import DataLoader
from torch_geometric.nn import global_max_pool, global_mean_pool

from fdgen.algebra.jit import Array

_WIDTH, _STEPS, _BATCH = 32, 12, 64


def _field_features(values: Any, d: Any) -> Any:
    angles = 2 * math.pi * values / d
    return torch.cat([angles.cos(), angles.sin()], dim=1)


class Network(nn.Module):  # type: ignore[misc]
    """One layer, applied again and again, as flow is found a layer at a time. Weights scale its messages."""

    def __init__(self, layers: int) -> None:
        super().__init__()
        self.embed, self.weigh = nn.Linear(9, _WIDTH), nn.Linear(2, _WIDTH)
        self.talk, self.update = nn.Linear(_WIDTH, _WIDTH), nn.GRUCell(_WIDTH, _WIDTH)
        # The first class of a vertex is layer -1: the search stalled before it.
        self.layer_head, self.verdict_head = nn.Linear(_WIDTH, layers + 1), nn.Linear(2 * _WIDTH, 1)

    def forward(self, batch: Any) -> tuple[Any, Any]:
        d, (sources, targets) = batch.d[batch.batch, None], batch.edge_index
        is_pauli = getattr(batch, "is_pauli", torch.zeros(len(d)))[:, None]
        state = self.embed(torch.cat([batch.x, _field_features(batch.label, d), is_pauli], dim=1))
        gates = 1 + self.weigh(_field_features(batch.edge_weight[:, None], d[sources]))
        for _ in range(_STEPS):
            heard = torch.zeros_like(state).index_add_(0, targets, state.index_select(0, sources) * gates)
            state = self.update(self.talk(heard).relu(), state)
        pooled = torch.cat([pool(state, batch.batch) for pool in (global_max_pool, global_mean_pool)], dim=1)
        return self.verdict_head(pooled)[:, 0], self.layer_head(state)


def trained(graphs: list[Any], epochs: int, seed: int) -> Network:
    with torch.random.fork_rng():
        torch.manual_seed(seed)
        network = Network(max(2, 1 + max(int(graph.layer.max()) for graph in graphs)))
        loader, optimiser = DataLoader(graphs, _BATCH, shuffle=True), torch.optim.Adam(network.parameters())
        schedule = torch.optim.lr_scheduler.OneCycleLR(optimiser, 0.01, total_steps=epochs * len(loader) + 4)
        for _ in range(epochs):
            for batch in loader:
                verdicts, layers = network(batch)
                loss = nn.functional.binary_cross_entropy_with_logits(verdicts, batch.y.float())
                optimiser.zero_grad()
                (loss + nn.functional.cross_entropy(layers, batch.layer + 1)).backward()
                nn.utils.clip_grad_norm_(network.parameters(), 1.0)
                optimiser.step()
                schedule.step()
    return network


def predictions(network: Network, graphs: list[Any]) -> tuple[list[float], list[Array]]:
    """For each graph, the chance that it has flow, and its layers if it has."""
    chances, layers = [], []
    with torch.no_grad():
        for batch in DataLoader(graphs, _BATCH // 4):
            verdicts, classes = network(batch)
            chances += verdicts.sigmoid().tolist()
            chosen = torch.where(batch.x[:, 1] > 0, 0, classes[:, 2:].argmax(dim=1) + 1)
            layers += [part.numpy() for part in chosen.split(batch.ptr.diff().tolist())]
    return chances, layers
