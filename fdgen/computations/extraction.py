"""Extracting a circuit from a pattern.

1. The pattern's rotations are folded, in folding.py. That fixes the number of gates that are not Clifford.
2. greedy.py finds a skeleton for them. If the graph has wires to follow, as that of a circuit has, those give a second.
3. windows.py shortens each skeleton.
4. skeleton.py adds the one-qudit gates and the angles to the shorter one.

A *gadget* is a vertex that is measured as Z is, up to its angles. It gives a phase to the sum of its neighbours.
"""

from collections.abc import Iterator

import numpy as np

from fdgen.algebra import Array
from fdgen.algebra.fields import checked_count
from fdgen.algebra.streams import new_stream
from fdgen.computations.circuit import Circuit, Gate, circuit_of, controlled_z, phases_of_sum, swaps
from fdgen.computations.folding import Form, circuit_form, fold, gates_of_rows, pattern_form
from fdgen.computations.greedy import greedy_skeleton
from fdgen.computations.pattern import Pattern, bra_of, check_is_pattern
from fdgen.computations.skeleton import fleshed_out, gate_count, skeleton_of
from fdgen.computations.windows import swept_both_ways
from fdgen.errors import InputError
from fdgen.model.graph import Graph
from fdgen.model.vertices import pauli_mask, z_like_mask
from fdgen.support.progress import progress_bar, showing_progress

MOST_WIRES = 1024
MOST_EFFORT = 10**6
_ROUNDS_FOR_AN_EFFORT = 4


def extract(pattern: Pattern, effort: int = 1, seed: int = 0, *, progress: bool | None = False) -> Circuit:
    """A short circuit with the map of a pattern, up to a global phase.

    The pattern of a circuit never gives more two-qudit gates than that circuit has.

    Parameters
    ----------
    pattern : Pattern
        Any pattern with at most 1,024 outputs.
    effort : int, default 1
        From 1 to a million. The time grows in proportion, and the two-qudit gates become fewer.
    seed : int, default 0
        From 0 to 2**128. The same arguments give the same circuit.
    progress : bool or None, default False
        Whether to show a bar on standard error. None shows one when that is a terminal.

    Returns
    -------
    Circuit
        It has a wire for each output. `check_circuit` proves it equal to the pattern.

    Raises
    ------
    InputError
        If an argument is not as described, or the work would not fit in memory.

    Examples
    --------
    >>> import fdgen
    >>> pattern = fdgen.random_pattern(fdgen.generate(n=40, d=3, inputs=4, outputs=4, family="uniform"))
    >>> circuit = fdgen.extract(pattern)
    >>> circuit.wires, circuit.non_clifford_gates
    (4, 36)
    >>> fdgen.check_circuit(pattern, circuit)
    """
    check_is_pattern(pattern)
    effort = checked_count(effort, "effort", least=1, most=MOST_EFFORT)
    stream = new_stream(f"extract/{checked_count(seed, 'seed', most=2**128)}")
    check_wire_count(len(pattern.graph.outputs))
    form, skeletons = _folded_with_skeletons(pattern)
    rounds = _ROUNDS_FOR_AN_EFFORT * effort
    with showing_progress(progress), progress_bar(effort + rounds, "rounds") as bar:

        def greedy_skeletons() -> Iterator[Array]:
            for _ in range(effort):
                yield greedy_skeleton(form, stream)
                bar.update()

        skeletons.append(min(greedy_skeletons(), key=gate_count))
        for _ in range(rounds):
            skeletons = [swept_both_ways(each, wires=form.wires, d=form.d, stream=stream) for each in skeletons]
            bar.update()
    return fleshed_out(min(skeletons, key=gate_count), form)


def check_wire_count(wires: int) -> None:
    if wires > MOST_WIRES:
        raise InputError(f"a circuit is extracted or checked on at most {MOST_WIRES:,} wires, got {wires:,}")


def _folded_with_skeletons(pattern: Pattern) -> tuple[Form, list[Array]]:
    """The folded form, and a skeleton for it if the graph has wires to follow."""
    circuit = _WireWalk(pattern).circuit() if _may_have_wires(pattern.graph) else None
    if circuit is None:
        return fold(pattern_form(pattern)).form, []
    folded = fold(circuit_form(circuit))
    return folded.form, [skeleton_of(circuit, folded)]


