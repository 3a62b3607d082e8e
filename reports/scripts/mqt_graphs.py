"""Write the graphs of MQT Bench circuits, raw and reduced, for the study real-circuits. Needs the `studies` extra."""

import tempfile
from pathlib import Path

import pyzx
from mqt.bench import BenchmarkLevel, get_benchmark
from qiskit import qasm2, transpile

import fdgen

QUBITS = {"ghz": 32, "wstate": 24, "qft": 16, "qpeexact": 12, "vqe_real_amp": 16, "cdkm_ripple_carry_adder": 20}


def main() -> None:
    folder = Path("datasets/mqt-graphs")
    folder.mkdir(parents=True, exist_ok=True)
    for name, qubits in QUBITS.items():
        circuit = get_benchmark(name, BenchmarkLevel.INDEP, qubits).remove_final_measurements(inplace=False)
        # Gates that pyzx reads too.
        text = qasm2.dumps(transpile(circuit, basis_gates=["h", "rz", "cx", "cz"], seed_transpiler=0))
        with tempfile.TemporaryDirectory() as scratch:
            (path := Path(scratch, "circuit.qasm")).write_text(text, "utf-8")
            raw = fdgen.load_graph(path)
        diagram = pyzx.Circuit.from_qasm(text).to_graph()
        pyzx.full_reduce(diagram)
        for form, graph in {"raw": raw, "reduced": fdgen.from_pyzx(diagram)}.items():
            fdgen.save_graph(graph, folder / f"{name}-{form}.json")
            print(name, form, graph)


if __name__ == "__main__":
    main()
