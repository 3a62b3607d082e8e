"""`check_finder` on other libraries' finders, each within what it says that it supports."""

import pytest

from fdgen.testing import FinderError, check_finder
from tests.helpers import brute_force

pytestmark = pytest.mark.filterwarnings("ignore:No Pauli measurement found")


@pytest.mark.parametrize(
    ("finder", "keys"),
    [
        ("graphix", {"pauli": True}),
        ("graphix-causal", {}),
        ("pyzx", {"z_like": False, "pauli": True}),
        ("swiflow", {"inputs": 1, "outputs": 2}),
        ("swiflow-causal", {"z_like": False}),
    ],
)
def test_a_peer_passes(finder, keys):
    assert check_finder(finder, max_vertices=12, examples=100, **keys) is None


def test_swiflow_gives_up_when_every_output_is_an_input():
    with pytest.raises(FinderError, match="it says no flow, but the graph has one") as caught:
        check_finder("swiflow")
    graph = caught.value.graph
    assert (graph.n, graph.outputs) == (1, ())
    assert brute_force.has_flow(graph)


def test_swiflow_lets_a_pauli_input_correct_itself():
    with pytest.raises(FinderError, match="is used as a corrector") as caught:
        check_finder("swiflow-pauli", pauli=True, flow=False, inputs=1, outputs=2)
    graph = caught.value.graph
    assert (graph.n, graph.pauli) == (3, graph.inputs)
    assert not brute_force.has_flow(graph)
