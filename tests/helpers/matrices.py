"""What a pattern computes, by a state vector of all its qudits. It shares no code with fdgen, and uses no flow."""

import itertools

import numpy as np
import scipy.linalg

import fdgen
from tests.helpers import any_graph


def eigenvectors(label, d):
    """Column j has the eigenvalue ω^j for the Pauli of this label."""
    x, z = map(int, label)
    shift = np.roll(np.eye(d), 1, axis=0)
    clock = np.diag(np.exp(2j * np.pi * np.arange(d) / d))
    pauli = np.linalg.matrix_power(shift, x) @ np.linalg.matrix_power(clock, z) * (1j if d == 2 and x == z else 1)
    triangle, vectors = scipy.linalg.schur(pauli, output="complex")
    return vectors[:, np.argsort(np.round(np.angle(np.diag(triangle)) * d / (2 * np.pi)) % d)]


def desired_outcome(pattern, vertex):
    d, label = pattern.graph.d, pattern.graph.labels[vertex]
    basis = eigenvectors(label, d)
    if vertex in pattern.graph.pauli:
        return basis[:, pattern.eigenvalues[vertex]].conj()
    rotation = basis @ np.diag(np.exp(1j * pattern.angles[vertex])) @ basis.conj().T
    return rotation[0] if label[0] else rotation.sum(axis=0) / np.sqrt(d)


def gate_of(rows, d):
    if rows is None:
        return np.eye(d)
    fourier = scipy.linalg.dft(d, scale="sqrtn").conj()
    gate = np.diag(np.exp(1j * rows[0]))
    for row in rows[1:]:
        gate = np.diag(np.exp(1j * row)) @ fourier @ gate
    return gate


def simulated(pattern):
    """Each measurement has the chance 1/d of its desired outcome, which the result makes up for."""
    graph, d = pattern.graph.to_dense(), pattern.graph.d
    levels = np.indices((d,) * graph.n, sparse=True)
    columns = []
    for digits in itertools.product(range(d), repeat=len(graph.inputs)):
        starts = {v: gate_of(pattern.input_gates.get(v), d)[:, x] for v, x in zip(graph.inputs, digits, strict=True)}
        state = np.ones(())
        for vertex in range(graph.n):
            state = np.multiply.outer(state, starts.get(vertex, np.full(d, d**-0.5)))
        for u, v, weight in zip(*graph.edges(), strict=True):
            state = state * np.exp(2j * np.pi * weight * levels[u] * levels[v] / d)
        for vertex in range(graph.n):
            if vertex in graph.outputs:
                applied = gate_of(pattern.output_gates.get(vertex), d)
            else:
                applied = np.sqrt(d) * desired_outcome(pattern, vertex)[None]
            state = np.moveaxis(np.tensordot(applied, state, (1, vertex)), 0, vertex)
        columns.append(state.transpose([*graph.outputs, *graph.non_outputs]).reshape(-1))
    return np.column_stack(columns)


def assert_equal_up_to_phase(actual, expected, atol=1e-8):
    actual, expected = np.asarray(actual), np.asarray(expected)
    assert actual.shape == expected.shape
    overlap = np.vdot(expected, actual)
    assert np.allclose(actual, overlap / abs(overlap) * expected, atol=atol, rtol=0)


def assert_proportional(actual, expected, atol=1e-8):
    assert_equal_up_to_phase(actual / np.linalg.norm(actual), expected / np.linalg.norm(expected), atol)


def with_end_gates(pattern, seed):
    """Some wires get a gate of one to three rows, of which some are zeros."""
    generator, graph = np.random.default_rng(seed), pattern.graph

    def gates(ends):
        shapes = {vertex: (generator.integers(4), graph.d) for vertex in ends}
        return {v: generator.normal(size=s) * generator.integers(2, size=(s[0], 1)) for v, s in shapes.items()}

    return fdgen.Pattern(
        graph,
        pattern.angles,
        eigenvalues=pattern.eigenvalues,
        input_gates=gates(graph.inputs),
        output_gates=gates(graph.outputs),
    )


def varied_patterns(d, count, most, square=False):
    """Planar and Pauli, generated and arbitrary, with all kinds of angles, and with their wires in any order."""
    generator = np.random.default_rng([d, most])
    seeds = itertools.count()
    for number in range(count):
        pauli = 0.4 * (number % 2)
        if number % 4 < 2:
            outputs = int(generator.integers(1, min(3, most // 2) + 1))
            inputs = outputs if square else int(generator.integers(outputs + 1))
            overlap = int(generator.integers(inputs)) if inputs else 0
            graph = fdgen.generate(most, d, inputs, outputs, seed=number, overlap=overlap, pauli=pauli)
        else:
            tried = (any_graph(seed, d, int(generator.integers(3, min(most, 6) + 1)), pauli) for seed in seeds)
            graph = next(
                each
                for each in tried
                if len(each.non_outputs)
                and (not square or len(each.inputs) == len(each.outputs) > 0)
                and fdgen.find_flow(each)
            )
        sides = generator.permutation(graph.inputs).astype(int), generator.permutation(graph.outputs)
        graph = fdgen.OpenGraph(graph.adjacency, *sides, graph.labels, d, pauli=graph.pauli)
        kind = ("generic", "generic", "generic", "clifford", "clifford+t")[number % 5]
        pattern = fdgen.random_pattern(graph.to_sparse() if number % 7 < 3 else graph, number, kind)
        yield with_end_gates(pattern, number) if number % 3 == 0 else pattern


def circuit_matrix(circuit):
    """From the definitions of the gates."""
    d, levels = circuit.d, np.arange(circuit.d)
    omega = np.exp(2j * np.pi / d)
    state = np.eye(d**circuit.wires, dtype=complex)[:, :: d ** (circuit.wires - circuit.inputs)]
    state = state.reshape(*[d] * circuit.wires, -1)
    for name, wires, power, angles in circuit.gates:
        state = np.moveaxis(state, wires, range(len(wires)))
        if name == "sum":
            state = np.array([np.roll(state[level], power * level, axis=0) for level in levels])
        else:
            gates = {
                "fourier": omega ** (power * np.outer(levels, levels)) / np.sqrt(d),
                "shift": np.roll(np.eye(d), power, axis=0),
                "clock": np.diag(omega ** (power * levels)),
                "shear": np.diag(1j ** (power * levels) if d == 2 else omega ** (power * levels**2 * (d + 1) // 2)),
                "phases": np.diag(np.exp(1j * np.array(angles))),
            }
            state = np.tensordot(gates[name], state, 1)
        state = np.moveaxis(state, range(len(wires)), wires)
    return state.reshape(d**circuit.wires, -1)


def random_circuit(d, wires, length, seed):
    generator = np.random.default_rng([d, wires, seed])
    gates = []
    for name in generator.choice(["fourier", "shift", "clock", "shear", "phases", "sum", "sum"], length).tolist():
        on = tuple(generator.permutation(wires)[: 1 + (name == "sum")].tolist())
        angles = tuple(generator.normal(size=d).tolist()) if name == "phases" else ()
        gates.append(fdgen.Gate(name, on, 1 if angles else int(generator.integers(1, d)), angles))
    return fdgen.Circuit(gates, d=d, wires=wires)
