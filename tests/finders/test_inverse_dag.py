"""`solve_inverse_dag`, the one public function that computes over prime powers as well as primes."""

import itertools

import numpy as np
import pytest

import fdgen
from fdgen.algebra import streams
from fdgen.algebra.fields import finite_field
from tests.algebra.references import random_matrix, reference_field


def is_acyclic(matrix):
    arcs = (np.asarray(matrix) != 0).astype(int)
    return not np.linalg.matrix_power(arcs, len(matrix)).any()


def matrix_with_some_zeros(generator, d):
    entries = generator.integers(0, d, (2, 3))
    is_kept = generator.random((2, 3)) < 0.7
    return entries * is_kept


def has_solution(demand, order, d):
    """Whether some C has MC = 1 and an acyclic NC, found by trying every vector as each column of C."""
    reference = reference_field(d)
    vectors = reference(list(itertools.product(range(d), repeat=3))).T
    times_demand = np.array(reference(demand) @ vectors).T
    times_order = np.array(reference(order) @ vectors).T
    choices_by_column = []
    for unit_vector in np.eye(2):
        meets_demand = (times_demand == unit_vector).all(axis=1)
        choices_by_column.append(times_order[meets_demand])
    return any(is_acyclic(columns) for columns in itertools.product(*choices_by_column))


@pytest.mark.parametrize("d", [2, 3, 4])
def test_inverse_dag_agrees_with_trying_every_matrix(d):
    generator = np.random.default_rng(d)
    verdicts = set()
    for _ in range(25):
        demand = matrix_with_some_zeros(generator, d)
        order = matrix_with_some_zeros(generator, d)
        exists = has_solution(demand, order, d)
        assert (fdgen.solve_inverse_dag(demand, order, d) is not None) == exists
        verdicts.add(exists)
    assert verdicts == {True, False}


@pytest.mark.parametrize("d", [5, 9, 256])
@pytest.mark.parametrize("width", [5, 7])
def test_inverse_dag_finds_a_planted_solution(d, width):
    """The planted C is the first five columns of the basis's inverse. It makes NC strictly triangular."""
    reference = reference_field(d)
    basis = reference(streams.random_full_rank(streams.new_stream("basis"), finite_field(d), width, width))
    triangle = np.tril(random_matrix(d, 5, 5), -1)
    planted = np.hstack([triangle, random_matrix(d, 5, width - 5)])
    demand = basis[:5]
    order = reference(planted) @ basis

    found = reference(fdgen.solve_inverse_dag(np.array(demand), np.array(order), d))
    assert np.array_equal(demand @ found, np.eye(5))
    assert is_acyclic(order @ found)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([[1]], [[0]], 6), "prime power up to 256, got 6"),
        (([[1]], [[0]], 512), "got 512"),
        (([[4]], [[0]], 4), "elements 0 to 3"),
        (([[1, 0]], [[0]], 3), "one shape"),
        ((2**70, [[0]], 3), "one shape"),
    ],
)
def test_inverse_dag_refuses_bad_input(arguments, message):
    with pytest.raises(fdgen.InputError, match=message):
        fdgen.solve_inverse_dag(*arguments)
