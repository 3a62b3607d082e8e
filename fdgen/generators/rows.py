"""The graph of a row: a pure function of the seed, the cell and the row's number."""

import hashlib
from functools import lru_cache
from typing import Literal, Unpack, overload

from fdgen.algebra import Array
from fdgen.algebra.fields import checked_count
from fdgen.algebra.streams import Stream, new_stream, permutation
from fdgen.errors import InputError
from fdgen.generators.cell import Cell, KnobArguments, check_x_like_holds, is_connected_if_asked
from fdgen.generators.changed import make_negative
from fdgen.generators.families import FAMILIES, make_cell
from fdgen.generators.matched import matched_graph
from fdgen.generators.stalled import stalled_graph
from fdgen.model.graph import Graph, OpenGraph, SparseGraph, stored_as
from fdgen.model.weights import Storage

# Each block of this many rows holds its exact share of negatives, at shuffled places.
_BLOCK = 20
_TRIES_TO_STAY_CONNECTED = 200


@overload
def generate(
    n: int,
    d: int,
    inputs: int,
    outputs: int,
    seed: int = 0,
    *,
    family: str = "dense",
    overlap: int = 0,
    no_flow: float = 0.0,
    split: str = "train",
    storage: Literal["matrices"] = "matrices",
    **knobs: Unpack[KnobArguments],
) -> OpenGraph: ...
@overload
def generate(
    n: int,
    d: int,
    inputs: int,
    outputs: int,
    seed: int = 0,
    *,
    family: str = "dense",
    overlap: int = 0,
    no_flow: float = 0.0,
    split: str = "train",
    storage: Literal["edges"],
    **knobs: Unpack[KnobArguments],
) -> SparseGraph: ...
@overload
def generate(
    n: int,
    d: int,
    inputs: int,
    outputs: int,
    seed: int = 0,
    *,
    family: str = "dense",
    overlap: int = 0,
    no_flow: float = 0.0,
    split: str = "train",
    storage: Storage,
    **knobs: Unpack[KnobArguments],
) -> Graph: ...
def generate(
    n: int,
    d: int,
    inputs: int,
    outputs: int,
    seed: int = 0,
    *,
    family: str = "dense",
    overlap: int = 0,
    no_flow: float = 0.0,
    split: str = "train",
    storage: Storage = "matrices",
    **knobs: Unpack[KnobArguments],
) -> Graph:
    """A random labelled open graph with flow: the first row of a dataset's `[[data]]` block with the same keys.

    The families "uniform", "dense" and "paper" build it by the moves of the paper's Theorem 6.7.
    Graphs of the family "random", and the share `no_flow` of the others, need not have flow.

    Parameters
    ----------
    n : int
        The number of vertices: at most 16,384, or ten million with `storage="edges"` in the families
        "sparse", "circuit" and "reduced".
    d : int
        The dimension of the qudits, a prime below 65,536.
    inputs, outputs : int
        The sizes |I| and |O|, with |I| ≤ |O|.
    seed : int, default 0
        From 0 to 2**128. The same arguments give the same graph on every machine.
    family : {"dense", "uniform", "sparse", "circuit", "reduced", "paper", "random"}, default "dense"
        How the graph is drawn. "uniform" gives every graph with flow the same chance. The manual's page on generators
        describes each family.
    overlap : int, default 0
        The number of vertices that are both an input and an output.
    no_flow : float, default 0
        The share of the block's rows that have no flow. With 1, the graph surely has none.
    split : str, default "train"
        The name of the block's one split. It takes part in the draws, so another name gives another graph.
        A block that shares its rows among several splits draws as "train" does.
    storage : {"matrices", "edges"}, default "matrices"
        How the graph is held. Both give the same graph.
    **knobs
        The keywords below, each of which only some families have. None asks for the default.
        A family refuses a knob that it does not have, unless the knob is at its default.

    Returns
    -------
    OpenGraph or SparseGraph
        An OpenGraph, or with `storage="edges"` a SparseGraph.

    Other Parameters
    ----------------
    x_like : float, default 0.5
        In "dense", "sparse" and "random": the chance that an internal vertex is X-like. A layer holds at most one such
        vertex for each output that is no input, and a chance that this puts out of reach is refused.
    layer_width : int, default 1
        In "dense": with b internal vertices, the depth is at most ⌈b / layer_width⌉ + 1.
    layers : int, optional
        In "dense": exactly how many layers the internal vertices take. The inputs take one more.
    stall : float, optional
        In "dense": the share of the measured vertices that the search solves in a graph without flow, below 1.
    connected : bool, default False
        In "uniform": whether to draw only among the connected graphs.
    degree : float, default 4, or 2 with fewer than two outputs
        In "sparse", "circuit" and "reduced": the mean degree, from 2 to twice |O|.
        For "reduced" it is that of the circuit before it is reduced.
    density : float, default 1 - 1/d
        In "random": the chance of each edge.
    bipartite : bool, default False
        In "paper": whether to start from the paper's own bipartite graph.
    attempts : int, default 10,000,000
        In "paper": how many neighbourhoods may be drawn for the graph.
    pauli : float, default 0
        In "dense", "sparse" and "circuit": the share of the internal vertices that are Pauli.
    clifford : float, default 0.4
        In "reduced": the share of the circuit's internal vertices that are rewritten away, up to 0.95.
    negatives : {"matched", "changed"}, default "matched" if `no_flow` is above 0 and below 1, else "changed"
        In all but "random": how graphs without flow are made.

    Raises
    ------
    InputError
        If a keyword is unknown, a value is not as described, the family cannot make such a graph, or a
        matched one would be too rare.
    RunError
        If "paper" uses up its attempts, or a graph of "reduced" gains too many edges as it is reduced.

    Examples
    --------
    >>> import fdgen
    >>> fdgen.generate(n=16, d=3, inputs=2, outputs=3, seed=1)
    OpenGraph(n=16, d=3, inputs=2, outputs=3, edges=77)
    >>> fdgen.generate(n=16, d=3, inputs=2, outputs=3, seed=1, family="uniform", connected=True)
    OpenGraph(n=16, d=3, inputs=2, outputs=3, edges=87)
    >>> fdgen.find_flow(fdgen.generate(n=64, d=3, inputs=4, outputs=4, layers=9)).depth
    10
    >>> fdgen.generate(n=100, d=2, inputs=4, outputs=4, family="circuit", degree=3, storage="edges")
    SparseGraph(n=100, d=2, inputs=4, outputs=4, edges=150)
    >>> fdgen.find_flow(fdgen.generate(n=16, d=3, inputs=2, outputs=2, no_flow=1)) is None
    True
    """
    cell = make_cell(
        n=n,
        d=d,
        inputs=inputs,
        outputs=outputs,
        family=family,
        overlap=overlap,
        no_flow=no_flow,
        split=split,
        storage=storage,
        **knobs,
    )
    check_x_like_holds(cell)
    return row_graph(cell, checked_seed(seed), number=0)


