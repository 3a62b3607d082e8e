"""Whatever is not plain goes to OpenQASM's reference parser, one top-level statement at a time."""

import contextlib
import io
import itertools
import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import openqasm3
from openqasm3 import ast
from openqasm3.parser import QASM3ParsingError

from fdgen.errors import InputError, brief
from fdgen.formats.parsing_interop_comments import COMMENT, SPACE_AND_COMMENTS, UNCLOSED_COMMENT
from fdgen.formats.parsing_interop_places import LineCounter, LineError, skip

Statement = ast.Statement | ast.Pragma
NESTED_TOO_DEEPLY = "expressions, blocks or definitions are nested too deeply"
MOST_NESTED_BRACKETS = 100

_REFERENCE_TOKEN = re.compile(
    rf"""(?P<ignored>{COMMENT}|\#?pragma\b[^\n]*+)
    |/\*|"[^"\n]*+"|'[^'\n]*+'|\w++|\S""",
    re.VERBOSE,
)
_REST_OF_LINE = re.compile(r"[^\n]*+")
_BRACE = re.compile(r"[{}]")
ELSE = re.compile(rf"{SPACE_AND_COMMENTS}else\b")
_CALIBRATION = "{...}"  # Stands for the whole body of a `cal` or a `defcal`.
_BEFORE_A_MODIFIER_SIGN = ("inv", "ctrl", "negctrl", ")")
# After these, braces hold a set or an array, and the statement goes on behind them.
_BEFORE_A_LIST = ("in", "=")


class Extent(NamedTuple):
    """Where a statement ends, and where the `@` of each of its modifiers does."""

    end: int
    modifier_signs: list[int]


def parse_next(text: str, start: int, lines: LineCounter) -> tuple[list[Statement], int]:
    """The statement that begins at `start`, with lines as in the whole text, and the position after it."""
    first_line = lines.line_at(start)
    extent = _extent(text, start, lines)
    # The grammar takes the `@x` of `ctrl @x` for an annotation, which nobody means. A space tells them apart.
    cuts = [start, *extent.modifier_signs, extent.end]
    code = " ".join(text[cut:next_cut] for cut, next_cut in itertools.pairwise(cuts))
    statements = parse_code(code, first_line)
    for statement in nested_statements(statements):
        if statement.span:
            statement.span.start_line += first_line - 1
    return statements, extent.end


def nested_statements(statements: Sequence[Statement]) -> Iterator[Statement]:
    """The statements, and all those in their blocks."""
    waiting = list(statements)
    while waiting:
        statement = waiting.pop()
        yield statement
        match statement:
            case ast.ForInLoop(block=block) | ast.WhileLoop(block=block) | ast.CompoundStatement(statements=block):
                waiting += block
            case ast.QuantumGateDefinition() | ast.SubroutineDefinition() | ast.Box():
                waiting += statement.body
            case ast.BranchingStatement():
                waiting += statement.if_block + statement.else_block
            case ast.SwitchStatement():
                waiting += [body for _, body in statement.cases]
                waiting += [statement.default] if statement.default else []


def _extent(text: str, start: int, lines: LineCounter) -> Extent:
    """Only brackets are matched here. An end that is found too early can only give a syntax error."""
    opened_after: list[str] = []  # For each open bracket, the token before it.
    modifier_signs = []
    previous = ""
    for token, end in _tokens(text, start):
        may_end = token in (";", _CALIBRATION)
        if token == "/*":
            raise LineError(lines.line_at(end), UNCLOSED_COMMENT)
        if token == "@":
            modifier_signs.append(end)
        elif token in ("(", "[", "{"):
            opened_after.append(previous)
            if len(opened_after) > MOST_NESTED_BRACKETS:
                raise LineError(lines.line_at(end), NESTED_TOO_DEEPLY)
        elif token in (")", "]", "}"):
            before = opened_after.pop() if opened_after else ""
            may_end = token == "}" and before not in _BEFORE_A_LIST
        if may_end and not opened_after and not ELSE.match(text, end):
            return Extent(end, modifier_signs)
        previous = token
    return Extent(len(text), modifier_signs)


def _tokens(text: str, position: int) -> Iterator[tuple[str, int]]:
    """Each token and the position after it, without comments, pragmas and annotations."""
    previous = ""
    awaits_calibration = False
    while match := _REFERENCE_TOKEN.search(text, position):
        token = match[0]
        position = match.end()
        if match["ignored"]:
            continue
        if token == "@" and previous not in _BEFORE_A_MODIFIER_SIGN:
            position = skip(_REST_OF_LINE, text, position)
            continue
        if token == "{" and awaits_calibration:
            token = _CALIBRATION
            position = _after_calibration(text, position)
            awaits_calibration = False
        awaits_calibration |= token in ("cal", "defcal")
        previous = token
        yield token, position


def _after_calibration(text: str, position: int) -> int:
    """A calibration is in another language, of which the grammar knows only that its braces match."""
    depth = 1
    for brace in _BRACE.finditer(text, position):
        depth += 1 if brace[0] == "{" else -1
        if depth == 0:
            return brace.end()
    return len(text)


def parse_code(code: str, first_line: int) -> list[Statement]:
    """`first_line` is where the code stands in its file, for the message of a refusal."""
    try:
        # The parser prints some of the errors that it raises.
        with contextlib.redirect_stderr(io.StringIO()):
            program = openqasm3.parse(code, ignore_version=True)
    except QASM3ParsingError as error:
        raise _syntax_error(error, code, first_line) from None
    except ValueError:
        raise LineError(first_line, "a number has too many digits") from None
    if program.version is not None:
        raise LineError(first_line, "the `OPENQASM` header may only stand first in a file")
    return list(program.statements)


def _syntax_error(error: QASM3ParsingError, code: str, first_line: int) -> InputError:
    code_lines = code.rstrip().split("\n")
    line = min(error.line or _line_of_failure(error, code), len(code_lines))
    cause = f"this is not valid OpenQASM: {brief(code_lines[line - 1].strip())}"
    if error.line:
        explanation = str(error).partition(": ")[2]
        cause += f" ({explanation[:80]})"
    return LineError(first_line + line - 1, cause)


def _line_of_failure(error: QASM3ParsingError, code: str) -> int:
    """The line on which the failed statement begins. A missing semicolon is only noticed on a later one."""
    reasons = getattr(error.__cause__, "args", ())
    offending = getattr(reasons[0], "offendingToken", None) if reasons else None
    if offending is None:
        return 1
    start = 0
    after_statement = True
    for match in _REFERENCE_TOKEN.finditer(code, 0, offending.start + 1):
        if not match["ignored"]:
            start = match.start() if after_statement else start
            after_statement = match[0] in ";{}"
    return LineCounter(code).line_at(start)
