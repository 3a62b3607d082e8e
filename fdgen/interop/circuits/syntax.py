"""OpenQASM 2 and 3 as statements, by OpenQASM's reference parser.

That parser is slow, and a circuit is mostly a few statements repeated with other numbers. So runs of
plain statements are lifted out of the text, and each shape of statement is parsed once.
"""

import contextlib
import io
import re
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

from fdgen.errors import InputError, brief
from fdgen.support.extras import require

# A letter that no circuit uses. It marks the names that stand for runs, numbers and renamed keywords.
MARK = "ǂ"

_COMMENT_OR_STRING = re.compile(r'//[^\n]*+|/\*.*?(?:\*/|\Z)|"[^"\n]*+"|\'[^\'\n]*+\'', re.DOTALL)
_HEADER = re.compile(r"\A\s*+OPENQASM\s++(\d++)[\d.]*+\s*+;")
_ONLY_IN_VERSION_3 = re.compile(r"[@$]|(?<![=!<>])=(?!=)|(?:\A|[;{}])\s*+(?:qubit|bit|input|for|box)\b|\bdelay\s*+\[")
_IGNORED = re.compile(r'\binclude\s*+"0"\s*+;|^[ \t]*+(?:#?pragma\b|@[^\W\d])[^\n]*+', re.MULTILINE)
_MODIFIER = re.compile(r"(\binv|\bctrl|\bnegctrl|\))(\s*+)@")
_OPAQUE = re.compile(r"\bopaque\s++(\w++)[^;]*+;?")
_NEW_KEYWORDS = re.compile(
    r"\b(?:angle|array|bit|bool|box|break|cal|case|complex|const|continue|ctrl|def|default|defcal|delay|duration|"
    r"else|end|extern|false|float|for|gphase|im|in|input|int|inv|let|mutable|negctrl|nop|output|pow|pragma|qubit|"
    r"defcalgrammar|durationof|readonly|return|stretch|switch|true|uint|void|while)\b"
)
_RUN = re.compile(r"(?<=;)(?:(?!\s*+else\b)[^;{}]*+;(?!\s*+else\b))++")
_DIGITS = r"(?:\d[\d_]*+\.?+[\d_]*+|\.\d++)(?:[eE][+-]?\d++)?+"
_LITERAL = re.compile(rf"(?<![\w.$])(?:{_DIGITS}(\s*+(?:dt|[nuµm]?s)\b)?+|\$\d++)(?![\w.]|\s*+im\b)")
# The statements whose names are all read through `Scope`, and so may have stand-ins too.
_CALL = re.compile(
    r"(?!(?:qubit|bit|input|output|let|const|u?int|float|angle|bool|complex|array|duration|stretch|for|if)\b)[^=>]*+"
)
_OPERAND = re.compile(rf"(?<=[\s,])(?!{MARK})[^\W\d]\w*+(?=\s*+(?:,|\Z))")


class LineError(InputError):
    def __str__(self) -> str:
        return "line {}: {}".format(*self.args)


class Statement(NamedTuple):
    """A node of the parser's tree. In a lifted statement, the name ǂi stands for `literals[i]`."""

    node: Any
    line: int
    literals: list[str] | None = None

    @property
    def kind(self) -> str:
        return type(self.node).__name__


def without_comments(text: str) -> str:
    """Lines keep their numbers. No string matters to a graph, so each becomes "0"."""
    return _COMMENT_OR_STRING.sub(lambda found: _blank(found) if found[0][0] == "/" else '"0"', text)


def _blank(found: re.Match[str]) -> str:
    return " " + "\n" * found[0].count("\n")


def plain_name(name: str) -> str:
    return name.removesuffix(MARK)


