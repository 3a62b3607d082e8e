"""Which version of OpenQASM a text is in. The two differ in their keywords and in what `/` and `^` mean."""

import enum
import re

from fdgen.errors import brief
from fdgen.formats.parsing_interop_comments import COMMENT, SPACE_AND_COMMENTS
from fdgen.formats.parsing_interop_places import LineCounter, LineError, skip


class Dialect(enum.Enum):
    VERSION_2 = enum.auto()
    VERSION_3 = enum.auto()
    # No header, and nothing else that tells. Such a text is read only where both versions agree.
    UNSTATED = enum.auto()


_HEADER = re.compile(rf"OPENQASM\b{SPACE_AND_COMMENTS}(?P<major>[0-9]++)(?:\.[0-9]++)?+{SPACE_AND_COMMENTS};")
_BEFORE_HEADER = re.compile(SPACE_AND_COMMENTS)
_VERSIONS = {"2": Dialect.VERSION_2, "3": Dialect.VERSION_3}

_STARTS_ONLY_VERSION_3 = (
    "angle|array|bit|bool|box|cal|complex|const|def|defcal|defcalgrammar|duration|else|extern|float|for|input|int|let|"
    "output|qubit|stretch|switch|uint|while"
)
_SIGNS = re.compile(
    rf"""{COMMENT}|/\*[\s\S]*+|\bpragma\b[^\n]*+
    |(?P<version_2>["'][^"'\n]*?(?:qelib1|hqslib1(?:_dev)?)\.inc["'])
    |(?P<version_3>["'][^"'\n]*?stdgates\.inc["']|[@$]|(?<![=!<>])=(?!=)|\bdelay\s*+\[
        |(?:\A|[;{{}}]){SPACE_AND_COMMENTS}(?:{_STARTS_ONLY_VERSION_3})\b)
    |"[^"\n]*+"
    """,
    re.VERBOSE,
)


def dialect_and_start(text: str) -> tuple[Dialect, int]:
    """The dialect, and the position after the header if there is one."""
    start = skip(_BEFORE_HEADER, text, 0)
    header = _HEADER.match(text, start)
    if header is None:
        return _dialect_without_header(text), 0
    if header["major"] not in _VERSIONS:
        cause = f"OpenQASM 2 and 3 are read, but this is version {brief(header['major'])}"
        raise LineError(LineCounter(text).line_at(start), cause)
    return _VERSIONS[header["major"]], header.end()


def _dialect_without_header(text: str) -> Dialect:
    dialect = Dialect.UNSTATED
    for sign in _SIGNS.finditer(text):
        if sign["version_3"]:
            return Dialect.VERSION_3
        if sign["version_2"]:
            dialect = Dialect.VERSION_2
    return dialect
