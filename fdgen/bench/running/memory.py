"""How much memory one call adds to its process, whatever language allocates it."""

import contextlib
import ctypes
import re
import sys
from pathlib import Path


class PeakMeter:
    """Uses Linux's resettable high-water mark of resident memory. Elsewhere `peak` stays None."""

    def __init__(self) -> None:
        self.peak: int | None = None
        self._before: int | None = None

    def start(self) -> None:
        if sys.platform == "linux":
            with contextlib.suppress(OSError, AttributeError):
                # Memory that the allocator kept from earlier calls would hide this one's.
                ctypes.CDLL(None).malloc_trim(0)
            with contextlib.suppress(OSError):
                Path("/proc/self/clear_refs").write_text("5")
                self._before = _high_water_mark()

    def stop(self) -> None:
        if self._before is not None:
            self.peak = max(_high_water_mark() - self._before, 0)


def _high_water_mark() -> int:
    return 1024 * int(re.findall(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[0])
