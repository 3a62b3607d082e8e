"""A circuit's graph, grown a wire at a time. Each vertex is corrected by the next one on its wire."""

from collections import Counter
from collections.abc import Mapping
from typing import Any

from fdgen.interop.named import graph_from_names, read_named_as
from fdgen.model.arguments import check_sparse_size
from fdgen.model.graph import Graph, any_graph


class Wires:
    def __init__(self, count: int, d: int) -> None:
        self.d = d
        self.ends: list[int | None] = [None] * count
        self._starts: list[int | None] = [None] * count
        self._labels: dict[int, tuple[int, int]] = {}
        self._weights = Counter[tuple[int, int]]()

    def __len__(self) -> int:
        return len(self._labels)

    def add_vertex(self, name: int, label: tuple[int, int] = (0, 1)) -> int:
        check_sparse_size(len(self) + 1)
        self._labels[name] = label
        return name

    def lengthen(self, wire: int, name: int, weight: int = 1) -> int:
        """Measuring the wire's end applies the Fourier transform, or for the weight -1 its inverse."""
        if (end := self.ends[wire]) is None:
            self._starts[wire] = name
        else:
            self.join(end, name, weight)
        self.ends[wire] = name
        return self.add_vertex(name)

    def join(self, u: int, v: int, weight: int = 1) -> None:
        self._weights[min(u, v), max(u, v)] += weight

    def graph(self, axes: Mapping[Any, tuple[int, int]], pauli: bool) -> Graph:
        """`axes` has the label of each vertex whose measurement is a Pauli one."""
        edges = ((u, v, weight) for (u, v), weight in self._weights.items())
        graph = graph_from_names(self.d, list(self._labels), edges, self._starts, self.ends, self._labels)
        return read_named_as(any_graph(graph), axes, pauli)
