"""What circuits of all formats share.

- Limits on how large a circuit may be, and on how long a program may run before it has given one.
- Read-out. Only a circuit that is unitary up to its final measurements has a graph, and `ReadOut` tells which are.
- The graph, which `Wires` grows along the circuit's wires. Each vertex is corrected by the next one on its wire.
"""

import contextlib
import sys
from array import array
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from fdgen.algebra.compressed import symmetric
from fdgen.algebra.fields import element_dtype
from fdgen.errors import InputError
from fdgen.formats.names import Label
from fdgen.model.graph import Graph, SparseGraph, dense_if_it_fits
from fdgen.model.vertices import read_as
from fdgen.model.weights import MAX_SPARSE_VERTICES, MAX_VERTICES, check_pauli_size, check_sparse_size
from fdgen.support.extras import SharedSetting

MAX_WIRES = 2**16
_MAX_GATES = 2**22
# A step is a statement, an operator, an argument, a turn of a loop, a gate, or a bit or array element that is handled.
_MAX_STEPS = 2**25
# For work whose length is not known ahead: a `while` loop or a call of a subroutine, with all that it runs.
_MAX_OPEN_ENDED_STEPS = 2**19
# For gates and subroutines that call each other.
_MAX_CALL_DEPTH = 400

# A loop that has run this long is refused if it would pass a limit at the pace that it has kept.
_STEPS_BEFORE_PACE_COUNTS = 2**17
_STEPS_BETWEEN_CHECKS = 2**12
# A call in a program takes this many frames of Python's stack, with a few blocks around it.
_FRAMES_FOR_A_CALL = 30

ONLY_UNITARY = "only a circuit that is unitary up to its final read-out has a graph"

_ON_A_WIRE: Label = (0, 1)
_GADGET: Label = (1, 0)


# Limits


def check_wires(count: int) -> None:
    if count > MAX_WIRES:
        raise InputError(f"a circuit may have at most {MAX_WIRES:,} qubits or qudits")


def check_gates(count: float) -> None:
    if count > _MAX_GATES:
        raise InputError(f"a circuit may expand to at most {_MAX_GATES:,} gates")


def check_statements(count: int) -> None:
    """For a count that is taken before a file is parsed, so that a huge one is refused at once."""
    if count > 2 * _MAX_GATES:
        raise InputError(f"a circuit may have at most {2 * _MAX_GATES:,} statements and {_MAX_GATES:,} gates")


def check_depth(depth: int) -> None:
    if depth > _MAX_CALL_DEPTH:
        raise InputError(f"gates and subroutines may call each other at most {_MAX_CALL_DEPTH} deep")


@contextlib.contextmanager
def _deep_stack() -> Iterator[None]:
    usual = sys.getrecursionlimit()
    sys.setrecursionlimit(max(usual, _MAX_CALL_DEPTH * _FRAMES_FOR_A_CALL))
    try:
        yield
    finally:
        sys.setrecursionlimit(usual)


# Within it, Python's stack may grow as deep as a program's calls need.
room_for_calls = SharedSetting(_deep_stack)


@dataclass
class Pace:
    """How far a loop of known length has come, and what had been spent before it began."""

    turns: int
    steps_before: int
    gates_before: int
    turns_begun: int = 0


class Budget:
    """Counts the steps and gates of a running program, and stops it at the limits."""

    def __init__(self) -> None:
        self._steps = 0
        self._gates = 0
        self._next_check = _STEPS_BETWEEN_CHECKS
        self._loops: list[Pace] = []
        self._open_ended_since: int | None = None

    def spend_steps(self, count: int = 1) -> None:
        self._steps += count
        if self._steps >= self._next_check:
            self._check()

    def spend_gates(self, count: int) -> None:
        """Call this before the gates are made."""
        self._gates += count
        check_gates(self._gates)
        self.spend_steps(count)

    @contextlib.contextmanager
    def loop(self, turns: int) -> Iterator[Pace]:
        """Around a loop of known length. The caller counts `turns_begun`."""
        pace = Pace(turns=min(turns, _MAX_STEPS + 1), steps_before=self._steps, gates_before=self._gates)
        self._loops.append(pace)
        try:
            yield pace
        finally:
            self._loops.pop()

    @contextlib.contextmanager
    def open_ended(self) -> Iterator[None]:
        """Around a `while` loop or a call. Those inside it share its allowance."""
        outer = self._open_ended_since
        if outer is None:
            self._open_ended_since = self._steps
        try:
            yield
        finally:
            self._open_ended_since = outer

    def _check(self) -> None:
        self._next_check = self._steps + _STEPS_BETWEEN_CHECKS
        _check_steps(self._steps)
        if self._open_ended_since is not None and self._steps - self._open_ended_since > _MAX_OPEN_ENDED_STEPS:
            raise InputError(
                f"a `while` loop or a call of a subroutine may take at most {_MAX_OPEN_ENDED_STEPS:,} steps and gates"
            )
        for pace in self._loops:
            steps_so_far = self._steps - pace.steps_before
            if steps_so_far >= _STEPS_BEFORE_PACE_COUNTS:
                growth = pace.turns / max(pace.turns_begun, 1)
                check_gates(pace.gates_before + (self._gates - pace.gates_before) * growth)
                _check_steps(pace.steps_before + steps_so_far * growth)


