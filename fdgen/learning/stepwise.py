"""What the step-wise model is shown: for each vertex that might be ready, the equations that its correction must meet.

This only writes out the definition of flow, and does no elimination. There is an *unknown* for each vertex that may
correct, and an *equation* for each unsolved vertex. The left side of that equation is what the correctors leave on the
vertex. The right sides are the *demand* of the vertex in question: its label on itself, and nothing on any other. The
vertex is ready exactly when this system has a solution, and that is the *question* that the network must answer.

The left sides fall into *parts* that share no unknown. A question holds only the parts on which it demands something.
A vertex that demands something of an equation with no unknown in it is plainly not ready, and gets no question.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from fdgen.algebra.arrays import Array
from fdgen.algebra.compressed import rows_of
from fdgen.learning.stepwise_stepwise_systems import LeftSides, Runs, Systems
from fdgen.model.conditions_checking_conditions import seen_labels
from fdgen.model.graph import Graph, roles_of, weights_of
from fdgen.model.graph_graph_roles import INPUT
from fdgen.model.vertices import pauli_mask


class _Entries(NamedTuple):
    """The entries of a matrix that are not zero. Its rows and its columns are numbered by vertex."""

    rows: Array
    columns: Array
    values: Array

    def where(self, kept: Array) -> "_Entries":
        """`kept` is a bool for each entry, or else the numbers of the entries in their new order."""
        return _Entries(self.rows[kept], self.columns[kept], self.values[kept])


class Rules(NamedTuple):
    """All that the search reads of a graph, whatever its state. It may also be many graphs side by side."""

    effects: _Entries  # What a correction by each column's vertex leaves on each row's: a Z part, or else a shift.
    labels: Array  # What each vertex's own correction must leave on it.
    is_input: Array
    is_pauli: Array
    d: Array  # For each vertex.


def rules_of(graph: Graph) -> Rules:
    neighbours = weights_of(graph).compressed()
    rows = rows_of(neighbours)
    is_pauli = pauli_mask(graph)
    label_x, label_z = graph.labels.T
    # A correction c shifts a Pauli vertex u by λX (Gc)[u] - λZ c[u].
    scales = np.where(is_pauli, label_x, 1)
    along_edges = _Entries(rows, neighbours.columns, neighbours.values * scales[rows] % graph.d)
    pauli = np.flatnonzero(is_pauli)
    on_themselves = _Entries(pauli, pauli, -label_z[pauli] % graph.d)
    effects = _end_to_end([along_edges, on_themselves])
    return Rules(
        effects=effects.where(effects.values != 0),
        labels=seen_labels(graph),
        is_input=(roles_of(graph) & INPUT) != 0,
        is_pauli=is_pauli,
        d=np.full(graph.n, graph.d),
    )


def _end_to_end(parts: Sequence[_Entries]) -> _Entries:
    return _Entries(*(np.concatenate(arrays) for arrays in zip(*parts, strict=True)))


def _side_by_side(many: Sequence[Rules]) -> Rules:
    """The rules of one graph that has all of these graphs in it, with their vertices numbered through."""
    first_vertices = Runs(np.array([len(rules.d) for rules in many])).starts
    shifts = np.repeat(first_vertices, [len(rules.effects.rows) for rules in many])
    effects = _end_to_end([rules.effects for rules in many])
    return Rules(
        effects=_Entries(effects.rows + shifts, effects.columns + shifts, effects.values),
        labels=np.concatenate([rules.labels for rules in many]),
        is_input=np.concatenate([rules.is_input for rules in many]),
        is_pauli=np.concatenate([rules.is_pauli for rules in many]),
        d=np.concatenate([rules.d for rules in many]),
    )


@dataclass(frozen=True, kw_only=True)
class Questions:
    """The questions of some states. They share their parts until `systems` writes some of them out."""

    vertices: Array  # The vertex that each is about. The vertices of all states are numbered through.
    d: Array  # For each question.
    parts: LeftSides
    uses: Runs  # For each question, a run of `used_parts`.
    used_parts: Array
    demands: Runs  # For each question, a run of the next two.
    demanded_equations: Array  # They are numbered within the question's own system.
    demanded_values: Array

    def __len__(self) -> int:
        return len(self.vertices)

    @property
    def term_counts(self) -> Array:
        """For each question, the number of terms in its system."""
        return self.uses.sums(self.parts.terms.lengths[self.used_parts])

    def systems(self, chosen: Array) -> Systems:
        """The system of each chosen question, in that order."""
        uses, use_places = self.uses.take(chosen)
        left_sides = self.parts.take(self.used_parts[use_places]).merged(uses)
        demands, demand_places = self.demands.take(chosen)
        equations = self.demanded_equations[demand_places] + demands.spread(left_sides.equations.starts)
        right_sides = np.zeros(left_sides.equations.size, np.int64)
        right_sides[equations] = self.demanded_values[demand_places]
        return Systems(left_sides=left_sides, right_sides=right_sides, d=self.d[chosen])


def questions_of(many_rules: Sequence[Rules], solved: Sequence[Array]) -> Questions:
    """The questions of some states, each given by the rules of its graph and by its solved vertices."""
    rules = _side_by_side(many_rules)
    is_unsolved = ~np.concatenate(solved)
    effects = rules.effects.where(is_unsolved[rules.effects.rows])
    may_correct = (~is_unsolved | rules.is_pauli) & ~rules.is_input
    terms = effects.where(may_correct[effects.columns])
    demands = _demands(rules, effects, is_unsolved)

    has_unknown = np.zeros(len(is_unsolved), bool)
    has_unknown[terms.rows] = True
    is_z_like_input = rules.is_input & (rules.labels[:, 0] != 0)  # It would have to take part in its own correction.
    is_asked = is_unsolved & ~is_z_like_input
    hopeless = demands.where(~has_unknown[demands.rows])
    is_asked[hopeless.columns] = False
    return _questions(np.flatnonzero(is_asked), demands.where(is_asked[demands.columns]), terms, rules.d)


def _demands(rules: Rules, effects: _Entries, is_unsolved: Array) -> _Entries:
    """A column for each unsolved vertex v. It holds λZ at v, less the effects of v's own part λX in its correction."""
    label_x, label_z = rules.labels.T
    with_z_part = np.flatnonzero(is_unsolved & (label_z != 0))
    on_themselves = _Entries(with_z_part, with_z_part, label_z[with_z_part])
    own = effects.where(is_unsolved[effects.columns] & (label_x[effects.columns] != 0))
    to_cancel = _Entries(own.rows, own.columns, -label_x[own.columns] * own.values % rules.d[own.columns])
    return _end_to_end([on_themselves, to_cancel])