class Source:
    def __init__(self, text: str) -> None:
        self._parser = require("openqasm3.parser", "peers")
        self._runs: list[tuple[str, int]] = []
        self._shapes: dict[str, list[Any]] = {}
        self.opaque: set[str] = set()
        self._top = self._parse(self._lift_runs(self._as_version_3(without_comments(text))), 1)

    def statements(self) -> Iterator[Statement]:
        return self.within(Statement(None, 1), self._top)

    def within(self, parent: Statement, nodes: Iterable[Any]) -> Iterator[Statement]:
        """The statements of a block, given the statement that it belongs to."""
        for node in nodes:
            name = node.name.name if type(node).__name__ == "QuantumGate" else ""
            if name.startswith(MARK):
                yield from self._run(*self._runs[int(name[1:])])
            else:
                yield Statement(node, node.span.start_line if parent.literals is None else parent.line, parent.literals)

    def _as_version_3(self, code: str) -> str:
        if MARK in code:
            raise LineError(code.count("\n", 0, code.index(MARK)) + 1, f"no name may hold {MARK!r}")
        header = _HEADER.match(code)
        if header and header[1] not in ("2", "3"):
            raise InputError(f"OpenQASM 2 and 3 are read, but this is version {header[1][:9]}")
        is_old = header[1] == "2" if header else not _ONLY_IN_VERSION_3.search(code)
        code = _IGNORED.sub(_blank, _MODIFIER.sub(r"\1\2@ ", _HEADER.sub(_blank, code)))
        self.opaque = set(_OPAQUE.findall(code))
        code = _OPAQUE.sub(_blank, code)
        return _NEW_KEYWORDS.sub(rf"\g<0>{MARK}", code).replace("^", "**") if is_old else code

    def _lift_runs(self, code: str) -> str:
        position, line = 0, 1

        def lift(run: re.Match[str]) -> str:
            nonlocal position, line
            position, line = run.start(), line + code.count("\n", position, run.start())
            self._runs.append((run[0], line))
            return f" {MARK}{len(self._runs) - 1} $0;{_blank(run)}"

        return _RUN.sub(lift, code)

    def _run(self, code: str, line: int) -> Iterator[Statement]:
        for piece in code.split(";"):
            if text := piece.lstrip():
                first_line = line + piece.count("\n", 0, len(piece) - len(text))
                shape, literals = _shape_of(text)
                if shape not in self._shapes:
                    self._shapes[shape] = self._parse(f"{shape};", first_line, text)
                for node in self._shapes[shape]:
                    yield Statement(node, first_line, literals)
            line += piece.count("\n")

    def _parse(self, code: str, first_line: int, shown: str | None = None) -> list[Any]:
        if not code.strip():
            return []
        try:
            with contextlib.redirect_stderr(io.StringIO()):  # ANTLR prints what it also raises.
                return list((self._parse_quickly(code) or self._parser.parse(code)).statements)
        except self._parser.QASM3ParsingError as error:
            lines = code.split("\n")
            line = 1 if shown else min(_line_of(error), len(code.rstrip().split("\n")))
            text = (shown or re.sub(rf"{MARK}\d+ \$0;", "", lines[line - 1])).replace(MARK, "").strip()
            raise LineError(first_line + line - 1, f"this is not valid OpenQASM: {brief(text)}") from None

    def _parse_quickly(self, code: str) -> Any:
        """ANTLR's SLL mode gives the same tree several times as fast, or else fails. Then this gives None."""
        antlr = require("antlr4", "peers")
        with contextlib.suppress(Exception), contextlib.redirect_stderr(io.StringIO()) as complaints:
            parser = self._parser.qasm3Parser(antlr.CommonTokenStream(self._parser.qasm3Lexer(antlr.InputStream(code))))
            parser._interp.predictionMode, parser._errHandler = antlr.PredictionMode.SLL, antlr.BailErrorStrategy()
            tree = parser.program()
            return None if complaints.getvalue() else self._parser.QASMNodeVisitor().visitProgram(tree)
        return None


def _shape_of(text: str) -> tuple[str, list[str]]:
    literals: list[str] = []

    def stand_in(found: re.Match[str]) -> str:
        if found.lastindex:
            return "0ns"
        literals.append(found[0])
        return f"{MARK}{len(literals) - 1}"

    shape = _LITERAL.sub(stand_in, text)
    return _OPERAND.sub(stand_in, shape) if _CALL.fullmatch(shape) else shape, literals


def _line_of(error: Exception) -> int:
    """The parser gives the place in its message, or leaves it in the exception that stopped ANTLR."""
    if stated := re.match(r"L(\d+)", str(error)):
        return int(stated[1])
    causes = getattr(error.__cause__, "args", ())
    return int(getattr(getattr(causes[0] if causes else None, "offendingToken", None), "line", 1))
