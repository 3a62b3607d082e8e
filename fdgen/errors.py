"""Every error that fdgen raises on purpose."""

import difflib
from collections.abc import Iterable

RESUME_ADVICE = "finished work is kept, and the same command resumes it"


class FdgenError(Exception):
    """Base class. The message is complete, and meant to be shown without a traceback."""


class InputError(FdgenError, ValueError):
    """An argument, config or file is not acceptable. Commands exit with status 2."""


class MissingExtraError(InputError, ImportError):
    """An optional library is not installed."""


class RunError(FdgenError):
    """Work on good input could not be finished. Commands exit with status 1."""


class DatasetError(RunError):
    """A dataset is damaged or unfinished."""


class FlowError(FdgenError, ValueError):
    """A claimed flow breaks `condition`, at `vertex` when one vertex is to blame."""

    def __init__(self, condition: str, vertex: int | None, detail: str) -> None:
        super().__init__(condition, vertex, detail)
        self.condition = condition
        self.vertex = vertex

    def __str__(self) -> str:
        return f"the {self.condition} condition fails: {self.args[2]}"


def brief(value: object) -> str:
    """A value as an error message quotes it: short, whatever its size."""
    try:
        text = repr(value)
    except (ValueError, RecursionError):  # Python refuses to print huge integers.
        return "a value too large to show"
    return text if len(text) <= 60 else f"{text[:57]}..."


def suggest(word: object, known: Iterable[str]) -> str:
    """The end of a message about an unknown word: the nearest known one, or all of them."""
    choices = list(known)
    nearest = difflib.get_close_matches(str(word).lower(), choices, n=1)
    return f"did you mean {nearest[0]!r}?" if nearest else f"choose from {', '.join(choices)}"