class _Parts(NamedTuple):
    left_sides: LeftSides
    part_of: Array  # For each vertex, the part that has its equation.
    place_in_part: Array  # For each vertex, the number of its equation within that part.


def _parts_of(terms: _Entries, vertex_count: int) -> _Parts:
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    equation_vertices, equation_of_term = np.unique(terms.rows, return_inverse=True)
    unknown_vertices, unknown_of_term = np.unique(terms.columns, return_inverse=True)
    # The terms link equations to unknowns. In that graph the equations are numbered first.
    equation_count = len(equation_vertices)
    size = equation_count + len(unknown_vertices)
    links = coo_array((terms.values, (equation_of_term, equation_count + unknown_of_term)), shape=(size, size))
    part_count, part_of_node = connected_components(links, directed=False)
    part_of_equation, part_of_unknown = np.split(part_of_node, [equation_count])
    part_of_term = part_of_equation[equation_of_term]

    new_equations = _places_when_sorted(part_of_equation)
    new_unknowns = _places_when_sorted(part_of_unknown)
    by_part = np.argsort(part_of_term, kind="stable")
    left_sides = LeftSides(
        equations=Runs.counting(part_of_equation, part_count),
        unknowns=Runs.counting(part_of_unknown, part_count),
        terms=Runs.counting(part_of_term, part_count),
        equation_of_term=new_equations[equation_of_term[by_part]],
        unknown_of_term=new_unknowns[unknown_of_term[by_part]],
        coefficients=terms.values[by_part],
    )
    part_of = np.zeros(vertex_count, np.int64)
    part_of[equation_vertices] = part_of_equation
    place_in_part = np.zeros(vertex_count, np.int64)
    place_in_part[equation_vertices] = new_equations - left_sides.equations.starts[part_of_equation]
    return _Parts(left_sides, part_of, place_in_part)


def _places_when_sorted(keys: Array) -> Array:
    return np.argsort(np.argsort(keys, kind="stable"))


def _questions(vertices: Array, demands: _Entries, terms: _Entries, d: Array) -> Questions:
    parts = _parts_of(terms, vertex_count=len(d))
    demands = demands.where(np.argsort(demands.columns, kind="stable"))
    question_of_demand = np.searchsorted(vertices, demands.columns)

    # A use is a question together with one of its parts. Each is written as one number, so that repeats fall away.
    use_keys = question_of_demand * len(d) + parts.part_of[demands.rows]
    distinct_keys, use_of_demand = np.unique(use_keys, return_inverse=True)
    question_of_use, used_parts = np.divmod(distinct_keys, len(d))
    uses = Runs.counting(question_of_use, len(vertices))

    # In a question's system, the equations of its parts follow each other.
    equations_of_uses = Runs(parts.left_sides.equations.lengths[used_parts])
    equations_of_questions = Runs(uses.sums(equations_of_uses.lengths))
    first_equation_of_use = equations_of_uses.starts - uses.spread(equations_of_questions.starts)
    return Questions(
        vertices=vertices,
        d=d[vertices],
        parts=parts.left_sides,
        uses=uses,
        used_parts=used_parts,
        demands=Runs.counting(question_of_demand, len(vertices)),
        demanded_equations=first_equation_of_use[use_of_demand] + parts.place_in_part[demands.rows],
        demanded_values=demands.values,
    )
