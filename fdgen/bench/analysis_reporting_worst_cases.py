"""The proved worst cases of the finders, which a report shows beside the exponents that it fits."""

from fdgen.bench.results import FinderEntry, function_of
from fdgen.finders.find import BUILT_IN
from fdgen.finders.method import WorstCase

_OF_PEERS = {
    "graphix": WorstCase(with_fixed_outputs=3, with_outputs_in_proportion=3),
    "pyzx": WorstCase(with_fixed_outputs=3, with_outputs_in_proportion=3),
    "swiflow": WorstCase(with_fixed_outputs=4, with_outputs_in_proportion=4),
    "flint-inverse": WorstCase(with_fixed_outputs=3, with_outputs_in_proportion=3),
}


def worst_case(finder: FinderEntry, *, is_pauli: bool, is_sparse: bool) -> WorstCase | None:
    """The finder's worst case on one kind of graph, or None if none is known.

    The kind is told by whether the graphs have Pauli measurements, and whether they are stored as lists of edges.
    """
    function = function_of(finder)
    if function is None:
        return None
    if function in BUILT_IN:
        return BUILT_IN[function].worst_case_on(pauli=is_pauli, edges=is_sparse)
    return _OF_PEERS.get(function)
