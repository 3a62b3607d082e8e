"""Why a finder has no time on an instance."""

from typing import Literal, TypeAlias

Cause: TypeAlias = Literal[
    "timeout", "unsupported", "skipped", "wrong", "exception", "crash", "memory", "changed input"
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
