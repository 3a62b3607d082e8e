"""Calls that reach every kernel, with a digest of each result."""

import hashlib

import numpy as np

import fdgen
from fdgen.algebra.fields import finite_field
from fdgen.algebra.product import blas_product
from fdgen.algebra.streams import new_stream
from fdgen.finders.counting import COUNTED
from fdgen.generators.families import make_cell
from fdgen.generators.matching import _pair_from_one_graph
from fdgen.generators.statistics import statistics

CELLS = [
    {"n": 20},
    {"n": 70, "inputs": 1, "layer_width": 3, "overlap": 1},
    {"n": 14, "no_flow": 1},
    {"n": 24, "family": "sparse", "degree": 5},
    {"n": 16, "family": "sparse", "no_flow": 1, "inputs": 2},
    {"n": 16, "family": "circuit"},
    {"n": 7, "family": "paper"},
    {"n": 9, "family": "random", "density": 0.4},
    {"n": 10, "pauli": 0.5, "no_flow": 0.5, "inputs": 2},
    {"n": 14, "family": "sparse", "pauli": 0.5},
    {"n": 14, "family": "reduced", "storage": "edges", "no_flow": 0.5},
]


def digest(*parts):
    described = [(part.dtype, part.tolist()) if isinstance(part, np.ndarray) else part for part in parts]
    return hashlib.sha256(repr(described).encode()).hexdigest()[:8]


def digests(d):
    for seed in range(3):
        for keys in CELLS:
            yield from of_graph(fdgen.generate(**{"d": d, "inputs": 3, "outputs": 3, "seed": seed} | keys))
    small = fdgen.generate(8, d, 2, 2, family="sparse", degree=3)
    yield digest(statistics(small), *(fdgen.count_operations(small, method) for method in COUNTED[: 4 * (d == 3)]))
    for family in ("sparse", "dense"):
        stream = new_stream("matching")
        pair = _pair_from_one_graph(make_cell(family=family, d=d, n=8, inputs=2, outputs=2), stream)
        yield digest(stream, *(graph.adjacency for graph in pair or ()))
    matrix = np.random.default_rng(d).integers(0, d, (9, 9)).astype(finite_field(d).dtype)
    yield digest(blas_product(finite_field(d), matrix, matrix))
    yield digest(fdgen.solve_inverse_dag(matrix[:3, :6] % 9, matrix[3:6, :6] % 9, 9))


def of_graph(graph):
    for found in (fdgen.find_flow(graph.to_sparse()), fdgen.find_causal_flow(graph.to_sparse())):
        yield digest(found and found.correction.toarray(), fdgen.fingerprint(graph.to_sparse()))
    yield digest(getattr(fdgen.why_no_flow(graph.to_sparse()), "reason", None))
    graph = graph.to_dense()
    yield digest(getattr(fdgen.find_causal_flow(graph), "order_matrix", None))
    yield digest(graph.adjacency, graph.labels, fdgen.fingerprint(graph), fdgen.has_causal_flow(graph))
    for method in ("auto", "general", "layered", "auto" if graph.pauli else "sparse"):
        if flow := fdgen.find_flow(graph, method):
            fdgen.check_flow(graph, flow, focused=True)
            yield digest(flow.correction, flow.order_matrix, flow.layer)
    if flow:
        try:
            fdgen.check_flow(graph, np.roll(flow.correction, 1, axis=0))
        except fdgen.FlowError as error:
            yield digest(str(error))
    else:
        yield digest(fdgen.why_no_flow(graph).layer, fdgen.why_no_flow(graph).reason)
