import numpy as np

from fdgen.algebra.dag import dag_layers, transitive_closure


def test_dag_layers_and_closure():
    before = np.zeros((6, 6), int)
    for earlier, later in [(0, 1), (1, 2), (3, 4), (4, 3), (5, 3)]:  # A path, and a node that leads to a cycle.
        before[later, earlier] = 1
    assert dag_layers(before).tolist() == [3, 2, 1, -1, -1, -1]

    walks = sum(np.linalg.matrix_power(before, length) for length in range(1, 7))
    assert np.array_equal(transitive_closure(before), walks > 0)
