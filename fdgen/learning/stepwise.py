"""The step-wise model, which learns one step of the backward search and is then rolled out.

For each vertex that might be ready, the model is shown the equations that its correction must meet. These only write
out the definition of flow, with no elimination. There is an *unknown* for each vertex that may correct, and an
*equation* for each unsolved vertex. The left side of that equation is what the correctors leave on the vertex. The
right sides are the *demand* of the vertex in question: its label on itself, and nothing on any other. The vertex is
ready exactly when this system has a solution, and that is the *question* that the network must answer.

The left sides fall into *parts* that share no unknown. A question holds only the parts on which it demands something.
A vertex that demands something of an equation with no unknown in it is plainly not ready, and gets no question.

This file has all that needs no torch: the public functions, the questions, and the choice of those to train on. The
network that answers them is in stepwise_torch.py. That is imported late, so that this one needs no `ml` extra.
"""

import itertools
import logging
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from fdgen.algebra import Array
from fdgen.algebra.compressed import rows_of
from fdgen.algebra.fields import checked_count
from fdgen.corpus.row import Row
from fdgen.errors import InputError, brief
from fdgen.generators.rows import checked_seed
from fdgen.learning.steps import SearchStep, graph_of, ready_vertices, steps
from fdgen.model.conditions import seen_labels
from fdgen.model.graph import INPUT, Graph, roles_of, weights_of
from fdgen.model.vertices import pauli_mask
from fdgen.support.extras import process_kept, require
from fdgen.support.progress import progress_bar, showing_progress
from fdgen.support.reading import FilePath, as_path

if TYPE_CHECKING:
    from fdgen.learning.stepwise_torch import StepwiseModel

DEFAULT_UPDATES = 8000

_MOST_ROWS = 20_000
# The states to train on are held in memory together. This limits the sum of their vertices and their ends of edges.
_MOST_SIZE = 40_000_000

# A batch has about this many terms, so an update takes about as long whatever the graphs.
_TERMS_PER_BATCH = 2400
_BATCH_SIZES = range(16, 257)
_MOST_REMEMBERED = 8192
_LEAST_URGENCY = 1e-3


def train_stepwise(
    rows: Iterable[Row | Graph], *, updates: int = DEFAULT_UPDATES, seed: int = 0, progress: bool | None = False
) -> "StepwiseModel":
    """Train the step-wise model, a small network that learns single steps of the backward search, on the CPU.

    docs/ladder.md describes the model, and what it scores.

    Parameters
    ----------
    rows : iterable of Row or Graph
        What to train on. It takes the first 20,000, so this may be a `stream`. Their steps are held in memory. If
        those have more than 40 million vertices and ends of edges in all, it keeps an even sample of the rows.
    updates : int, default 8000
        The number of batches. Each takes about as long whatever the graphs.
    seed : int, default 0
        It fixes the first weights and the batches. The same arguments give the same model on the same machine.
    progress : bool or None, default False
        Whether to show a bar with the loss on standard error. None shows it when that is a terminal.

    Returns
    -------
    StepwiseModel
        A step function for `roll_out`, which takes graphs of any size. Its `save(path)` writes its weights.

    Raises
    ------
    InputError
        If an argument is not as described, or the steps of one graph alone are past that limit.
    MissingExtraError
        If the `ml` extra is not installed.

    Examples
    --------
    >>> import fdgen
    >>> from itertools import islice
    >>> config = {"data": {"family": "circuit", "d": 2, "n": 12, "io": [2, 2], "count": 1}}
    >>> model = fdgen.train_stepwise(islice(fdgen.stream(config), 50), updates=100)
    >>> fdgen.roll_out([fdgen.generate(100, 2, 2, 2, family="circuit")], model).verdicts
    [True]
    """
    if not isinstance(rows, Iterable):
        raise InputError(f"rows must be a list of rows or of graphs, got {brief(rows)}")
    updates = checked_count(updates, "updates", least=1)
    seed = checked_seed(seed)
    require("torch", "ml")
    from fdgen.learning.stepwise_torch import trained_model

    with showing_progress(progress), process_kept:
        return trained_model(rows, updates=updates, seed=seed)


