"""A state-vector simulator: the physics that a flow must satisfy, with no linear algebra over F_d.

A state is an array with one axis of length d for each vertex. Once a vertex is measured, its axis counts its outcomes,
so one array holds every branch.
"""

import numpy as np

from fdgen.algebra import Array
from fdgen.errors import FlowError, InputError
from fdgen.model.check_dense import by_products, induced_layers
from fdgen.model.flow import FlowLike, correction_of, layer_of
from fdgen.model.graph import Graph, OpenGraph, check_is_graph, held_adjacency
from fdgen.model.matrices import full_correction

_MAX_QUBITS = 20
_MAX_AMPLITUDES = 2**_MAX_QUBITS
_TOLERANCE = 1e-7


def simulate(graph: Graph, flow: FlowLike, seed: int = 0) -> Array:
    """Run the computation that a flow (the paper's Definition 2.7) prescribes, along every branch of outcomes.

    The input state is random. Each vertex is measured in a random basis of its measurement space, or a Pauli
    vertex in the eigenbasis of its label. The corrections are applied to the vertices not yet measured.

    Parameters
    ----------
    graph : Graph
        A graph with d^n at most 2^20.
    flow : AnyFlow, array_like or scipy.sparse matrix
        A flow, or a correction matrix as for `check_flow`. It need not be right.
    seed : int, default 0
        The seed of the input state and the bases.

    Returns
    -------
    numpy.ndarray
        One row for each branch, holding the state of the outputs, which are taken in ascending order.
        It is scaled so that equally likely branches have norm 1.

    Raises
    ------
    InputError
        If `graph` is no graph, or is too large.
    FlowError
        If the matrix does not fit the graph, or is a bare one that allows no order of measurement.

    Examples
    --------
    >>> import fdgen
    >>> wire = fdgen.OpenGraph([[0, 2], [2, 0]], inputs=[0], outputs=[1], labels={0: (0, 1)}, d=3)
    >>> branches = fdgen.simulate(wire, fdgen.find_flow(wire))
    >>> abs(branches @ branches[0].conj()).round(6).tolist()
    [1.0, 1.0, 1.0]
    """
    check_is_graph(graph)
    if not can_simulate(graph):
        raise InputError(
            f"the simulator holds at most {_MAX_AMPLITUDES:,} amplitudes, "
            f"but this graph needs {graph.d}^{_qudits_held(graph)}"
        )
    graph = graph.to_dense()
    x_powers = full_correction(graph, flow)
    z_powers = held_adjacency(graph) @ x_powers
    order = _measurement_order(graph, flow)
    generator = np.random.default_rng(seed)
    state = _graph_state(graph, generator)
    unmeasured = set(range(graph.n))
    for vertex in order:
        unmeasured.remove(vertex)
        state = _measured(state, vertex, _basis_for(graph, vertex, generator))
        for other in unmeasured:
            _correct(state, measured=vertex, target=other, x=x_powers[other, vertex], z=z_powers[other, vertex])
    branch_count = graph.d ** len(order)
    by_branch = state.transpose([*order, *sorted(unmeasured)]).reshape(branch_count, -1)
    scaled: Array = by_branch * np.sqrt(branch_count)
    return scaled


def check_determinism(graph: Graph, flow: FlowLike, seed: int = 0) -> None:
    """Check by `simulate` that all branches are equally likely and agree up to a phase, as a flow guarantees.

    Parameters
    ----------
    graph : Graph
        A graph with d^n at most 2^20.
    flow : AnyFlow, array_like or scipy.sparse matrix
        A flow (the paper's Definition 2.7), or a correction matrix as for `check_flow`.
    seed : int, default 0
        The seed of the input state and the bases.

    Returns
    -------
    None
        If the computation is deterministic.

    Raises
    ------
    FlowError
        If it is not, or the matrix does not fit the graph.
    InputError
        If `graph` is no graph, or is too large.

    Examples
    --------
    >>> import fdgen
    >>> wire = fdgen.OpenGraph([[0, 2], [2, 0]], inputs=[0], outputs=[1], labels={0: (0, 1)}, d=3)
    >>> fdgen.check_determinism(wire, [[2]])
    >>> try:
    ...     fdgen.check_determinism(wire, [[1]])
    ... except fdgen.FlowError as error:
    ...     print(error.condition)
    determinism
    """
    branches = simulate(graph, flow, seed)
    overlaps = np.abs(branches @ branches[0].conj())
    wrong = int(np.count_nonzero(np.abs(overlaps - 1) > _TOLERANCE))
    if wrong:
        raise FlowError("determinism", None, f"{wrong} of {len(branches)} branches end in another state")


