"""Rows as PyTorch Geometric graphs. Importing this needs the `ml` extra."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import torch
from torch.utils.data import IterableDataset, get_worker_info
from torch_geometric.data import Data

from fdgen.algebra.compressed import rows_of
from fdgen.algebra.jit import Array
from fdgen.corpus.format.columns import FLOW_COLUMNS
from fdgen.corpus.format.rows import Row
from fdgen.corpus.learning.shuffling import share_of_rows
from fdgen.corpus.reading.streaming import Selection
from fdgen.model.flow import correction_entries
from fdgen.model.graph import INPUT, OUTPUT, neighbours_of, pauli_mask, roles_of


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
        neighbours = neighbours_of(graph)
        data.edge_index, data.edge_weight = _tensors(rows_of(neighbours), *neighbours[1:])
        if "pauli" in self._selection.columns:
            data.is_pauli = torch.tensor(pauli_mask(graph))
        if not set(FLOW_COLUMNS).isdisjoint(self._selection.columns):
            entries = np.array(correction_entries(graph, row.flow) if row.flow else np.zeros((3, 0)), np.int64)
            data.correction_index, data.correction_weight = _tensors(*entries[:, np.lexsort(entries[1::-1])])
        return data


def _tensors(rows: Array, columns: Array, values: Array) -> tuple[Any, Any]:
    """Dense matrices of different sizes cannot be batched. PyG shifts an attribute named *index* for us."""
    return torch.tensor(np.array([rows, columns], np.int64)), torch.tensor(values.astype(np.int64))
