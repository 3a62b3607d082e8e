"""A few large graphs, on which finders break that pass every small one: they cap the depth, or let a sum overflow."""

from collections.abc import Iterator
from typing import NamedTuple

from fdgen.errors import InputError
from fdgen.generators.rows import generate
from fdgen.model.graph import OpenGraph
from fdgen.support import compiling
from fdgen.testing.requests import Request, possible_verdicts


class _Kind(NamedTuple):
    n: int
    inputs: int
    outputs: int
    x_like: float  # The share of X-like vertices, where Z-like ones are allowed.


# From the smallest up, so that a fault is met on the graph that is quickest to shrink.
_KINDS = (
    _Kind(n=40, inputs=1, outputs=1, x_like=1),  # A flow of one wire has a layer for each vertex.
    _Kind(n=72, inputs=2, outputs=5, x_like=0.5),
    _Kind(n=72, inputs=1, outputs=1, x_like=1),
    _Kind(n=120, inputs=30, outputs=40, x_like=0.75),  # Many outputs make G and C dense, and so the sums long.
    _Kind(n=136, inputs=1, outputs=1, x_like=1),
    _Kind(n=360, inputs=170, outputs=170, x_like=1),  # A byte holds neither its vertices, nor its sums at d = 3.
)
MOST_LARGE_VERTICES = max(kind.n for kind in _KINDS)
_SHARE_OF_PAULI = 0.25
_MOST_DIMENSIONS = 4  # Of those that a strategy for d has drawn.


def large_graphs(requests: list[Request[int]], seed: int) -> Iterator[tuple[OpenGraph, Request[int]]]:
    """Each kind for each d, as near as the requests allow. Each graph comes with the request that it was made for."""
    roomiest_by_d = {request.d: request for request in sorted(requests, key=lambda request: request.max_vertices)}
    for kind in _KINDS:
        for request in list(roomiest_by_d.values())[:_MOST_DIMENSIONS]:
            for has_flow in possible_verdicts(request):
                graph = _graph_of(kind, request, has_flow=has_flow, seed=seed)
                if graph is not None:
                    yield graph, request


def _graph_of(kind: _Kind, request: Request[int], *, has_flow: bool, seed: int) -> OpenGraph | None:
    """None if the family `dense` has no such graph."""
    n = max(min(kind.n, request.max_vertices), request.min_vertices)
    # Counts that the request leaves open keep their share of n.
    outputs = request.outputs
    if outputs is None:
        outputs = max(kind.outputs * n // kind.n, request.inputs or 1)
    inputs = request.inputs
    if inputs is None:
        at_least_one = max(kind.inputs * n // kind.n, 1)
        inputs = min(at_least_one, outputs)
    try:
        with compiling.refraining():
            return generate(
                n,
                request.d,
                inputs,
                outputs,
                seed % 2**63,
                no_flow=0 if has_flow else 1,
                x_like=kind.x_like if request.z_like else 1,
                pauli=_SHARE_OF_PAULI if request.pauli else 0,
            )
    except InputError:
        return None
