"""Rows as PyTorch Geometric graphs. Importing this needs the `ml` extra."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import torch
from torch.utils.data import IterableDataset, get_worker_info
from torch_geometric.data import Data

from fdgen.algebra.jit import Array
from fdgen.corpus.format.rows import Row
from fdgen.corpus.learning.shuffling import share_of_rows
from fdgen.corpus.reading.streaming import Selection
from fdgen.model.graph import INPUT, OUTPUT, roles_of
from fdgen.model.matrices import full_correction


class GraphStream(IterableDataset):  # type: ignore[misc]
    def __init__(self, selection: Selection, seed: int | None) -> None:
        self._selection, self._seed = selection, seed
        # Shared memory, so that workers which persist across epochs see it change.
        self._epoch = torch.zeros((), dtype=torch.int64).share_memory_()

    def set_epoch(self, epoch: int) -> None:
        """Choose the order of the next pass."""
        self._epoch.fill_(epoch)

    def __iter__(self) -> Iterator[Any]:
        worker = get_worker_info()
        number, workers = (worker.id, worker.num_workers) if worker else (0, 1)
        seed = None if self._seed is None else (self._seed, int(self._epoch))
        return (self._as_data(row) for row in share_of_rows(self._selection, number, workers, seed))

    def _as_data(self, row: Row) -> Any:
        graph, roles = row.graph, roles_of(row.graph)
        flags = np.column_stack([roles & INPUT, roles & OUTPUT, graph.labels]) != 0
        data = Data(
            num_nodes=graph.n,
            id=row.id,
            d=torch.tensor([graph.d]),
            x=torch.tensor(flags, dtype=torch.float32),
            label=torch.tensor(graph.labels),
            y=torch.tensor([int(row.has_flow)]),
            layer=torch.tensor(row.layer, dtype=torch.int64),
        )
        data.edge_index, data.edge_weight = _sparse(graph.adjacency)
        if "correction" in self._selection.columns:
            correction = full_correction(graph, row.flow) if row.flow else np.zeros((0, 0))
            data.correction_index, data.correction_weight = _sparse(correction)
        return data


def _sparse(matrix: Array) -> tuple[Any, Any]:
    """Dense matrices of different sizes cannot be batched. PyG shifts an attribute named *index* for us."""
    places = matrix.nonzero()
    return torch.tensor(np.array(places), dtype=torch.int64), torch.tensor(matrix[places].astype(np.int64))
