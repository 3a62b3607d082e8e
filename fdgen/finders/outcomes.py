"""The ways in which a search can end, other than with a flow."""

from dataclasses import dataclass

from fdgen.algebra.arrays import Array

# The layer of a vertex that a search has not solved.
UNSOLVED = -1


@dataclass(frozen=True, eq=False)
class Stalled:
    """There is no flow. The search found these layers, and left the other vertices UNSOLVED."""

    layer: Array


@dataclass(frozen=True)
class Refuted:
    """There is no flow. The search showed that by linear algebra on the whole graph, so it has no layers to give."""


@dataclass(frozen=True)
class FilledIn:
    """There is no verdict. The rows of a sparse search grew past their allowance, and it gave up."""
