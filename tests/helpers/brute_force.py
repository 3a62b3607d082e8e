"""Flow by trying every correction, in plain integers. It shares nothing with fdgen's algebra."""

import itertools

import numpy as np

from fdgen import OpenGraph

# d, n, |I|, |O|, overlap; the graphs with flow, and those with flow in one order of the internal vertices.
COUNTED = [
    (2, 4, 1, 1, 0, 36, 25),
    (2, 5, 1, 1, 0, 364, 125),
    (3, 3, 1, 1, 0, 88, 88),
    (3, 4, 1, 1, 0, 3152, 1936),
    (2, 4, 2, 2, 0, 24, 24),
    (2, 5, 2, 2, 0, 528, 528),
    (2, 4, 1, 2, 0, 102, 102),
    (2, 5, 1, 2, 0, 2976, 2094),
    (3, 4, 1, 2, 0, 7968, 7968),
    (2, 4, 2, 2, 1, 40, 40),
    (2, 4, 0, 1, 0, 270, 94),
]


def effects(graph):
    """For every possible correction and each vertex: whether it touches the vertex, and whether it meets its label."""
    d, adjacency, labels = graph.d, graph.adjacency.astype(int), graph.labels
    correctors = [v for v in range(graph.n) if v not in graph.inputs]
    x_parts = np.zeros((d ** len(correctors), graph.n), int)
    x_parts[:, correctors] = list(itertools.product(range(d), repeat=len(correctors)))
    z_parts = x_parts @ adjacency % d
    touches = (x_parts != 0) | (z_parts != 0)
    meets_label = (x_parts == labels[:, 0]) & (z_parts == labels[:, 1])
    for v in graph.pauli:
        shift = (labels[v, 0] * z_parts[:, v] - labels[v, 1] * x_parts[:, v]) % d
        touches[:, v], meets_label[:, v] = shift != 0, shift == 1
    return touches, meets_label


def layers(graph):
    """The maximally delayed layers, with -1 on the vertices that never get a correction."""
    touches, meets_label = effects(graph)
    layer = [0 if v in graph.outputs else -1 for v in range(graph.n)]
    for depth in range(1, graph.n + 1):
        unsolved = [v for v in range(graph.n) if layer[v] < 0]
        touches_one = touches[:, unsolved].sum(axis=1) == 1
        for v in unsolved:
            if (touches_one & meets_label[:, v]).any():
                layer[v] = depth
    return layer


def ready(graph, solved):
    """For each vertex, whether it is unsolved, and some correction meets its label and touches no other such vertex."""
    touches, meets_label = effects(graph)
    touches_one = touches[:, ~solved].sum(axis=1) == 1
    return ~solved & (touches_one[:, None] & meets_label).any(axis=0)


def has_flow(graph):
    return -1 not in layers(graph)


def has_flow_in_layers(graph, layer):
    touches, meets_label = effects(graph)
    return all(((touches[:, layer >= layer[v]].sum(axis=1) == 1) & meets_label[:, v]).any() for v in graph.non_outputs)


def has_causal_flow(graph):
    """Try every choice of one corrector per vertex, and every order."""
    measured = [v for v in range(graph.n) if v not in graph.outputs]
    if graph.labels[:, 0].any():
        return False
    for order in itertools.permutations(measured):
        earlier = [order[:place] for place in range(len(order))]
        if all(
            any(
                graph.adjacency[v, c]
                and c not in (*graph.inputs, *before)
                and not graph.adjacency[c, list(before)].any()
                for c in range(graph.n)
            )
            for v, before in zip(order, earlier, strict=True)
        ):
            return True
    return False


def all_graphs(d, n, inputs, outputs, pauli=()):
    """Every weight and every label, with X-like inputs."""
    pairs = list(itertools.product(range(d), repeat=2))[1:]
    choices = [[(0, 0)] if v in outputs else pairs[: d - 1] if v in inputs else pairs for v in range(n)]
    for weights in itertools.product(range(d), repeat=n * (n - 1) // 2):
        upper = np.zeros((n, n), int)
        upper[np.triu_indices(n, 1)] = weights
        for labels in itertools.product(*choices):
            yield OpenGraph(upper + upper.T, inputs, outputs, np.array(labels), d, pauli=pauli)


def causal_layers(graph):
    layer = [0 if v in graph.outputs else -1 for v in range(graph.n)]
    for depth in range(1, graph.n + 1):
        unsolved = {v for v in range(graph.n) if layer[v] < 0}
        for corrector in set(range(graph.n)) - unsolved - set(graph.inputs):
            if len(touched := [v for v in unsolved if graph.adjacency[corrector, v]]) == 1:
                layer[touched[0]] = depth
    return layer


def count_with_flow(d, n, inputs, outputs):
    """How many of `all_graphs` have flow. It tries every correction and every order, for all of them at once."""
    weights = np.array(list(itertools.product(range(d), repeat=n * (n - 1) // 2)), np.int16)
    upper = np.zeros((len(weights), n, n), np.int16)
    upper[:, *np.triu_indices(n, 1)] = weights
    x_parts = np.array(list(itertools.product(*([0] if v in inputs else range(d) for v in range(n)))), np.int16)
    chunks = np.array_split(upper + upper.swapaxes(1, 2), 1 + len(upper) // 2000)
    measured = tuple(v for v in range(n) if v not in outputs)
    # A Pauli (x, z) is coded as d x + z, so that the labels are the numbers from 1, and those of inputs are below d.
    labels = {v: range(1, d if v in inputs else d * d) for v in measured}
    return sum(_count_in(d * x_parts + x_parts @ adjacency % d, labels) for adjacency in chunks)


def _count_in(paulis, labels):
    """`paulis` is indexed by the matrix, the correction and the vertex."""
    # For each set of unsolved vertices, whether it has flow: by the matrix, and by the label of each measured vertex.
    has_flow = {(): np.ones((len(paulis), *[1] * len(labels)), bool)}
    for size in range(1, len(labels) + 1):
        for unsolved in itertools.combinations(labels, size):
            has_flow[unsolved] = False
            for last in unsolved:
                others = tuple(v for v in unsolved if v != last)
                spares_others = ~paulis[:, :, others].any(axis=2)
                ready = np.stack(
                    [(spares_others & (paulis[:, :, last] == label)).any(axis=1) for label in labels[last]], 1
                )
                shape = [len(labels[v]) if v == last else 1 for v in labels]
                has_flow[unsolved] = has_flow[unsolved] | (has_flow[others] & ready.reshape(-1, *shape))
    return int(has_flow[tuple(labels)].sum())
