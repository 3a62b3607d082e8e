"""Train your own step function on fresh rows of a rung, and score it on larger graphs. Needs the `ml` extra.

python docs/examples/own_step_model.py

The network here is a plain one for qubits, so it is easy to beat. Replace the class `Network`.
Training takes some minutes.
"""

import argparse
from itertools import islice

import numpy as np
import torch
from torch import nn

import fdgen

RUNG = "configs/corpora/ladder-2-sparse-qubits.toml"
WIDTH = 48
ROUNDS = 5


class Network(nn.Module):
    """It passes messages along the edges that have an unsolved end, and gives each vertex a logit for being ready."""

    def __init__(self) -> None:
        super().__init__()
        self.embed = nn.Linear(4, WIDTH)
        self.talks = nn.ModuleList(nn.Linear(WIDTH, WIDTH) for _ in range(ROUNDS))
        self.updates = nn.ModuleList(
            nn.Sequential(nn.Linear(2 * WIDTH, WIDTH), nn.LayerNorm(WIDTH), nn.ReLU(), nn.Linear(WIDTH, WIDTH))
            for _ in range(ROUNDS)
        )
        self.read_out = nn.Linear(WIDTH, 1)

    def forward(self, graph: fdgen.Graph, solved: np.ndarray) -> torch.Tensor:
        """`solved` may hold many states of the graph, one to a row."""
        is_solved = torch.tensor(solved)[..., None]
        is_input = torch.tensor(np.isin(range(graph.n), graph.inputs))[:, None].expand_as(is_solved)
        labels = torch.tensor(graph.labels) * ~is_solved
        edges = torch.tensor(graph.adjacency) * ~(is_solved & is_solved.mT)
        state = self.embed(torch.cat([is_solved, is_input, labels], dim=-1).float())
        for talk, update in zip(self.talks, self.updates, strict=True):
            heard = edges.float() @ talk(state).relu()
            state = state + update(torch.cat([state, heard], dim=-1))
        return self.read_out(state)[..., 0]


def train(network: Network, updates: int) -> None:
    """Each update is on all the steps of one fresh row."""
    optimiser = torch.optim.AdamW(network.parameters(), foreach=True)
    schedule = torch.optim.lr_scheduler.OneCycleLR(optimiser, 0.002, total_steps=updates, pct_start=0.05)
    for row in islice(fdgen.stream(RUNG, "train"), updates):
        steps = list(fdgen.steps(row))
        solved = np.array([step.solved for step in steps])
        ready = torch.tensor(np.array([step.ready for step in steps])).float()
        logits = network(row.graph, solved)
        optimiser.zero_grad()
        nn.functional.binary_cross_entropy_with_logits(logits[~solved], ready[~solved]).backward()
        nn.utils.clip_grad_norm_(network.parameters(), 1)
        optimiser.step()
        schedule.step()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--updates", type=int, default=12_000)
    parser.add_argument("--rows", type=int, default=200, help="The number of rows of each test.")
    arguments = parser.parse_args()
    torch.manual_seed(0)
    network = Network()
    train(network, arguments.updates)

    @torch.no_grad()
    def step_function(graphs: list[fdgen.Graph], solved: list[np.ndarray]) -> list[torch.Tensor]:
        return [network(graph, state).sigmoid() for graph, state in zip(graphs, solved, strict=True)]

    for split in ("test", "test_4x"):
        rows = list(islice(fdgen.stream(RUNG, split), arguments.rows))
        result = fdgen.roll_out(rows, step_function)
        scores = fdgen.score(rows, verdicts=result.verdicts, layers=result.layers)
        print(f"{split}: verdicts {scores['verdict_accuracy']:.3f}, valid layers {scores['layers_valid']:.3f}")


if __name__ == "__main__":
    main()
