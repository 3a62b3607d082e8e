"""What the step-wise model is shown is the definition of a step: no more, and no less."""

import itertools

import numpy as np
import pytest

import fdgen
from fdgen.learning import stepwise
from fdgen.learning.stepwise import QuestionSampler, questions_of, rules_of
from tests.helpers import any_graph, brute_force, sample


def has_solution(systems, index):
    """By trying every value of the system's own unknowns."""
    left, d = systems.left_sides, systems.d[index]
    matrix = np.zeros((left.equations.size, left.unknowns.size), int)
    matrix[left.equation_of_term, left.unknown_of_term] = left.coefficients
    is_own_equation, is_own_unknown = left.equations.owners == index, left.unknowns.owners == index
    assert not matrix[is_own_equation][:, ~is_own_unknown].any()
    own = matrix[is_own_equation][:, is_own_unknown]
    wanted = systems.right_sides[is_own_equation]
    return any((own @ np.array(x, int) % d == wanted).all() for x in itertools.product(range(d), repeat=own.shape[1]))


def test_a_vertex_is_ready_exactly_when_it_has_a_question_whose_system_has_a_solution():
    generator = np.random.default_rng(0)
    shapes = itertools.product(range(40), [(2, 8), (3, 6), (5, 5)], [0, 0.4])
    graphs = [any_graph(seed, d, n, pauli) for seed, (d, n), pauli in shapes]
    states = [(generator.random(graph.n) < 0.4) | np.isin(range(graph.n), graph.outputs) for graph in graphs]
    held = [graph.to_sparse() if index % 3 else graph for index, graph in enumerate(graphs)]
    questions = questions_of([rules_of(graph) for graph in held], states)

    expected = np.concatenate(list(map(brute_force.ready, graphs, states)))
    answers = np.zeros_like(expected)
    for chosen in np.array_split(generator.permutation(len(questions)), 40):
        systems = questions.systems(chosen)
        assert systems.left_sides.terms.lengths.tolist() == questions.term_counts[chosen].tolist()
        answers[questions.vertices[chosen]] = [has_solution(systems, index) for index in range(len(chosen))]
    assert answers.tolist() == expected.tolist()
    assert (questions.uses.lengths > 1).any()


def test_having_a_question_does_not_give_the_answer_away():
    graphs = sample(40, family="sparse", d=2, n=32, inputs=4, outputs=4, degree=3, no_flow=0.5, negatives="matched")

    def says_yes_to_every_question(running, solved):
        asked = [questions_of([rules_of(graph)], [done]).vertices for graph, done in zip(running, solved, strict=True)]
        return [np.isin(range(32), vertices) for vertices in asked]

    assert all(fdgen.roll_out(graphs, says_yes_to_every_question).verdicts)
    assert 0.3 < stepwise.training_set_of(graphs, np.random.default_rng(0)).is_ready.mean() < 0.7


def test_rows_that_do_not_fit_are_thinned_evenly(monkeypatch):
    monkeypatch.setattr(stepwise, "_MOST_SIZE", 20_000)
    graphs = [graph for d in (2, 3, 5) for graph in sample(100, d=d, n=8, inputs=2, outputs=2)]
    assert set(stepwise.training_set_of(graphs, np.random.default_rng(0)).questions.d) == {2, 3, 5}
    assert len(stepwise.training_set_of(graphs, np.random.default_rng(0)).questions) < 20_000 / 8
    with pytest.raises(fdgen.InputError, match="too large to train"):
        stepwise.training_set_of([fdgen.generate(64, 3, 2, 2)], np.random.default_rng(0))


def test_endless_rows_are_cut_off_with_a_note(monkeypatch, caplog):
    monkeypatch.setattr(stepwise, "_MOST_ROWS", 7)
    wire = fdgen.OpenGraph([[0, 2], [2, 0]], [0], [1], {0: (0, 1)}, d=5)
    assert (
        stepwise.training_set_of(itertools.repeat(wire), np.random.default_rng(0)).is_ready.tolist() == [True] * 2 * 7
    )
    assert "only the first 7 rows" in caplog.text


def test_the_sampler_repeats_the_questions_that_go_wrong():
    generator = np.random.default_rng(0)
    questions = stepwise.training_set_of(sample(200, d=2, n=12, inputs=3, outputs=3), generator).questions
    is_hard = np.arange(len(questions)) % 50 == 0
    sampler = QuestionSampler(questions, generator)
    for _ in range(100):
        batch = sampler.next_batch()
        sampler.note(batch, is_hard[batch].astype(float))
    assert is_hard[batch].mean() > 0.3
