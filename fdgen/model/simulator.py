"""A state-vector simulator: the physics that a flow must satisfy, with no linear algebra over F_d."""

from typing import Any

import numpy as np

from fdgen.algebra.jit import Array
from fdgen.errors import FlowError, InputError
from fdgen.model.checker import by_products, induced_layers
from fdgen.model.flow import AnyFlow, Flow
from fdgen.model.graph import Graph, OpenGraph, any_graph
from fdgen.model.matrices import correction_of, full_correction

MAX_AMPLITUDES = 2**20
_TOLERANCE = 1e-7


def can_simulate(graph: Graph) -> bool:
    # Even one qudit needs a d x d measurement basis.
    return graph.n <= 20 and bool(graph.d ** max(graph.n, 2) <= MAX_AMPLITUDES)


def simulate(graph: Graph, flow: AnyFlow | Any, seed: int = 0) -> Array:
    """Run the computation on a random input, with random measurements, along every branch of outcomes.

    Each vertex is measured in a random basis of its measurement space, or a Pauli vertex in the
    eigenbasis of its label. The corrections that C prescribes are applied to the vertices not yet
    measured. Returns one row per branch, holding the state of the outputs (ascending), scaled so
    that equally likely branches have norm 1.
    """
    if not can_simulate(any_graph(graph)):
        raise InputError(
            f"the simulator holds at most {MAX_AMPLITUDES:,} amplitudes, "
            f"but this graph needs {graph.d}^{max(graph.n, 2)}"
        )
    graph = graph.to_dense()
    x_powers = full_correction(graph, flow).astype(np.int64)
    z_powers = graph.adjacency.astype(np.int64) @ x_powers
    order = _measurement_order(graph, flow)
    generator = np.random.default_rng(seed)
    state = _graph_state(graph, generator)
    alive = set(range(graph.n))
    for vertex in order:
        alive.remove(vertex)
        # The vertex's axis stays, and now counts its outcomes.
        bras = (_eigenbasis if vertex in graph.pauli else _random_basis)(
            graph.d, graph.labels[vertex], generator
        ).conj()
        state = np.ascontiguousarray(np.moveaxis(np.tensordot(bras, state, (1, vertex)), 0, vertex))
        for outcome in range(1, graph.d):
            branch = (slice(None),) * vertex + (slice(outcome, outcome + 1),)
            for other in alive:
                x, z = outcome * x_powers[other, vertex], outcome * z_powers[other, vertex]
                if x % graph.d or z % graph.d:
                    state[branch] = _apply_pauli(state[branch], other, x, z)
    branches = graph.d ** len(order)
    scaled: Array = state.transpose([*order, *sorted(alive)]).reshape(branches, -1) * np.sqrt(branches)
    return scaled


def check_determinism(graph: Graph, flow: AnyFlow | Any, seed: int = 0) -> None:
    """Raise FlowError unless all simulated branches are equally likely and agree up to a phase."""
    branches = simulate(graph, flow, seed)
    agreement = np.abs(branches @ branches[0].conj())
    wrong = int(np.count_nonzero(np.abs(agreement - 1) > _TOLERANCE))
    if wrong:
        raise FlowError("determinism", None, f"{wrong} of {len(branches)} branches end in another state")


def _measurement_order(graph: OpenGraph, flow: Flow | Any) -> list[int]:
    if isinstance(flow, AnyFlow):
        layer = flow.layer
    else:
        layer = induced_layers(graph, *by_products(graph, correction_of(graph, flow)))
    return sorted(graph.non_outputs.tolist(), key=lambda vertex: -int(layer[vertex]))


def _along(axis: int, dimensions: int, values: Array) -> Array:
    return values.reshape([-1 if index == axis else 1 for index in range(dimensions)])


def _apply_pauli(state: Array, axis: int, x: int, z: int) -> Array:
    """X^x Z^z on one qudit."""
    d = state.shape[axis]
    phases = np.exp(2j * np.pi * (z * np.arange(d) % d) / d)
    return np.roll(state * _along(axis, state.ndim, phases), x, axis)


def _graph_state(graph: OpenGraph, generator: np.random.Generator) -> Array:
    """A random joint state on the inputs and |+> elsewhere, entangled by CZ to the power of each weight."""
    d, n = graph.d, graph.n
    shape = [d if vertex in graph.inputs else 1 for vertex in range(n)]
    given = generator.normal(size=shape) + 1j * generator.normal(size=shape)
    exponent = np.zeros((d,) * n, np.int64)
    for u, v in np.argwhere(np.triu(graph.adjacency)):
        exponent += int(graph.adjacency[u, v]) * _along(u, n, np.arange(d)) * _along(v, n, np.arange(d))
    state = np.asarray(given * np.exp(2j * np.pi * (exponent % d) / d))
    return np.asarray(state / np.linalg.norm(state.ravel()))


def _random_basis(d: int, label: Array, generator: np.random.Generator) -> Array:
    """Row m is P^-m |fixpoint> for P = X^x Z^z, with a random fixpoint that is unbiased to P's eigenbasis."""
    pauli = _apply_pauli(np.eye(d), 0, label[0], label[1])
    eigenvalues, eigenvectors = np.linalg.eig(pauli)
    phases = np.exp(2j * np.pi * generator.random(d)) / np.sqrt(d)
    basis: Array = (eigenvalues ** -np.arange(d)[:, None] * phases) @ eigenvectors.T
    return basis


def _eigenbasis(d: int, label: Array, generator: np.random.Generator) -> Array:
    """Row m is Q^-m |e> for a random eigenvector e of X^x Z^z, and an operator Q that shifts the outcome by 1."""
    x, z = label.tolist()
    shift = (0, pow(x, -1, d)) if x else (-pow(z, -1, d) % d, 0)
    vector = np.linalg.eig(_apply_pauli(np.eye(d), 0, x, z))[1][:, generator.integers(d)]
    return np.array([_apply_pauli(vector, 0, -m * shift[0], -m * shift[1]) for m in range(d)])
