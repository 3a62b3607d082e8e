import math

import pytest

import fdgen


def counts(method, outputs):
    graphs = (fdgen.generate(n=n, d=3, inputs=outputs(n), outputs=outputs(n), seed=1) for n in (96, 192))
    return [fdgen.count_operations(graph, method) for graph in graphs]


@pytest.mark.parametrize(
    ("method", "outputs", "proved"),
    [
        ("frontier", lambda _: 4, 2),
        ("square", lambda _: 4, 3),
        ("general", lambda n: n // 4, 3),
        ("layered", lambda n: n // 4, 4),
    ],
)
def test_counts_grow_with_the_proved_exponent(method, outputs, proved):
    small, large = counts(method, outputs)
    assert math.log2(large / small) == pytest.approx(proved, abs=0.35)


@pytest.mark.parametrize(("method", "count"), [("frontier", 28_270), ("general", 59_140), ("layered", 152_580)])
def test_counts_are_pinned(method, count):
    """The reference report gives counts, so it must be made again if a finder's row operations change."""
    graph = fdgen.generate(n=40, d=3, inputs=2, outputs=5, seed=1)
    assert fdgen.count_operations(graph, method) == count


def test_counting_leaves_the_graph_as_it_was_and_refuses_other_methods():
    graph = fdgen.generate(n=20, d=5, inputs=2, outputs=3, seed=1)
    first = fdgen.count_operations(graph, "general")
    fdgen.check_flow(graph, fdgen.find_flow(graph, "general"))
    assert fdgen.count_operations(graph, "general") == first > 0
    with pytest.raises(fdgen.InputError, match="counted for the methods"):
        fdgen.count_operations(graph, "sparse")
