"""A pattern: a graph with flow, and the basis in which each of its vertices is measured.

docs/patterns.md defines what it computes. A planar vertex has d *angles*, which rotate its measurement about the Pauli
of its label. A Pauli vertex has an *eigenvalue* instead. Either fixes a *bra*: the outcome that the corrections
enforce.

A circuit may start or end with gates that no vertex takes up. Those on one wire are held as *rows* of d angles. Each
row is a diagonal gate, and the Fourier transform stands between each row and the next.
"""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Literal, TypeAlias, get_args

import numpy as np
from numpy.typing import ArrayLike

from fdgen.algebra import Array, read_only
from fdgen.algebra.fields import checked_count
from fdgen.algebra.streams import Stream, integers, new_stream
from fdgen.computations.rotation_form import check_has_flow, label_paulis, power
from fdgen.errors import InputError, brief
from fdgen.model.graph import Graph, check_is_graph, checked_vertex

AngleKind: TypeAlias = Literal["generic", "clifford", "clifford+t"]
Gates: TypeAlias = Mapping[int, ArrayLike]

MAX_ANGLES = 2**27


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Pattern:
    """A graph with flow, and an angle for each level of each planar measured vertex. `to_matrix` gives its map.

    With P = X^x Z^z for a vertex's label (x, z), let R multiply the eigenspace where P is ω^j by exp(i·angles[j]). The
    vertex is measured so that its desired outcome is <+|R if it is X-like, and <0|R if it is Z-like.

    Two patterns are equal when their graphs are, with the wires in the same order, and all their numbers are.

    Parameters
    ----------
    graph : Graph
        A graph with flow, or with Pauli flow. The flow is found once for each graph, however many patterns it gets.
    angles : array_like
        n rows of d angles, in radians. Those of outputs and of Pauli vertices must be 0. At d = 2, one number α for
        each vertex stands for the row (0, α).
    eigenvalues : mapping of int to int, optional
        For a Pauli vertex, the j for which its desired outcome has the eigenvalue ω^j. It is 0 by default.
    input_gates, output_gates : mapping of int to array_like, optional
        For an input, a gate that comes before the graph, and for an output one that comes after it. It is given as rows
        of d angles. Each row is a diagonal gate, the first acts first, and the Fourier transform stands between any
        two. So two rows of zeros are the Hadamard gate.

    Attributes
    ----------
    graph : Graph
        As given.
    angles : numpy.ndarray
        n rows of d angles, read-only.
    eigenvalues : dict of int to int
        That of each Pauli vertex.
    input_gates, output_gates : dict of int to numpy.ndarray
        The rows of each wire that has a gate.

    Raises
    ------
    InputError
        If an argument is not as described, the graph has no flow, or n·d is above 2**27.

    Examples
    --------
    >>> import fdgen
    >>> wire = fdgen.OpenGraph([[0, 1], [1, 0]], inputs=[0], outputs=[1], labels={0: "XY"}, d=2)
    >>> pattern = fdgen.Pattern(wire, [0.25, 0])
    >>> pattern
    Pattern(OpenGraph(n=2, d=2, inputs=1, outputs=1, edges=1))
    >>> pattern.angles.tolist()
    [[0.0, 0.25], [0.0, 0.0]]
    """

    graph: Graph
    angles: Array
    eigenvalues: dict[int, int]
    input_gates: dict[int, Array]
    output_gates: dict[int, Array]

    def __init__(
        self,
        graph: Graph,
        angles: ArrayLike,
        *,
        eigenvalues: Mapping[int, int] | None = None,
        input_gates: Gates | None = None,
        output_gates: Gates | None = None,
    ) -> None:
        vars(self).update(vars(pattern_on_any_graph(graph, angles, eigenvalues, input_gates, output_gates)))
        check_has_flow(graph)

    def with_angles(self, angles: ArrayLike) -> "Pattern":
        """The pattern with other angles. It keeps its graph, its eigenvalues and its gates.

        Parameters
        ----------
        angles : array_like
            As for `Pattern`.

        Returns
        -------
        Pattern
            A new pattern.

        Raises
        ------
        InputError
            If the angles are not as described.

        Examples
        --------
        >>> import fdgen
        >>> pattern = fdgen.random_pattern(fdgen.generate(n=6, d=3, inputs=1, outputs=1))
        >>> pattern.with_angles(2 * pattern.angles).graph is pattern.graph
        True
        """
        return pattern_on_any_graph(self.graph, angles, self.eigenvalues, self.input_gates, self.output_gates)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Pattern):
            return NotImplemented
        return self.graph == other.graph and _numbers_of(self) == _numbers_of(other)

    def __repr__(self) -> str:
        return f"Pattern({self.graph!r})"