def load_stepwise(path: FilePath) -> "StepwiseModel":
    """Load a step-wise model from the file that its `save`, or `fdgen baselines --save`, wrote.

    Parameters
    ----------
    path : str or path-like
        The file.

    Returns
    -------
    StepwiseModel
        A step function for `roll_out`.

    Raises
    ------
    InputError
        If the file is missing or damaged, or holds something else.
    MissingExtraError
        If the `ml` extra is not installed, or its torch is older than 2.10.

    Examples
    --------
    >>> import fdgen
    >>> wire = fdgen.OpenGraph([[0, 2], [2, 0]], inputs=[0], outputs=[1], labels={0: (0, 1)}, d=5)
    >>> fdgen.train_stepwise([wire], updates=30).save("wire.pt")
    >>> fdgen.roll_out([wire], fdgen.load_stepwise("wire.pt")).verdicts
    [True]
    """
    file = as_path(path)
    require("torch", "ml")
    from fdgen.learning.stepwise_torch import loaded_model

    return loaded_model(file)


# Many small systems of linear equations over F_d, laid end to end in flat arrays


@dataclass(frozen=True)
class Runs:
    """A flat array, cut into runs of these lengths. A *place* is an index into the flat array."""

    lengths: Array

    @staticmethod
    def counting(owners: Array, run_count: int) -> "Runs":
        """The runs of an array that is sorted by its owners, which are the numbers of the runs."""
        return Runs(np.bincount(owners, minlength=run_count))

    @cached_property
    def starts(self) -> Array:
        starts: Array = np.cumsum(self.lengths) - self.lengths
        return starts

    @property
    def size(self) -> int:
        """The number of places."""
        return int(self.lengths.sum())

    @property
    def owners(self) -> Array:
        """For each place, the number of its run."""
        return self.spread(np.arange(len(self.lengths)))

    def spread(self, by_run: Array) -> Array:
        """For each place, the value of its run."""
        return np.repeat(by_run, self.lengths)

    def sums(self, by_place: Array) -> Array:
        """For each run, the sum of the whole numbers at its places."""
        totals = np.concatenate([[0], np.cumsum(by_place)])
        sums: Array = totals[self.starts + self.lengths] - totals[self.starts]
        return sums

    def take(self, chosen: Array) -> tuple["Runs", Array]:
        """The chosen runs, laid end to end in that order; and for each of their places, the place that it came from."""
        taken = Runs(self.lengths[chosen])
        shifts = self.starts[chosen] - taken.starts
        return taken, np.arange(taken.size) + taken.spread(shifts)


@dataclass(frozen=True, kw_only=True)
class LeftSides:
    """The left sides of some systems. A *term* is a coefficient, which is not zero, times an unknown."""

    equations: Runs  # These three have a run for each system.
    unknowns: Runs
    terms: Runs
    equation_of_term: Array  # The equations of all systems are numbered through, and so are their unknowns.
    unknown_of_term: Array
    coefficients: Array

    def take(self, chosen: Array) -> "LeftSides":
        """A copy of each chosen system, in that order."""
        equations = Runs(self.equations.lengths[chosen])
        unknowns = Runs(self.unknowns.lengths[chosen])
        terms, places = self.terms.take(chosen)
        equation_shifts = terms.spread(equations.starts - self.equations.starts[chosen])
        unknown_shifts = terms.spread(unknowns.starts - self.unknowns.starts[chosen])
        return LeftSides(
            equations=equations,
            unknowns=unknowns,
            terms=terms,
            equation_of_term=self.equation_of_term[places] + equation_shifts,
            unknown_of_term=self.unknown_of_term[places] + unknown_shifts,
            coefficients=self.coefficients[places],
        )

    def merged(self, groups: Runs) -> "LeftSides":
        """Each group of consecutive systems as one system."""
        return LeftSides(
            equations=Runs(groups.sums(self.equations.lengths)),
            unknowns=Runs(groups.sums(self.unknowns.lengths)),
            terms=Runs(groups.sums(self.terms.lengths)),
            equation_of_term=self.equation_of_term,
            unknown_of_term=self.unknown_of_term,
            coefficients=self.coefficients,
        )


