"""Wires while they grow, and the keeping of their edges.

A vertex's edges change only while it is an output, so only the outputs' edges need to be found again.
An edge between two outputs is kept in a small matrix. Every other edge is *listed*: it has a row in a table.
The listed edges at each output are linked into a chain, the latest first.
"""

from typing import NamedTuple

from fdgen.algebra.arrays import Array
from fdgen.algebra.jit import i64, routine, step
from fdgen.algebra.streams import Stream
from fdgen.generators.wires_wires_grown import EDGE_FIELDS, FIRST_END, SECOND_END, WEIGHT

# A listed edge has the fields of any edge, and then the next edge of its chain. Its first end is a measured vertex.
NEXT = EDGE_FIELDS
LISTED_EDGE_FIELDS = EDGE_FIELDS + 1

# Row 0 of the table is never used, so that 0 can end a chain.
NO_EDGE = 0

# In place of a wire, for an edge between two measured vertices. Such an edge is in no chain.
NO_WIRE = -1

# The fields of `counts`: the vertices that were placed, the edges that the graph has, and the table's rows in use.
PLACED, EDGES, LISTED = range(3)
COUNT_FIELDS = 3


class Wires(NamedTuple):
    """The wires are numbered from 0. The first `overlap` are a single vertex, both input and output, and never grow."""

    stream: Stream
    d: int
    overlap: int
    order: Array  # The vertices in the order of their placing.
    labels: Array
    ends: Array  # For each wire, its output.
    between: Array  # For each two wires, the weight between their outputs.
    edges: Array  # The table of listed edges. One that was taken away again keeps its row, with the weight 0.
    chains: Array  # For each wire, the first edge in the chain of its output, or NO_EDGE.
    counts: Array


@step
def place_vertex(wires: Wires) -> int:
    """The next vertex that is not yet in the graph. It is counted as placed."""
    vertex = i64(wires.order[wires.counts[PLACED]])
    wires.counts[PLACED] += 1
    return vertex


@routine
def is_full(wires: Wires) -> bool:
    """Whether the table has no free row. Edges may then have been lost, so the graph is worthless."""
    return bool(wires.counts[LISTED] == len(wires.edges) - 1)


@routine
def add_edge(wires: Wires, measured: int, other: int, weight: int, wire: int) -> None:
    """Add an edge at a measured vertex, unless the weight is 0. `other` is the output of `wire`, if there is one."""
    if weight:
        wires.counts[EDGES] += 1
        _list_edge(wires, measured, other, weight, wire)


@routine
def list_edges_to_outputs(wires: Wires, wire: int) -> None:
    """Move the edges between this wire's output and the other outputs from the matrix into the table."""
    for other in range(len(wires.ends)):
        weight = i64(wires.between[wire, other])
        if weight:
            _list_edge(wires, wires.ends[wire], wires.ends[other], weight, other)
            wires.between[wire, other] = wires.between[other, wire] = 0


@routine
def _list_edge(wires: Wires, measured: int, other: int, weight: int, wire: int) -> None:
    if is_full(wires):
        return
    wires.counts[LISTED] += 1
    edge = wires.counts[LISTED]
    fields = wires.edges[edge]
    fields[FIRST_END] = measured
    fields[SECOND_END] = other
    fields[WEIGHT] = weight
    if wire != NO_WIRE:
        fields[NEXT] = wires.chains[wire]
        wires.chains[wire] = edge
