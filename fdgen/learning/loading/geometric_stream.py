"""Rows as PyTorch Geometric graphs. Importing this needs the `ml` extra."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import torch
from torch.utils.data import IterableDataset, get_worker_info
from torch_geometric.data import Data

from fdgen.algebra.arrays import Array
from fdgen.algebra.compressed import rows_of
from fdgen.corpus.format.columns import FLOW_COLUMNS
from fdgen.corpus.format.encoding import graph_bytes
from fdgen.corpus.format.rows import Row
from fdgen.corpus.reading.streaming import Selection
from fdgen.learning.loading.fresh import FreshSelection
from fdgen.learning.loading.shuffling import buffered, share_of_rows
from fdgen.learning.steps import SearchStep, steps
from fdgen.model.flow import Entries
from fdgen.model.graph.base import roles_of, weights_of
from fdgen.model.graph.roles import INPUT, OUTPUT
from fdgen.model.graph.vertices import pauli_mask

# The columns of a graph's `x` say whether a vertex is an input, is an output, has λX ≠ 0, and has λZ ≠ 0.
FLAG_COUNT = 4
IS_OUTPUT_COLUMN = 1


class _RowStep(NamedTuple):
    row: Row
    step: SearchStep


class GraphStream(IterableDataset):  # type: ignore[misc]  # mypy is set to skip torch, so it cannot see this base.
    """The dataset that `pyg_dataset` returns."""

    _with_steps = False  # A pickle from an earlier release does not have this.

    def __init__(self, selection: Selection | FreshSelection, seed: int | None, *, with_steps: bool) -> None:
        self._selection = selection
        self._with_steps = with_steps
        self._seed = seed
        # The epoch is in shared memory, so that workers which persist across epochs see it change.
        self._epoch = torch.zeros((), dtype=torch.int64).share_memory_()

    def set_epoch(self, epoch: int) -> None:
        """Choose the order of the next pass over a dataset that has a seed, or the rows of the next one over a config.

        Parameters
        ----------
        epoch : int
            The number of the pass, from 0. The same seed and epoch always give the same order.

        Examples
        --------
        >>> import fdgen
        >>> config = {"seed": 1, "data": [{"d": 3, "n": 6, "io": [[1, 1]], "count": 10}]}
        >>> _ = fdgen.generate_dataset(config, "corpus")
        >>> dataset = fdgen.pyg_dataset("corpus", seed=0)
        >>> first_order = [graph.id for graph in dataset]
        >>> dataset.set_epoch(1)
        >>> [graph.id for graph in dataset] == first_order
        False
        """
        self._epoch.fill_(epoch)

    def __iter__(self) -> Iterator[Data]:
        epoch = int(self._epoch)
        own_process = get_worker_info()
        worker = 0 if own_process is None else own_process.id
        workers = 1 if own_process is None else own_process.num_workers
        rows = self._rows(epoch=epoch, worker=worker, workers=workers)
        if not self._with_steps:
            return map(self._data_of_row, rows)
        row_steps = _steps_of_each(rows)
        if self._seed is not None:
            # The steps of one row would otherwise follow each other, and fill a batch with one graph.
            generator = np.random.default_rng([self._seed, epoch, worker, workers])
            row_steps = buffered(row_steps, generator, bytes_of=lambda member: graph_bytes(member.row.graph))
        return map(self._data_of_step, row_steps)

    def _rows(self, *, epoch: int, worker: int, workers: int) -> Iterator[Row]:
        if isinstance(self._selection, FreshSelection):
            return self._selection.rows(seed=self._seed, epoch=epoch, worker=worker, workers=workers)
        seed = None if self._seed is None else (self._seed, epoch)
        return share_of_rows(self._selection, worker=worker, workers=workers, seed=seed)

    def _data_of_row(self, row: Row) -> Data:
        # These depend on the dataset and not on the row, since the graphs of a batch need the same attributes.
        columns = self._selection.columns
        with_correction = any(name in columns for name in FLOW_COLUMNS)
        return as_data(row, with_pauli="pauli" in columns, with_correction=with_correction)

    def _data_of_step(self, row_step: _RowStep) -> Data:
        data = self._data_of_row(row_step.row)
        data.solved = torch.tensor(row_step.step.solved)
        data.ready = torch.tensor(row_step.step.ready)
        return data


def _steps_of_each(rows: Iterator[Row]) -> Iterator[_RowStep]:
    for row in rows:
        for step in steps(row):
            yield _RowStep(row, step)


def as_data(row: Row, *, with_pauli: bool, with_correction: bool) -> Data:
    """The row as a PyTorch Geometric graph.

    G and C are given as lists of entries, since dense matrices of different sizes cannot be batched. When PyTorch
    Geometric joins graphs into a batch, it shifts the vertex numbers in each attribute with "index" in its name.
    """
    graph = row.graph
    roles = roles_of(graph)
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
    neighbours = weights_of(graph).compressed()
    data.edge_index = _index_tensor(rows=rows_of(neighbours), columns=neighbours.columns)
    data.edge_weight = _weight_tensor(neighbours.values)
    if with_pauli:
        data.is_pauli = torch.tensor(pauli_mask(graph))
    if with_correction:
        entries = _entries_by_corrector(row)
        data.correction_index = _index_tensor(rows=entries.correctors, columns=entries.corrected)
        data.correction_weight = _weight_tensor(entries.weights)
    return data


def _entries_by_corrector(row: Row) -> Entries:
    """The non-zero entries of C, ascending by corrector and then by corrected vertex. There are none without flow."""
    if row.flow is None:
        nothing = np.zeros(0, np.int64)
        return Entries(correctors=nothing, corrected=nothing, weights=nothing)
    entries = row.flow.entries(row.graph)
    order = np.lexsort((entries.corrected, entries.correctors))  # The last key is the main one.
    return Entries(
        correctors=entries.correctors[order], corrected=entries.corrected[order], weights=entries.weights[order]
    )


def _index_tensor(*, rows: Array, columns: Array) -> torch.Tensor:
    return torch.tensor(np.array([rows, columns], np.int64))


def _weight_tensor(weights: Array) -> torch.Tensor:
    return torch.tensor(weights.astype(np.int64))
