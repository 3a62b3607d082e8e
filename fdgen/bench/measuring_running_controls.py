"""Questions about a finder of the user's that its samples cannot answer. Each takes calls on other graphs.

Does it remember answers? Each call gets a new copy of the graph, but a cache can know a copy by its content. Does it
build flows at all? On a graph without flow, that looks the same as giving bare verdicts. And does it look at the graph?
Where all graphs have the same verdict, a constant is right every time.
"""

import statistics
from collections.abc import Iterator

import numpy as np

from fdgen.bench.adapters_contestants_answers import Claim
from fdgen.bench.isolation import FinderProcess
from fdgen.bench.results import AnswerKind
from fdgen.bench.worker_running_failures import Failure
from fdgen.bench.worker_running_timing import SHORTEST_CALL_SECONDS
from fdgen.model.graph import Graph, OpenGraph
from fdgen.model.graph_graph_storing import stored_like
from fdgen.model.vertices_graph_editing import induced, with_weights

# A second call that is this many times as fast as the first has been helped by more than the processor's caches.
# Those alone often give a factor of 2 on a call of some microseconds.
SUSPECT_SPEED_UP = 3.0
# A finder remembers if that happens on this many new graphs, and fails to happen on no more than the other number.
_SIGNS_NEEDED = 6
_MISSES_ALLOWED = 1
# A tiny graph has fewer variants than that. Two of them are enough if each shows this much.
_PLAIN_SPEED_UP = 20.0
_TRIES_FOR_A_NEW_GRAPH = 40


def check_does_not_remember(process: FinderProcess, graph: Graph) -> None:
    """Raise a Failure if the finder is far faster on a graph that it has seen.

    Renumbering keeps the work the same, but a cache may see through it. It cannot see through a changed weight.
    """
    for changes_a_weight in (False, True):
        try:
            process.set_up(graph)
            speed_up = _speed_up_by_memory(process, _variants_of(graph, changes_a_weight=changes_a_weight))
        except Failure:
            continue  # It was never asked to cope with these graphs.
        if speed_up is not None:
            raise Failure(
                "cached", f"it is {speed_up:,.0f} times as fast on a graph that it has seen; turn its cache off"
            )


def _speed_up_by_memory(process: FinderProcess, variants: Iterator[Graph]) -> float | None:
    """None unless the second call is steadily far faster than the first."""
    signs = []
    misses = 0
    for variant in variants:
        first, second = process.call_twice(variant)
        if first > SUSPECT_SPEED_UP * second:
            signs.append(first / max(second, SHORTEST_CALL_SECONDS))
        else:
            misses += 1
        if misses > _MISSES_ALLOWED:
            return None
        if len(signs) == _SIGNS_NEEDED:
            return statistics.median(signs)
    is_plain = len(signs) >= 2 and min(signs) > _PLAIN_SPEED_UP
    return statistics.median(signs) if is_plain else None


def _variants_of(graph: Graph, *, changes_a_weight: bool) -> Iterator[Graph]:
    """Renumbered graphs that differ from it, and from each other."""
    if graph.n < 2:
        return
    # They have no seed, since a cache on disk would know those of the last run.
    generator = np.random.default_rng()
    seen = {hash(graph)}
    for _ in range(_TRIES_FOR_A_NEW_GRAPH):
        variant = induced(graph, kept=generator.permutation(graph.n))
        if changes_a_weight:
            weight = (int(variant.weights_at(0)[1]) + int(generator.integers(1, graph.d))) % graph.d
            variant = with_weights(variant, [(0, 1, weight)])
        if hash(variant) not in seen:
            seen.add(hash(variant))
            yield variant


def answer_kind(claims: list[Claim]) -> AnswerKind | None:
    """None if no claim says that there is a flow."""
    with_flow = [claim for claim in claims if claim.has_flow]
    if not with_flow:
        return None
    return "verdict" if any(claim.correction is None for claim in with_flow) else "flow"


def answer_kind_on_a_wire(process: FinderProcess, like: Graph) -> AnswerKind:
    """Whether the finder builds the flow of the simplest graph that has one."""
    try:
        return answer_kind(_claims_on_two_vertices(process, weight=1, like=like)) or "verdict"
    except Failure:
        return "verdict"


def gives_one_verdict_for_all(process: FinderProcess, like: Graph) -> bool:
    """Whether it says the same of a single edge, which has flow, and of its two ends alone, which have none."""
    try:
        on_edge, on_ends = (_claims_on_two_vertices(process, weight, like=like) for weight in (1, 0))
    except Failure:
        return False
    return on_edge[0].has_flow == on_ends[0].has_flow


def _claims_on_two_vertices(process: FinderProcess, weight: int, *, like: Graph) -> list[Claim]:
    graph = OpenGraph([[0, weight], [weight, 0]], inputs=[0], outputs=[1], labels={0: (0, 1)}, d=like.d)
    process.set_up(stored_like(like, graph))
    return process.sample(loops=1).claims
