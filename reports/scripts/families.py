"""Write reports/reference/families.md: what the reduced and the Pauli graphs are like."""

import random
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pyzx

import fdgen
from fdgen.support.tables import Table

QUBITS, DRAWS = 8, 10


def shape(graphs: list[fdgen.OpenGraph]) -> list[str]:
    def figures(graph: fdgen.OpenGraph) -> tuple[float, ...]:
        flow, gadgets = fdgen.find_flow(graph.to_sparse()), np.count_nonzero(graph.labels[:, 0])
        return graph.n, 2 * graph.n_edges / graph.n, flow.depth, 100 * gadgets / graph.n, flow.correction.nnz / graph.n

    return [f"{mean:.1f}" for mean in np.mean(list(map(figures, graphs)), axis=0)]


def reduced_lines() -> Iterator[list[str]]:
    for gates in (500, 2000):
        raw, reduced = [], []
        for seed in range(DRAWS):
            random.seed(seed)
            diagram = pyzx.generate.cliffordT(QUBITS, gates)
            raw.append(fdgen.from_pyzx(diagram))
            pyzx.full_reduce(diagram)
            reduced.append(fdgen.from_pyzx(diagram))
        yield [f"pyzx, {gates:,} Clifford+T gates", *shape(reduced)]
        n, degree = round(np.mean([g.n for g in reduced])), np.mean([2 * g.n_edges / g.n for g in raw]).round(1)
        share = round(1 - (n - 2 * QUBITS) / np.mean([g.n - 2 * QUBITS for g in raw]), 2)
        for clifford in (share, 0.4):
            keys = {"family": "reduced", "degree": degree, "clifford": clifford}
            ours = [fdgen.generate(n, 2, QUBITS, QUBITS, seed, **keys) for seed in range(DRAWS)]
            yield [f"reduced, degree = {degree}, clifford = {clifford}", *shape(ours)]


def needing_pauli(family: str, d: int) -> str:
    graphs = (fdgen.generate(64, d, 4, 4, seed, family=family, pauli=0.3) for seed in range(200))
    return f"{np.mean([fdgen.find_flow(fdgen.planar_reading(graph)) is None for graph in graphs]):.0%}"


def main() -> None:
    header = ["graphs", "n", "degree", "depth", "gadgets, %", "sparse corrections a vertex"]
    shares = [[family, *(needing_pauli(family, d) for d in (2, 3, 5))] for family in ("dense", "sparse", "circuit")]
    parts = [
        "# Reduced and Pauli graphs",
        "Written by `python reports/scripts/families.py`.",
        "## The reduced family beside pyzx's `full_reduce`",
        f"Means of {DRAWS} graphs on {QUBITS} qubits. Under each pyzx line, the first has its degree and loses "
        "the same share of vertices.",
        Table(header, list(reduced_lines())).markdown(),
        "## Rows that need their Pauli vertices",
        "The share of 200 graphs with Pauli flow and no planar flow, at n = 64, four wires and `pauli = 0.3`.",
        Table(["family", "d = 2", "d = 3", "d = 5"], shares).markdown(),
    ]
    (Path(__file__).parents[1] / "reference/families.md").write_text("\n\n".join(parts) + "\n", "utf-8")


if __name__ == "__main__":
    main()
