"""From a qubit circuit to its graph: the one that pyzx gets by fusing spiders, with the same names."""

from collections import defaultdict
from fractions import Fraction

from fdgen.formats.circuit_circuits_wires import Label, Wires
from fdgen.formats.gates_gates_rotations import Circuit, Gate
from fdgen.formats.parsing import quarter_turns
from fdgen.formats.qubit_graph_gates_cutting import Kind, Phase, gates_known_to_pyzx, pieces_of, shape_of
from fdgen.model.graph import Graph
from fdgen.model.graph_graph_arguments import AXES
from fdgen.model.weights_graph_limits import MAX_VERTICES


def qubit_graph(circuit: Circuit, pauli: bool) -> Graph:
    """A run of spiders of one colour is a vertex, named by the number that pyzx gives the first of them."""
    spiders = _Spiders(len(circuit.inputs))
    for gate in gates_known_to_pyzx(circuit.steps):
        spiders.add(gate)
    wires = spiders.wires
    for place, qubit in enumerate(circuit.inputs):
        if qubit not in wires.ends:
            wires.lengthen(qubit, name=place)
    axes = spiders.pauli_axes() if wires.has_pauli_reading(pauli) else {}
    return wires.graph(circuit.inputs, circuit.outputs, axes=axes, pauli=pauli)


class _Spiders:
    """Places the spiders of each gate, and fuses each with the one before it where their colours agree."""

    def __init__(self, qubits: int) -> None:
        self.wires = Wires(d=2)
        self._end_is_x = [False] * qubits
        self._next_name = qubits  # pyzx numbers the inputs first.
        # Each gate, with the vertex that each of its pieces went to. Exact phases are slow to work out, and a large
        # graph has no use for them, so that is left until they are asked for.
        self._placed: list[tuple[Gate, list[int]]] = []

    def add(self, gate: Gate) -> None:
        targets = []
        for piece in shape_of(gate.name, gate.angles):
            kind = piece.kind
            is_x = kind is Kind.X_PHASE or kind is Kind.CNOT
            target = self._spider(gate.qubits[piece.target], is_x, after_hadamard=kind is Kind.HADAMARD)
            if piece.control is not None:
                control = self._spider(gate.qubits[piece.control], is_x=False, after_hadamard=False)
                self.wires.join(target, control)
            targets.append(target)
        if len(self.wires) <= MAX_VERTICES:
            self._placed.append((gate, targets))

    def pauli_axes(self) -> dict[int, Label]:
        phases_by_vertex: defaultdict[int, list[Phase]] = defaultdict(list)
        for gate, targets in self._placed:
            for piece, target in zip(pieces_of(gate.name, gate.angles), targets, strict=True):
                if piece.phase is not None:
                    phases_by_vertex[target].append(piece.phase)
        axes = {}
        for vertex in range(len(self.wires)):
            turns = _quarter_turns(phases_by_vertex[vertex])
            if turns is not None:
                axes[vertex] = AXES["Y" if turns % 2 else "X"]
        return axes

    def _spider(self, qubit: int, is_x: bool, after_hadamard: bool) -> int:
        name = self._next_name
        self._next_name += 1
        changes_colour = self._end_is_x[qubit] != is_x
        self._end_is_x[qubit] = is_x
        end = self.wires.ends.get(qubit)
        # A Hadamard and a change of colour cancel.
        if end is None or changes_colour != after_hadamard:
            return self.wires.lengthen(qubit, name=name)
        return end


def _quarter_turns(phases: list[Phase]) -> int | None:
    numbers = [phase for phase in phases if isinstance(phase, Fraction | int)]
    polynomials = [phase for phase in phases if not isinstance(phase, Fraction | int)]
    if polynomials:
        total = sum(polynomials[1:], polynomials[0])
        if total.free_vars():
            return None
        numbers += [constant for constant, _ in total.terms]
    return quarter_turns([Fraction(number) for number in numbers])
