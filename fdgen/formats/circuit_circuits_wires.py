"""A circuit's graph, grown a wire at a time. Each vertex is corrected by the next one on its wire."""

from array import array
from collections.abc import Iterable, Mapping

import numpy as np

from fdgen.algebra.compressed import symmetric
from fdgen.algebra.fields import element_dtype
from fdgen.model.graph import Graph, SparseGraph
from fdgen.model.graph_graph_storing import dense_if_it_fits
from fdgen.model.vertices_graph_readings import read_as
from fdgen.model.weights_graph_limits import MAX_SPARSE_VERTICES, MAX_VERTICES, check_pauli_size, check_sparse_size

Label = tuple[int, int]
_ON_A_WIRE: Label = (0, 1)
_GADGET: Label = (1, 0)


class Wires:
    """Vertices are numbered as they are added. `ends` has the latest one of each wire that has any."""

    def __init__(self, d: int) -> None:
        self.d = d
        self.ends: dict[int, int] = {}
        self._starts: dict[int, int] = {}
        self._names: list[int] = []
        self._gadgets: list[int] = []
        self._edges = array("q")  # Two ends and a weight for each. Those between one pair add up.

    def __len__(self) -> int:
        return len(self._names)

    def lengthen(self, wire: int, *, name: int, weight: int = 1) -> int:
        """A new end for the wire. Measuring the old one applies the Fourier transform |x> → Σ ω^(weight·xy) |y>."""
        vertex = self._add_vertex(name)
        if wire in self.ends:
            self.join(self.ends[wire], vertex, weight)
        else:
            self._starts[wire] = vertex
        self.ends[wire] = vertex
        return vertex

    def add_gadget(self, *, name: int) -> int:
        """A Z-like vertex. Measuring it applies a phase that depends on the weighted sum of its neighbours."""
        vertex = self._add_vertex(name)
        self._gadgets.append(vertex)
        return vertex

    def join(self, first: int, second: int, weight: int = 1) -> None:
        self._edges.extend((first, second, weight))

    def has_pauli_reading(self, pauli: bool) -> bool:
        """Whether `graph` has a use for axes. If `pauli` asks for them and the graph is too large, this raises."""
        if pauli:
            check_pauli_size(len(self))
        return len(self) <= MAX_VERTICES

    def graph(self, inputs: Iterable[int], outputs: Iterable[int], *, axes: Mapping[int, Label], pauli: bool) -> Graph:
        """`inputs` and `outputs` list wires. `axes` has the label of each vertex whose measurement is a Pauli one."""
        n = len(self)
        output_vertices = [self.ends[wire] for wire in outputs]
        labels = np.tile(_ON_A_WIRE, (n, 1))
        labels[self._gadgets] = _GADGET
        sparse = SparseGraph(
            symmetric(n, *self._summed_edges()),
            [self._starts[wire] for wire in inputs],
            output_vertices,
            labels,
            self.d,
            names=None if self._names == list(range(n)) else self._names,
        )
        unmeasured = set(output_vertices)
        measured_axes = {vertex: axis for vertex, axis in axes.items() if vertex not in unmeasured}
        return read_as(dense_if_it_fits(sparse), measured_axes, pauli=pauli)

    def _add_vertex(self, name: int) -> int:
        vertex = len(self._names)
        if vertex == MAX_SPARSE_VERTICES:
            check_sparse_size(vertex + 1)
        self._names.append(name)
        return vertex

    def _summed_edges(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        first, second, weights = np.array(self._edges, np.int64).reshape(-1, 3).T
        keys = np.minimum(first, second) * len(self) + np.maximum(first, second)
        distinct_keys, key_of_edge = np.unique(keys, return_inverse=True)
        sums = np.zeros(len(distinct_keys), np.int64)
        np.add.at(sums, key_of_edge, weights)
        check_sparse_size(len(self), len(distinct_keys))
        lower, higher = np.divmod(distinct_keys, len(self))
        return lower, higher, (sums % self.d).astype(element_dtype(self.d))
