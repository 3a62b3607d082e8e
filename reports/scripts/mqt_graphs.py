"""Write the graphs of MQT Bench circuits, raw and reduced, for the study real-circuits. Needs the `studies` extra.

Each circuit goes to fdgen's importer just as MQT Bench gives it, so these are the graphs that a user would get.
"""

import tempfile
from pathlib import Path

from mqt.bench import BenchmarkLevel, get_benchmark
from qiskit import qasm2

import fdgen

QUBITS = {"ghz": 32, "wstate": 24, "qft": 16, "qpeexact": 12, "vqe_real_amp": 16, "cdkm_ripple_carry_adder": 20}


def imported_graphs(name: str, qubits: int) -> dict[str, fdgen.Graph]:
    """The circuit's graph as it is, and after pyzx has reduced it."""
    circuit = get_benchmark(name, BenchmarkLevel.INDEP, qubits)
    with tempfile.TemporaryDirectory() as scratch:
        path = Path(scratch, "circuit.qasm")
        qasm2.dump(circuit, path)
        return {"raw": fdgen.load_graph(path), "reduced": fdgen.load_graph(path, reduce=True)}


def main() -> None:
    folder = Path("datasets/mqt-graphs")
    folder.mkdir(parents=True, exist_ok=True)
    for name, qubits in QUBITS.items():
        for form, graph in imported_graphs(name, qubits).items():
            fdgen.save_graph(graph, folder / f"{name}-{form}.json")
            print(name, form, graph)


if __name__ == "__main__":
    main()