def _numbers_of(pattern: Pattern) -> list[object]:
    gates = [{end: rows.tolist() for end, rows in side.items()} for side in (pattern.input_gates, pattern.output_gates)]
    return [pattern.graph.inputs, pattern.graph.outputs, pattern.angles.tobytes(), pattern.eigenvalues, gates]


def graph_under(given: Graph | Pattern) -> Graph:
    return given.graph if isinstance(given, Pattern) else given


def moved_to(graph: Graph, given: Graph | Pattern) -> Graph | Pattern:
    """The same on another object for its graph, which may differ in its names or its storage."""
    if not isinstance(given, Pattern):
        return graph
    return pattern_on_any_graph(graph, given.angles, given.eigenvalues, given.input_gates, given.output_gates)


def check_is_pattern(pattern: object) -> None:
    if not isinstance(pattern, Pattern):
        advice = "; Pattern or random_pattern gives a graph its angles" if isinstance(pattern, Graph) else ""
        raise InputError(f"pattern must be a Pattern, got {type(pattern).__name__}{advice}")


# Checking the parts of a pattern


def pattern_on_any_graph(
    graph: Graph,
    angles: ArrayLike,
    eigenvalues: Mapping[int, int] | None = None,
    input_gates: Gates | None = None,
    output_gates: Gates | None = None,
) -> Pattern:
    """All is checked but that the graph has flow. A dataset keeps the angles of a graph without flow too."""
    check_is_graph(graph)
    check_angle_count(graph.n, graph.d)
    pattern = Pattern.__new__(Pattern)
    vars(pattern).update(
        graph=graph,
        angles=_checked_angles(graph, angles),
        eigenvalues=_checked_eigenvalues(graph, eigenvalues),
        input_gates=_checked_gates(graph, input_gates, "input", graph.inputs),
        output_gates=_checked_gates(graph, output_gates, "output", graph.outputs),
    )
    return pattern


def check_angle_count(n: int, d: int) -> None:
    if n * d > MAX_ANGLES:
        raise InputError(f"a pattern may have at most {MAX_ANGLES:,} angles, but n·d is {n * d:,}")


def checked_rows(given: object, d: int, name: str) -> Array:
    """Rows of d finite angles, as a read-only copy. At d = 2 a row may be one number."""
    try:
        numbers = np.asarray(given)
    except (ValueError, TypeError, RuntimeError):
        raise InputError(f"{name} must be rows of {d} real numbers each, got {brief(given)}") from None
    if numbers.dtype.kind not in "iuf":
        raise InputError(f"{name} must be real numbers, got {brief(given)}")
    if numbers.ndim == 1 and (d == 2 or len(numbers) == 0):
        numbers = np.where(np.arange(d) > 0, numbers[:, None], 0)
    if numbers.ndim != 2 or numbers.shape[1] != d:
        raise InputError(f"{name} must be rows of d = {d} angles, got the shape {numbers.shape}")
    rows = numbers.astype(np.float64) + 0.0  # Adding zero turns -0.0 into 0.0, so that equal angles have equal bytes.
    bad_rows = np.flatnonzero(~np.isfinite(rows).all(axis=1))
    if len(bad_rows) > 0:
        raise InputError(f"{name} must be finite, but row {bad_rows[0]} is {brief(rows[bad_rows[0]].tolist())}")
    return read_only(rows)


def _checked_angles(graph: Graph, angles: object) -> Array:
    rows = checked_rows(angles, graph.d, "angles")
    if len(rows) != graph.n:
        raise InputError(f"angles must have a row for each of the {graph.n:,} vertices, got {len(rows):,}")
    without_angles = (
        (graph.outputs, "is an output, which is not measured; a gate on it goes into output_gates"),
        (graph.pauli, "is a Pauli vertex, which has an eigenvalue instead"),
    )
    for vertices, reason in without_angles:
        for place in np.flatnonzero(rows[list(vertices)].any(axis=1)):
            raise InputError(f"the angles of vertex {brief(graph.names[vertices[place]])} must be 0, since it {reason}")
    return rows


