"""Shuffling a stream of rows in bounded memory.

A shard holds rows of only one cell, so mixing within a shard is not enough. The shards are taken in random order,
several are read at once, and their rows then pass through a buffer that they leave in random order.
"""

import itertools
from collections.abc import Callable, Iterator
from typing import TypeVar

import numpy as np

from fdgen.corpus.format.encoding import graph_bytes
from fdgen.corpus.format.rows import Row
from fdgen.corpus.reading.streaming import Selection

_OPEN_SHARDS = 8
_BUFFER_MEMBERS = 4096
_BUFFER_BYTES = 64_000_000

Member = TypeVar("Member")


def share_of_rows(selection: Selection, worker: int, workers: int, seed: tuple[int, ...] | None) -> Iterator[Row]:
    """The rows for one of several workers, which are numbered from 0. Without a seed they are not shuffled.

    All workers put the shards in the same order and take turns at them, so each row goes to exactly one worker.
    """
    order = np.arange(len(selection.shards))
    if seed is not None:
        np.random.default_rng(seed).shuffle(order)
    own_shards = [selection.shards[index] for index in order[worker::workers]]
    # This is lazy, so a shard is fetched only when its turn comes.
    streams = (selection.rows(shard) for shard in own_shards)
    if seed is None:
        return itertools.chain.from_iterable(streams)
    generator = np.random.default_rng([*seed, worker + 1])
    return buffered(_interleaved(streams, generator), generator, bytes_of=lambda row: graph_bytes(row.graph))


def _interleaved(waiting: Iterator[Iterator[Row]], generator: np.random.Generator) -> Iterator[Row]:
    """Keep a few streams open, and take each row from a random one of them."""
    open_streams = list(itertools.islice(waiting, _OPEN_SHARDS))
    while open_streams:
        index = int(generator.integers(len(open_streams)))
        row = next(open_streams[index], None)
        if row is not None:
            yield row
            continue
        del open_streams[index]
        replacement = next(waiting, None)
        if replacement is not None:
            open_streams.append(replacement)


def buffered(
    members: Iterator[Member], generator: np.random.Generator, *, bytes_of: Callable[[Member], int]
) -> Iterator[Member]:
    """Collect the members in a buffer, and let a random one out whenever it is too full."""
    buffer: list[Member] = []
    buffered_bytes = 0
    for member in members:
        buffer.append(member)
        buffered_bytes += bytes_of(member)
        while len(buffer) > _BUFFER_MEMBERS or buffered_bytes > _BUFFER_BYTES:
            chosen = buffer.pop(int(generator.integers(len(buffer))))
            buffered_bytes -= bytes_of(chosen)
            yield chosen
    for index in generator.permutation(len(buffer)):
        yield buffer[index]
