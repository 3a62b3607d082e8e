"""From the text of an OpenQASM program to its statements, as nodes of the `openqasm3` package.

That package has the language's *reference parser*, which takes about a millisecond for a statement. So `Source` gives
each statement to the first of these that can take it:

1. A *flat call* is handed on as text. It stands at the top level, and looks like `rz(pi/4) q[2];` or `cx $0, $1;`. Its
   arguments are arithmetic on numbers and pi, without parentheses, and each operand is one qubit with a fixed number.
   An exported circuit holds nothing else after its declarations.
2. The *plain parser* gives the reference parser's own nodes for gate calls, measurements, resets, barriers, delays and
   registers, which make up nearly all of a long file, and gives up on anything else. It also reads what only OpenQASM 2
   has: `opaque`, `^` as a power, and names that later became keywords.
3. The reference parser gets the rest, one top-level statement at a time.
"""

import contextlib
import copy
import enum
import io
import itertools
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache, partial
from typing import Any, TypeVar

import openqasm3
from openqasm3 import ast
from openqasm3.parser import QASM3ParsingError

from fdgen.errors import InputError, brief
from fdgen.formats.parsing import COMMENT, SPACE_AND_COMMENTS, UNCLOSED_COMMENT, LineCounter, LineError, skip

Statement = ast.Statement | ast.Pragma
Operand = ast.Identifier | ast.IndexedIdentifier
_Item = TypeVar("_Item")

NESTED_TOO_DEEPLY = "expressions, blocks or definitions are nested too deeply"


class Dialect(enum.Enum):
    """The versions differ in their keywords, and in what `/` and `^` mean."""

    VERSION_2 = enum.auto()
    VERSION_3 = enum.auto()
    # No header, and nothing else that tells. Such a text is read only where both versions agree.
    UNSTATED = enum.auto()


@dataclass
class OpaqueDeclaration(ast.Statement):
    """OpenQASM 2's gate without a body."""

    name: str


# The stream of statements


# Annotations are notes on the next statement, and by the specification do not change what it means.
_ANNOTATION = r"@[^\W\d][^\n]*+"
_BETWEEN_STATEMENTS = re.compile(rf"(?:[\s;]++|{COMMENT}|{_ANNOTATION})*+")
_NEXT_STATEMENT = re.compile(
    rf"""\#?pragma\b[ \t]*+(?P<pragma>[^\n]*+)
    |(?P<text>(?:[^;{{}}/]++|{COMMENT}|/(?!\*))*+)(?P<closer>[;{{])""",
    re.VERBOSE,
)
_OPENS_A_BLOCK = re.compile(r"(?:box|def|for|if|while)\b(?!.*\b(?:else|pragma)\b)", re.DOTALL)
_ELSE = re.compile(rf"{SPACE_AND_COMMENTS}else\b")
_ODD_SPACES = str.maketrans(dict.fromkeys("\xa0\f\v", " "))

# Braket puts pragmas inside boxes, which the reference parser would refuse.
_IN_A_GATE = (ast.QuantumGate, ast.QuantumPhase, ast.QuantumBarrier, ast.DelayInstruction, ast.Pragma, ast.ForInLoop)
_IN_A_BLOCK = (*_IN_A_GATE, ast.QuantumMeasurementStatement, ast.QuantumReset, ast.BranchingStatement, ast.Box)
_STATEMENTS_OF_VERSION_2 = (
    ast.BranchingStatement,
    ast.ClassicalAssignment,  # pytket writes these.
    ast.ClassicalDeclaration,
    ast.Include,
    ast.QuantumBarrier,
    ast.QuantumGate,
    ast.QuantumGateDefinition,
    ast.QuantumMeasurementStatement,
    ast.QuantumPhase,
    ast.QuantumReset,
    ast.QubitDeclaration,
)


