import pickle

import numpy as np
import pytest

import fdgen

GOOD = {"adjacency": [[0, 1], [1, 0]], "inputs": [0], "outputs": [1], "labels": {0: (0, 1)}, "d": 3}


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"d": 4}, "flow needs a prime.*got 4"),
        ({"d": 65537}, "below 65,536"),
        ({"adjacency": [[0, 1], [2, 0]]}, r"symmetric, got 1 at \[0, 1\]"),
        ({"adjacency": [[0, 1], [1, 1]]}, "self-loop at vertex 1"),
        ({"adjacency": [[0, 1.5], [1.5, 0]]}, "whole numbers, got 1.5"),
        ({"adjacency": [[0, 1], [1]]}, "different lengths"),
        ({"adjacency": np.broadcast_to(0, (20_000, 20_000))}, "at most 16,384"),
        ({"labels": {0: (0, 3)}}, r"vertex 0 is missing or \(0, 0\)"),
        ({"labels": {}}, "vertex 0 is missing"),
        ({"labels": {0: "XY"}}, "at d = 2"),
        ({"inputs": [2]}, "from 0 to 1, got 2"),
        ({"outputs": [1, 1]}, "1 twice"),
    ],
)
def test_a_bad_graph_is_refused(change, message):
    with pytest.raises(fdgen.InputError, match=message):
        fdgen.OpenGraph(**GOOD | change)


def test_a_graph_is_an_immutable_value():
    given_matrix = np.array([[0, -2], [4, 0]])
    graph = fdgen.OpenGraph(**GOOD | {"adjacency": given_matrix})
    given_matrix[:] = 0
    assert {graph} == {fdgen.OpenGraph(**GOOD), pickle.loads(pickle.dumps(graph))}
    with pytest.raises(AttributeError):
        graph.d = 5
    with pytest.raises(ValueError, match="read-only"):
        graph.adjacency[0, 1] = 2