def _check_steps(count: float) -> None:
    if count > _MAX_STEPS:
        raise InputError(f"a program may take at most {_MAX_STEPS:,} steps to give its gates")


# Read-out


class ReadOut:
    """Tells a final measurement from a mid-circuit one, and a first reset from a later one."""

    def __init__(self, unit: str = "line") -> None:
        self._unit = unit  # What the places of measurements count: lines of a file, or gates of a list.
        self._last_gate_is_flip: dict[int, bool] = {}
        self._first_measured_at: dict[int, int] = {}

    def gate(self, wires: Iterable[int]) -> None:
        for wire in wires:
            if wire in self._first_measured_at:
                raise InputError(f"a gate follows the mid-circuit measurement of {self._place(wire)}; {ONLY_UNITARY}")
            self._last_gate_is_flip[wire] = False

    def flip(self, wires: Iterable[int]) -> None:
        """An X gate. Cirq inverts an outcome by one X before the measurement and one after, which is still read-out."""
        for wire in wires:
            if not self._last_gate_is_flip.get(wire):
                self.gate([wire])
                self._last_gate_is_flip[wire] = True

    def measure(self, wires: Iterable[int], place: int) -> None:
        for wire in wires:
            self._first_measured_at.setdefault(wire, place)

    def reset(self, wires: Iterable[int]) -> None:
        for wire in wires:
            if wire in self._first_measured_at:
                raise InputError(f"a mid-circuit reset follows the measurement of {self._place(wire)}; {ONLY_UNITARY}")
            if wire in self._last_gate_is_flip:
                raise InputError(f"a mid-circuit reset; {ONLY_UNITARY}")

    def refusal_of_condition(self) -> InputError:
        """For a format whose conditions can only test what was measured."""
        latest = max(self._first_measured_at.values(), default=None)
        cause = "" if latest is None else f" follows the measurement of {self._unit} {latest}"
        return InputError(f"a condition (`if`){cause}; {ONLY_UNITARY}")

    def _place(self, wire: int) -> str:
        return f"{self._unit} {self._first_measured_at[wire]}"


# Growing the graph


class Wires:
    """Vertices are numbered as they are added. `ends` has the latest one of each wire that has any."""

    def __init__(self, d: int) -> None:
        self.d = d
        self.ends: dict[int, int] = {}
        self.gadgets: list[int] = []
        self._starts: dict[int, int] = {}
        self._names: list[int] = []
        self._edges = array("q")  # Two ends and a weight for each. Those between one pair add up.

    def __len__(self) -> int:
        return len(self._names)

    def lengthen(self, wire: int, *, name: int, weight: int = 1) -> int:
        """A new end for the wire. Measuring the old one applies the Fourier transform |x> → Σ ω^(weight·xy) |y>."""
        vertex = self._add_vertex(name)
        if wire in self.ends:
            self.join(self.ends[wire], vertex, weight)
        else:
            self._starts[wire] = vertex
        self.ends[wire] = vertex
        return vertex

    def add_gadget(self, *, name: int) -> int:
        """A Z-like vertex. Measuring it applies a phase that depends on the weighted sum of its neighbours."""
        vertex = self._add_vertex(name)
        self.gadgets.append(vertex)
        return vertex

    def join(self, first: int, second: int, weight: int = 1) -> None:
        self._edges.extend((first, second, weight))

    def has_pauli_reading(self, pauli: bool) -> bool:
        """Whether `graph` has a use for axes. If `pauli` asks for them and the graph is too large, this raises."""
        if pauli:
            check_pauli_size(len(self))
        return len(self) <= MAX_VERTICES

    def graph(self, inputs: Iterable[int], outputs: Iterable[int], *, axes: Mapping[int, Label], pauli: bool) -> Graph:
        """`inputs` and `outputs` list wires. `axes` has the label of each vertex whose measurement is a Pauli one."""
        n = len(self)
        output_vertices = [self.ends[wire] for wire in outputs]
        labels = np.tile(_ON_A_WIRE, (n, 1))
        labels[self.gadgets] = _GADGET
        sparse = SparseGraph(
            symmetric(n, *self._summed_edges()),
            [self._starts[wire] for wire in inputs],
            output_vertices,
            labels,
            self.d,
            names=None if self._names == list(range(n)) else self._names,
        )
        unmeasured = set(output_vertices)
        measured_axes = {vertex: axis for vertex, axis in axes.items() if vertex not in unmeasured}
        return read_as(dense_if_it_fits(sparse), measured_axes, pauli=pauli)

    def _add_vertex(self, name: int) -> int:
        vertex = len(self._names)
        if vertex == MAX_SPARSE_VERTICES:
            check_sparse_size(vertex + 1)
        self._names.append(name)
        return vertex

    def _summed_edges(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        first, second, weights = np.array(self._edges, np.int64).reshape(-1, 3).T
        keys = np.minimum(first, second) * len(self) + np.maximum(first, second)
        distinct_keys, key_of_edge = np.unique(keys, return_inverse=True)
        sums = np.zeros(len(distinct_keys), np.int64)
        np.add.at(sums, key_of_edge, weights)
        check_sparse_size(len(self), len(distinct_keys))
        lower, higher = np.divmod(distinct_keys, len(self))
        return lower, higher, (sums % self.d).astype(element_dtype(self.d))
