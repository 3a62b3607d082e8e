"""The fresh rows of a config, selected as `read` selects the rows of a dataset."""

import hashlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import pyarrow as pa
import pyarrow.compute as pc

from fdgen.config import Config
from fdgen.corpus.reading_reading_filters import RowFilter, checked_expression
from fdgen.corpus.row import Row
from fdgen.errors import InputError
from fdgen.learning.streams import Supply, supply_of
from fdgen.learning.streams_loading_shuffling import Progress, Reader, items_of

# The rows have no end, so a filter that keeps none would never return.
_MOST_ROWS_FILTERED_OUT = 10_000


@dataclass(frozen=True, kw_only=True)
class FreshItems:
    """The checked arguments of `pyg_dataset` for a config."""

    supply: Supply
    row_filter: Callable[[Row], bool] | pc.Expression | None
    graphs_only: bool
    with_steps: bool

    def read(self, reader: Reader, *, seed: int | None, epoch: int, start: int) -> Iterator[Progress]:
        """Without a seed, the rows of epoch 0 are those of `stream`. Every other seed and epoch has its own."""
        filtered_out = 0
        rows = self.supply.rows(
            self._seed_of_rows(seed, epoch),
            worker=reader.rank * reader.workers + reader.worker,
            workers=reader.world_size * reader.workers,
            start=start,
        )
        for whole_row, position in rows:
            row = replace(whole_row, flow=None) if self.graphs_only else whole_row
            if self._passes(row):
                filtered_out = 0
                yield Progress(items_of(row, with_steps=self.with_steps), position)
                continue
            filtered_out += 1
            if filtered_out == _MOST_ROWS_FILTERED_OUT:
                raise InputError(f"the filter kept none of {filtered_out:,} rows in a row; narrow the config instead")

    def _seed_of_rows(self, seed: int | None, epoch: int) -> int:
        own_seed = self.supply.config.seed
        if seed is None and epoch == 0:
            return own_seed
        digest = hashlib.blake2b(f"epoch/{own_seed}/{seed}/{epoch}".encode(), digest_size=16).digest()
        return int.from_bytes(digest)

    def _passes(self, row: Row) -> bool:
        if self.row_filter is None:
            return True
        if callable(self.row_filter):
            return self.row_filter(row)
        one_row = pa.Table.from_pylist([row.columns], self.supply.layout.schema)
        return len(one_row.filter(self.row_filter)) == 1


def fresh_items(
    config: Config, split: str, row_filter: RowFilter, *, graphs_only: bool, with_steps: bool
) -> FreshItems:
    supply = supply_of(config, split)
    if row_filter is not None and not callable(row_filter):
        row_filter = checked_expression(row_filter, supply.layout)
    return FreshItems(supply=supply, row_filter=row_filter, graphs_only=graphs_only, with_steps=with_steps)
