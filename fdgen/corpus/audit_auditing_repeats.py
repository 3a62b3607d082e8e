"""Graphs that come more than once, within a split or across two."""

import itertools
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from fdgen.algebra.arrays import Array


class Repeats(NamedTuple):
    duplicates: dict[str, int]  # For each split, the rows that have the fingerprint of an earlier one in it.
    overlaps: dict[tuple[str, str], int]  # For each two splits that share fingerprints, how many.


def repeats_among(fingerprints_by_split: Mapping[str, Array]) -> Repeats:
    distinct = {split: np.unique(words) for split, words in fingerprints_by_split.items()}
    duplicates = {split: len(words) - len(distinct[split]) for split, words in fingerprints_by_split.items()}
    overlaps = {}
    for first, second in itertools.combinations(distinct, 2):
        shared = np.intersect1d(distinct[first], distinct[second], assume_unique=True)
        if len(shared) > 0:
            overlaps[first, second] = len(shared)
    return Repeats(duplicates, overlaps)
