"""Many small systems of linear equations over F_d, laid end to end in flat arrays."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fdgen.algebra.arrays import Array


@dataclass(frozen=True)
class Runs:
    """A flat array, cut into runs of these lengths. A *place* is an index into the flat array."""

    lengths: Array

    @staticmethod
    def counting(owners: Array, run_count: int) -> "Runs":
        """The runs of an array that is sorted by its owners, which are the numbers of the runs."""
        return Runs(np.bincount(owners, minlength=run_count))

    @cached_property
    def starts(self) -> Array:
        starts: Array = np.cumsum(self.lengths) - self.lengths
        return starts

    @property
    def size(self) -> int:
        """The number of places."""
        return int(self.lengths.sum())

    @property
    def owners(self) -> Array:
        """For each place, the number of its run."""
        return self.spread(np.arange(len(self.lengths)))

    def spread(self, by_run: Array) -> Array:
        """For each place, the value of its run."""
        return np.repeat(by_run, self.lengths)

    def sums(self, by_place: Array) -> Array:
        """For each run, the sum of the whole numbers at its places."""
        totals = np.concatenate([[0], np.cumsum(by_place)])
        sums: Array = totals[self.starts + self.lengths] - totals[self.starts]
        return sums

    def take(self, chosen: Array) -> tuple["Runs", Array]:
        """The chosen runs, laid end to end in that order; and for each of their places, the place that it came from."""
        taken = Runs(self.lengths[chosen])
        shifts = self.starts[chosen] - taken.starts
        return taken, np.arange(taken.size) + taken.spread(shifts)


@dataclass(frozen=True, kw_only=True)
class LeftSides:
    """The left sides of some systems. A *term* is a coefficient, which is not zero, times an unknown.

    The equations of all systems are numbered through, and so are their unknowns.
    """

    equations: Runs  # These three have a run for each system.
    unknowns: Runs
    terms: Runs
    equation_of_term: Array
    unknown_of_term: Array
    coefficients: Array

    def take(self, chosen: Array) -> "LeftSides":
        """A copy of each chosen system, in that order."""
        equations = Runs(self.equations.lengths[chosen])
        unknowns = Runs(self.unknowns.lengths[chosen])
        terms, places = self.terms.take(chosen)
        equation_shifts = terms.spread(equations.starts - self.equations.starts[chosen])
        unknown_shifts = terms.spread(unknowns.starts - self.unknowns.starts[chosen])
        return LeftSides(
            equations=equations,
            unknowns=unknowns,
            terms=terms,
            equation_of_term=self.equation_of_term[places] + equation_shifts,
            unknown_of_term=self.unknown_of_term[places] + unknown_shifts,
            coefficients=self.coefficients[places],
        )

    def merged(self, groups: Runs) -> "LeftSides":
        """Each group of consecutive systems as one system."""
        return LeftSides(
            equations=Runs(groups.sums(self.equations.lengths)),
            unknowns=Runs(groups.sums(self.unknowns.lengths)),
            terms=Runs(groups.sums(self.terms.lengths)),
            equation_of_term=self.equation_of_term,
            unknown_of_term=self.unknown_of_term,
            coefficients=self.coefficients,
        )


@dataclass(frozen=True, kw_only=True)
class Systems:
    """Whole systems. Each has its own field."""

    left_sides: LeftSides
    right_sides: Array  # For each equation.
    d: Array  # For each system.