class Source:
    """A program's text as a stream of statements. One inside a block has its line in its `span`, if that differs."""

    def __init__(self, text: str) -> None:
        # Text that was copied from a web page has no-break spaces.
        self._text = text.translate(_ODD_SPACES)
        self._lines = LineCounter(self._text)
        self.dialect, self._position = _dialect_and_start(self._text)
        # A long circuit repeats its statements, so equal ones share a node, which therefore has no line.
        self._plain_statement = lru_cache(maxsize=2**16)(partial(plain_statement, dialect=self.dialect))

    def take_flat_calls(self, run: Callable[[str], bool]) -> None:
        """Hand the text of each flat call that comes next to `run`, and move past it unless that returns False."""
        while match := _NEXT_FLAT_CALL.match(self._text, self._position):
            if not run(match["call"]):
                return
            self._position = match.end()

    def take_statements(self) -> list[tuple[Statement, int]] | None:
        """The next one or more top-level statements, with their lines; or None at the end of the text."""
        position = skip(_BETWEEN_STATEMENTS, self._text, self._position)
        if position == len(self._text):
            return None
        line = self._lines.line_at(position)
        try:
            if plain := self._plain_at(position):
                statement, self._position = plain
                statements = [statement]
            else:
                statements, self._position = self._by_reference(position)
        except RecursionError:
            raise LineError(line, NESTED_TOO_DEEPLY) from None
        return [(statement, statement.span.start_line if statement.span else line) for statement in statements]

    def _plain_at(self, position: int) -> tuple[Statement, int] | None:
        """The plain statement that begins here, and the position after it."""
        match = _NEXT_STATEMENT.match(self._text, position)
        if match is None:
            return None
        if match["closer"] == ";":
            statement = self._plain_statement(match["text"])
            return (statement, match.end()) if statement else None
        if match["closer"] == "{":
            return self._plain_block(match["text"], match.end())
        return ast.Pragma(match["pragma"]), match.end()

    def _plain_block(self, header: str, position: int) -> tuple[Statement, int] | None:
        """A statement with a body in braces, if all that the body holds is plain."""
        is_gate = header.startswith("gate")
        if not is_gate and not (self.dialect is Dialect.VERSION_3 and _OPENS_A_BLOCK.match(header)):
            return None
        body: list[Statement] = []
        position = skip(_BETWEEN_STATEMENTS, self._text, position)
        while not self._text.startswith("}", position):
            line = self._lines.line_at(position)
            plain = self._plain_at(position)
            if plain is None:
                return None
            shared_node, end = plain
            if not isinstance(shared_node, _IN_A_GATE if is_gate else _IN_A_BLOCK):
                return None
            statement = copy.copy(shared_node)
            statement.span = ast.Span(line, 0, line, 0)
            body.append(statement)
            position = skip(_BETWEEN_STATEMENTS, self._text, end)
        if _ELSE.match(self._text, position + 1):
            return None
        block = _parsed(header, self.dialect, _PlainParser.gate_header) if is_gate else _with_empty_body(header)
        empty_body = _body_of(block)
        if block is None or empty_body != []:
            return None
        empty_body.extend(body)
        return block, position + 1

    def _by_reference(self, position: int) -> tuple[list[Statement], int]:
        line = self._lines.line_at(position)
        statements, end = _parse_next(self._text, position, self._lines)
        if self.dialect is Dialect.VERSION_2 and not all(map(_is_of_version_2, nested_statements(statements))):
            start = self._text[position:end].partition("\n")[0]
            raise LineError(line, f"this is not valid in OpenQASM 2, which the file is in: {brief(start)}")
        return statements, end


def _with_empty_body(header: str) -> Statement | None:
    """The reference parser still reads what stands before the brace, which is short."""
    try:
        statements = _parse_code(f"{header}{{}}", first_line=1)
    except LineError:
        return None
    if len(statements) != 1:
        return None
    statements[0].span = None
    return statements[0]


def _body_of(block: Statement | None) -> list[Any] | None:
    """The block's own list of statements. The package declares different types for those of different blocks."""
    match block:
        case ast.QuantumGateDefinition() | ast.SubroutineDefinition() | ast.Box():
            return block.body
        case ast.ForInLoop() | ast.WhileLoop():
            return block.block
        case ast.BranchingStatement() if not block.else_block:
            return block.if_block
    return None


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


