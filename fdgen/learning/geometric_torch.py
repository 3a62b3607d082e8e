"""What `to_pyg` and `pyg_dataset` return: a row as a graph of PyTorch Geometric, and two kinds of dataset of those.

A `GraphDataset` gives stored rows by position. A `GraphStream` gives the items that streams.py shares out among ranks
and workers, and can go on from a saved state.

This is apart from geometric.py because importing it needs the `ml` extra: its classes derive from those of torch.
"""

import gc
import logging
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple, Self

import numpy as np
import torch
import torch.distributed as dist
from torch.utils.data import IterableDataset, Subset, SubsetRandomSampler, WeightedRandomSampler, get_worker_info
from torch_geometric.data import Data, Dataset

from fdgen.algebra import Array
from fdgen.algebra.fields import checked_count
from fdgen.corpus.columns import ANGLE_COLUMNS, EDGES, ENTRIES, Values
from fdgen.corpus.indexed import MappedRows
from fdgen.corpus.row import row_values
from fdgen.corpus.shards import graph_bytes
from fdgen.errors import InputError, brief
from fdgen.learning.steps import step_at, step_count
from fdgen.learning.streams import Chunk, FreshItems, Item, Reader, StoredItems
from fdgen.support.text import changes

# The columns of a graph's `x` say whether a vertex is an input, is an output, has λX ≠ 0, and has λZ ≠ 0.
FLAG_COUNT = 4
IS_OUTPUT_COLUMN = 1

# The columns of a row that `as_data` looks at, as far as the row has them.
_ROW_COLUMNS = (
    *("id", "d", "has_flow", "inputs", "outputs", "label_x", "label_z", "layer", "pauli"),
    *("adjacency", "correction", *EDGES, *ENTRIES, *ANGLE_COLUMNS),
)

# A stream is shuffled within blocks of this many items, or of this many bytes of rows.
_BLOCK_ITEMS = 4096
_BLOCK_BYTES = 32_000_000


# A row as a graph


def as_data(values: Values, *, levels: int, step: int | None = None) -> Data:
    """It has C if the values do, `levels` angles to a vertex unless that is 0, and for a step `solved` and `ready`."""
    layer = values["layer"].astype(np.int64)
    n = len(layer)
    is_input = _mask(n, values["inputs"])
    is_output = _mask(n, values["outputs"])
    label = np.array([values["label_x"], values["label_z"]], np.int64).T.copy()
    flags = np.empty((n, FLAG_COUNT), np.float32)
    flags[:, 0] = is_input
    flags[:, IS_OUTPUT_COLUMN] = is_output
    flags[:, 2:] = label != 0
    # G and C are given as lists of entries, since dense matrices of different sizes cannot be batched. When PyG joins
    # graphs into a batch, it shifts the vertex numbers in each attribute with "index" in its name.
    edge_index, weights = _edges(values, n)
    arrays = {
        "d": np.array([values["d"]], np.int64),
        "x": flags,
        "label": label,
        "is_input": is_input,
        "is_output": is_output,
        "is_pauli": _mask(n, values.get("pauli", [])),
        "edge_index": edge_index,
        "edge_attr": weights.astype(np.int64),
        "edge_weight": weights.astype(np.float32),
        "y": np.array([values["has_flow"]], np.int64),
        "layer": layer,
    }
    if "correction" in values or "corrector" in values:
        arrays["correction_index"], arrays["correction_weight"] = _corrections(values, is_input, is_output)
    if levels > 0:
        arrays |= _angle_arrays(values, n, levels)
    if step is not None:
        state = step_at(layer, step)
        arrays["solved"] = state.solved
        arrays["ready"] = state.ready
    tensors = {name: torch.from_numpy(array) for name, array in arrays.items()}
    return Data.from_dict({"num_nodes": n, "id": values["id"], **tensors})


def _mask(n: int, vertices: Array | list[int]) -> Array:
    mask = np.zeros(n, bool)
    mask[vertices] = True
    return mask


def _angle_arrays(values: Values, n: int, levels: int) -> dict[str, Array]:
    """The graphs of a batch must have the same attributes, of one width. So zeros stand for what a row lacks."""
    ends = np.array([*values["inputs"], *values["outputs"]], np.int64)
    has_angles = values["angles"] is not None
    end_of_row = np.repeat(np.arange(len(ends)), values["gate_rows"] if has_angles else 0)
    angles = np.zeros((n, levels), np.float32)
    gate_angles = np.zeros((len(end_of_row), levels), np.float32)
    eigenvalue = np.zeros(n, np.int64)
    if has_angles:
        d = values["d"]
        angles[:, :d] = values["angles"].reshape(n, d)
        gate_angles[:, :d] = values["gate_angles"].reshape(-1, d)
        eigenvalue[values.get("pauli", [])] = values["eigenvalues"]
    return {
        "angles": angles,
        "eigenvalue": eigenvalue,
        "gate_index": ends[end_of_row],
        "gate_is_output": end_of_row >= len(values["inputs"]),
        "gate_angles": gate_angles,
    }


