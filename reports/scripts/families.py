"""Write reports/reference/families.md: what the reduced and the Pauli graphs are like."""

import random
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pyzx

import fdgen
from fdgen.support.text import Table

QUBITS = 8
DRAWS = 10


class Figures(NamedTuple):
    """The columns of the first table, for one graph. A gadget is a Z-like vertex."""

    n: int
    degree: float
    depth: int
    percent_of_gadgets: float
    corrections_per_vertex: float


class CircuitGraphs(NamedTuple):
    """The graphs of some random circuits, before and after pyzx's `full_reduce`."""

    raw: list[fdgen.Graph]
    reduced: list[fdgen.Graph]


def mean_degree(graph: fdgen.Graph) -> float:
    return 2 * graph.n_edges / graph.n


def figures_of(graph: fdgen.Graph) -> Figures:
    sparse_flow = fdgen.find_flow(graph.to_sparse())
    gadgets = np.count_nonzero(graph.labels[:, 0])
    return Figures(
        n=graph.n,
        degree=mean_degree(graph),
        depth=sparse_flow.depth,
        percent_of_gadgets=100 * gadgets / graph.n,
        corrections_per_vertex=sparse_flow.correction.nnz / graph.n,
    )


def mean_figures(graphs: list[fdgen.Graph]) -> list[str]:
    means = np.mean([figures_of(graph) for graph in graphs], axis=0)
    return [f"{mean:.1f}" for mean in means]


def circuit_graphs(gates: int) -> CircuitGraphs:
    graphs = CircuitGraphs(raw=[], reduced=[])
    for seed in range(DRAWS):
        random.seed(seed)
        diagram = pyzx.generate.cliffordT(QUBITS, gates)
        graphs.raw.append(fdgen.from_pyzx(diagram))
        pyzx.full_reduce(diagram)
        graphs.reduced.append(fdgen.from_pyzx(diagram))
    return graphs


def reduced_lines(gates: int) -> Iterator[list[str]]:
    """A line for pyzx's graphs, and then two for graphs of the reduced family that have as many vertices."""
    theirs = circuit_graphs(gates)
    yield [f"pyzx, {gates:,} Clifford+T gates", *mean_figures(theirs.reduced)]
    n = round(np.mean([graph.n for graph in theirs.reduced]))
    degree = np.mean([mean_degree(graph) for graph in theirs.raw]).round(1)
    boundary = 2 * QUBITS
    internal_before = np.mean([graph.n - boundary for graph in theirs.raw])
    share_removed = round(1 - (n - boundary) / internal_before, 2)
    for clifford in (share_removed, 0.4):
        ours = [reduced_graph(n, seed=seed, degree=degree, clifford=clifford) for seed in range(DRAWS)]
        yield [f"reduced, degree = {degree}, clifford = {clifford}", *mean_figures(ours)]


def reduced_graph(n: int, *, seed: int, degree: float, clifford: float) -> fdgen.Graph:
    return fdgen.generate(
        n=n, d=2, inputs=QUBITS, outputs=QUBITS, seed=seed, family="reduced", degree=degree, clifford=clifford
    )


def reduced_table() -> Table:
    header = ["graphs", "n", "degree", "depth", "gadgets, %", "sparse corrections a vertex"]
    return Table(header, [*reduced_lines(gates=500), *reduced_lines(gates=2000)])


def share_needing_pauli(family: str, d: int) -> str:
    """Of some graphs with Pauli flow, the share that has no flow once each Pauli vertex is read as planar."""
    lacks_planar_flow = []
    for seed in range(200):
        graph = fdgen.generate(n=64, d=d, inputs=4, outputs=4, seed=seed, family=family, pauli=0.3)
        lacks_planar_flow.append(fdgen.find_flow(fdgen.planar_reading(graph)) is None)
    return f"{np.mean(lacks_planar_flow):.0%}"


def pauli_table() -> Table:
    rows = []
    for family in ("dense", "sparse", "circuit"):
        shares = [share_needing_pauli(family, d) for d in (2, 3, 5)]
        rows.append([family, *shares])
    return Table(["family", "d = 2", "d = 3", "d = 5"], rows)


def main() -> None:
    parts = [
        "# Reduced and Pauli graphs",
        "Written by `python reports/scripts/families.py`.",
        "## The reduced family beside pyzx's `full_reduce`",
        f"Means of {DRAWS} graphs on {QUBITS} qubits. Under each pyzx line, the first has its degree and loses "
        "the same share of vertices.",
        reduced_table().markdown(),
        "## Rows that need their Pauli vertices",
        "The share of 200 graphs with Pauli flow and no planar flow, at n = 64, four wires and `pauli = 0.3`.",
        pauli_table().markdown(),
    ]
    (Path(__file__).parents[1] / "reference/families.md").write_text("\n\n".join(parts) + "\n", "utf-8")


if __name__ == "__main__":
    main()
