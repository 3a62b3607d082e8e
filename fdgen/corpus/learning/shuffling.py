"""Shuffling a stream of rows in bounded memory. A shard holds one cell, so several are read at once."""

from collections.abc import Iterable, Iterator

import numpy as np

from fdgen.corpus.format.encoding import graph_bytes
from fdgen.corpus.format.rows import Row
from fdgen.corpus.reading.streaming import Selection

_OPEN_SHARDS = 8
_BUFFER_ROWS = 4096
_BUFFER_BYTES = 64_000_000


def share_of_rows(selection: Selection, worker: int, workers: int, seed: tuple[int, ...] | None) -> Iterator[Row]:
    """One worker's rows. All workers deal the shards alike, so each row comes once."""
    order = np.arange(len(selection.shards))
    if seed is not None:
        np.random.default_rng(seed).shuffle(order)
    streams = (selection.rows(selection.shards[index]) for index in order[worker::workers])
    if seed is None:
        return (row for stream in streams for row in stream)
    generator = np.random.default_rng([*seed, worker + 1])
    return _buffered(_interleaved(streams, generator), generator)


def _interleaved(streams: Iterable[Iterator[Row]], generator: np.random.Generator) -> Iterator[Row]:
    waiting, active = iter(streams), list[Iterator[Row]]()
    while True:
        while len(active) < _OPEN_SHARDS and (stream := next(waiting, None)):
            active.append(stream)
        if not active:
            return
        index = int(generator.integers(len(active)))
        if row := next(active[index], None):
            yield row
        else:
            del active[index]


def _buffered(rows: Iterator[Row], generator: np.random.Generator) -> Iterator[Row]:
    buffer: list[Row] = []
    size = 0
    for row in rows:
        buffer.append(row)
        size += graph_bytes(row.graph)
        while len(buffer) > _BUFFER_ROWS or size > _BUFFER_BYTES:
            chosen = buffer.pop(int(generator.integers(len(buffer))))
            size -= graph_bytes(chosen.graph)
            yield chosen
    yield from (buffer[index] for index in generator.permutation(len(buffer)))
