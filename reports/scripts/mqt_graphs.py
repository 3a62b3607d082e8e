"""Write the graphs of MQT Bench circuits, raw and reduced, for the study real-circuits. Needs the `studies` extra."""

import tempfile
from pathlib import Path

from mqt.bench import BenchmarkLevel, get_benchmark
from qiskit import qasm2

import fdgen

QUBITS = {"ghz": 32, "wstate": 24, "qft": 16, "qpeexact": 12, "vqe_real_amp": 16, "cdkm_ripple_carry_adder": 20}


def main() -> None:
    folder = Path("datasets/mqt-graphs")
    folder.mkdir(parents=True, exist_ok=True)
    for name, qubits in QUBITS.items():
        circuit = get_benchmark(name, BenchmarkLevel.INDEP, qubits).remove_final_measurements(inplace=False)
        with tempfile.TemporaryDirectory() as scratch:
            qasm2.dump(circuit, path := Path(scratch, "circuit.qasm"))
            graphs = {"raw": fdgen.load_graph(path), "reduced": fdgen.load_graph(path, reduce=True)}
        for form, graph in graphs.items():
            fdgen.save_graph(graph, folder / f"{name}-{form}.json")
            print(name, form, graph)


if __name__ == "__main__":
    main()
