"""Write the graphs of three random 2,000-gate Clifford+T circuits on 64 qubits, for the study targets-circuits."""

import random
from pathlib import Path

import pyzx

import fdgen


def main() -> None:
    folder = Path("datasets/circuit-graphs")
    folder.mkdir(parents=True, exist_ok=True)
    for seed in range(3):
        random.seed(seed)
        diagram = pyzx.generate.cliffordT(64, 2000)
        pyzx.to_graph_like(diagram)
        fdgen.save_graph(fdgen.from_pyzx(diagram), folder / f"circuit-{seed}.json")


if __name__ == "__main__":
    main()