def _is_of_version_2(statement: Statement) -> bool:
    if isinstance(statement, ast.ClassicalDeclaration):
        return isinstance(statement.type, ast.BitType)
    return isinstance(statement, _STATEMENTS_OF_VERSION_2)


# Which version a text is in


_HEADER = re.compile(rf"OPENQASM\b{SPACE_AND_COMMENTS}(?P<major>[0-9]++)(?:\.[0-9]++)?+{SPACE_AND_COMMENTS};")
_BEFORE_HEADER = re.compile(SPACE_AND_COMMENTS)
_VERSIONS = {"2": Dialect.VERSION_2, "3": Dialect.VERSION_3}

_STARTS_ONLY_VERSION_3 = (
    "angle|array|bit|bool|box|cal|complex|const|def|defcal|defcalgrammar|duration|else|extern|float|for|input|int|let|"
    "output|qubit|stretch|switch|uint|while"
)
# What only one version has. Comments, pragmas and other strings match too, so that nothing in them counts.
_SIGNS_OF_A_VERSION = re.compile(
    rf"""{COMMENT}|/\*[\s\S]*+|\bpragma\b[^\n]*+
    |(?P<version_2>["'][^"'\n]*?(?:qelib1|hqslib1(?:_dev)?)\.inc["'])
    |(?P<version_3>["'][^"'\n]*?stdgates\.inc["']|[@$]|(?<![=!<>])=(?!=)|\bdelay\s*+\[
        |(?:\A|[;{{}}]){SPACE_AND_COMMENTS}(?:{_STARTS_ONLY_VERSION_3})\b)
    |"[^"\n]*+"
    """,
    re.VERBOSE,
)


def _dialect_and_start(text: str) -> tuple[Dialect, int]:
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
    for sign in _SIGNS_OF_A_VERSION.finditer(text):
        if sign["version_3"]:
            return Dialect.VERSION_3
        if sign["version_2"]:
            dialect = Dialect.VERSION_2
    return dialect


# Flat calls


_FLAT_NAME = r"[A-Za-z_][A-Za-z_0-9]*+"
_FLAT_NUMBER = r"[0-9]++(?:\.[0-9]*+)?+(?:[eE][+-]?[0-9]++)?+"
_DIVISION = r"/(?![*/])"  # With one of these after it, it would start a comment.
_FLAT_ARGUMENTS = rf"(?:{_FLAT_NUMBER}|pi\b|[-+*, ]|{_DIVISION})++"
_FLAT_OPERAND = rf"(?:{_FLAT_NAME}\[[0-9]++\]|\$[0-9]++)"
_FLAT_CALL = rf"{_FLAT_NAME}(?:\({_FLAT_ARGUMENTS}\) *+| ++){_FLAT_OPERAND}(?:, *+{_FLAT_OPERAND})*+"
_NEXT_FLAT_CALL = re.compile(rf"{_BETWEEN_STATEMENTS.pattern}(?P<call>{_FLAT_CALL});")


def parts_of_flat_call(text: str) -> tuple[str, list[str], list[str]]:
    """Its name, its arguments and its operands, as they are written."""
    if "(" not in text:
        name, _, operands = text.partition(" ")
        return name, [], operands.split(",")
    name, _, rest = text.partition("(")
    arguments, _, operands = rest.partition(")")
    return name, arguments.split(","), operands.split(",")


# The plain parser


_NAME = r"[A-Za-z_Α-ΡΣ-Ωα-ω][A-Za-z_Α-ΡΣ-Ωα-ω0-9]*+"
_INTEGER = r"[0-9]{1,300}+"
_NUMBER = rf"(?:{_INTEGER}(?:\.[0-9]*+)?+|\.[0-9]++)(?:[eE][+-]?[0-9]++)?+"
_PLAIN_TOKEN = re.compile(rf"{COMMENT}|({_NAME}|{_NUMBER}|\$[0-9]++|\*\*|->|==|\+\+|[^ \t\n])")
_IS_NAME = re.compile(_NAME).fullmatch
_IS_INTEGER = re.compile(_INTEGER).fullmatch
_IS_NUMBER = re.compile(_NUMBER).fullmatch
_END = ""

