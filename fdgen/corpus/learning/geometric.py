"""The way into PyTorch Geometric, which can be imported without it."""

from typing import Any

from fdgen.corpus.reading.streaming import RowFilter, select
from fdgen.generators.rows import checked_seed
from fdgen.support.decoding import FilePath
from fdgen.support.extras import require


def pyg_dataset(
    path: FilePath,
    split: str | None = None,
    filter: RowFilter = None,
    graphs_only: bool = False,
    seed: int | None = None,
) -> Any:
    """A torch IterableDataset of PyTorch Geometric graphs, for its DataLoader with any number of workers.

    The first four arguments are those of `read`. With a `seed` the rows are shuffled, and
    `set_epoch` changes the order. docs/machine-learning.md lists the attributes of a graph.
    """
    require("torch_geometric", "ml")
    from fdgen.corpus.learning.geometric_stream import GraphStream

    return GraphStream(select(path, split, filter, graphs_only), None if seed is None else checked_seed(seed))
