"""The moves that add one vertex or one edge at the ends of the wires. Each keeps the flow."""

from fdgen.algebra.jit import i64, routine, step
from fdgen.algebra.streams import below, chance, nonzero
from fdgen.generators.wires_wires_grown import FIRST_END, WEIGHT
from fdgen.generators.wires_wires_state import (
    EDGES,
    NEXT,
    NO_EDGE,
    NO_WIRE,
    Wires,
    add_edge,
    list_edges_to_outputs,
    place_vertex,
)

_COPYING_CHANCE = 0.5
_MOST_COPIED = 3  # A gadget copies no output that has more measured neighbours than this.


@routine
def lengthen(wires: Wires, wire: int) -> None:
    """Measure the wire's output as X-like. A new output behind it corrects it."""
    old_output = wires.ends[wire]
    new_output = place_vertex(wires)
    wires.labels[old_output, 1] = nonzero(wires.stream, wires.d)
    list_edges_to_outputs(wires, wire)
    wires.ends[wire] = new_output
    wires.chains[wire] = NO_EDGE
    add_edge(wires, old_output, new_output, nonzero(wires.stream, wires.d), wire)


@routine
def entangle(wires: Wires) -> bool:
    """Join two outputs that are not yet adjacent. Returns whether there were any.

    The search goes through all pairs of wires, and starts at a random one.
    """
    n_wires = len(wires.ends)
    if n_wires < 2:
        return False
    first_wire = below(wires.stream, n_wires)
    first_gap = below(wires.stream, n_wires - 1)
    for wire in range(first_wire, first_wire + n_wires):
        for gap in range(first_gap, first_gap + n_wires - 1):
            u = wire % n_wires
            v = (wire + 1 + gap % (n_wires - 1)) % n_wires
            if wires.between[u, v] == 0:
                wires.between[u, v] = wires.between[v, u] = nonzero(wires.stream, wires.d)
                wires.counts[EDGES] += 1
                return True
    return False


@routine
def add_gadget(wires: Wires, legs: int, may_copy: bool) -> None:
    """Add a phase gadget: a Z-like vertex with edges to `legs` of the outputs, or to all if there are fewer.

    Its twin is the last of those outputs that is no input. The gadget may also copy the twin's edges to measured
    vertices, times -q for some q ≠ 0. The twin then takes part in its correction, and that gives it λZ ≠ 0.
    """
    stream = wires.stream
    d = wires.d
    gadget = place_vertex(wires)
    label_x = nonzero(stream, d)
    wires.labels[gadget, 0] = label_x

    n_wires = len(wires.ends)
    legs_left = min(legs, n_wires)
    weight_to_twin = 0  # It stays 0 if there is no twin.
    chain_of_twin = i64(NO_EDGE)  # As it was before the gadget joined it.
    for wire in range(n_wires):
        # With this chance for each wire, every set of that many wires is equally likely.
        if below(stream, n_wires - wire) < legs_left:
            legs_left -= 1
            weight = nonzero(stream, d)
            if wire >= wires.overlap:
                weight_to_twin = weight
                chain_of_twin = wires.chains[wire]
            add_edge(wires, gadget, wires.ends[wire], weight, wire)

    if weight_to_twin == 0 or not may_copy:
        return
    if chance(stream, _COPYING_CHANCE) and _is_short(wires, chain_of_twin):
        q = nonzero(stream, d)
        _copy_chain(wires, chain_of_twin, gadget, d - q)
        wires.labels[gadget, 1] = label_x * q * weight_to_twin % d


@step
def _is_short(wires: Wires, chain: int) -> bool:
    """Whether the chain has at most _MOST_COPIED edges. A longer one is not followed to its end."""
    length = 0
    edge = chain
    while edge != NO_EDGE and length <= _MOST_COPIED:
        length += 1
        edge = i64(wires.edges[edge, NEXT])
    return length <= _MOST_COPIED


@step
def _copy_chain(wires: Wires, chain: int, gadget: int, factor: int) -> None:
    """Join the gadget to the measured end of each edge of the chain, by that edge's weight times the factor."""
    edge = chain
    while edge != NO_EDGE:
        neighbour = i64(wires.edges[edge, FIRST_END])
        weight = factor * i64(wires.edges[edge, WEIGHT]) % wires.d
        add_edge(wires, gadget, neighbour, weight, i64(NO_WIRE))
        edge = i64(wires.edges[edge, NEXT])