_OLD_KEYWORDS = "OPENQASM barrier creg gate if include measure pragma qreg reset"
_NEW_KEYWORDS = """angle array bit bool box break cal case complex const continue ctrl def default defcal
defcalgrammar delay duration durationof else end extern false float for gphase im in input int inv let mutable negctrl
nop output pow qubit readonly return sizeof stretch switch true uint void while"""
_KEYWORDS_OF_VERSION_2 = frozenset(_OLD_KEYWORDS.split())
_KEYWORDS_OF_VERSION_3 = _KEYWORDS_OF_VERSION_2 | frozenset(_NEW_KEYWORDS.split())
_MODIFIERS = ast.GateModifierName.__members__
_TIME_UNITS = ast.TimeUnit.__members__


class _NotPlainError(Exception):
    pass


def plain_statement(text: str, dialect: Dialect) -> ast.Statement | None:
    """The node of one statement, given without its semicolon. None unless every token was recognised."""
    return _parsed(text, dialect, _PlainParser.statement)


def plain_expression(text: str, dialect: Dialect) -> ast.Expression | None:
    return _parsed(text, dialect, _PlainParser.expression)


def plain_operand(text: str, dialect: Dialect) -> Operand | None:
    return _parsed(text, dialect, _PlainParser.operand)


def _parsed(text: str, dialect: Dialect, rule: Callable[["_PlainParser"], _Item]) -> _Item | None:
    parser = _PlainParser(text, dialect)
    try:
        node = rule(parser)
        parser.expect(_END)
    except _NotPlainError:
        return None
    return node