def can_simulate(graph: Graph) -> bool:
    # The first test keeps the power in the second from being a huge number.
    return graph.n <= _MAX_QUBITS and bool(graph.d ** _qudits_held(graph) <= _MAX_AMPLITUDES)


def _qudits_held(graph: Graph) -> int:
    return max(graph.n, 2)  # Even one qudit needs a d x d measurement basis.


def _measurement_order(graph: OpenGraph, flow: FlowLike) -> list[int]:
    layer = layer_of(flow)
    if layer is None:
        layer = induced_layers(graph, by_products(graph, correction_of(graph, flow)))
    return sorted(graph.non_outputs.tolist(), key=lambda vertex: -int(layer[vertex]))


# States, measurements and corrections


def _graph_state(graph: OpenGraph, generator: np.random.Generator) -> Array:
    """A random joint state on the inputs and |+> elsewhere, entangled by CZ to the power of each weight."""
    d = graph.d
    n = graph.n
    shape = [d if vertex in graph.inputs else 1 for vertex in range(n)]
    on_inputs = generator.normal(size=shape) + 1j * generator.normal(size=shape)
    exponent = np.zeros((d,) * n, np.int64)
    for u, v, weight in zip(*graph.edges(), strict=True):
        exponent += int(weight) * _along(u, n, np.arange(d)) * _along(v, n, np.arange(d))
    state = np.asarray(on_inputs * np.exp(2j * np.pi * (exponent % d) / d))
    return np.asarray(state / np.linalg.norm(state.ravel()))


def _basis_for(graph: OpenGraph, vertex: int, generator: np.random.Generator) -> Array:
    label_x, label_z = graph.labels[vertex].tolist()
    if vertex in graph.pauli:
        return _eigenbasis(graph.d, label_x, label_z, generator)
    return _random_basis(graph.d, label_x, label_z, generator)


def _random_basis(d: int, x: int, z: int, generator: np.random.Generator) -> Array:
    """Row m is P^-m |fixpoint> for P = X^x Z^z, with a random fixpoint that is unbiased to P's eigenbasis."""
    eigenvalues, eigenvectors = np.linalg.eig(_apply_pauli(np.eye(d), 0, x=x, z=z))
    # The next two are written in the eigenbasis, where P is diagonal.
    fixpoint = np.exp(2j * np.pi * generator.random(d)) / np.sqrt(d)
    inverse_powers = eigenvalues ** -np.arange(d)[:, None]
    basis: Array = (inverse_powers * fixpoint) @ eigenvectors.T
    return basis


def _eigenbasis(d: int, x: int, z: int, generator: np.random.Generator) -> Array:
    """Row m is Q^-m |e> for a random eigenvector e of X^x Z^z, and an operator Q that shifts the outcome by 1."""
    if x != 0:
        shift_x = 0
        shift_z = pow(x, -1, d)
    else:
        shift_x = -pow(z, -1, d) % d
        shift_z = 0
    _, eigenvectors = np.linalg.eig(_apply_pauli(np.eye(d), 0, x=x, z=z))
    vector = eigenvectors[:, generator.integers(d)]
    return np.array([_apply_pauli(vector, 0, x=-m * shift_x, z=-m * shift_z) for m in range(d)])


def _measured(state: Array, vertex: int, basis: Array) -> Array:
    """The state with the vertex's axis counting its outcomes. Row m of the basis is the vector of outcome m."""
    outcome_first = np.tensordot(basis.conj(), state, (1, vertex))
    return np.ascontiguousarray(np.moveaxis(outcome_first, 0, vertex))


def _correct(state: Array, *, measured: int, target: int, x: int, z: int) -> None:
    """In each branch where the measured vertex gave m, apply X^mx Z^mz to the target, in place."""
    d = state.shape[measured]
    if x % d == 0 and z % d == 0:
        return
    for outcome in range(1, d):
        branch = (slice(None),) * measured + (slice(outcome, outcome + 1),)
        state[branch] = _apply_pauli(state[branch], target, x=outcome * x, z=outcome * z)


def _apply_pauli(state: Array, axis: int, *, x: int, z: int) -> Array:
    """X^x Z^z on one qudit."""
    d = state.shape[axis]
    phases = np.exp(2j * np.pi * (z * np.arange(d) % d) / d)
    return np.roll(state * _along(axis, state.ndim, phases), x, axis)


def _along(axis: int, dimensions: int, values: Array) -> Array:
    """The vector, shaped so that it broadcasts along this axis of a state."""
    return values.reshape([-1 if index == axis else 1 for index in range(dimensions)])