def _checked_eigenvalues(graph: Graph, given: Mapping[int, int] | None) -> dict[int, int]:
    eigenvalues = dict.fromkeys(graph.pauli, 0)
    for vertex, value in _by_vertex(graph, given, "eigenvalues", "Pauli vertex", eigenvalues).items():
        name = f"the eigenvalue of vertex {brief(graph.names[vertex])}, which is the j of ω^j,"
        eigenvalues[vertex] = checked_count(value, name, most=graph.d - 1)
    return eigenvalues


def _checked_gates(graph: Graph, given: Gates | None, side: str, ends: tuple[int, ...]) -> dict[int, Array]:
    gates = {}
    for vertex, gate in sorted(_by_vertex(graph, given, f"{side}_gates", side, set(ends)).items()):
        rows = checked_rows(gate, graph.d, f"the gate of {side} {brief(graph.names[vertex])}")
        if len(rows) > 1 or rows.any():
            gates[vertex] = rows
    return gates


def _by_vertex(graph: Graph, given: object, name: str, kind: str, allowed: Collection[int]) -> dict[int, object]:
    if given is None:
        return {}
    if not isinstance(given, Mapping):
        raise InputError(f"{name} must be a mapping from vertices, got {brief(given)}")
    values = {checked_vertex(vertex, graph.n, f"a key of {name}"): value for vertex, value in given.items()}
    for vertex in values:
        if vertex not in allowed:
            raise InputError(f"{name} names the vertex {brief(graph.names[vertex])}, which is no {kind}")
    return values


# Random angles


def random_pattern(graph: Graph, seed: int = 0, angles: AngleKind = "generic") -> Pattern:
    """A pattern on the graph, with independent random angles, and a uniform eigenvalue on each Pauli vertex.

    Parameters
    ----------
    graph : Graph
        A graph with flow, or with Pauli flow.
    seed : int, default 0
        From 0 to 2**128. The same arguments give the same pattern on every machine.
    angles : {"generic", "clifford", "clifford+t"}, default "generic"
        Each vertex's first angle is 0. Generic ones are otherwise uniform. The others are a uniform diagonal Clifford
        gate, and with "clifford+t" that times a uniform power of T. For qubits, those are the multiples of π/2 and of
        π/4. T gives level j the phase exp(2πi·j³/9) at d = 3, and ω^(j³) at any larger d.

    Returns
    -------
    Pattern
        It has no gates on the ends of its wires.

    Raises
    ------
    InputError
        If an argument is not as described, the graph has no flow, or n·d is above 2**27.

    Examples
    --------
    >>> import fdgen
    >>> import numpy as np
    >>> graph = fdgen.generate(n=5, d=2, inputs=1, outputs=1, seed=1)
    >>> pattern = fdgen.random_pattern(graph, seed=1, angles="clifford+t")
    >>> (pattern.angles[:, 1] / np.pi).tolist()
    [1.25, 1.5, 1.0, 1.0, 0.0]
    """
    check_is_graph(graph)
    stream = new_stream(f"angles/{checked_count(seed, 'seed', most=2**128)}")
    pattern = _drawn_pattern(graph, stream, checked_angle_kind(angles))
    check_has_flow(graph)
    return pattern


def checked_angle_kind(kind: object) -> AngleKind:
    kinds: tuple[AngleKind, ...] = get_args(AngleKind)
    for known in kinds:
        if isinstance(kind, str) and kind == known:
            return known
    raise InputError(f"angles must be 'generic', 'clifford' or 'clifford+t', got {brief(kind)}")


def pattern_of_row(graph: Graph, identity: str, kind: str) -> Pattern:
    return _drawn_pattern(graph, new_stream(f"angles/{identity}"), kind)


def _drawn_pattern(graph: Graph, stream: Stream, kind: str) -> Pattern:
    """The graph need not have flow. Changing a draw here changes the rows of users' datasets."""
    check_angle_count(graph.n, graph.d)
    steps, steps_in_a_turn = _drawn_steps(graph.n, graph.d, stream, kind)
    steps[[*graph.outputs, *graph.pauli]] = 0
    eigenvalues = integers(stream, graph.d, len(graph.pauli)).tolist()
    angles = steps * (math.tau / steps_in_a_turn)
    return pattern_on_any_graph(graph, angles, dict(zip(graph.pauli, eigenvalues, strict=True)))