class _PlainParser:
    """Each rule takes its tokens from the front, and raises `_NotPlainError` if they do not fit."""

    def __init__(self, text: str, dialect: Dialect) -> None:
        tokens = [token for token in _PLAIN_TOKEN.findall(text) if token]  # A comment gives an empty one.
        self._stack = [_END, _END, *reversed(tokens)]
        self._dialect = dialect
        self._keywords = _KEYWORDS_OF_VERSION_3 if dialect is Dialect.VERSION_3 else _KEYWORDS_OF_VERSION_2

    def expect(self, token: str) -> None:
        if not self._accept(token):
            raise _NotPlainError

    def statement(self) -> ast.Statement:
        is_version_3 = self._dialect is Dialect.VERSION_3
        if self._accept("qreg"):
            return ast.QubitDeclaration(self._name(), self._size())
        if self._accept("creg"):
            name = self._name()
            return ast.ClassicalDeclaration(ast.BitType(self._size()), name)
        if is_version_3 and self._accept("qubit"):
            size = self._size() if self._next == "[" else None
            return ast.QubitDeclaration(self._name(), size)
        if is_version_3 and self._accept("bit"):
            size = self._size() if self._next == "[" else None
            return ast.ClassicalDeclaration(ast.BitType(size), self._name())
        if is_version_3 and self._accept("delay"):
            return self._delay()
        if self._accept("opaque"):
            return OpaqueDeclaration(self._signature().name.name)
        if not is_version_3 and self._accept("if"):
            return self._condition()
        return self._operation()

    def gate_header(self) -> ast.QuantumGateDefinition:
        """A definition with an empty body, from the text before its brace."""
        self.expect("gate")
        return self._signature()

    def _operation(self) -> ast.Statement:
        if self._accept("measure"):
            measurement = ast.QuantumMeasurement(self.operand())
            return ast.QuantumMeasurementStatement(measurement, self._variable() if self._accept("->") else None)
        if self._accept("reset"):
            return ast.QuantumReset(self.operand())
        if self._accept("barrier"):
            # The package declares a narrower type than its own parser gives.
            return ast.QuantumBarrier(self._optional_operands())  # type: ignore[arg-type]
        if "=" in self._stack:
            target = self._variable()
            self.expect("=")
            self.expect("measure")
            return ast.QuantumMeasurementStatement(ast.QuantumMeasurement(self.operand()), target)
        return self._call()

    def _call(self) -> ast.Statement:
        modifiers = [self._modifier() for _ in range(self._stack.count("@"))]
        if self._accept("gphase"):
            arguments = self._parenthesised(self.expression)
            if len(arguments) != 1:
                raise _NotPlainError
            return ast.QuantumPhase(modifiers, arguments[0], self._optional_operands())
        name = self._name()
        arguments = self._parenthesised(self.expression)
        return ast.QuantumGate(modifiers, name, arguments, self._list_of(self.operand))

    def _modifier(self) -> ast.QuantumGateModifier:
        word = self._take(_MODIFIERS.__contains__)
        argument = None
        if word == "pow" or (word != "inv" and self._next == "("):
            self.expect("(")
            argument = self.expression()
            self.expect(")")
        self.expect("@")
        return ast.QuantumGateModifier(_MODIFIERS[word], argument)

    def _condition(self) -> ast.Statement:
        self.expect("(")
        bits = self._variable()
        self.expect("==")
        left = bits if isinstance(bits, ast.Identifier) else ast.IndexExpression(bits.name, bits.indices[0])
        condition = ast.BinaryExpression(ast.BinaryOperator["=="], left, self._integer())
        self.expect(")")
        return ast.BranchingStatement(condition, [self._operation()], [])

    def _delay(self) -> ast.Statement:
        self.expect("[")
        length = float(self._take(_IS_NUMBER))
        duration = ast.DurationLiteral(length, _TIME_UNITS[self._take(_TIME_UNITS.__contains__)])
        self.expect("]")
        return ast.DelayInstruction(duration, self._optional_operands())

    def _signature(self) -> ast.QuantumGateDefinition:
        name = self._name()
        parameters = self._parenthesised(self._name)
        return ast.QuantumGateDefinition(name, parameters, self._list_of(self._name), [])

    def _optional_operands(self) -> list[Operand]:
        return [] if self._next == _END else self._list_of(self.operand)

    def operand(self) -> Operand:
        if self._next.startswith("$") and len(self._next) > 1:
            return ast.Identifier(self._stack.pop())
        return self._variable()

    def _variable(self) -> Operand:
        name = self._name()
        if not self._accept("["):
            return name
        index = self.expression()
        self.expect("]")
        return ast.IndexedIdentifier(name, [[index]])

    def _size(self) -> ast.IntegerLiteral:
        self.expect("[")
        size = self._integer()
        self.expect("]")
        if size.value == 0 and self._dialect is Dialect.VERSION_3:
            raise _NotPlainError
        return size

    def expression(self) -> ast.Expression:
        result = self._product()
        while self._next in ("+", "-"):
            operator = ast.BinaryOperator[self._stack.pop()]
            result = ast.BinaryExpression(operator, result, self._product())
        return result

    def _product(self) -> ast.Expression:
        result = self._signed()
        while self._next in ("*", "/", "%"):
            operator = ast.BinaryOperator[self._stack.pop()]
            result = ast.BinaryExpression(operator, result, self._signed())
        return result

    def _signed(self) -> ast.Expression:
        if self._accept("-"):
            return ast.UnaryExpression(ast.UnaryOperator["-"], self._signed())
        if self._dialect is not Dialect.VERSION_3 and self._accept("+"):
            return self._signed()
        return self._power()

    def _power(self) -> ast.Expression:
        base = self._atom()
        if self._accept("**") or (self._dialect is Dialect.VERSION_2 and self._accept("^")):
            return ast.BinaryExpression(ast.BinaryOperator["**"], base, self._signed())
        return base

    def _atom(self) -> ast.Expression:
        if self._accept("("):
            inner = self.expression()
            self.expect(")")
            return inner
        if _IS_INTEGER(self._next):
            return self._integer()
        if _IS_NUMBER(self._next):
            return ast.FloatLiteral(float(self._stack.pop()))
        name = self._name()
        if self._next == "(":
            return ast.FunctionCall(name, self._parenthesised(self.expression))
        if self._accept("["):
            index = self.expression()
            self.expect("]")
            return ast.IndexExpression(name, [index])
        return name

    def _parenthesised(self, rule: Callable[[], _Item]) -> list[_Item]:
        """A list in parentheses, which may be empty or left out."""
        if not self._accept("("):
            return []
        items = [] if self._next == ")" else self._list_of(rule)
        self.expect(")")
        return items

    def _list_of(self, rule: Callable[[], _Item]) -> list[_Item]:
        items = [rule()]
        while self._accept(","):
            items.append(rule())
        return items

    def _name(self) -> ast.Identifier:
        if self._next in self._keywords:
            raise _NotPlainError
        return ast.Identifier(self._take(_IS_NAME))

    def _integer(self) -> ast.IntegerLiteral:
        return ast.IntegerLiteral(int(self._take(_IS_INTEGER)))

    @property
    def _next(self) -> str:
        return self._stack[-1]

    def _accept(self, token: str) -> bool:
        if self._stack[-1] != token:
            return False
        self._stack.pop()
        return True

    def _take(self, fits: Callable[[str], object]) -> str:
        if not fits(self._stack[-1]):
            raise _NotPlainError
        return self._stack.pop()


