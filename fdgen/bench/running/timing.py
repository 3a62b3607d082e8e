"""The clock around a finder's calls."""

import gc
import math
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from fdgen.bench.contestants.adapters import Adapter
from fdgen.bench.contestants.answers import Claim
from fdgen.errors import FlowError, InputError
from fdgen.model.graph import Graph

_MOST_LOOPS = 1000


class InputChangedError(Exception):
    pass


def loops_for(call_seconds: float, min_time: float) -> int:
    """How many calls make a sample that lasts `min_time`."""
    return min(max(math.ceil(min_time / max(call_seconds, 1e-9)), 1), _MOST_LOOPS)


@dataclass
class Sample:
    """The mean time of some calls, and each answer that had not been given before."""

    seconds: float
    wall_seconds: float  # Differs where a finder reports its own time.
    claims: list[Claim]
    peak_memory: int | None = None


@dataclass
class Stopwatch:
    """Times one finder on one graph. `on_call` is told when a call starts and when it ends."""

    adapter: Adapter
    graph: Graph
    on_call: Callable[[bool], None]
    clock: Callable[[], float] = time.perf_counter
    _seen: set[bytes] = field(default_factory=set)

    def sample(self, loops: int) -> Sample:
        """Each call has its own reading, which keeps conversion and checking off the clock."""
        sample = Sample(0, 0, [])
        for _ in range(loops):
            prepared = self.adapter.prepare(self.graph)
            returned, seconds = self._timed(prepared)
            if self.adapter.changed_input(self.graph, prepared):
                raise InputChangedError
            reported = self.adapter.own_seconds(returned)
            sample.seconds += (seconds if reported is None else reported) / loops
            sample.wall_seconds += seconds / loops
            claim = self._claim(returned)
            if (digest := claim.digest()) not in self._seen:
                self._seen.add(digest)
                sample.claims.append(claim)
            del prepared, returned, claim
        return sample

    def _timed(self, prepared: Any) -> tuple[Any, float]:
        call, clock = self.adapter.call, self.clock
        self.on_call(True)
        gc.disable()
        try:
            start = clock()
            returned = call(prepared)
            return returned, clock() - start
        finally:
            gc.enable()
            self.on_call(False)

    def _claim(self, returned: Any) -> Claim:
        try:
            return self.adapter.claim(self.graph, returned)
        except (FlowError, InputError) as error:
            return Claim(True, malformed=str(error))
