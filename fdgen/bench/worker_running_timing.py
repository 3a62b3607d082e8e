"""The clock around a finder's calls."""

import gc
import math
import time
from collections.abc import Callable
from dataclasses import dataclass, field

from fdgen.bench.adapters import AnyAdapter
from fdgen.bench.adapters_contestants_answers import Claim
from fdgen.errors import FlowError, InputError
from fdgen.model.graph import Graph

_MOST_LOOPS = 1000
# A call may report that it took no time at all.
SHORTEST_CALL_SECONDS = 1e-9


class InputChangedError(Exception):
    """The finder changed the graph that it was given."""


def loops_for(call_seconds: float, min_time: float) -> int:
    """How many calls make a sample that lasts `min_time`."""
    needed = math.ceil(min_time / max(call_seconds, SHORTEST_CALL_SECONDS))
    return min(max(needed, 1), _MOST_LOOPS)


@dataclass
class Sample:
    """Some calls of one finder on one graph.

    Attributes
    ----------
    seconds
        The mean time of a call. Where the finder reports its own time, that is what counts.
    wall_seconds
        The mean time of a call by the benchmark's clock.
    claims
        Each answer that the finder had not given on this graph before.
    peak_memory
        The bytes that the call added to its process. Only a probe measures that.
    ran_children
        Whether a process that the call started has come to its end. Only a probe tells that.
    """

    seconds: float
    wall_seconds: float
    claims: list[Claim]
    peak_memory: int | None = None
    ran_children: bool = False


def _do_nothing() -> None:
    pass


@dataclass(kw_only=True)
class Stopwatch:
    """Times one finder on one graph. `before_call` and `after_call` run around each call, off the clock."""

    adapter: AnyAdapter
    graph: Graph
    before_call: Callable[[], None] = _do_nothing
    after_call: Callable[[], None] = _do_nothing
    clock: Callable[[], float] = time.perf_counter
    _seen_digests: set[bytes] = field(default_factory=set)

    def sample(self, loops: int) -> Sample:
        """Each call has its own reading of the clock, which keeps conversion and checking out of the time."""
        sample = Sample(seconds=0, wall_seconds=0, claims=[])
        for _ in range(loops):
            prepared = self.adapter.prepare(self.graph)
            returned, wall_seconds = self._timed(prepared)
            if self.adapter.changed_input(self.graph, prepared):
                raise InputChangedError
            own_seconds = self.adapter.own_seconds(returned)
            seconds = wall_seconds if own_seconds is None else own_seconds
            sample.seconds += seconds / loops
            sample.wall_seconds += wall_seconds / loops
            claim = self._claim(returned)
            digest = claim.digest()
            if digest not in self._seen_digests:
                self._seen_digests.add(digest)
                sample.claims.append(claim)
            # These may be large, so they are freed before the next call makes its own.
            del prepared, returned, claim
        return sample

    def _timed(self, prepared: object) -> tuple[object, float]:
        """What one call returns, and the seconds that it takes."""
        # Both are looked up here so that the looking up is not timed.
        call = self.adapter.call
        clock = self.clock
        self.before_call()
        gc.disable()
        try:
            start = clock()
            returned = call(prepared)
            return returned, clock() - start
        finally:
            gc.enable()
            self.after_call()

    def _claim(self, returned: object) -> Claim:
        try:
            return self.adapter.claim(self.graph, returned)
        except (FlowError, InputError) as error:
            return Claim(has_flow=True, malformed=str(error))
