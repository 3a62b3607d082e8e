"""Which graphs a user has asked for: the arguments of `graphs`, checked."""

from dataclasses import dataclass
from typing import Generic, TypeAlias, TypeVar

import numpy as np
from hypothesis.strategies import DrawFn, SearchStrategy

from fdgen.algebra.fields_fields_arguments import checked_count, prime_dimension
from fdgen.errors import InputError, brief
from fdgen.model.graph import Graph
from fdgen.model.vertices import has_z_like_vertex

# Hypothesis has room for only so many choices in one example, and a larger graph would need more.
MOST_VERTICES = 128
USUAL_MAX_VERTICES = 24

Count: TypeAlias = int | SearchStrategy[int]
_Number = TypeVar("_Number", bound=Count)


@dataclass(frozen=True, kw_only=True)
class Request(Generic[_Number]):
    """A `Request[Count]` may hold strategies. A `Request[int]` has a number drawn from each of those."""

    d: _Number
    flow: bool | None
    min_vertices: _Number
    max_vertices: _Number
    inputs: _Number | None
    outputs: _Number | None
    pauli: bool
    z_like: bool


def checked_request(given: Request[Count]) -> Request[Count]:
    """Refuse bad values, and numbers that no graph can meet. What a strategy gives is checked when it is drawn."""
    request = Request[Count](
        d=given.d if isinstance(given.d, SearchStrategy) else prime_dimension(given.d),
        flow=None if given.flow is None else _checked_flag(given.flow, "flow", "True, False or None"),
        min_vertices=_count_or_strategy(given.min_vertices, "min_vertices"),
        max_vertices=_count_or_strategy(given.max_vertices, "max_vertices"),
        inputs=None if given.inputs is None else _count_or_strategy(given.inputs, "inputs"),
        outputs=None if given.outputs is None else _count_or_strategy(given.outputs, "outputs"),
        pauli=_checked_flag(given.pauli, "pauli", "True or False"),
        z_like=_checked_flag(given.z_like, "z_like", "True or False"),
    )
    widest = _widest(request)
    if not possible_verdicts(widest):
        raise InputError(_obstacle(widest, has_flow=widest.flow is not False))
    return request


def _checked_flag(value: object, name: str, allowed: str) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise InputError(f"{name} must be {allowed}, got {brief(value)}")
    return bool(value)


def _count_or_strategy(value: Count, name: str) -> Count:
    return value if isinstance(value, SearchStrategy) else _checked_size(value, name)


def _checked_size(value: object, name: str) -> int:
    size = checked_count(value, name)
    if size > MOST_VERTICES:
        raise InputError(f"{name} must be at most {MOST_VERTICES}, got {size:,}; fdgen.generate makes larger graphs")
    return size


def _widest(request: Request[Count]) -> Request[int]:
    """The request with each strategy replaced by a value that rules out no graph."""
    return Request(
        d=request.d if isinstance(request.d, int) else 2,
        flow=request.flow,
        min_vertices=request.min_vertices if isinstance(request.min_vertices, int) else 0,
        max_vertices=request.max_vertices if isinstance(request.max_vertices, int) else MOST_VERTICES,
        inputs=request.inputs if isinstance(request.inputs, int) else None,
        outputs=request.outputs if isinstance(request.outputs, int) else None,
        pauli=request.pauli,
        z_like=request.z_like,
    )


def drawn_request(draw: DrawFn, request: Request[Count]) -> Request[int]:
    def drawn(value: Count) -> int:
        return draw(value) if isinstance(value, SearchStrategy) else value

    return Request(
        d=prime_dimension(drawn(request.d)),
        flow=request.flow,
        min_vertices=_checked_size(drawn(request.min_vertices), "min_vertices"),
        max_vertices=_checked_size(drawn(request.max_vertices), "max_vertices"),
        inputs=None if request.inputs is None else _checked_size(drawn(request.inputs), "inputs"),
        outputs=None if request.outputs is None else _checked_size(drawn(request.outputs), "outputs"),
        pauli=request.pauli,
        z_like=request.z_like,
    )


def possible_verdicts(request: Request[int]) -> list[bool]:
    """Which of True, for flow, and False, for none, some graph that meets the request has."""
    wanted = [True, False] if request.flow is None else [request.flow]
    return [has_flow for has_flow in wanted if _obstacle(request, has_flow=has_flow) is None]


def _obstacle(request: Request[int], *, has_flow: bool) -> str | None:
    """Why no graph with this verdict meets the request, or None if one does."""
    most = request.max_vertices
    counts = {"min_vertices": request.min_vertices, "inputs": request.inputs, "outputs": request.outputs}
    for name, count in counts.items():
        if count is not None and count > most:
            return f"{name} must be at most max_vertices, which is {most}, got {count}"
    if not has_flow:
        if (request.outputs or 0) == most:
            return f"a graph without flow has a vertex that is no output, so max_vertices must be above {most}"
        return None
    if request.inputs is not None and request.outputs is not None and request.inputs > request.outputs:
        return f"inputs must be at most outputs, or no flow exists; got {request.inputs} and {request.outputs}"
    if request.outputs == 0 and request.min_vertices > 0 and not request.z_like:
        return "a graph with flow and no outputs has only Z-like vertices, so z_like must be True"
    return None


def has_allowed_vertices(request: Request[int], graph: Graph) -> bool:
    """Whether the graph meets the request in all but its verdict, which takes longer to find."""
    return (
        request.min_vertices <= graph.n <= request.max_vertices
        and request.inputs in (None, len(graph.inputs))
        and request.outputs in (None, len(graph.outputs))
        and (request.pauli or not graph.pauli)
        and (request.z_like or not has_z_like_vertex(graph))
    )