@dataclass(frozen=True, kw_only=True)
class Systems:
    """Whole systems. Each has its own field."""

    left_sides: LeftSides
    right_sides: Array  # For each equation.
    d: Array  # For each system.


# What the search reads of a graph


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


def _end_to_end(parts: Sequence[_Entries]) -> _Entries:
    return _Entries(*(np.concatenate(arrays) for arrays in zip(*parts, strict=True)))


# The questions of some states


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
    return _questions_about(np.flatnonzero(is_asked), demands.where(is_asked[demands.columns]), terms, rules.d)


def _demands(rules: Rules, effects: _Entries, is_unsolved: Array) -> _Entries:
    """A column for each unsolved vertex v. It holds λZ at v, less the effects of v's own part λX in its correction."""
    label_x, label_z = rules.labels.T
    with_z_part = np.flatnonzero(is_unsolved & (label_z != 0))
    on_themselves = _Entries(with_z_part, with_z_part, label_z[with_z_part])
    own = effects.where(is_unsolved[effects.columns] & (label_x[effects.columns] != 0))
    to_cancel = _Entries(own.rows, own.columns, -label_x[own.columns] * own.values % rules.d[own.columns])
    return _end_to_end([on_themselves, to_cancel])


def _questions_about(vertices: Array, demands: _Entries, terms: _Entries, d: Array) -> Questions:
    """Give each of these vertices the parts on which it demands something, and its demands' places in those."""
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


class _Parts(NamedTuple):
    left_sides: LeftSides
    part_of: Array  # For each vertex, the part that has its equation.
    place_in_part: Array  # For each vertex, the number of its equation within that part.


def _parts_of(terms: _Entries, vertex_count: int) -> _Parts:
    """Split the left sides into the parts that share no unknown, with a system for each."""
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


# The questions to train on, and their order


class TrainingSet(NamedTuple):
    questions: Questions
    is_ready: Array  # The right answer to each.


class _Searched(NamedTuple):
    """One graph, and the steps that are taken from it."""

    rules: Rules
    steps: list[SearchStep]
    size: int  # What it counts towards _MOST_SIZE.


def training_set_of(rows: Iterable[Row | Graph], generator: np.random.Generator) -> TrainingSet:
    """The questions of the steps through these graphs, with their right answers."""
    many_rules: list[Rules] = []
    all_steps: list[SearchStep] = []
    for searched in _as_many_as_fit(rows, generator):
        many_rules += [searched.rules] * len(searched.steps)
        all_steps += searched.steps
    if not all_steps:
        raise InputError("the step-wise model needs at least one graph with a measured vertex to train on")
    questions = questions_of(many_rules, [step.solved for step in all_steps])
    if len(questions) == 0:
        raise InputError("these graphs leave the step-wise model nothing to learn, as no vertex has a corrector")
    is_ready = np.concatenate([step.ready for step in all_steps])
    return TrainingSet(questions, is_ready[questions.vertices])


def _as_many_as_fit(rows: Iterable[Row | Graph], generator: np.random.Generator) -> list[_Searched]:
    """Every row, or else every second, or every fourth, and so on. So they are spread evenly over the cells."""
    kept: list[_Searched] = []
    size = 0
    stride = 1
    with progress_bar(None, "rows") as bar:
        for number, row in enumerate(rows):
            if number == _MOST_ROWS:  # The rows may have no end.
                logging.getLogger("fdgen").warning("the step-wise model takes only the first %s rows", f"{number:,}")
                break
            if number % stride == 0:
                kept.append(_searched(row, generator))
                size += kept[-1].size
            while size > _MOST_SIZE:
                kept = kept[::2]
                size = sum(searched.size for searched in kept)
                stride *= 2
            bar.update()
    return kept


