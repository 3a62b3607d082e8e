"""Write the datasets mqt-raw and mqt-reduced, on which the ladder's models are tested. Needs the `studies` extra.

Each has the graphs of MQT Bench circuits as fdgen's importer gives them. All of those have flow, so each is followed by
a copy that has lost its flow by one small change, as with `negatives = "changed"`.
"""

from collections.abc import Iterator

from mqt_graphs import imported_graphs

import fdgen
from fdgen.algebra.streams import new_stream
from fdgen.generators.changed import make_negative

ALGORITHMS = (
    *("bv", "cdkm_ripple_carry_adder", "dj", "draper_qft_adder", "full_adder", "ghz", "modular_adder"),
    *("qaoa", "qft", "qnn", "qpeexact", "vqe_real_amp", "vqe_su2", "vqe_two_local", "wstate"),
)
QUBITS = (4, 6, 8, 10, 12)
LARGEST_N = 512


def pairs(graphs: dict[str, fdgen.Graph]) -> Iterator[fdgen.Graph]:
    seen = set()
    for name, graph in graphs.items():
        fingerprint = fdgen.fingerprint(graph)
        if graph.n > LARGEST_N or fingerprint in seen:
            continue
        seen.add(fingerprint)
        yield graph
        yield make_negative(graph, new_stream(name), is_dense=False)


def main() -> None:
    circuits = {f"{name}-{qubits}": imported_graphs(name, qubits) for name in ALGORITHMS for qubits in QUBITS}
    for form in ("raw", "reduced"):
        graphs = {name: forms[form] for name, forms in circuits.items()}
        print(fdgen.write_dataset(pairs(graphs), f"datasets/mqt-{form}", split="test", overwrite=True))


if __name__ == "__main__":
    main()
