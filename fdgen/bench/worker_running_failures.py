"""Why a finder has no time on an instance."""

import traceback
from pathlib import Path
from typing import Literal, TypeAlias

from fdgen.bench.worker_running_timing import InputChangedError
from fdgen.errors import FdgenError

Cause: TypeAlias = Literal[
    "timeout",
    "unsupported",
    "skipped",
    "wrong",
    "exception",
    "crash",
    "memory",
    "changed input",
    "changed code",
    "cached",
]

# Each of these is a status too. The other causes share the status "error".
_CAUSES_WITH_OWN_STATUS = ("timeout", "unsupported", "skipped", "wrong")
_LONGEST_DETAIL = 300


class Failure(Exception):  # noqa: N818
    """It ends one finder's part in one contest. `status`, `cause` and `detail` are columns of the results."""

    def __init__(self, cause: Cause, detail: str) -> None:
        super().__init__(cause, detail)
        self.cause = cause
        self.detail = detail[:_LONGEST_DETAIL]

    @property
    def status(self) -> str:
        return self.cause if self.cause in _CAUSES_WITH_OWN_STATUS else "error"


def failure_of(error: BaseException) -> Failure:
    """What it means that a finder raised this."""
    if isinstance(error, InputChangedError):
        return Failure("changed input", "it changed the graph that it was given")
    if isinstance(error, NotImplementedError):
        return Failure("unsupported", str(error))
    if isinstance(error, MemoryError):
        return Failure("memory", _described(error))
    return Failure("exception", _described(error))


def _described(error: BaseException) -> str:
    """fdgen's own messages say all. Any other error gets its class, and the place where it was raised."""
    if isinstance(error, FdgenError):
        return str(error)
    text = f"{type(error).__name__}: {error}"
    place = traceback.extract_tb(error.__traceback__)[-1]
    if place.filename.startswith("<"):  # Code without a file, such as "<stdin>".
        return text
    return f"{text} ({Path(place.filename).name}, line {place.lineno})"
