"""A circuit as one of Cirq's, for any d; and a pattern as one, with its measurements and its corrections.

Cirq has no CZ for qudits, and controls a gate only by whether a condition holds. So a gate to the power of a level, or
of an outcome, is made of one gate for each bit of that number.
"""

import math
from collections.abc import Iterator
from functools import cache
from typing import TYPE_CHECKING

import numpy as np

from fdgen.algebra import Array
from fdgen.algebra.compressed import SparseMatrix, as_scipy
from fdgen.computations.circuit import Circuit, Gate
from fdgen.computations.folding import gates_of_rows
from fdgen.computations.pattern import Pattern, bra_of, check_is_pattern
from fdgen.finders.auto import AUTO
from fdgen.model.flow import held_correction
from fdgen.model.graph import weights_of
from fdgen.support.extras import require
from fdgen.support.machine import check_memory

if TYPE_CHECKING:
    import cirq

_BYTES_PER_ENTRY = 16


def to_cirq(pattern: Pattern | Circuit) -> "cirq.Circuit":
    """Convert a circuit or a pattern to a circuit of Cirq's.

    That of a pattern prepares, entangles, measures and corrects. Whatever the outcomes are, the state of the outputs is
    that of the inputs times `to_matrix(pattern)`, up to a phase.

    Parameters
    ----------
    pattern : Pattern or Circuit
        It may have any d.

    Returns
    -------
    cirq.Circuit
        Wire or vertex v is `cirq.LineQid(v, d)`, or at d = 2 `cirq.LineQubit(v)`. The inputs hold the input, and all
        others must start at the level 0. A measured vertex is left in the state of its outcome, whose key is "m" and
        the vertex's number.

    Raises
    ------
    InputError
        If `pattern` is neither of those, or its gates, which are matrices, would not fit in memory.
    MissingExtraError
        If the extra `peers` is not installed.

    Examples
    --------
    A wire of two qutrits takes the level 0 to an even sum of all three.

    >>> import cirq
    >>> import fdgen
    >>> wire = fdgen.OpenGraph([[0, 1], [1, 0]], inputs=[0], outputs=[1], labels={0: (0, 1)}, d=3)
    >>> result = cirq.Simulator().simulate(fdgen.to_cirq(fdgen.Pattern(wire, [[0, 0, 0], [0, 0, 0]])))
    >>> (outcome,) = result.measurements["m0"]
    >>> [f"{abs(amplitude) ** 2:.3f}" for amplitude in result.final_state_vector.reshape(3, 3)[outcome]]
    ['0.333', '0.333', '0.333']
    """
    cirq = require("cirq", "peers")
    if isinstance(pattern, Circuit):
        return cirq.Circuit(_operations_of(pattern))
    check_is_pattern(pattern)
    graph = pattern.graph
    check_memory(graph.n * graph.d.bit_length() * graph.d**2 * _BYTES_PER_ENTRY, "this circuit")
    # A gate is not moved to an earlier moment, since a simulator would then hold more qudits at once.
    return cirq.Circuit(_Writer(pattern).operations(), strategy=cirq.InsertStrategy.INLINE)


def _qudits(count: int, d: int) -> list["cirq.Qid"]:
    cirq = require("cirq", "peers")
    return list(cirq.LineQubit.range(count) if d == 2 else cirq.LineQid.range(count, dimension=d))


def _operations_of(circuit: Circuit) -> Iterator["cirq.Operation"]:
    d = circuit.d
    kinds = {gate._replace(wires=()) for gate in circuit.gates}
    check_memory(_BYTES_PER_ENTRY * sum(d**4 if kind.name == "sum" else d**2 for kind in kinds), "this circuit")
    cirq_gates = {kind: _cirq_gate(kind, d) for kind in kinds}
    qudits = _qudits(circuit.wires, d)
    for idle in set(range(circuit.wires)).difference(*(gate.wires for gate in circuit.gates)):
        yield _identity(d).on(qudits[idle])
    for gate in circuit.gates:
        yield cirq_gates[gate._replace(wires=())].on(*(qudits[wire] for wire in gate.wires))


def _identity(d: int) -> "cirq.Gate":
    """It keeps an idle wire in the circuit."""
    return require("cirq", "peers").IdentityGate(qid_shape=(d,))


def _cirq_gate(gate: Gate, d: int) -> "cirq.Gate":
    cirq = require("cirq", "peers")
    if d > 2:
        name = gate.name if gate.power == 1 else f"{gate.name}^{gate.power}"
        return cirq.MatrixGate(_matrix_of(gate, d), name=name, qid_shape=(d, d) if gate.name == "sum" else (d,))
    if gate.name == "phases":
        return cirq.Z ** ((gate.angles[1] - gate.angles[0]) / math.pi)
    named = {"fourier": cirq.H, "shift": cirq.X, "clock": cirq.Z, "shear": cirq.S, "sum": cirq.CNOT}
    return named[gate.name] ** gate.power


def _matrix_of(gate: Gate, d: int) -> Array:
    levels = np.arange(d)
    roots = np.exp(1j * math.tau * levels / d)
    match gate.name:
        case "fourier":
            matrix = roots[gate.power * np.outer(levels, levels) % d] / math.sqrt(d)
        case "shift":
            matrix = np.roll(np.eye(d), gate.power, axis=0)
        case "clock":
            matrix = np.diag(roots[gate.power * levels % d])
        case "shear":
            matrix = np.diag(roots[gate.power * pow(2, -1, d) % d * levels**2 % d])
        case "phases":
            matrix = np.diag(np.exp(1j * np.array(gate.angles)))
        case "sum":
            control, target = np.divmod(np.arange(d * d), d)
            matrix = np.eye(d * d)[:, control * d + (target + gate.power * control) % d]
    return np.asarray(matrix, complex)


