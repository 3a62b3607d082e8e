"""The baseline "network": a recurrent graph network that predicts the verdict and the layers of a whole graph.

It applies one round of messages again and again, as flow is found a layer at a time. The weight of an edge scales the
messages along it.

This is apart from baselines.py because importing it needs the `ml` extra, and the simpler models must run without that.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import torch
from torch import Tensor, nn
from torch_geometric.data import Batch as JoinedGraphs
from torch_geometric.data import Data
from torch_geometric.loader import DataLoader
from torch_geometric.nn import global_max_pool, global_mean_pool

from fdgen.algebra import Array
from fdgen.learning.geometric_torch import FLAG_COUNT, IS_OUTPUT_COLUMN
from fdgen.learning.stepwise_torch import own_random_state

_WIDTH = 32  # The length of a vertex's state.
_ROUNDS = 12
_GRAPHS_PER_UPDATE = 64
_GRAPHS_PER_PREDICTION = 16
_PEAK_LEARNING_RATE = 0.01
_LARGEST_GRADIENT = 1.0
# The schedule of learning rates is this much longer than the training, so that even the shortest has a warm-up.
_SPARE_UPDATES = 4

_FEATURES_PER_ELEMENT = 2  # An element of the field is given as a point on the unit circle.
# A vertex has its flags, the two elements of its label, and whether it is a Pauli vertex.
_VERTEX_FEATURES = FLAG_COUNT + 2 * _FEATURES_PER_ELEMENT + 1
# The class of a vertex is its layer plus this. So class 0 is layer -1, where the search stalled before the vertex.
_CLASS_OF_LAYER_ZERO = 1


class _Logits(NamedTuple):
    verdicts: Tensor  # One for each graph.
    classes: Tensor  # A row for each vertex, with a column for each class.


class Network(nn.Module):  # type: ignore[misc]  # mypy is set to skip torch, so it cannot see this base.
    """It can predict the layers from -1 to `highest_layer`."""

    def __init__(self, highest_layer: int) -> None:
        super().__init__()
        # Each part draws its first weights as it is made, so the results of a seed depend on this order.
        self.embed = nn.Linear(_VERTEX_FEATURES, _WIDTH)
        self.weigh = nn.Linear(_FEATURES_PER_ELEMENT, _WIDTH)
        self.talk = nn.Linear(_WIDTH, _WIDTH)
        self.update = nn.GRUCell(_WIDTH, _WIDTH)
        self.layer_head = nn.Linear(_WIDTH, _CLASS_OF_LAYER_ZERO + highest_layer + 1)
        self.verdict_head = nn.Linear(2 * _WIDTH, 1)

    def forward(self, graphs: JoinedGraphs) -> _Logits:
        graph_of_vertex = graphs.batch
        d = graphs.d[graph_of_vertex, None]  # A column with the dimension at each vertex.
        sources, targets = graphs.edge_index

        vertex_features = torch.cat([graphs.x, _on_unit_circle(graphs.label, d), graphs.is_pauli[:, None]], dim=1)
        state = self.embed(vertex_features)
        edge_features = _on_unit_circle(graphs.edge_attr[:, None], d[sources])
        edge_scales = 1 + self.weigh(edge_features)
        for _ in range(_ROUNDS):
            messages = state.index_select(0, sources) * edge_scales
            heard = torch.zeros_like(state).index_add_(0, targets, messages)
            state = self.update(self.talk(heard).relu(), state)

        pooled = torch.cat([global_max_pool(state, graph_of_vertex), global_mean_pool(state, graph_of_vertex)], dim=1)
        return _Logits(verdicts=self.verdict_head(pooled)[:, 0], classes=self.layer_head(state))


def _on_unit_circle(elements: Tensor, d: Tensor) -> Tensor:
    """The cosines of the angles 2πk/d for the elements k in each row, followed by their sines."""
    angles = 2 * math.pi * elements / d
    return torch.cat([angles.cos(), angles.sin()], dim=1)


def trained(graphs: Sequence[Data], *, epochs: int, seed: int) -> Network:
    """A network that is trained on the verdicts and the layers together. It leaves torch's random state as it was."""
    highest_layer = max(int(graph.layer.max()) for graph in graphs)
    with own_random_state():
        torch.manual_seed(seed)
        network = Network(max(highest_layer, 1))  # A measured vertex needs at least layer 1 to be predicted in.
        loader = DataLoader(graphs, _GRAPHS_PER_UPDATE, shuffle=True)
        optimiser = torch.optim.Adam(network.parameters())
        updates = epochs * len(loader) + _SPARE_UPDATES
        schedule = torch.optim.lr_scheduler.OneCycleLR(optimiser, _PEAK_LEARNING_RATE, total_steps=updates)
        for _ in range(epochs):
            for joined in loader:
                optimiser.zero_grad()
                _loss(network(joined), joined).backward()
                nn.utils.clip_grad_norm_(network.parameters(), _LARGEST_GRADIENT)
                optimiser.step()
                schedule.step()
    return network


def _loss(logits: _Logits, graphs: JoinedGraphs) -> Tensor:
    verdict_loss = nn.functional.binary_cross_entropy_with_logits(logits.verdicts, graphs.y.float())
    layer_loss = nn.functional.cross_entropy(logits.classes, graphs.layer + _CLASS_OF_LAYER_ZERO)
    return verdict_loss + layer_loss


def predictions(network: Network, graphs: Sequence[Data]) -> tuple[list[float], list[Array]]:
    """For each graph, the chance that it has flow, and its layers if it has."""
    chances: list[float] = []
    layers: list[Array] = []
    with torch.no_grad(), own_random_state():  # A loader draws a seed, even if it does not shuffle.
        for joined in DataLoader(graphs, _GRAPHS_PER_PREDICTION):
            logits = network(joined)
            chances += logits.verdicts.sigmoid().tolist()
            layers += _layers_if_flow(logits, joined)
    return chances, layers


def _layers_if_flow(logits: _Logits, graphs: JoinedGraphs) -> list[Array]:
    """In a flow, the outputs are in layer 0. Each other vertex gets its likeliest layer from 1 up."""
    from_layer_one = logits.classes[:, _CLASS_OF_LAYER_ZERO + 1 :]
    likeliest_layer = from_layer_one.argmax(dim=1) + 1
    is_output = graphs.x[:, IS_OUTPUT_COLUMN] > 0
    layer = torch.where(is_output, 0, likeliest_layer)
    sizes = graphs.ptr.diff().tolist()  # `ptr` says where the vertices of each graph start.
    return [of_one_graph.numpy() for of_one_graph in layer.split(sizes)]
