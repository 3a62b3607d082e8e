"""Calls that reach every kernel, with a digest of each result."""

import hashlib

import numpy as np

import fdgen
from fdgen.algebra.dense import blas_product
from fdgen.algebra.fields import finite_field
from fdgen.algebra.streams import new_stream
from fdgen.finders.find import COUNTED
from fdgen.finders.sparse import Solved, walk_by_layers
from fdgen.generators.families import make_cell
from fdgen.generators.matched import Matching, matches_coarsely, pair_from_one_graph
from fdgen.generators.statistics import statistics
from fdgen.model.checking import check_flow_randomised
from tests.helpers import shapes

CELLS = [
    {"n": 20},
    {"n": 70, "inputs": 1, "layer_width": 3, "overlap": 1},
    {"n": 14, "no_flow": 1},
    {"n": 16, "layers": 4, "inputs": 2},
    {"n": 16, "no_flow": 1, "stall": 0.5},
    {"n": 20, "family": "uniform", "inputs": 2, "overlap": 1},
    {"n": 24, "family": "sparse", "degree": 5},
    {"n": 16, "family": "sparse", "no_flow": 1, "inputs": 2},
    {"n": 16, "family": "circuit"},
    {"n": 7, "family": "paper"},
    {"n": 9, "family": "random", "density": 0.4},
    {"n": 10, "pauli": 0.5, "no_flow": 0.5, "negatives": "changed", "inputs": 2},
    {"n": 14, "family": "sparse", "pauli": 0.5},
    {"n": 14, "family": "reduced", "storage": "edges", "no_flow": 0.5, "negatives": "changed"},
]


def digest(*parts):
    described = [(part.dtype, part.tolist()) if isinstance(part, np.ndarray) else part for part in parts]
    return hashlib.sha256(repr(described).encode()).hexdigest()[:8]


def digests(d):
    for seed in range(3):
        for cell in CELLS:
            keys = {"d": d, "inputs": 3, "outputs": 3, "seed": seed} | cell
            graph = fdgen.generate(**keys)
            yield from of_sparse_storage(graph)
            yield from of_dense_storage(graph.to_dense())
    yield digest(fdgen.find_flow(shapes.hub(300)).correction.toarray())
    yield of_statistics_and_counts(d)
    for family in ("sparse", "dense"):
        yield of_matched_pair(d, family)
    yield from of_bare_matrices(d)
    yield from of_circuits(d)


def of_sparse_storage(graph):
    sparse = graph.to_sparse()
    for flow in (fdgen.find_flow(sparse), fdgen.find_causal_flow(sparse)):
        correction = None if flow is None else flow.correction.toarray()
        yield digest(correction, fdgen.fingerprint(sparse))
        if flow is not None:
            yield from of_sparse_flow(graph, flow)
    no_flow = fdgen.why_no_flow(sparse)
    yield digest(None if no_flow is None else no_flow.reason)


def of_sparse_flow(graph, flow):
    fdgen.check_flow(graph, flow)
    fdgen.check_flow(graph, flow.correction)
    yield digest(fdgen.induced_relation(flow.graph, flow).toarray())

    wrong_correction = flow.correction @ flow.correction
    yield digest(fault_of(graph, flow, focused=True), fault_of(graph, wrong_correction))

    if graph.pauli:
        yield digest(graph.pauli)
    else:
        with_two_layers_merged = np.where(flow.layer > 2, flow.layer - 1, flow.layer)
        walks = [walk_by_layers(graph, with_two_layers_merged), walk_by_layers(graph, flow.layer.copy())]
        yield digest([isinstance(walk, Solved) for walk in walks])


def of_dense_storage(graph):
    causal_flow = fdgen.find_causal_flow(graph)
    yield digest(None if causal_flow is None else causal_flow.order_matrix)
    yield digest(graph.adjacency, graph.labels, fdgen.fingerprint(graph), fdgen.has_causal_flow(graph))

    last_method = "auto" if graph.pauli else "sparse"  # The sparse finder takes no Pauli vertices.
    for method in ("auto", "general", "layered", last_method):
        flow = fdgen.find_flow(graph, method)
        if flow is not None:
            fdgen.check_flow(graph, flow, focused=True)
            check_flow_randomised(graph, flow, new_stream("check"))
            yield digest(flow.correction, flow.order_matrix, flow.layer)

    if flow is None:
        no_flow = fdgen.why_no_flow(graph)
        yield digest(no_flow.layer, no_flow.reason)
    else:
        wrong_correction = np.roll(flow.correction, 1, axis=0)
        yield digest(fault_of(graph, wrong_correction))


def fault_of(graph, flow, *, focused=False):
    """The checker's message, or None if it accepts the flow."""
    try:
        return fdgen.check_flow(graph, flow, focused=focused)
    except fdgen.FlowError as error:
        return str(error)


def of_statistics_and_counts(d):
    graph = fdgen.generate(8, d, 2, 2, family="sparse", degree=3)
    counts = []
    if d == 3:  # Every prime is counted by the same machine code, so one of them is enough.
        counts = [fdgen.count_operations(graph, method) for method in COUNTED]
    return digest(statistics(graph), *counts)


def of_matched_pair(d, family):
    stream = new_stream("matching")
    cell = make_cell(family=family, d=d, n=8, inputs=2, outputs=2)
    pair = pair_from_one_graph(Matching(cell, "coarse" if matches_coarsely(cell) else "all"), stream)
    adjacencies = [] if pair is None else [graph.adjacency for graph in pair]
    return digest(stream, *adjacencies)


def of_circuits(d):
    for keys in ({"family": "circuit", "inputs": 3}, {"inputs": 2, "pauli": 0.3}):
        pattern = fdgen.random_pattern(fdgen.generate(12, d, outputs=3, **keys), angles="clifford+t")
        circuit = fdgen.extract(pattern)
        fdgen.check_circuit(pattern, circuit)
        yield digest(circuit.gates, circuit.non_clifford_gates)


def of_bare_matrices(d):
    field = finite_field(d)
    matrix = np.random.default_rng(d).integers(0, d, (9, 9)).astype(field.dtype)
    yield digest(blas_product(field, matrix, matrix))

    prime_power = 9
    demand = matrix[:3, :6] % prime_power
    order = matrix[3:6, :6] % prime_power
    yield digest(fdgen.solve_inverse_dag(demand, order, prime_power))
