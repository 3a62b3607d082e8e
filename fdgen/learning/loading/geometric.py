"""The way into PyTorch Geometric, which can be imported without it."""

import os
from typing import TYPE_CHECKING, TypeGuard

from fdgen.config.loading import ConfigSource, as_config
from fdgen.corpus.reading.filters import RowFilter
from fdgen.corpus.reading.streaming import Selection, select
from fdgen.generators.rows import checked_seed
from fdgen.learning.loading.fresh import FreshSelection, select_fresh
from fdgen.support.decoding import FilePath, as_path
from fdgen.support.extras import require

if TYPE_CHECKING:
    from fdgen.learning.loading.geometric_stream import GraphStream


def pyg_dataset(
    path: ConfigSource,
    split: str | None = None,
    filter: RowFilter = None,
    graphs_only: bool = False,
    seed: int | None = None,
    *,
    steps: bool = False,
) -> "GraphStream":
    """Stream the rows of a dataset or a config as PyTorch Geometric graphs, for its DataLoader with any workers.

    Parameters
    ----------
    path : str, path-like or dict
        A dataset's folder, or its URL. Or else a config, as the path of a file or as a dict, whose rows are then
        generated without end, as by `stream`.
    split : str, optional
        The only split to read. By default it is every split of a dataset, and "train" of a config.
    filter : mapping, pyarrow.compute.Expression or callable, optional
        Which rows to keep, as for `read`.
    graphs_only : bool, default False
        Whether to skip C. The graphs then have no `correction_index` and no `correction_weight`.
    seed : int, optional
        With a seed the rows are shuffled, and the dataset's `set_epoch` changes their order. For a config, each
        seed and each epoch has other rows.
    steps : bool, default False
        Whether to give a graph for each of a row's `steps`, with the attributes `solved` and `ready`.

    Returns
    -------
    torch.utils.data.IterableDataset
        Each pass over a dataset gives every row once. Its members are of the class `torch_geometric.data.Data`,
        and docs/machine-learning.md lists their attributes.

    Raises
    ------
    MissingExtraError
        If the `ml` extra is not installed.
    InputError
        If there is no dataset or good config at `path`, or another argument does not fit it.
    DatasetError
        If the dataset is unfinished or its manifest is damaged. A damaged shard raises this when a pass reaches it.

    Examples
    --------
    >>> import fdgen
    >>> config = {"seed": 1, "data": [{"d": 3, "n": 6, "io": [[1, 1]], "count": 2}]}
    >>> _ = fdgen.generate_dataset(config, "corpus")
    >>> for graph in fdgen.pyg_dataset("corpus", seed=0):
    ...     print(tuple(graph.x.shape), graph.y.tolist())
    (6, 4) [1]
    (6, 4) [1]
    """
    require("torch_geometric", "ml")
    from fdgen.learning.loading.geometric_stream import GraphStream

    selection: Selection | FreshSelection
    if _names_a_dataset(path):
        selection = select(path, split, filter, graphs_only=graphs_only)
    else:
        selection = select_fresh(as_config(path), "train" if split is None else split, filter, graphs_only=graphs_only)
    if seed is not None:
        seed = checked_seed(seed)
    return GraphStream(selection, seed, with_steps=steps)


def _names_a_dataset(source: ConfigSource) -> TypeGuard[FilePath]:
    """A dataset is a folder or a URL. A path that leads nowhere is taken for one too, unless it ends in .toml."""
    if not isinstance(source, str | os.PathLike):
        return False
    path = as_path(source)
    if "://" in os.fspath(source) or path.is_dir():
        return True
    return not path.exists() and path.suffix.lower() != ".toml"
