"""The strategy `graphs`: Hypothesis draws a recipe, and the graph is built from that.

A *request* holds the user's arguments. For each graph, its strategies become numbers. Then come the verdict, the
*shape*, which is the counts of vertices, and the choices of the recipe.

Hypothesis shrinks the choices that were made, and not the graph. So each choice depends as little as it can on the
others, and lowering one changes the others no more than it must.

In a list that is given to `sampled_from`, a value stands as often as it should be drawn.
"""

from dataclasses import dataclass
from functools import lru_cache
from typing import Generic, Literal, NamedTuple, TypeAlias, TypeVar

import numpy as np
from hypothesis import reject
from hypothesis import strategies as st
from hypothesis.strategies import DrawFn, SearchStrategy

from fdgen.algebra.fields import checked_count, prime_dimension
from fdgen.errors import InputError, brief
from fdgen.model.editing import induced
from fdgen.model.graph import Graph, OpenGraph
from fdgen.model.vertices import has_z_like_vertex
from fdgen.support import compiling
from fdgen.testing.recipes import (
    Damage,
    Insertion,
    Link,
    PauliInsertion,
    Recipe,
    Relabelling,
    Term,
    build,
    without_flow,
)

# Hypothesis has room for only so many choices in one example, and a larger graph would need more.
_MOST_VERTICES = 128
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


def graphs(
    d: Count = 2,
    flow: bool | None = True,
    min_vertices: Count = 1,
    max_vertices: Count = USUAL_MAX_VERTICES,
    inputs: Count | None = None,
    outputs: Count | None = None,
    pauli: bool = False,
    z_like: bool = True,
) -> SearchStrategy[OpenGraph]:
    """A Hypothesis strategy for open graphs, which shrinks a failing graph to a small one of the same kind.

    A graph with flow is built by the moves of the direct sampler, which follow from the paper's Theorem 6.7.
    Nothing is filtered, so it keeps its flow at every step of shrinking. Most graphs without flow are one weight
    or one label away from a graph with flow. No input is Z-like, as the paper's Definition 2.3 demands.

    Parameters
    ----------
    d : int or strategy, default 2
        The dimension of the qudits, a prime.
    flow : bool or None, default True
        Whether the graphs have flow. None draws both kinds.
    min_vertices, max_vertices : int or strategy, default 1 and 24
        The least and the most vertices of a graph, which may be at most 128.
    inputs, outputs : int or strategy, optional
        How many inputs and outputs a graph has. By default any number is drawn. A vertex may be both.
    pauli : bool, default False
        Whether vertices may be Pauli. Flow then means Pauli flow.
    z_like : bool, default True
        Whether vertices may be Z-like. If not, every planar vertex of a qubit graph is in the XY plane.

    Returns
    -------
    hypothesis.strategies.SearchStrategy
        It gives `OpenGraph` objects. Where strategies draw counts that no graph has together, it draws again.

    Raises
    ------
    InputError
        If an argument is not as described, or no graph has all that is asked for.

    Examples
    --------
    >>> import fdgen
    >>> from fdgen.testing import graphs
    >>> from hypothesis import given, settings
    >>> @settings(deadline=None, max_examples=20)
    ... @given(graphs(d=3, max_vertices=10))
    ... def test_flow_is_found(graph):
    ...     fdgen.check_flow(graph, fdgen.find_flow(graph))
    >>> test_flow_is_found()
    """
    request = Request[Count](
        d=d,
        flow=flow,
        min_vertices=min_vertices,
        max_vertices=max_vertices,
        inputs=inputs,
        outputs=outputs,
        pauli=pauli,
        z_like=z_like,
    )
    return _graphs(checked_request(request))


@st.composite
def _graphs(draw: DrawFn, request: Request[Count]) -> OpenGraph:
    return draw_graph(draw, drawn_request(draw, request))


def draw_graph(draw: DrawFn, request: Request[int]) -> OpenGraph:
    verdicts = possible_verdicts(request)
    if not verdicts:
        reject()  # The user's own strategies have drawn counts that do not fit together.
    has_flow = draw(st.sampled_from(verdicts))
    shape = _draw_shape(draw, request, has_flow=has_flow)
    n_slots = draw(st.integers(shape.least_internal, shape.most_internal))  # A slot holds one internal vertex, or none.
    parts = _parts_in(_draw_style(draw, request, n_slots))
    damage = None if has_flow else _draw_damage(draw, shape, parts)
    recipe = _draw_recipe(draw, shape, parts, n_slots)
    # A pause to compile would fail Hypothesis's health check, and take longer than all of the examples.
    with compiling.refraining():
        graph = build(recipe)
        if damage is not None:
            graph = without_flow(graph, damage, z_like=request.z_like)
    order = draw(st.permutations(range(graph.n)))
    return induced(graph, kept=np.array(order, np.int64))


# Checking a request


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


