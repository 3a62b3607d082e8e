"""Drawing a recipe, and the damage that takes its graph's flow away.

Hypothesis shrinks the choices that were made, and not the graph. Two things let it get far. The choices for one
vertex do not depend on the size of the graph. And the simplest choice for a vertex is to be absent, so any vertex
can go without moving the choices of the others.
"""

from functools import lru_cache
from typing import Literal, NamedTuple, TypeAlias

from hypothesis import strategies as st

from fdgen.testing.recipes import Damage, Insertion, Link, PauliInsertion, Recipe, Relabelling, Term
from fdgen.testing.requests import Request
from fdgen.testing.shapes import Shape

_Kind: TypeAlias = Literal["absent", "X-like", "Z-like", "Pauli"]

# These are drawn once for each graph, so that graphs differ as wholes. A value is listed as often as it should be
# drawn. The first of each list rules nothing out, so Hypothesis can shrink to it and keep the same graph.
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


class Choices(NamedTuple):
    recipe: Recipe
    damage: Damage | None


def draw_choices(draw: st.DrawFn, request: Request[int], shape: Shape, *, has_flow: bool) -> Choices:
    # A slot holds one internal vertex, or none.
    n_slots = draw(st.integers(shape.least_internal, shape.most_internal))
    parts = _parts_in(_draw_style(draw, request, n_slots))
    damage = None if has_flow else _draw_damage(draw, shape, parts)
    return Choices(_draw_recipe(draw, shape, parts, n_slots), damage)


class _Style(NamedTuple):
    """What all the choices for one graph have in common."""

    d: int
    n_places: int
    most_terms: int | None
    z_like_kinds: int
    pauli: bool
    z_like: bool


def _draw_style(draw: st.DrawFn, request: Request[int], n_slots: int) -> _Style:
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

        kinds: list[_Kind] = ["absent"]
        kinds += ["X-like"] * (_PLANAR_KINDS - style.z_like_kinds)
        kinds += ["Z-like"] * style.z_like_kinds
        kinds += ["Pauli"] * (_PAULI_KINDS if style.pauli else 0)
        self.kinds = st.sampled_from(kinds)
        self.slots = _slots(self)


# Making and validating strategies takes longer than drawing from them.
_parts_in = lru_cache(maxsize=256)(_Parts)


@st.composite
def _slots(draw: st.DrawFn, parts: _Parts) -> Insertion | PauliInsertion | None:
    """The choices for one internal vertex, or None if it is absent."""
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


def _draw_pauli_insertion(draw: st.DrawFn, parts: _Parts) -> PauliInsertion:
    # The vertex stays Z-like if its gamma is 0, and its partner may turn Z-like if that one's gamma is not.
    may_be_z_like = parts.style.z_like
    return PauliInsertion(
        neighbours=draw(parts.neighbourhoods),
        z=draw(parts.units),
        gamma=draw(parts.elements if may_be_z_like else parts.units),
        partner=draw(parts.places),
        partner_gamma=draw(parts.elements) if may_be_z_like else 0,
    )


def _draw_recipe(draw: st.DrawFn, shape: Shape, parts: _Parts, n_slots: int) -> Recipe:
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


def _draw_damage(draw: st.DrawFn, shape: Shape, parts: _Parts) -> Damage:
    is_far_from_flow = draw(_ONE_IN_SIX)
    return Damage(
        more_inputs=shape.more_inputs,
        at_once=draw(parts.changes) if is_far_from_flow else [],
        one_by_one=draw(parts.changes),
        victim=draw(parts.places),
    )
