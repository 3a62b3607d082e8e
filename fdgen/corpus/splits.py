"""Which split a graph goes to, and keeping splits apart: no graph is in two, whether stored or streamed.

Graphs count as the same when their fingerprints are, and the fingerprint alone chooses among the splits of a block.
Only cells of the same sizes can draw the same graph, and only if their blocks differ in `split` can it land in two.
Such cells are called *rivals*. A dataset in which that happens is refused.

A stream passes such graphs over instead. A graph that the config's dataset has in a split stays there, and a held-out
split goes before "train". Streams go on past the dataset's rows, and there the fingerprint alone decides.
"""

import itertools
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from functools import cached_property
from typing import NamedTuple

import numpy as np

from fdgen.algebra import Array
from fdgen.config import Config, Portion
from fdgen.corpus.manifest import Shard
from fdgen.corpus.shards import row_groups
from fdgen.errors import InputError
from fdgen.generators.rows import row_graph
from fdgen.model.fingerprint import fingerprint
from fdgen.support.folders import Folder
from fdgen.support.processes import run_jobs
from fdgen.support.text import counted

ADVICE_FOR_CONFIGS = (
    "give all blocks of the same sizes the same shares, such as split = { train = 0.8, test = 0.2 }, "
    "or give the splits different sizes"
)

_EXACT_HEX_DIGITS = 13  # They make 52 bits, which a float holds exactly.

# Before a run, this many rows of each small rival are compared. The finished shards are compared in full.
_FIRST_ROWS = 200
_LARGEST_SMALL_N = 64

# The share of all graphs that streams set aside for the blocks that name one split other than "train".
_RESERVED_SHARE = 0.1
_NOT_RESERVED = ""  # No split can have this name.
_MOST_ROWS_AVOIDED = 1_000_000


class Repeats(NamedTuple):
    """Graphs that come more than once, within a split or across two."""

    duplicates: dict[str, int]  # For each split, the rows that have the fingerprint of an earlier one in it.
    overlaps: dict[tuple[str, str], int]  # For each two splits that share fingerprints, how many.


def split_of(fingerprint: str, shares: dict[str, float]) -> str:
    """The split that a graph belongs to. The seed plays no part."""
    # The shares lie end to end from 0 to 1 in the order of their names, and the fingerprint is read as a fraction.
    names = sorted(shares)
    position = int(fingerprint[:_EXACT_HEX_DIGITS], 16) / 16**_EXACT_HEX_DIGITS
    for name in names:
        position -= shares[name]
        if position < 0:
            return name
    return names[-1]  # The shares may add up to a little less than 1.


def rivals_in(config: Config) -> list[list[Portion]]:
    by_sizes = defaultdict(list)
    for portion in config.portions:
        cell = portion.cell
        by_sizes[cell.d, cell.n, cell.n_inputs, cell.n_outputs, cell.overlap].append(portion)
    return [group for group in by_sizes.values() if any(portion.splits != group[0].splits for portion in group)]


# In a dataset


def check_first_rows_apart(config: Config) -> None:
    """Refuse before the long work most of what `repeats_in` would show after it."""
    by_split = defaultdict(list)
    for rivals in rivals_in(config):
        for portion in rivals:
            if portion.cell.n <= _LARGEST_SMALL_N:
                for split, drawn in _first_rows(portion, config.seed, _FIRST_ROWS):
                    by_split[split].append(drawn)
    check_apart(repeats_among({split: _as_words(drawn) for split, drawn in by_split.items()}), ADVICE_FOR_CONFIGS)


def _first_rows(portion: Portion, seed: int, most: int) -> Iterator[tuple[str, str]]:
    """The split and the fingerprint of each of its first rows."""
    for number in range(min(portion.count, most)):
        drawn = fingerprint(row_graph(portion.cell, seed, number))
        yield split_of(drawn, portion.splits), drawn


def repeats_in(shards: list[tuple[Folder, Shard]], scheduler: str | None = None) -> Repeats:
    """The repeats among the rows of these shards, each in its folder. Its memory grows with the number of rows."""
    by_split = defaultdict(list)
    for split, words in run_jobs(_fingerprints_of_shard, shards, workers=1, scheduler=scheduler):
        by_split[split].append(words)
    return repeats_among({split: np.concatenate(by_split[split]) for split in sorted(by_split)})


def _fingerprints_of_shard(placed: tuple[Folder, Shard]) -> tuple[str, Array]:
    folder, shard = placed
    tables = row_groups(folder.read(shard.path) or b"", ["fingerprint"])
    return shard.split, np.concatenate([_as_words(table["fingerprint"].to_pylist()) for table in tables])


