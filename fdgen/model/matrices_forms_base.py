"""What both forms can do."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import NamedTuple

from fdgen.algebra.arrays import Array
from fdgen.algebra.matrices import Matrix
from fdgen.model.flow import AnyFlow, Entries
from fdgen.model.flow_flow_given import FlowLike
from fdgen.model.graph import Graph


class RowMix(NamedTuple):
    """A gate on the vertex turns its row of C into a multiple of that row plus a multiple of its row of GC."""

    vertex: int
    of_x_part: int
    of_z_part: int


class Scales(NamedTuple):
    """For each vertex, the factor on its label, and the factor on its correction."""

    of_labels: Array
    of_corrections: Array


class Form(ABC):
    """The base of `DenseForm` and `SparseForm`. Each belongs to one graph, and takes flows of either kind."""

    @abstractmethod
    def flow_demand_matrix(self) -> Matrix:
        """M."""

    @abstractmethod
    def order_demand_matrix(self) -> Matrix:
        """N."""

    @abstractmethod
    def full_correction(self, flow: FlowLike) -> Matrix:
        """C with a row and a column for every vertex."""

    @abstractmethod
    def reduced_correction(self, flow: FlowLike) -> Matrix:
        """C with rows for the non-inputs and columns for the non-outputs."""

    @abstractmethod
    def given_correction(self, entries: Entries) -> Matrix:
        """C with these entries, each given once, as `check_flow` takes it: reduced if dense, and n x n if sparse."""

    @abstractmethod
    def converted(self, flow: AnyFlow) -> AnyFlow:
        """The same corrections and layers, in the kind of flow that goes with the graph."""

    @abstractmethod
    def mixed(self, flow: AnyFlow, mixes: Sequence[RowMix], *, rewritten: Graph) -> AnyFlow:
        """The flow of the rewritten graph, in which some rows of C have changed, and NC and the layers have not."""

    @abstractmethod
    def rescaled(self, flow: AnyFlow, scales: Scales, *, rewritten: Graph) -> AnyFlow:
        """The flow of the rewritten graph, whose labels are multiples of this graph's."""
