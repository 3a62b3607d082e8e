"""Places in a file: errors that say where their cause is, and positions in its text."""

import contextlib
import re
from collections.abc import Iterator

from fdgen.errors import InputError, MissingExtraError


class LineError(InputError):
    """A file is refused because of what stands on one of its lines."""

    def __init__(self, line: int, cause: str) -> None:
        super().__init__(line, cause)
        self.line = line
        self.cause = cause

    def __str__(self) -> str:
        return f"line {self.line}: {self.cause}"


def with_line(error: InputError, line: int) -> InputError:
    """The error with this line, unless it has one already."""
    if isinstance(error, LineError | MissingExtraError):
        return error
    return LineError(line, str(error))


@contextlib.contextmanager
def at_line(line: int) -> Iterator[None]:
    """Give this line to a refusal that has none."""
    try:
        yield
    except InputError as error:
        raise with_line(error, line) from None


@contextlib.contextmanager
def at_place(place: str) -> Iterator[None]:
    """Put a place, such as a file's name or `vertices[3]`, before the message of a refusal."""
    try:
        yield
    except MissingExtraError:
        raise
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


def skip(pattern: re.Pattern[str], text: str, position: int) -> int:
    """The position after whatever the pattern matches at this one."""
    match = pattern.match(text, position)
    return match.end() if match else position


class LineCounter:
    """The line of each position in a text. It is quick when the positions are asked for in order."""

    def __init__(self, text: str) -> None:
        self._text = text
        self._position = 0
        self._line = 1

    def line_at(self, position: int) -> int:
        if position >= self._position:
            self._line += self._text.count("\n", self._position, position)
        else:
            self._line -= self._text.count("\n", position, self._position)
        self._position = position
        return self._line