def _may_have_wires(graph: Graph) -> bool:
    """Along wires, no vertex has more edges to later ones than there are outputs."""
    is_skewed = (graph.labels != 0).all(axis=1) & ~pauli_mask(graph)
    n_wires = len(graph.outputs)
    return len(graph.inputs) == n_wires and graph.n_edges <= graph.n * n_wires and not is_skewed.any()


class _WireWalk:
    """The search for a causal flow, from the outputs, which also takes off the gadgets that it can."""

    def __init__(self, pattern: Pattern) -> None:
        self._pattern = pattern
        self._graph = graph = pattern.graph
        self._d = graph.d
        self._is_z_like = z_like_mask(graph).tolist()
        self._diagonals = _diagonals_of(pattern).tolist()
        self._gates: list[Gate] = []  # The last one first.
        self._wire_of: dict[int, int] = {}  # For the vertices at the front.
        # Each vertex's weights, but for the edges that are gates already.
        self._neighbours: list[dict[int, int]] = [{} for _ in range(graph.n)]
        for u, v, weight in zip(*(part.tolist() for part in graph.edges()), strict=True):
            self._neighbours[u][v] = self._neighbours[v][u] = weight

    def circuit(self) -> Circuit | None:
        """None if the search stalls."""
        graph = self._graph
        n_wires = len(graph.outputs)
        for wire, output in enumerate(graph.outputs):
            self._put_first(gates_of_rows(self._pattern.output_gates.get(output, ()), wire))
            self._bring_to_front(output, wire)
        inputs = set(graph.inputs)
        waiting = list(graph.outputs)
        while waiting:
            vertex = waiting.pop()
            if vertex in self._wire_of and vertex not in inputs and len(self._neighbours[vertex]) == 1:
                waiting += self._step_back(vertex)
        if self._wire_of.keys() != inputs or any(self._neighbours):
            return None
        self._put_first(swaps(np.argsort([self._wire_of[vertex] for vertex in graph.inputs]).tolist(), self._d))
        for wire, vertex in enumerate(graph.inputs):
            self._put_first(gates_of_rows(self._pattern.input_gates.get(vertex, ()), wire))
        return circuit_of(self._gates[::-1], d=self._d, wires=n_wires, inputs=n_wires)

    def _step_back(self, vertex: int) -> list[int]:
        """Move a wire's front to the vertex's one neighbour. Return the vertices that may be able to move now."""
        ((earlier, weight),) = self._neighbours[vertex].items()
        if self._is_z_like[earlier]:
            return []
        wire = self._wire_of.pop(vertex)
        self._remove_edge(vertex, earlier)
        angles = tuple(self._diagonals[earlier])
        self._put_first([Gate("phases", (wire,), angles=angles), Gate("fourier", (wire,), weight)])
        return [earlier, *self._bring_to_front(earlier, wire)]

    def _bring_to_front(self, vertex: int, wire: int) -> list[int]:
        """Its edges and gadgets within the front become gates. Return the other vertices that those were on."""
        self._wire_of[vertex] = wire
        freed = []
        for other, weight in list(self._neighbours[vertex].items()):
            if other in self._wire_of:
                self._remove_edge(vertex, other)
                self._put_first(controlled_z(self._wire_of[other], wire, weight, self._d))
                freed.append(other)
            elif self._is_z_like[other] and self._neighbours[other].keys() <= self._wire_of.keys():
                freed += self._neighbours[other]
                self._take_off_gadget(other)
        return freed

    def _take_off_gadget(self, gadget: int) -> None:
        weights = {self._wire_of[neighbour]: weight for neighbour, weight in self._neighbours[gadget].items()}
        self._put_first(phases_of_sum(weights, np.angle(np.fft.ifft(bra_of(self._pattern, gadget)))))
        for neighbour in list(self._neighbours[gadget]):
            self._remove_edge(gadget, neighbour)

    def _put_first(self, gates: list[Gate]) -> None:
        self._gates += reversed(gates)

    def _remove_edge(self, u: int, v: int) -> None:
        del self._neighbours[u][v], self._neighbours[v][u]


def _diagonals_of(pattern: Pattern) -> Array:
    """For each X-like vertex, the angles of a diagonal gate after which its desired outcome is <+|."""
    graph = pattern.graph
    diagonals = np.take_along_axis(pattern.angles, graph.labels[:, 1:] * np.arange(graph.d) % graph.d, axis=1)
    for vertex in graph.pauli:
        diagonals[vertex] = np.angle(bra_of(pattern, vertex))
    return diagonals