def checked_seed(seed: object) -> int:
    return checked_count(seed, "seed", least=0, most=2**128)


def row_id(cell: Cell, seed: int, number: int) -> str:
    return hashlib.blake2b(f"id/{seed}/{cell.key}/{number}".encode(), digest_size=16).hexdigest()


def row_graph(cell: Cell, seed: int, number: int) -> Graph:
    stream = new_stream(f"graph/{seed}/{cell.key}/{number}")
    without_flow = is_negative(cell, seed, number)
    if cell.negatives == "matched":
        graph = matched_graph(cell, stream, without_flow=without_flow)
    elif not without_flow:
        graph = FAMILIES[cell.family].sample(cell, stream)
    elif cell.stall is not None:
        graph = stalled_graph(cell, stream)
    else:
        graph = _changed_graph(cell, stream)
    return stored_as(graph, cell.storage)


def _changed_graph(cell: Cell, stream: Stream) -> Graph:
    family = FAMILIES[cell.family]
    for _ in range(_TRIES_TO_STAY_CONNECTED):
        graph = make_negative(family.sample(cell, stream), stream, is_dense=family.is_dense)
        if is_connected_if_asked(graph, cell):
            return graph
    raise InputError(f"the cell {cell} has hardly any connected graph without flow; try more internal vertices")


def is_negative(cell: Cell, seed: int, number: int) -> bool:
    """Whether the row is among the share `no_flow` that is made to have no flow."""
    if cell.no_flow == 0:
        return False
    block, place = divmod(number, _BLOCK)
    return bool(_negatives_in_block(cell, seed, block)[place])


@lru_cache(maxsize=8)
def _negatives_in_block(cell: Cell, seed: int, block: int) -> Array:
    """For each row of the block, whether it is a negative."""
    # The running totals are rounded, so that the errors of rounding do not add up over the blocks.
    total_before = round(cell.no_flow * _BLOCK * block)
    total_after = round(cell.no_flow * _BLOCK * (block + 1))
    stream = new_stream(f"negatives/{seed}/{cell.key}/{block}")
    return permutation(stream, _BLOCK) < total_after - total_before
