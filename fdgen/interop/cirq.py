"""A pattern as a circuit of Cirq's, with its measurements and its corrections, for any d.

Cirq has no CZ for qudits, and controls a gate only by whether a condition holds. So a gate to the power of a level, or
of an outcome, is made of one gate for each bit of that number.
"""

import math
from collections.abc import Iterator
from functools import cache, cached_property
from typing import TYPE_CHECKING

import numpy as np

from fdgen.algebra import Array
from fdgen.algebra.compressed import SparseMatrix, as_scipy
from fdgen.computations.matrix import after_gate, check_memory
from fdgen.computations.pattern import Pattern, bra_of, check_is_pattern
from fdgen.finders.auto import AUTO
from fdgen.model.flow import held_correction
from fdgen.model.graph import weights_of
from fdgen.support.extras import require

if TYPE_CHECKING:
    import cirq

_BYTES_PER_ENTRY = 16


def to_cirq(pattern: Pattern) -> "cirq.Circuit":
    """Convert a pattern to a circuit of Cirq's that prepares, entangles, measures and corrects.

    Whatever the outcomes are, the state of the outputs is that of the inputs times `to_matrix(pattern)`, up to a phase.

    Parameters
    ----------
    pattern : Pattern
        A pattern of any d.

    Returns
    -------
    cirq.Circuit
        Vertex v is `cirq.LineQid(v, d)`, or at d = 2 `cirq.LineQubit(v)`. The inputs hold the input, and all others
        must start at the level 0. A measured vertex is left in the state of its outcome, whose key is "m" and the
        vertex's number.

    Raises
    ------
    InputError
        If `pattern` is no pattern, or its gates, which are matrices of d rows, would not fit in memory.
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
    check_is_pattern(pattern)
    cirq = require("cirq", "peers")
    graph = pattern.graph
    check_memory(graph.n * graph.d.bit_length() * graph.d**2 * _BYTES_PER_ENTRY, "this circuit")
    # A gate is not moved to an earlier moment, since a simulator would then hold more qudits at once.
    return cirq.Circuit(_Writer(pattern).operations(), strategy=cirq.InsertStrategy.INLINE)


class _Writer:
    """A vertex gets its edges, and then its corrections, only when it is about to be measured."""

    def __init__(self, pattern: Pattern) -> None:
        self._cirq = require("cirq", "peers")
        self._pattern = pattern
        self._graph = graph = pattern.graph.to_sparse()
        self._d = d = graph.d
        self._qudits = self._cirq.LineQubit.range(graph.n) if d == 2 else self._cirq.LineQid.range(graph.n, dimension=d)
        # Each power of two below d, with the numbers that have that bit.
        self._bits = {2**bit: [m for m in range(d) if m >> bit & 1] for bit in range((d - 1).bit_length())}
        self._pauli_gate = cache(self._new_pauli_gate)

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
            yield self._end_gate(self._pattern.input_gates.get(vertex), vertex)
        for vertex in self._order:
            yield from self._finish(vertex)
            yield self._gate(self._basis(vertex), "basis").on(self._qudits[vertex])
            yield self._cirq.measure(self._qudits[vertex], key=f"m{vertex}")
        for vertex in graph.outputs:
            yield from self._finish(vertex)
            if vertex in self._pattern.output_gates:
                yield self._end_gate(self._pattern.output_gates[vertex], vertex)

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

    @cached_property
    def _fourier(self) -> "cirq.Gate":
        return self._cirq.H if self._d == 2 else self._gate(after_gate(np.eye(self._d), np.zeros((2, self._d))), "F")

    def _basis(self, vertex: int) -> Array:
        """Row m is the desired outcome, times the m-th power of what the vertex's correction leaves on it."""
        shift = self._pauli_matrix(*divmod(int(self._by_products[vertex, vertex]), self._d))
        rows = [bra_of(self._pattern, vertex)]
        while len(rows) < self._d:
            rows.append(rows[-1] @ shift)
        return np.array(rows)

    def _end_gate(self, rows: Array | None, vertex: int) -> "cirq.Operation":
        """Without a gate it is the identity, so that an idle wire is in the circuit too."""
        qudit = self._qudits[vertex]
        if rows is None:
            return self._cirq.IdentityGate(qid_shape=(self._d,)).on(qudit)
        return self._gate(after_gate(np.eye(self._d), rows), "gate").on(qudit)

    def _new_pauli_gate(self, x: int, z: int) -> "cirq.Gate":
        if self._d == 2:
            return {(1, 0): self._cirq.X, (1, 1): self._cirq.Y, (0, 1): self._cirq.Z}[x, z]
        name = " ".join(f"{letter}^{exponent}" for letter, exponent in (("X", x), ("Z", z)) if exponent)
        return self._gate(self._pauli_matrix(x, z), name)

    def _pauli_matrix(self, x: int, z: int) -> Array:
        clock = np.exp(1j * math.tau * (z * np.arange(self._d) % self._d) / self._d)
        return np.roll(np.diag(clock), x, axis=0)

    def _gate(self, matrix: Array, name: str) -> "cirq.Gate":
        return self._cirq.MatrixGate(matrix, name=name, qid_shape=(self._d,))


def _entries_of_row(matrix: SparseMatrix, row: int) -> Iterator[tuple[int, int]]:
    places = slice(*matrix.indptr[row : row + 2])
    return zip(matrix.indices[places].tolist(), matrix.data[places].tolist(), strict=True)
