"""The way into PyTorch Geometric, which can be imported without it."""

from typing import Any

from fdgen.corpus.reading import RowFilter, select
from fdgen.decoding import FilePath
from fdgen.extras import require
from fdgen.generators.rows import checked_seed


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
    from fdgen.corpus.geometric_stream import GraphStream

    return GraphStream(select(path, split, filter, graphs_only), None if seed is None else checked_seed(seed))
