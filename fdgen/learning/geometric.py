"""Datasets, configs and single rows as graphs of PyTorch Geometric.

These functions check their arguments and choose the rows. What they return is built in geometric_torch.py, which cannot
be imported without torch. It is imported late, so that a user who lacks the `ml` extra is told how to install it.
"""

import hashlib
import os
from collections.abc import Callable
from typing import TYPE_CHECKING, TypeGuard

from fdgen.algebra.fields import checked_count
from fdgen.computations.pattern import Pattern, graph_under
from fdgen.config import Config, ConfigSource, as_config
from fdgen.corpus.indexed import MappedRows
from fdgen.corpus.manifest import Manifest, load_manifest, split_names, stored_config
from fdgen.corpus.reading import RowFilter, filter_in_words, select
from fdgen.corpus.row import Row, content_of, row_values
from fdgen.errors import InputError, brief
from fdgen.finders.find import flow_or_reason
from fdgen.generators.rows import checked_seed
from fdgen.learning.steps import graph_of
from fdgen.learning.streams import FreshItems, StoredItems, fresh_items, stored_items
from fdgen.model.flow import NoFlow
from fdgen.model.graph import Graph
from fdgen.support.extras import require
from fdgen.support.folders import Folder
from fdgen.support.reading import FilePath, as_path

if TYPE_CHECKING:
    from torch_geometric.data import Data

    from fdgen.learning.geometric_torch import GraphDataset, GraphStream

_MOST_RANKS = 100_000


def pyg_dataset(
    path: ConfigSource,
    split: str | None = None,
    filter: RowFilter = None,
    graphs_only: bool = False,
    seed: int | None = None,
    *,
    steps: bool = False,
    transform: Callable[["Data"], "Data"] | None = None,
    streaming: bool = False,
    rank: int | None = None,
    world_size: int | None = None,
) -> "GraphDataset | GraphStream":
    """One split of a dataset or a config as PyTorch Geometric graphs, for its DataLoader.

    A stored dataset is map-style: it has a `len`, and takes indices, slices and any sampler. Its rows are decoded once,
    into the cache of `open_dataset`. A stream needs no cache, and shares its rows among workers and ranks by itself.

    Parameters
    ----------
    path : str, path-like or dict
        A dataset's folder, or its URL. Or else a config, as the path of a file or as a dict, whose rows are then
        streamed without end, as by `stream`.
    split : str, optional
        By default it is "train", or the only split that a dataset has.
    filter : mapping, pyarrow.compute.Expression or callable, optional
        Which rows to keep, as for `read`.
    graphs_only : bool, default False
        Whether to skip C. The graphs then have no `correction_index` and no `correction_weight`.
    seed : int, optional
        With a seed the rows are shuffled, and the dataset's `set_epoch` changes their order. For a config, each
        seed and each epoch has other rows.
    steps : bool, default False
        Whether to give a graph for each of a row's `steps`, with the attributes `solved` and `ready`.
    transform : callable, optional
        It is applied to each graph as that is given.
    streaming : bool, default False
        Whether to stream a stored dataset.
    rank, world_size : int, optional
        For a stream, which of how many processes this is. By default they are those of torch.distributed.

    Returns
    -------
    torch_geometric.data.Dataset or torch.utils.data.IterableDataset
        Its members are those that `to_pyg` gives. A stream also has `state_dict` and `load_state_dict`.

    Raises
    ------
    MissingExtraError
        If the `ml` extra is not installed.
    InputError
        If there is no dataset or good config at `path`, or another argument does not fit it.
    DatasetError
        If the dataset is unfinished or damaged. A stream raises this for a shard only when it reaches it.
    RunError
        If the cache cannot be written.

    Examples
    --------
    >>> import fdgen
    >>> config = {"seed": 1, "data": [{"d": 3, "n": 6, "io": [[1, 1]], "count": 2}]}
    >>> _ = fdgen.generate_dataset(config, "corpus")
    >>> dataset = fdgen.pyg_dataset("corpus")
    >>> len(dataset), tuple(dataset[1].x.shape), dataset[1].y.tolist()
    (2, (6, 4), [1])
    """
    require("torch_geometric", "ml")
    from fdgen.learning.geometric_torch import GraphDataset, GraphStream

    if seed is not None:
        seed = checked_seed(seed)
    if transform is not None and not callable(transform):
        raise InputError(f"transform must be a function of a graph, got {brief(transform)}")
    ranks = _checked_ranks(rank, world_size)
    items: StoredItems | FreshItems
    if _names_a_dataset(path):
        split = _default_split(path) if split is None else split
        selection = select(path, split, filter, graphs_only=graphs_only)
        levels = _levels_in_dataset(selection.manifest)
        if not streaming:
            if ranks is not None:
                raise InputError("rank and world_size need streaming=True; without it, use torch's DistributedSampler")
            return GraphDataset(MappedRows(selection), seed, levels=levels, with_steps=steps, transform=transform)
        items = stored_items(selection, with_steps=steps)
        content = selection.manifest.content_hash()
    else:
        config = as_config(path)
        levels = _levels_in_config(config)
        split = "train" if split is None else split
        items = fresh_items(config, split, filter, graphs_only=graphs_only, with_steps=steps)
        blocks = [portion.as_block() for portion in config.portions]
        content = hashlib.sha256(repr((config.seed, config.has_edges, blocks)).encode()).hexdigest()[:16]
    description = {"rows": content, "split": split, "filter": filter_in_words(filter), "steps": steps}
    return GraphStream(
        items, seed, description=description, graphs_only=graphs_only, levels=levels, ranks=ranks, transform=transform
    )