def _edges(values: Values, n: int) -> tuple[Array, Array]:
    """Each edge in both directions, in ascending order, and its weight."""
    if "adjacency" in values:
        return _entries_of(values["adjacency"], width=n)
    lower_ends, higher_ends, weights = (values[name] for name in EDGES)
    sources = np.append(lower_ends, higher_ends)
    targets = np.append(higher_ends, lower_ends)
    return _sorted_entries(sources, targets, np.tile(weights, 2))


def _corrections(values: Values, is_input: Array, is_output: Array) -> tuple[Array, Array]:
    """The non-zero entries of C, ascending by corrector and then by corrected vertex. There are none without flow."""
    if not values["has_flow"] or is_output.all():
        return np.zeros((2, 0), np.int64), np.zeros(0, np.int64)
    if "corrector" in values:
        index, weights = _sorted_entries(*(values[name] for name in ENTRIES))
    else:
        (non_inputs,) = (~is_input).nonzero()
        (non_outputs,) = (~is_output).nonzero()
        index, weights = _entries_of(values["correction"], width=len(non_outputs))
        index[0] = non_inputs[index[0]]
        index[1] = non_outputs[index[1]]
    return index, weights.astype(np.int64)


def _entries_of(matrix: Array, *, width: int) -> tuple[Array, Array]:
    """The rows and columns at which a matrix is not zero, and its values there. It is given row by row, in one list."""
    (places,) = (matrix != 0).nonzero()
    index = np.empty((2, len(places)), np.int64)
    np.floor_divide(places, width, out=index[0])
    np.subtract(places, index[0] * width, out=index[1])
    return index, matrix[places]


def _sorted_entries(rows: Array, columns: Array, weights: Array) -> tuple[Array, Array]:
    order = np.lexsort((columns, rows))  # The last key is the main one.
    return np.array([rows[order], columns[order]], np.int64), weights[order]


# Epochs


class _SharedNumber:
    """A number that a loader's workers see change, even those that persist. A copy or a pickle gets one of its own."""

    def __init__(self, value: int = 0) -> None:
        self._tensor = torch.tensor(value).share_memory_()

    def __setstate__(self, state: dict[str, torch.Tensor]) -> None:
        # torch keeps it shared on the way to a worker, and this then changes nothing.
        self._tensor = state["_tensor"].share_memory_()

    def get(self) -> int:
        return int(self._tensor.item())

    def set(self, value: int) -> None:
        self._tensor.fill_(value)


class _WithEpochs:
    """The seed and the epoch of either kind of dataset."""

    def __init__(self, seed: int | None) -> None:
        self._seed = seed
        self._epoch = _SharedNumber()

    def __copy__(self) -> Self:
        twin = object.__new__(type(self))
        for name, value in vars(self).items():
            setattr(twin, name, _SharedNumber(value.get()) if isinstance(value, _SharedNumber) else value)
        return twin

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
        self._epoch.set(checked_count(epoch, "epoch", most=2**62))


# Stored rows by position