def _widest(request: Request[Count]) -> Request[int]:
    """The request with each strategy replaced by a value that rules out no graph."""
    return Request(
        d=request.d if isinstance(request.d, int) else 2,
        flow=request.flow,
        min_vertices=request.min_vertices if isinstance(request.min_vertices, int) else 0,
        max_vertices=request.max_vertices if isinstance(request.max_vertices, int) else _MOST_VERTICES,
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


def _checked_flag(value: object, name: str, allowed: str) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise InputError(f"{name} must be {allowed}, got {brief(value)}")
    return bool(value)


def _count_or_strategy(value: Count, name: str) -> Count:
    return value if isinstance(value, SearchStrategy) else _checked_size(value, name)


def _checked_size(value: object, name: str) -> int:
    size = checked_count(value, name)
    if size > _MOST_VERTICES:
        raise InputError(f"{name} must be at most {_MOST_VERTICES}, got {size:,}; fdgen.generate makes larger graphs")
    return size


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


# Drawing a shape

_ALL = _MOST_VERTICES  # This is moved down to the most that there can be.

# Few inputs and outputs leave room for deep graphs.
_SIDE_SIZES = st.sampled_from([0, 1, 1, 1, 1, 2, 2, 2, 2, 2, 3, 3, 3, 4, 4, 5, 6, None, None, None])
_INPUT_COUNTS = st.sampled_from([0, 0, 1, 1, 2, 3, None, *[_ALL] * 4])
_OVERLAPS = st.sampled_from([0, 0, 0, 0, 0, 0, 1, 1, 2, None])
_ONE_IN_TWELVE = st.sampled_from([False] * 11 + [True])


class _Shape(NamedTuple):
    """The counts of the graph with flow that is built. A graph without flow may then get `more_inputs`."""

    n_inputs: int
    n_outputs: int
    overlap: int
    more_inputs: int
    least_internal: int
    most_internal: int


def _draw_shape(draw: DrawFn, request: Request[int], *, has_flow: bool) -> _Shape:
    """The request must be one that some graph with this verdict meets."""
    # Each count is drawn with no regard to the others, and then moved into the range that is left for it.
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
    return _Shape(
        n_inputs=n_inputs,
        n_outputs=n_outputs,
        overlap=overlap,
        more_inputs=all_inputs - n_inputs,
        least_internal=max(0, least_vertices - n_boundary),
        most_internal=most_vertices - n_boundary,
    )


def _draw_outputs(draw: DrawFn, request: Request[int], *, has_flow: bool) -> int:
    if request.outputs is not None:
        return request.outputs
    count = _draw_count(draw, _SIDE_SIZES, request)
    if not has_flow:
        return min(count, request.max_vertices - 1)
    least = request.inputs or 0
    if not request.z_like and request.min_vertices > 0:
        least = max(least, 1)
    return _clamped(count, least, request.max_vertices)


def _draw_inputs(draw: DrawFn, request: Request[int], n_outputs: int, *, has_flow: bool) -> int:
    if request.inputs is not None:
        return request.inputs
    count = _draw_count(draw, _INPUT_COUNTS, request)
    has_spare_input = draw(_ONE_IN_TWELVE)
    if has_spare_input and not has_flow:
        return n_outputs + 1
    return min(count, n_outputs)


def _draw_count(draw: DrawFn, usual_counts: SearchStrategy[int | None], request: Request[int]) -> int:
    """One of the usual counts, where None stands for any."""
    usual_count = draw(usual_counts)
    any_count = draw(st.integers(0, request.max_vertices))
    return any_count if usual_count is None else usual_count


def _clamped(value: int, least: int, most: int) -> int:
    return max(least, min(value, most))


# Drawing a recipe, and the damage that takes its graph's flow away

_VertexKind: TypeAlias = Literal["absent", "X-like", "Z-like", "Pauli"]

# These are drawn once for each graph, so that graphs differ as wholes. The first of each list rules nothing out, so
# Hypothesis can shrink to it and keep the same graph.
_MOST_TERMS = st.sampled_from([None, None, 3, 2, 1, 1, 0])  # Short vectors make a sparse graph.
_Z_LIKE_KINDS = st.sampled_from([7, 7, 3, 3, 1, 0])

# A vertex's kind is drawn from a list with one entry "absent", and these many others. _Z_LIKE_KINDS is how many
# of the planar ones are Z-like.
_PLANAR_KINDS = 15
_PAULI_KINDS = 6

# Hypothesis has room for only so many choices, so the vectors of a graph with many internal vertices are short.
_MANY_VERTICES = 48
_MOST_TERMS_FOR_MANY = 2

_ONE_IN_SIX = st.sampled_from([False] * 5 + [True])


class _Style(NamedTuple):
    """What all the choices for one graph have in common."""

    d: int
    n_places: int
    most_terms: int | None
    z_like_kinds: int
    pauli: bool
    z_like: bool


def _draw_style(draw: DrawFn, request: Request[int], n_slots: int) -> _Style:
    most_terms = draw(_MOST_TERMS)
    if n_slots > _MANY_VERTICES and (most_terms is None or most_terms > _MOST_TERMS_FOR_MANY):
        most_terms = _MOST_TERMS_FOR_MANY
    return _Style(
        d=request.d,
        n_places=max(request.max_vertices, 1),
        most_terms=most_terms,
        z_like_kinds=draw(_Z_LIKE_KINDS) if request.z_like else 0,
        pauli=request.pauli,
        z_like=request.z_like,
    )


class _Parts:
    """The strategies for the parts of a recipe, in one style."""

    def __init__(self, style: _Style) -> None:
        self.style = style
        self.places = st.integers(0, style.n_places - 1)
        self.elements = st.integers(0, style.d - 1)
        self.units = st.integers(1, style.d - 1)

        terms = st.tuples(self.places, self.units).map(Term._make)
        self.vectors = st.lists(terms, max_size=style.most_terms)
        # Two neighbours let a Pauli vertex lie on a wire, even in the sparsest style.
        most_neighbours = None if style.most_terms is None else max(style.most_terms, 2)
        self.neighbourhoods = st.lists(terms, max_size=most_neighbours)
        self.pauli_turns = st.lists(st.tuples(self.places, self.elements).map(Term._make))

        links = st.tuples(self.places, self.places, self.units).map(Link._make)
        self.links = st.lists(links, max_size=style.most_terms)
        is_pauli = st.booleans() if style.pauli else st.just(False)
        relabellings = st.tuples(self.places, self.elements, self.elements, is_pauli).map(Relabelling._make)
        self.changes = st.lists(links | relabellings)

        kinds: list[_VertexKind] = ["absent"]
        kinds += ["X-like"] * (_PLANAR_KINDS - style.z_like_kinds)
        kinds += ["Z-like"] * style.z_like_kinds
        kinds += ["Pauli"] * (_PAULI_KINDS if style.pauli else 0)
        self.kinds = st.sampled_from(kinds)
        self.slots = _slots(self)


# Making and validating strategies takes longer than drawing from them.
_parts_in = lru_cache(maxsize=256)(_Parts)


@st.composite
def _slots(draw: DrawFn, parts: _Parts) -> Insertion | PauliInsertion | None:
    """The choices for one internal vertex, or None if it is absent."""
    # They do not depend on the size of the graph, and the simplest is to be absent. So any vertex can go without
    # moving the choices of the others.
    kind = draw(parts.kinds)
    if kind == "absent":
        return None
    if kind == "Pauli":
        return _draw_pauli_insertion(draw, parts)
    return Insertion(
        is_x_like=kind == "X-like",
        anchor=draw(parts.places),
        q=draw(parts.vectors),
        t=draw(parts.vectors),
        a=draw(parts.units),
    )


def _draw_pauli_insertion(draw: DrawFn, parts: _Parts) -> PauliInsertion:
    # The vertex stays Z-like if its gamma is 0, and its partner may turn Z-like if that one's gamma is not.
    may_be_z_like = parts.style.z_like
    return PauliInsertion(
        neighbours=draw(parts.neighbourhoods),
        z=draw(parts.units),
        gamma=draw(parts.elements if may_be_z_like else parts.units),
        partner=draw(parts.places),
        partner_gamma=draw(parts.elements) if may_be_z_like else 0,
    )


def _draw_damage(draw: DrawFn, shape: _Shape, parts: _Parts) -> Damage:
    is_far_from_flow = draw(_ONE_IN_SIX)
    return Damage(
        more_inputs=shape.more_inputs,
        at_once=draw(parts.changes) if is_far_from_flow else [],
        one_by_one=draw(parts.changes),
        victim=draw(parts.places),
    )


def _draw_recipe(draw: DrawFn, shape: _Shape, parts: _Parts, n_slots: int) -> Recipe:
    mixings = draw(parts.links)
    boundary_edges = draw(parts.links)
    input_labels = draw(parts.vectors)
    pauli_turns = draw(parts.pauli_turns) if parts.style.pauli else []

    slots = [draw(parts.slots) for _ in range(n_slots)]
    insertions = [slot for slot in slots if isinstance(slot, Insertion)]
    pauli_insertions = [slot for slot in slots if isinstance(slot, PauliInsertion)]
    too_few = shape.least_internal - len(insertions) - len(pauli_insertions)
    insertions += [Insertion()] * too_few

    return Recipe(
        d=parts.style.d,
        n_inputs=shape.n_inputs,
        n_outputs=shape.n_outputs,
        overlap=shape.overlap,
        mixings=mixings,
        boundary_edges=boundary_edges,
        input_labels=input_labels,
        insertions=insertions,
        pauli_turns=pauli_turns,
        pauli_insertions=pauli_insertions,
    )
