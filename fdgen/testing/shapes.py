"""Drawing how many vertices, inputs and outputs a graph has.

Each count is drawn with no regard to the others, and then moved into the range that is left for it. So when
Hypothesis lowers one count, the others change no more than they must.
"""

from typing import NamedTuple

from hypothesis import strategies as st

from fdgen.testing.requests import MOST_VERTICES, Request

_ALL = MOST_VERTICES  # This is moved down to the most that there can be.

# A value is listed as often as it should be drawn. Few inputs and outputs leave room for deep graphs.
_SIDE_SIZES = st.sampled_from([0, 1, 1, 1, 1, 2, 2, 2, 2, 2, 3, 3, 3, 4, 4, 5, 6, None, None, None])
_INPUT_COUNTS = st.sampled_from([0, 0, 1, 1, 2, 3, None, *[_ALL] * 4])
_OVERLAPS = st.sampled_from([0, 0, 0, 0, 0, 0, 1, 1, 2, None])
_ONE_IN_TWELVE = st.sampled_from([False] * 11 + [True])


class Shape(NamedTuple):
    """The counts of the graph with flow that is built. A graph without flow may then get `more_inputs`."""

    n_inputs: int
    n_outputs: int
    overlap: int
    more_inputs: int
    least_internal: int
    most_internal: int


def draw_shape(draw: st.DrawFn, request: Request[int], *, has_flow: bool) -> Shape:
    """The request must be one that some graph with this verdict meets."""
    n_outputs = _draw_outputs(draw, request, has_flow=has_flow)
    all_inputs = _draw_inputs(draw, request, n_outputs, has_flow=has_flow)
    n_inputs = min(all_inputs, n_outputs)

    least_vertices = max(request.min_vertices, all_inputs, n_outputs if has_flow else n_outputs + 1)
    least_overlap = max(0, n_inputs + n_outputs - request.max_vertices)
    overlap = _clamped(_draw_count(draw, _OVERLAPS, request), least_overlap, n_inputs)
    most_vertices = request.max_vertices

    # A measured vertex can be X-like only if some output is no input.
    if has_flow and not request.z_like and overlap == n_outputs:
        if least_vertices > n_outputs:
            overlap -= 1
        else:
            most_vertices = n_outputs

    n_boundary = n_inputs + n_outputs - overlap
    return Shape(
        n_inputs=n_inputs,
        n_outputs=n_outputs,
        overlap=overlap,
        more_inputs=all_inputs - n_inputs,
        least_internal=max(0, least_vertices - n_boundary),
        most_internal=most_vertices - n_boundary,
    )


def _draw_outputs(draw: st.DrawFn, request: Request[int], *, has_flow: bool) -> int:
    if request.outputs is not None:
        return request.outputs
    count = _draw_count(draw, _SIDE_SIZES, request)
    if not has_flow:
        return min(count, request.max_vertices - 1)
    least = request.inputs or 0
    if not request.z_like and request.min_vertices > 0:
        least = max(least, 1)
    return _clamped(count, least, request.max_vertices)


def _draw_inputs(draw: st.DrawFn, request: Request[int], n_outputs: int, *, has_flow: bool) -> int:
    if request.inputs is not None:
        return request.inputs
    count = _draw_count(draw, _INPUT_COUNTS, request)
    has_spare_input = draw(_ONE_IN_TWELVE)
    if has_spare_input and not has_flow:
        return n_outputs + 1
    return min(count, n_outputs)


def _draw_count(draw: st.DrawFn, usual_counts: st.SearchStrategy[int | None], request: Request[int]) -> int:
    """One of the usual counts, where None stands for any."""
    usual_count = draw(usual_counts)
    any_count = draw(st.integers(0, request.max_vertices))
    return any_count if usual_count is None else usual_count


def _clamped(value: int, least: int, most: int) -> int:
    return max(least, min(value, most))