class GraphDataset(_WithEpochs, Dataset):  # type: ignore[misc]  # mypy is set to skip torch, so it cannot see this base.
    """The rows of a stored dataset, by position. With a seed, the positions are shuffled anew in each epoch."""

    def __init__(
        self,
        rows: MappedRows,
        seed: int | None,
        *,
        levels: int,
        with_steps: bool,
        transform: Callable[[Data], Data] | None,
    ) -> None:
        _WithEpochs.__init__(self, seed)
        Dataset.__init__(self, transform=transform)
        self._rows = rows
        self._levels = levels
        self._columns = [name for name in _ROW_COLUMNS if name in rows.table.column_names]
        # For each row, how many steps come before it; and last, how many there are in all.
        self._step_starts: Array | None = None
        if with_steps:
            layers = (rows.values(position, ["layer"])["layer"] for position in range(len(rows)))
            self._step_starts = np.cumsum([0, *map(step_count, layers)])
        self._shuffled: tuple[int, Array] | None = None  # An epoch, and its indices.

    def __copy__(self) -> Self:
        twin = super().__copy__()
        twin._shuffled = None  # PyG makes a slice by giving a copy other indices.
        return twin

    def len(self) -> int:
        """The number of graphs before any slicing, as PyG asks for it."""
        if self._step_starts is None:
            return len(self._rows)
        return int(self._step_starts[-1])

    def get(self, idx: int) -> Data:
        """A graph by its place in the stored order, and without the transform, as PyG asks for it."""
        if self._step_starts is None:
            return as_data(self._rows.values(idx, self._columns), levels=self._levels)
        position = int(np.searchsorted(self._step_starts, idx, side="right")) - 1
        step = int(idx - self._step_starts[position])
        return as_data(self._rows.values(position, self._columns), levels=self._levels, step=step)

    def indices(self) -> Sequence[int] | Array:
        """For each position, the place of its graph. A slice is shuffled within itself, and so keeps its rows."""
        own: Sequence[int] = super().indices()
        if self._seed is None:
            return own
        epoch = self._epoch.get()
        if self._shuffled is None or self._shuffled[0] != epoch:
            self._shuffled = epoch, np.random.default_rng([self._seed, epoch]).permutation(np.array(own, np.int64))
        return self._shuffled[1]

    def set_epoch(self, epoch: int) -> None:
        if self._seed is not None and epoch != self._epoch.get() and _is_picked_by_position(self):
            logging.getLogger("fdgen").warning(
                "set_epoch keeps the order, since a Subset or a sampler picks rows by position and would get others; "
                "shuffle in the loader"
            )
            return
        super().set_epoch(epoch)


def _is_picked_by_position(dataset: GraphDataset) -> bool:
    """`random_split` leaves no mark on its dataset. A new order would move held-out rows into its training part."""
    for held in gc.get_objects():
        kind = type(held)
        if issubclass(kind, (SubsetRandomSampler, WeightedRandomSampler)):
            return True
        if issubclass(kind, Subset) and dataset in (held.dataset, *getattr(held.dataset, "datasets", ())):
            return True
    return False


# Streams


class _Bookmark(NamedTuple):
    """How far a pass has come."""

    epoch: int
    worker: str  # Who reads, in words.
    block: int = 0  # The position at which the present block starts.
    given: int = 0  # How many of that block's items have been given.