class _Writer:
    """A vertex gets its edges, and then its corrections, only when it is about to be measured."""

    def __init__(self, pattern: Pattern) -> None:
        self._cirq = require("cirq", "peers")
        self._pattern = pattern
        self._graph = graph = pattern.graph.to_sparse()
        self._d = d = graph.d
        self._qudits = _qudits(graph.n, d)
        # Each power of two below d, with the numbers that have that bit.
        self._bits = {2**bit: [m for m in range(d) if m >> bit & 1] for bit in range((d - 1).bit_length())}
        self._pauli_gate = cache(self._new_pauli_gate)
        self._fourier = _cirq_gate(Gate("fourier", ()), d)

        flow = AUTO.find(graph)  # The corrections of a sparse flow are short.
        assert flow is not None
        self._order = [vertex for layer in flow.layers for vertex in layer]
        self._adjacency = as_scipy(weights_of(graph).compressed(), graph.n).astype(np.int64)
        x_parts = held_correction(flow).astype(np.int64)
        z_parts = self._adjacency @ x_parts
        z_parts.data %= d
        # Entry [u, v] is d x + z, where the correction of v leaves X^x Z^z on u.
        self._by_products = (d * x_parts + z_parts).tocsr()
        self._prepared = set(graph.inputs)
        self._finished: set[int] = set()

    def operations(self) -> Iterator["cirq.Operation"]:
        graph = self._graph
        for vertex in graph.inputs:
            yield _identity(self._d).on(self._qudits[vertex])
            yield from self._end_gate(self._pattern.input_gates, vertex)
        for vertex in self._order:
            yield from self._finish(vertex)
            yield self._gate(self._basis(vertex), "basis").on(self._qudits[vertex])
            yield self._cirq.measure(self._qudits[vertex], key=f"m{vertex}")
        for vertex in graph.outputs:
            yield from self._finish(vertex)
            yield from self._end_gate(self._pattern.output_gates, vertex)

    def _finish(self, vertex: int) -> Iterator["cirq.Operation"]:
        """Add the edges that the vertex still lacks, and then the by-products of the vertices measured so far."""
        yield from self._prepare(vertex)
        qudit = self._qudits[vertex]
        for neighbour, weight in _entries_of_row(self._adjacency, vertex):
            if neighbour not in self._finished:
                yield from self._prepare(neighbour)
                for bit, levels in self._bits.items():
                    clock = self._pauli_gate(0, weight * bit % self._d).on(self._qudits[neighbour])
                    yield clock.controlled_by(qudit, control_values=[levels])
        sympy = require("sympy", "peers")
        for measured, by_product in _entries_of_row(self._by_products, vertex):
            # What a later vertex leaves on a Pauli vertex is only a phase.
            if measured in self._finished:
                x, z = divmod(by_product, self._d)
                for bit, outcomes in self._bits.items():
                    has_bit = sympy.Or(*(sympy.Eq(sympy.Symbol(f"m{measured}"), outcome) for outcome in outcomes))
                    correction = self._pauli_gate(x * bit % self._d, z * bit % self._d).on(qudit)
                    yield correction.with_classical_controls(has_bit)
        self._finished.add(vertex)

    def _prepare(self, vertex: int) -> Iterator["cirq.Operation"]:
        if vertex not in self._prepared:
            self._prepared.add(vertex)
            yield self._fourier.on(self._qudits[vertex])

    def _basis(self, vertex: int) -> Array:
        """Row m is the desired outcome, times the m-th power of what the vertex's correction leaves on it."""
        shift = self._pauli_matrix(*divmod(int(self._by_products[vertex, vertex]), self._d))
        rows = [bra_of(self._pattern, vertex)]
        while len(rows) < self._d:
            rows.append(rows[-1] @ shift)
        return np.array(rows)

    def _end_gate(self, rows_by_vertex: dict[int, Array], vertex: int) -> Iterator["cirq.Operation"]:
        for gate in gates_of_rows(rows_by_vertex.get(vertex, ()), vertex):
            yield _cirq_gate(gate, self._d).on(self._qudits[vertex])

    def _new_pauli_gate(self, x: int, z: int) -> "cirq.Gate":
        if self._d == 2:
            return {(1, 0): self._cirq.X, (1, 1): self._cirq.Y, (0, 1): self._cirq.Z}[x, z]
        name = " ".join(f"{letter}^{exponent}" for letter, exponent in (("X", x), ("Z", z)) if exponent)
        return self._gate(self._pauli_matrix(x, z), name)

    def _pauli_matrix(self, x: int, z: int) -> Array:
        return np.roll(_matrix_of(Gate("clock", (), z), self._d), x, axis=0)

    def _gate(self, matrix: Array, name: str) -> "cirq.Gate":
        return self._cirq.MatrixGate(matrix, name=name, qid_shape=(self._d,))


def _entries_of_row(matrix: SparseMatrix, row: int) -> Iterator[tuple[int, int]]:
    places = slice(*matrix.indptr[row : row + 2])
    return zip(matrix.indices[places].tolist(), matrix.data[places].tolist(), strict=True)
