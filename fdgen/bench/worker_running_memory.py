"""A worker's memory: how much one call adds to it, whatever language allocates it, and what is kept between calls."""

import contextlib
import ctypes
import re
import sys
from pathlib import Path

# Writing this to /proc/self/clear_refs lowers the high-water mark to the memory that is resident at that moment.
_RESET_HIGH_WATER_MARK = "5"

# Two options of glibc's `mallopt`, and the largest values to which glibc raises them by itself.
_M_TRIM_THRESHOLD = -1
_M_MMAP_THRESHOLD = -3
_MOST_BYTES_KEPT = 64 * 2**20
_LARGEST_BLOCK_KEPT = 32 * 2**20


def keep_freed_memory() -> None:
    """Let each call reuse the memory of the one before, as it would in a loop of a user's.

    The benchmark frees its own copies between calls. Whether glibc then gives the memory back to the system is a matter
    of chance, and if it does, getting the pages again can double the time of the next call.
    """
    if sys.platform == "linux":
        with contextlib.suppress(OSError, AttributeError):
            library = ctypes.CDLL(None)
            library.mallopt(_M_MMAP_THRESHOLD, _LARGEST_BLOCK_KEPT)
            library.mallopt(_M_TRIM_THRESHOLD, _MOST_BYTES_KEPT)


class PeakMeter:
    """Uses Linux's resettable high-water mark of resident memory. `peak` is in bytes; elsewhere it stays None."""

    def __init__(self) -> None:
        self.peak: int | None = None
        self.ran_children = False
        self._before: int | None = None

    def start(self) -> None:
        if sys.platform == "linux":
            with contextlib.suppress(OSError, AttributeError):
                # Memory that the allocator kept from earlier calls would hide this one's.
                ctypes.CDLL(None).malloc_trim(0)
            with contextlib.suppress(OSError):
                Path("/proc/self/clear_refs").write_text(_RESET_HIGH_WATER_MARK)
                self._faults_before = _page_faults_of_children()
                self._before = _high_water_mark()

    def stop(self) -> None:
        if self._before is not None:
            self.peak = max(_high_water_mark() - self._before, 0)
            self.ran_children = _page_faults_of_children() > self._faults_before


def _page_faults_of_children() -> int:
    """Those of the children that have ended. Any process causes some, however short its life."""
    import resource  # Windows has none.

    return resource.getrusage(resource.RUSAGE_CHILDREN).ru_minflt


def _high_water_mark() -> int:
    status = Path("/proc/self/status").read_text()
    kibibytes = re.findall(r"VmHWM:\s*(\d+)", status)[0]
    return 1024 * int(kibibytes)
