"""Watching a worker's memory from outside, so that a finder that swells can be stopped."""

import contextlib

import psutil

from fdgen.config_config_schema import Benchmark
from fdgen.support.resources import available_memory, room_in_a_process

_DEFAULT_SHARE_OF_AVAILABLE = 0.8


def memory_cap(settings: Benchmark) -> int:
    """The bytes that a finder's calls may add to its process."""
    if settings.memory_mb is not None:
        return settings.memory_mb * 10**6
    return int(_DEFAULT_SHARE_OF_AVAILABLE * min(available_memory(), room_in_a_process()))


class MemoryWatch:
    """The resident memory of a worker and of the programs that it runs, in bytes.

    Growth counts from the resting level, which is what they hold when they are ready for a call. Imports, the graph
    and fdgen's compiler are not charged to the finder, so the level is forgotten while those add to it.
    """

    def __init__(self, pid: int | None) -> None:
        self._worker = psutil.Process(pid)
        self._resting_level = 0  # It is 0 while it is not known.

    def forget_resting_level(self) -> None:
        self._resting_level = 0

    def note_resting_level(self) -> None:
        """Take the present memory for the resting level, unless that is known already."""
        if self._resting_level == 0:
            self._resting_level = self._measure()

    def growth(self) -> int:
        """How far the memory is above the resting level, or 0 while that is not known."""
        if self._resting_level == 0:
            return 0
        return self._measure() - self._resting_level

    def of_children(self, *, are_forks: bool) -> int:
        """What the worker's children hold. Forks share most of their pages with it, and those are left out."""
        held = 0
        # A process may end at any moment. What cannot be read for that reason counts as 0.
        with contextlib.suppress(psutil.Error):
            for child in self._worker.children(recursive=True):
                with contextlib.suppress(psutil.Error):
                    held += child.memory_full_info().uss if are_forks else child.memory_info().rss
        return held

    def _measure(self) -> int:
        try:
            return int(self._worker.memory_info().rss) + self.of_children(are_forks=False)
        except psutil.Error:
            return 0
