"""The choices from which a graph is built. Every recipe gives a graph with flow, so shrinking one cannot lose it.

A *place* picks one of several things, such as the outputs. It is any whole number, taken modulo how many there are.
So when a graph loses a vertex, the rest of its recipe still has a meaning.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple


class Term(NamedTuple):
    """A value at one place of a vector. A vector is a list of terms, and is zero where it has none."""

    place: int
    value: int


class Link(NamedTuple):
    """A value, other than zero, for a pair of places."""

    first: int
    second: int
    value: int


class Insertion(NamedTuple):
    """A move of the direct sampler, as in `generators/families/moves.py`. The defaults lengthen a wire."""

    is_x_like: bool = True
    anchor: int = 0  # The place at which q and t are mended, if the vertex should be X-like and has t·q = 0.
    q: Sequence[Term] = ()
    t: Sequence[Term] = ()
    a: int = 1


class PauliInsertion(NamedTuple):
    """A vertex that comes with the Pauli label (0, z). The graph is complemented about it, and about a neighbour."""

    neighbours: Sequence[Term]
    z: int
    gamma: int
    partner: int  # The place of that neighbour.
    partner_gamma: int


@dataclass(frozen=True, kw_only=True)
class Recipe:
    """How to build a graph with flow.

    Attributes
    ----------
    overlap
        The number of vertices that are both inputs and outputs.
    mixings
        At first each measured input has one edge, to an output of its own. Each mixing then adds a multiple of
        one output's edges to those of another, or scales them if both are the same. That reaches every block of
        full row rank, and no other.
    boundary_edges
        The weights between inputs and outputs that lie outside that block.
    input_labels
        The Z parts of the measured inputs' labels, where they are not 1.
    pauli_turns
        The measured vertices that get a Pauli label from their own plane, each with the free part of that label.
    """

    d: int
    n_inputs: int
    n_outputs: int
    overlap: int
    mixings: Sequence[Link] = ()
    boundary_edges: Sequence[Link] = ()
    input_labels: Sequence[Term] = ()
    insertions: Sequence[Insertion] = ()
    pauli_turns: Sequence[Term] = ()
    pauli_insertions: Sequence[PauliInsertion] = ()


class Relabelling(NamedTuple):
    """A new label for the measured vertex at some place."""

    place: int
    x: int
    z: int
    is_pauli: bool


@dataclass(frozen=True, kw_only=True)
class Damage:
    """How to take a graph's flow away. A link adds its value to the weight between a measured vertex and any other.

    Attributes
    ----------
    more_inputs
        How many vertices become inputs too.
    at_once
        Changes that are all made.
    one_by_one
        Changes that are made only for as long as the graph has flow.
    victim
        The place of the measured vertex that then loses its edges, one by one, if the graph still has flow.
    """

    more_inputs: int = 0
    at_once: Sequence[Link | Relabelling] = ()
    one_by_one: Sequence[Link | Relabelling] = ()
    victim: int = 0