def to_pyg(row: Row | Graph | Pattern, *, graphs_only: bool = False) -> "Data":
    """A row, or a graph or pattern of your own, as a PyTorch Geometric graph, just as `pyg_dataset` gives them.

    Parameters
    ----------
    row : Row, Graph or Pattern
        A graph or a pattern is solved first, and gets an empty `id`.
    graphs_only : bool, default False
        Whether to leave out `correction_index` and `correction_weight`.

    Returns
    -------
    torch_geometric.data.Data
        docs/machine-learning.md lists its attributes.

    Raises
    ------
    MissingExtraError
        If the `ml` extra is not installed.
    InputError
        If `row` is none of these.
    RunError
        If a graph of more than 16,384 vertices fills in, as for `find_flow`.

    Examples
    --------
    >>> import fdgen
    >>> wire = fdgen.OpenGraph([[0, 2], [2, 0]], inputs=[0], outputs=[1], labels={0: (0, 1)}, d=5)
    >>> data = fdgen.to_pyg(wire)
    >>> data.edge_index.tolist(), data.edge_attr.tolist(), data.layer.tolist()
    ([[0, 1], [1, 0]], [2, 2], [1, 0])
    """
    require("torch_geometric", "ml")
    from fdgen.learning.geometric_torch import as_data

    if not isinstance(row, Row):
        row = _solved(row if isinstance(row, Pattern) else graph_of(row), row_id="")
    elif row.has_flow and row.flow is None and not graphs_only:  # It was read without its flow.
        row = _solved(content_of(row), row_id=row.id)
    return as_data(row_values(row, graphs_only=graphs_only), levels=0 if row.angles is None else row.graph.d)


def _levels_in_config(config: Config) -> int:
    """The largest d among the rows that have angles, or 0."""
    return max((portion.cell.d for portion in config.portions if portion.cell.angles), default=0)


def _levels_in_dataset(manifest: Manifest) -> int:
    if not manifest.layout.has_angles:
        return 0
    origins = manifest.origins
    return max(max(each.imported.d) if each.imported else _levels_in_config(stored_config(each)) for each in origins)


def _checked_ranks(rank: int | None, world_size: int | None) -> tuple[int, int] | None:
    if rank is None and world_size is None:
        return None
    if rank is None or world_size is None:
        raise InputError("rank and world_size must be given together")
    world_size = checked_count(world_size, "world_size", least=1, most=_MOST_RANKS)
    return checked_count(rank, "rank", most=world_size - 1), world_size


def _names_a_dataset(source: ConfigSource) -> TypeGuard[FilePath]:
    """A dataset is a folder or a URL. A path that leads nowhere is taken for one too, unless it ends in .toml."""
    if not isinstance(source, str | os.PathLike):
        return False
    path = as_path(source)
    if "://" in os.fspath(source) or path.is_dir():
        return True
    return not path.exists() and path.suffix.lower() != ".toml"


def _default_split(path: FilePath) -> str:
    splits = split_names(load_manifest(Folder(path)))
    if "train" in splits:
        return "train"
    if len(splits) > 1:
        raise InputError(f"this dataset has no split 'train', so name one of {', '.join(splits)}")
    return splits[0]


def _solved(content: Graph | Pattern, *, row_id: str) -> Row:
    graph = graph_under(content)
    answer = flow_or_reason(graph)
    flow = None if isinstance(answer, NoFlow) else answer
    pattern = content if isinstance(content, Pattern) else None
    return Row(row_id, "", graph, flow, has_flow=flow is not None, layer=answer.layer, columns={}, _with_angles=pattern)
