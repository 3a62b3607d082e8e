"""The graph of a row: a pure function of the seed, the cell and the row's number."""

import hashlib
from functools import lru_cache
from typing import Any

from fdgen.algebra.fields import checked_count
from fdgen.algebra.jit import Array
from fdgen.algebra.streams import new_stream, permutation
from fdgen.generators.cell import Cell
from fdgen.generators.families import FAMILIES, make_cell
from fdgen.generators.matching import matched_pair
from fdgen.generators.negatives import make_negative
from fdgen.model.graph import Graph

# Each block of rows holds its exact share of negatives, at shuffled places.
_BLOCK = 20


def generate(n: int, d: int, inputs: int, outputs: int, seed: int = 0, **keys: Any) -> Any:
    """A random labelled open graph with flow: the first row of the same cell in a dataset.

    `keys` are those of a `[[data]]` block that shape one graph: `family`, `overlap`, `x_like`,
    `layer_width`, `degree`, `density`, `bipartite`, `attempts`, `pauli`, `clifford`, `no_flow` and
    `negatives`. Graphs of the `random` family, and the share `no_flow` of the others, need not have flow.
    The result is an OpenGraph, or with `storage="edges"` the same graph as a SparseGraph.

    >>> generate(n=16, d=3, inputs=2, outputs=3, seed=1).n
    16
    """
    cell = make_cell(n=n, d=d, inputs=inputs, outputs=outputs, **keys)
    return row_graph(cell, checked_seed(seed), 0)


def checked_seed(seed: Any) -> int:
    return checked_count(seed, "seed", 0, 2**128)


def row_id(cell: Cell, seed: int, number: int) -> str:
    return hashlib.blake2b(f"id/{seed}/{cell.key}/{number}".encode(), digest_size=16).hexdigest()


def row_graph(cell: Cell, seed: int, number: int) -> Graph:
    family, stream = FAMILIES[cell.family], new_stream(f"graph/{seed}/{cell.key}/{number}")
    graph: Graph
    if cell.negatives == "matched":
        graph = matched_pair(cell, stream)[is_negative(cell, seed, number)]
    elif is_negative(cell, seed, number):
        graph = make_negative(family.sample(cell, stream), stream, family.is_dense)
    else:
        graph = family.sample(cell, stream)
    return graph.to_sparse() if cell.storage == "edges" else graph


def is_negative(cell: Cell, seed: int, number: int) -> bool:
    return cell.no_flow > 0 and bool(_negatives_in_block(cell, seed, number // _BLOCK)[number % _BLOCK])


@lru_cache(maxsize=8)
def _negatives_in_block(cell: Cell, seed: int, block: int) -> Array:
    count = round(cell.no_flow * _BLOCK * (block + 1)) - round(cell.no_flow * _BLOCK * block)
    return permutation(new_stream(f"negatives/{seed}/{cell.key}/{block}"), _BLOCK) < count