def _drawn_steps(n: int, d: int, stream: Stream, kind: str) -> tuple[Array, int]:
    """Each angle as a whole number of steps, and how many of those make a turn."""
    levels = np.arange(d)
    if kind == "generic":
        return integers(stream, 2**32, n * d).reshape(n, d) * (levels > 0), 2**32
    if d == 2:
        steps_in_a_turn = 4 if kind == "clifford" else 8
        return np.outer(integers(stream, steps_in_a_turn, n), levels), steps_in_a_turn
    linear, quadratic, cubic = (integers(stream, d, n)[:, None] for _ in range(3))
    clifford = linear * levels + quadratic * (levels**2 % d)
    if kind == "clifford":
        return clifford % d, d
    if d == 3:  # There j³ is j modulo d, so T needs ninths of a turn.
        return (3 * clifford + cubic * levels**3) % 9, 9
    return (clifford + cubic * (levels**3 % d)) % d, d


# Bras, and patterns that are read from other tools


def bra_of(pattern: Pattern, vertex: int) -> Array:
    """The desired outcome of a measured vertex, as a row of d amplitudes."""
    d = pattern.graph.d
    label = pattern.graph.labels[vertex]
    if vertex not in pattern.eigenvalues:
        return _planar_bra(label, pattern.angles[vertex], d)
    # Projecting on the eigenspace is a rotation whose phases are 1 there and 0 elsewhere.
    projected = _rotated_bra(label, np.arange(d) == pattern.eigenvalues[vertex], d)
    return projected * math.sqrt(d)


def _planar_bra(label: Array, angles: Array, d: int) -> Array:
    return _rotated_bra(label, np.exp(1j * angles), d)


def _rotated_bra(label: Array, phases: Array, d: int) -> Array:
    """<+| or <0|, times the operator that has these phases on the eigenspaces of the label's Pauli."""
    levels = np.arange(d)
    label_x, label_z = label.tolist()
    if label_x == 0:
        diagonal: Array = phases[levels * label_z % d] / math.sqrt(d)
        return diagonal
    # The operator is a sum of the Pauli's powers, each of which takes <0| to one other level.
    phase, x, z = power(np.tile(label_paulis(label, d), (d, 1)), levels, d).T
    bra = np.empty(d, complex)
    bra[-x % d] = np.fft.fft(phases, norm="forward") * np.exp(1j * np.pi * ((phase - 2 * x * z) % (2 * d)) / d)
    return bra


def read_pattern(
    graph: Graph,
    angles: Array,
    *,
    planar_labels: Array,
    hadamard_inputs: Collection[int] = (),
    hadamard_outputs: Collection[int] = (),
) -> Pattern:
    """Every vertex comes with angles: an output's are a gate, and a Pauli vertex's are those of its planar label."""
    no_phases = np.zeros(graph.d)
    input_gates = {vertex: [no_phases, no_phases] for vertex in hadamard_inputs}
    output_gates = {vertex: [angles[vertex]] for vertex in graph.outputs}
    for vertex in hadamard_outputs:
        output_gates[vertex].append(no_phases)
    eigenvalues = {}
    for vertex in graph.pauli:
        bra = _planar_bra(planar_labels[vertex], angles[vertex], graph.d)
        eigenvalues[vertex] = _eigenvalue_of(bra, graph.labels[vertex], graph.d)
    of_planar = angles.copy()
    of_planar[[*graph.outputs, *graph.pauli]] = 0
    return pattern_on_any_graph(graph, of_planar, eigenvalues, input_gates, output_gates)


def _eigenvalue_of(bra: Array, label: Array, d: int) -> int:
    phase, x, z = label_paulis(label, d).tolist()
    times_pauli = np.roll(bra, -x) * np.exp(1j * np.pi * ((phase + 2 * z * np.arange(d)) % (2 * d)) / d)
    eigenvalue = np.vdot(bra, times_pauli)
    assert abs(eigenvalue) > 0.999, "a reader took a measurement for a Pauli one that is none"
    return round(float(np.angle(eigenvalue)) * d / math.tau) % d