class GraphStream(_WithEpochs, IterableDataset):  # type: ignore[misc]  # As for GraphDataset.
    """The rows of a stored dataset or of a config, shared out among ranks and workers."""

    def __init__(
        self,
        items: StoredItems | FreshItems,
        seed: int | None,
        *,
        description: dict[str, object],
        graphs_only: bool,
        levels: int,
        ranks: tuple[int, int] | None,
        transform: Callable[[Data], Data] | None,
    ) -> None:
        super().__init__(seed)
        self.transform = transform
        self._items = items
        self._description = description  # Of the rows, for `_identity`.
        self._graphs_only = graphs_only
        self._levels = levels
        self._given_ranks = ranks
        self._ranks_of_parent = (0, 1)
        self._bookmark: _Bookmark | None = None
        self._resumes = False  # Whether the bookmark was loaded, and the next pass goes on from it.
        self._is_read_by_workers = _SharedNumber()

    def __getstate__(self) -> dict[str, object]:
        # A worker that is spawned is in no process group.
        return vars(self) | {"_ranks_of_parent": self._ranks()}

    def set_epoch(self, epoch: int) -> None:
        if epoch != self._epoch.get():
            self._is_read_by_workers.set(False)
        super().set_epoch(epoch)

    def state_dict(self) -> dict[str, Any]:
        """Where the present pass has come to. With a loader that has workers, use torchdata's StatefulDataLoader.

        Returns
        -------
        dict
            Plain numbers and text, for `load_state_dict`.

        Examples
        --------
        >>> import fdgen
        >>> config = {"data": [{"d": 3, "n": 6, "io": [[1, 1]], "count": 1}]}
        >>> stream, resumed = fdgen.pyg_dataset(config), fdgen.pyg_dataset(config)
        >>> graphs = iter(stream)
        >>> first = next(graphs)
        >>> resumed.load_state_dict(stream.state_dict())
        >>> next(iter(resumed)).id == next(graphs).id
        True
        """
        if get_worker_info() is None and self._is_read_by_workers.get():
            raise InputError(
                "only the loader's workers know how far this pass has come; "
                "use num_workers=0, or the state_dict of torchdata's StatefulDataLoader"
            )
        return self._identity() | self._present_bookmark()._asdict()

    def load_state_dict(self, state: Mapping[str, Any]) -> None:
        """Make the next pass go on from a state, in that state's epoch.

        Parameters
        ----------
        state : dict
            What `state_dict` gave, for a stream of the same rows, seed and number of ranks.

        Examples
        --------
        >>> import fdgen
        >>> stream = fdgen.pyg_dataset({"data": [{"d": 3, "n": 6, "io": [[1, 1]], "count": 1}]})
        >>> stream.load_state_dict(stream.state_dict())
        """
        identity = self._identity()
        if not isinstance(state, Mapping) or not state.keys() >= set(_Bookmark._fields):
            raise InputError(f"state must be what a stream's state_dict gave, got {brief(state)}")
        differences = changes({key: state.get(key) for key in identity}, identity)
        if differences:
            raise InputError(f"this state is of another stream: {'; '.join(differences)}")
        self.set_epoch(state["epoch"])
        self._bookmark = _Bookmark(*(state[key] for key in _Bookmark._fields))
        self._resumes = True

    def __iter__(self) -> Iterator[Data]:
        worker_info = get_worker_info()
        self._is_read_by_workers.set(worker_info is not None)
        start = _Bookmark(self._epoch.get(), _worker_in_words())
        saved = self._present_bookmark()
        if self._resumes and (saved.block or saved.given):
            if saved.worker != start.worker:
                raise InputError(f"this state was saved in {saved.worker}, and cannot go on in {start.worker}")
            start = saved
        self._bookmark = start
        self._resumes = False
        workers = (0, 1) if worker_info is None else (worker_info.id, worker_info.num_workers)
        return self._graphs(Reader(*self._ranks(), *workers), start)

    def _graphs(self, reader: Reader, start: _Bookmark) -> Iterator[Data]:
        epoch, worker, block, given = start
        chunks = self._items.read(reader, seed=self._seed, epoch=epoch, start=block)
        # Fresh rows come mixed. But the steps of one would follow each other, and fill a batch with one graph.
        shuffles = self._seed is not None and (isinstance(self._items, StoredItems) or self._items.with_steps)
        for items, next_block in _in_blocks(chunks) if shuffles else chunks:
            order = np.arange(len(items))
            if shuffles:
                np.random.default_rng([self._seed or 0, epoch, *reader, block]).shuffle(order)
            for place in order[given:]:
                given += 1
                self._bookmark = _Bookmark(epoch, worker, block, given)
                yield self._data_of(items[place])
            items.clear()  # Or two blocks would be in memory while the next is gathered.
            block = next_block
            given = 0

    def _data_of(self, item: Item) -> Data:
        data = as_data(row_values(item.row, graphs_only=self._graphs_only), levels=self._levels, step=item.step)
        return data if self.transform is None else self.transform(data)

    def _present_bookmark(self) -> _Bookmark:
        epoch = self._epoch.get()
        if self._bookmark is not None and self._bookmark.epoch == epoch:
            return self._bookmark
        return _Bookmark(epoch, _worker_in_words())

    def _identity(self) -> dict[str, object]:
        """All that a state must agree in to be loaded."""
        rank, world_size = self._ranks()
        identity = self._description | {"seed": self._seed, "world_size": world_size}
        # On a stored dataset all ranks are in step, so one state serves them all.
        return identity | {"rank": rank} if isinstance(self._items, FreshItems) else identity

    def _ranks(self) -> tuple[int, int]:
        """This process's rank, and the number of ranks."""
        if self._given_ranks is not None:
            return self._given_ranks
        if dist.is_available() and dist.is_initialized():
            return dist.get_rank(), dist.get_world_size()
        return (0, 1) if get_worker_info() is None else self._ranks_of_parent


def _worker_in_words() -> str:
    worker_info = get_worker_info()
    return "the main process" if worker_info is None else f"worker {worker_info.id} of {worker_info.num_workers}"


def _in_blocks(chunks: Iterator[Chunk]) -> Iterator[Chunk]:
    """Join consecutive chunks into the blocks within which a stream is shuffled."""
    block: list[Item] = []
    block_bytes = 0
    for items, position in chunks:
        block += items
        block_bytes += sum(graph_bytes(item.row.graph, item.row.angles) for item in items)
        if len(block) >= _BLOCK_ITEMS or block_bytes >= _BLOCK_BYTES:
            yield Chunk(block, position)
            block = []
            block_bytes = 0
    if block:
        yield Chunk(block, position)
