"""How much memory one call adds to its process, whatever language allocates it."""

import contextlib
import ctypes
import re
import sys
from pathlib import Path

# Writing this to /proc/self/clear_refs lowers the high-water mark to the memory that is resident at that moment.
_RESET_HIGH_WATER_MARK = "5"


class PeakMeter:
    """Uses Linux's resettable high-water mark of resident memory. `peak` is in bytes; elsewhere it stays None."""

    def __init__(self) -> None:
        self.peak: int | None = None
        self._before: int | None = None

    def start(self) -> None:
        if sys.platform == "linux":
            with contextlib.suppress(OSError, AttributeError):
                # Memory that the allocator kept from earlier calls would hide this one's.
                ctypes.CDLL(None).malloc_trim(0)
            with contextlib.suppress(OSError):
                Path("/proc/self/clear_refs").write_text(_RESET_HIGH_WATER_MARK)
                self._before = _high_water_mark()

    def stop(self) -> None:
        if self._before is not None:
            self.peak = max(_high_water_mark() - self._before, 0)


def _high_water_mark() -> int:
    status = Path("/proc/self/status").read_text()
    kibibytes = re.findall(r"VmHWM:\s*(\d+)", status)[0]
    return 1024 * int(kibibytes)
