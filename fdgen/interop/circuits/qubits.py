"""From a qubit circuit to its graph: the one that pyzx gets by fusing spiders, with the same names."""

import itertools
import math
from collections import defaultdict
from collections.abc import Iterator
from fractions import Fraction
from functools import lru_cache
from typing import Any

from fdgen.interop.circuits.calls import Step
from fdgen.interop.circuits.library import rotations_of
from fdgen.interop.circuits.qasm import Circuit
from fdgen.interop.circuits.rotations import Gate, lowered
from fdgen.interop.circuits.wires import Wires
from fdgen.model.graph import Graph
from fdgen.support.extras import require

_LARGEST_DENOMINATOR = 2**20  # pyzx's own.
_ADJOINTS = ("sdg", "tdg", "sxdg")


@lru_cache(maxsize=4096)
def _half_turns(angle: float) -> Fraction:
    return Fraction(angle / math.pi).limit_denominator(_LARGEST_DENOMINATOR)


def _named_gates(step: Step, table: dict[str, Any]) -> Iterator[Gate]:
    if isinstance(step, Gate) and step.name in table:
        yield step
    else:
        yield from itertools.chain.from_iterable(map(lowered, rotations_of(step)))


def basic_gates(circuit: Circuit) -> Iterator[Any]:
    """The circuit in pyzx's phase gates, Hadamards, CNOTs and CZs."""
    table = require("pyzx", "peers").gates.qasm_gate_table
    for name, angles, qubits in (gate for step in circuit.steps for gate in _named_gates(step, table)):
        options = {"adjoint": True} if name in _ADJOINTS else {}
        wires = (circuit.wires[qubit] for qubit in qubits)
        yield from table[name](*wires, *map(_half_turns, angles), **options).to_basic_gates()


def pyzx_circuit(circuit: Circuit) -> Any:
    result = require("pyzx", "peers").Circuit(len(circuit.wires))
    result.gates = list(basic_gates(circuit))
    return result


def qubit_graph(circuit: Circuit, pauli: bool) -> Graph:
    """A run of spiders of one colour is a vertex, named by the number that pyzx gives the first of them."""
    kinds, count = require("pyzx", "peers").gates, len(circuit.wires)
    wires, is_x, numbers = Wires(count, 2), [False] * count, itertools.count(count)
    phases: dict[int, Any] = defaultdict(int)

    def spider(wire: int, x_spider: bool, after_hadamard: bool = False) -> int:
        number, end = next(numbers), wires.ends[wire]
        is_new, is_x[wire] = is_x[wire] ^ x_spider ^ after_hadamard, x_spider
        return wires.lengthen(wire, number) if end is None or is_new else end

    for gate in basic_gates(circuit):
        target = spider(gate.target, isinstance(gate, kinds.XPhase | kinds.CNOT), isinstance(gate, kinds.HAD))
        if isinstance(gate, kinds.CNOT | kinds.CZ):
            control = spider(gate.control, False)
            wires.join(target, control)
            phases.setdefault(control, 0)
        phases[target] += getattr(gate, "phase", 0)
    for wire in range(count):
        if wires.ends[wire] is None:
            wires.lengthen(wire, wire)
    return wires.graph({v: (1, int(2 * phase) % 2) for v, phase in phases.items() if 2 * phase % 1 == 0}, pauli)