# The reference parser


_MOST_NESTED_BRACKETS = 100

_REFERENCE_TOKEN = re.compile(
    rf"""(?P<ignored>{COMMENT}|\#?pragma\b[^\n]*+)
    |/\*|"[^"\n]*+"|'[^'\n]*+'|\w++|\S""",
    re.VERBOSE,
)
_REST_OF_LINE = re.compile(r"[^\n]*+")
_BRACE = re.compile(r"[{}]")

_CALIBRATION = "{...}"  # Stands for the whole body of a `cal` or a `defcal`.
_BEFORE_A_MODIFIER_SIGN = ("inv", "ctrl", "negctrl", ")")
# After these, braces hold a set or an array, and the statement goes on behind them.
_BEFORE_A_LIST = ("in", "=")


def _parse_next(text: str, start: int, lines: LineCounter) -> tuple[list[Statement], int]:
    """The statement that begins at `start`, with lines as in the whole text, and the position after it."""
    first_line = lines.line_at(start)
    end, modifier_signs = _extent(text, start, lines)
    # The grammar takes the `@x` of `ctrl @x` for an annotation, which nobody means. A space tells them apart.
    cuts = [start, *modifier_signs, end]
    code = " ".join(text[cut:next_cut] for cut, next_cut in itertools.pairwise(cuts))
    statements = _parse_code(code, first_line)
    for statement in nested_statements(statements):
        if statement.span:
            statement.span.start_line += first_line - 1
    return statements, end


def _extent(text: str, start: int, lines: LineCounter) -> tuple[int, list[int]]:
    """Where a statement ends, and where the `@` of each of its modifiers does."""
    # Only brackets are matched here. An end that is found too early can only give a syntax error.
    opened_after: list[str] = []  # For each open bracket, the token before it.
    modifier_signs = []
    previous = ""
    for token, end in _reference_tokens(text, start):
        may_end = token in (";", _CALIBRATION)
        if token == "/*":
            raise LineError(lines.line_at(end), UNCLOSED_COMMENT)
        if token == "@":
            modifier_signs.append(end)
        elif token in ("(", "[", "{"):
            opened_after.append(previous)
            if len(opened_after) > _MOST_NESTED_BRACKETS:
                raise LineError(lines.line_at(end), NESTED_TOO_DEEPLY)
        elif token in (")", "]", "}"):
            before = opened_after.pop() if opened_after else ""
            may_end = token == "}" and before not in _BEFORE_A_LIST
        if may_end and not opened_after and not _ELSE.match(text, end):
            return end, modifier_signs
        previous = token
    return len(text), modifier_signs


def _reference_tokens(text: str, position: int) -> Iterator[tuple[str, int]]:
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


def _parse_code(code: str, first_line: int) -> list[Statement]:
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