def _searched(row: Row | Graph, generator: np.random.Generator) -> _Searched:
    """The steps of the search, and those of one more way through the graph."""
    graph = graph_of(row)
    size_of_a_step = graph.n + 2 * graph.n_edges
    taken = []
    # A model that takes only some of the ready vertices comes to states that the search itself never does.
    for step in itertools.chain(steps(row), _steps_at_random(graph, generator)):
        taken.append(step)
        if len(taken) * size_of_a_step > _MOST_SIZE:
            raise InputError(
                f"{graph} is too large to train the step-wise model on, since its steps have more than "
                f"{_MOST_SIZE:,} vertices and ends of edges in all; train on small graphs, and test on large ones"
            )
    return _Searched(rules_of(graph), taken, size=len(taken) * size_of_a_step)


def _steps_at_random(graph: Graph, generator: np.random.Generator) -> Iterator[SearchStep]:
    """A search that solves each ready vertex only half of the time, but always at least one."""
    solved = np.zeros(graph.n, bool)
    solved[list(graph.outputs)] = True
    while not solved.all():
        ready = ready_vertices(graph, solved)
        yield SearchStep(solved, ready)
        if not ready.any():
            return
        taken = ready & (generator.random(graph.n) < 0.5)
        if not taken.any():
            taken[generator.choice(np.flatnonzero(ready))] = True
        solved = solved | taken


class QuestionSampler:
    """Chooses the questions of each batch. Most are easy and a roll-out fails on the rest, so it repeats hard ones."""

    def __init__(self, questions: Questions, generator: np.random.Generator) -> None:
        self._generator = generator
        weights = questions.term_counts + 1
        self._summed_weights = np.cumsum(weights)
        mean_terms = np.average(weights, weights=weights)
        self._batch_size = int(np.clip(_TERMS_PER_BATCH // mean_terms, _BATCH_SIZES[0], _BATCH_SIZES[-1]))
        # The questions with the highest losses so far, and the latest loss on each.
        self._remembered = np.zeros(0, np.int64)
        self._losses = np.zeros(0)

    def next_batch(self) -> Array:
        """The numbers of some questions. Those that are repeated are forgotten, until `note` is told of them again."""
        # Half of the batch repeats questions on which the loss was high. Sorting by random waiting times draws those
        # without replacement, in proportion to their urgencies.
        urgencies = np.sqrt(self._losses) + _LEAST_URGENCY
        waiting_times = self._generator.exponential(1 / urgencies)
        is_repeated = _is_among_least(waiting_times, self._batch_size // 2)
        repeated = self._remembered[is_repeated]
        self._keep(~is_repeated)
        # The rest is drawn anew. A question is the likelier the more terms it has.
        points = self._generator.integers(self._summed_weights[-1], size=self._batch_size - len(repeated))
        drawn = np.searchsorted(self._summed_weights, points, side="right")
        return np.concatenate([repeated, drawn])

    def note(self, batch: Array, losses: Array) -> None:
        self._remembered = np.concatenate([self._remembered, batch])
        self._losses = np.concatenate([self._losses, losses])
        self._keep(_is_among_least(-self._losses, _MOST_REMEMBERED))

    def _keep(self, is_kept: Array) -> None:
        self._remembered = self._remembered[is_kept]
        self._losses = self._losses[is_kept]


def _is_among_least(values: Array, count: int) -> Array:
    """True on the `count` least values, or on all if there are no more."""
    if len(values) <= count:
        return np.ones(len(values), bool)
    is_least = np.zeros(len(values), bool)
    is_least[np.argpartition(values, count)[:count]] = True
    return is_least
