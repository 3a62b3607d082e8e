"""How fast a long, flat OpenQASM file is read, against the reader of Qiskit, which wrote it."""

import random
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

import fdgen
from fdgen.support.text import human_bytes

from .measuring import Line, paired_ratio, time_of

if TYPE_CHECKING:
    from qiskit import QuantumCircuit


def flat_files(scratch: Path) -> Iterator[Line]:
    from qiskit import qasm2

    for name, circuit in _circuits().items():
        path = scratch / "circuit.qasm"
        qasm2.dump(circuit, path)
        ours = partial(fdgen.load_graph, path)
        theirs = partial(qasm2.load, path, custom_instructions=qasm2.LEGACY_CUSTOM_INSTRUCTIONS)
        ours()  # The first call imports libraries.
        yield Line(
            f"`load_graph` on {human_bytes(path.stat().st_size)} of OpenQASM, {name}: its time over `qasm2.load`'s",
            paired_ratio(numerator=partial(time_of, ours), denominator=partial(time_of, theirs), pairs=7),
        )


def _circuits() -> dict[str, "QuantumCircuit"]:
    from qiskit import QuantumCircuit, transpile
    from qiskit.circuit.random import random_circuit
    from qiskit.synthesis import synth_qft_full

    draws = random.Random(1)
    clifford_t = QuantumCircuit(64)
    for _ in range(90_000):
        gate = draws.choice(["h", "s", "t", "tdg", "cx", "cx"])
        qubits = draws.sample(range(64), 2 if gate == "cx" else 1)
        getattr(clifford_t, gate)(*qubits)
    random_gates = random_circuit(40, 700, max_operands=2, seed=1)
    return {
        "random Clifford+T": clifford_t,
        "a Fourier transform": transpile(
            synth_qft_full(185), basis_gates=["rz", "sx", "x", "cx"], optimization_level=0
        ),
        "random angles": transpile(random_gates, basis_gates=["u3", "cx"], optimization_level=1),
    }
