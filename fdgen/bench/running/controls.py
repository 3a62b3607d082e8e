"""Two questions about a finder of the user's that its samples cannot answer. Both take calls on other graphs.

Does it remember answers? Each call gets a new copy of the graph, but a cache can know a copy by its content. And does
it build flows at all? On a graph without flow, that looks the same as giving bare verdicts.
"""

from collections.abc import Iterator

import numpy as np

from fdgen.bench.contestants.answers import Claim
from fdgen.bench.results import AnswerKind
from fdgen.bench.running.failures import Failure
from fdgen.bench.running.isolation import FinderProcess
from fdgen.model.graph import Graph, OpenGraph
from fdgen.model.graph.editing import induced, with_weights
from fdgen.model.graph.fingerprint import graph_digest
from fdgen.model.graph.storing import stored_like

# A second call that is this many times as fast as the first has been helped by more than the processor's caches.
SUSPECT_SPEED_UP = 2.0
# A finder remembers if that happens on this many new graphs, before it has failed to happen on the other number.
_SIGNS_NEEDED = 6
_MISSES_ALLOWED = 2
_TRIES_FOR_A_NEW_GRAPH = 40


def check_does_not_remember(process: FinderProcess, graph: Graph) -> None:
    """Raise a Failure if the finder is far faster on a graph that it has seen. `graph` is the one that is set up."""
    speed_ups = []
    misses = 0
    for variant in _variants_of(graph):
        try:
            first, second = process.call_twice(variant)
        except Failure:
            return  # It was never asked to cope with this graph.
        if first > SUSPECT_SPEED_UP * second:
            speed_ups.append(first / max(second, 1e-9))
        else:
            misses += 1
        if len(speed_ups) == _SIGNS_NEEDED:
            detail = f"it is {np.median(speed_ups):,.0f} times as fast on a graph that it has seen; turn its cache off"
            raise Failure("cached", detail)
        if misses > _MISSES_ALLOWED:
            return


def _variants_of(graph: Graph) -> Iterator[Graph]:
    """Different graphs of its size and shape. Each is numbered anew, and has one weight changed."""
    if graph.n < 2:
        return
    # They have no seed, since a cache on disk would know those of the last run.
    generator = np.random.default_rng()
    seen = {graph_digest(graph)}
    for _ in range(_TRIES_FOR_A_NEW_GRAPH):
        renumbered = induced(graph, kept=generator.permutation(graph.n))
        weight = (int(renumbered.weights_at(0)[1]) + int(generator.integers(1, graph.d))) % graph.d
        variant = with_weights(renumbered, [(0, 1, weight)])
        digest = graph_digest(variant)
        if digest not in seen:
            seen.add(digest)
            yield variant


def answer_kind(claims: list[Claim]) -> AnswerKind | None:
    """None if no claim says that there is a flow."""
    with_flow = [claim for claim in claims if claim.has_flow]
    if not with_flow:
        return None
    return "verdict" if any(claim.correction is None for claim in with_flow) else "flow"


def answer_kind_on_a_wire(process: FinderProcess, like: Graph) -> AnswerKind:
    """Whether the finder builds the flow of the simplest graph that has one."""
    wire = OpenGraph([[0, 1], [1, 0]], inputs=[0], outputs=[1], labels={0: (0, 1)}, d=like.d)
    try:
        process.set_up(stored_like(like, wire))
        return answer_kind(process.sample(loops=1).claims) or "verdict"
    except Failure:
        return "verdict"