def _as_words(fingerprints: Iterable[str]) -> Array:
    """Each fingerprint as one 64-bit integer."""
    return np.frombuffer(bytes.fromhex("".join(fingerprints)), np.uint64)


def repeats_among(fingerprints_by_split: Mapping[str, Array]) -> Repeats:
    distinct = {split: np.unique(words) for split, words in fingerprints_by_split.items()}
    duplicates = {split: len(words) - len(distinct[split]) for split, words in fingerprints_by_split.items()}
    overlaps = {}
    for first, second in itertools.combinations(distinct, 2):
        shared = np.intersect1d(distinct[first], distinct[second], assume_unique=True)
        if len(shared) > 0:
            overlaps[first, second] = len(shared)
    return Repeats(duplicates, overlaps)


def check_apart(repeats: Repeats, advice: str) -> None:
    if not repeats.overlaps:
        return
    (first, second), count = next(iter(repeats.overlaps.items()))
    raise InputError(
        f"the splits {first} and {second} would share at least {counted(count, 'graph')}, "
        f"and a model must not be tested on what it has seen; {advice}"
    )


# In a stream


class Gate:
    """Says which graphs of some rivals, or of one portion with a table of shares, may go into a split's stream."""

    def __init__(self, split: str, rivals: list[Portion], seed: int) -> None:
        self.split = split
        self.rivals = rivals
        self.seed = seed  # That of the config's dataset.
        different_tables = {tuple(portion.splits.items()) for portion in rivals if len(portion.splits) > 1}
        self._tables = [dict(table) for table in different_tables]
        held_out = [portion for portion in rivals if _is_held_out_by_name(portion)]
        self._held_out_elsewhere = self._rows_of_other_splits(held_out)
        names = {portion.cell.split for portion in held_out}
        self._reserved = {name: _RESERVED_SHARE / len(names) for name in names}
        self._reserved[_NOT_RESERVED] = 1 - sum(self._reserved.values())

    def admits(self, drawn: str, portion: Portion, *, is_stored: bool) -> bool:
        """`drawn` is the fingerprint of a row of the portion, and `is_stored` says whether the dataset has that row."""
        is_held_out = _is_held_out_by_name(portion)
        if split_of(drawn, portion.splits) != self.split or drawn in self._held_out_elsewhere:
            return False
        if not is_held_out and any(split_of(drawn, table) not in (self.split, "train") for table in self._tables):
            return False
        if is_stored:
            return True
        # Read backwards, a fingerprint has nothing to do with where the tables put it.
        reserved_for = split_of(drawn[::-1], self._reserved)
        if reserved_for != (self.split if is_held_out else _NOT_RESERVED):
            return False
        # The tables, and the blocks that are held out by name, have kept every stored row out of "train" already.
        return self.split == "train" or len(self.rivals) == 1 or drawn not in self._stored_elsewhere

    def share_admitted(self, portion: Portion) -> float:
        """About which share of a portion's graphs it admits past the dataset's rows."""
        if _is_held_out_by_name(portion):
            return self._reserved[self.split]
        tables = self._tables if self.split == "train" else [portion.splits]
        spans = [_span_of(self.split, table) for table in tables]
        start = max((start for start, _ in spans), default=0.0)
        stop = min((stop for _, stop in spans), default=1.0)
        return (stop - start) * self._reserved[_NOT_RESERVED]

    @cached_property
    def _stored_elsewhere(self) -> set[str]:
        """This may take as long as the dataset does, and most streams never need it."""
        return self._rows_of_other_splits(self.rivals)

    def _rows_of_other_splits(self, portions: Iterable[Portion]) -> set[str]:
        others = [portion for portion in portions if portion.splits.keys() != {self.split}]
        rows = sum(portion.count for portion in others)
        if rows > _MOST_ROWS_AVOIDED:
            raise InputError(
                f"the stream of {self.split!r} can avoid at most {_MOST_ROWS_AVOIDED:,} rows of other splits with the "
                f"same sizes, but the config has {rows:,}; {ADVICE_FOR_CONFIGS}"
            )
        stored = (row for portion in others for row in _first_rows(portion, self.seed, portion.count))
        return {drawn for split, drawn in stored if split != self.split}


def _is_held_out_by_name(portion: Portion) -> bool:
    return portion.cell.split != "train"


def _span_of(split: str, shares: dict[str, float]) -> tuple[float, float]:
    """From where to where the fractions lie that `split_of` puts in the split. There are none if it has no share."""
    start = sum(share for name, share in shares.items() if name < split)
    return start, start + shares.get(split, 0.0)
