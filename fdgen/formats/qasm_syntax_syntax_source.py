"""A program's text as a stream of statements. Each takes the quick path if it can, or else the reference parser."""

import copy
import re
from collections.abc import Callable
from functools import lru_cache, partial
from typing import Any

from openqasm3 import ast

from fdgen.errors import brief
from fdgen.formats.parsing_interop_comments import COMMENT
from fdgen.formats.parsing_interop_places import LineCounter, LineError, skip
from fdgen.formats.qasm_syntax import plain_gate_header, plain_statement
from fdgen.formats.qasm_syntax_syntax_dialect import Dialect, dialect_and_start
from fdgen.formats.qasm_syntax_syntax_flat import FLAT_CALL
from fdgen.formats.qasm_syntax_syntax_reference import (
    ELSE,
    NESTED_TOO_DEEPLY,
    Statement,
    nested_statements,
    parse_code,
    parse_next,
)

# Annotations are notes on the next statement, and by the specification do not change what it means.
_ANNOTATION = r"@[^\W\d][^\n]*+"
_BETWEEN_STATEMENTS = re.compile(rf"(?:[\s;]++|{COMMENT}|{_ANNOTATION})*+")
_NEXT = re.compile(
    rf"""\#?pragma\b[ \t]*+(?P<pragma>[^\n]*+)
    |(?P<text>(?:[^;{{}}/]++|{COMMENT}|/(?!\*))*+)(?P<closer>[;{{])""",
    re.VERBOSE,
)
_NEXT_FLAT_CALL = re.compile(rf"{_BETWEEN_STATEMENTS.pattern}(?P<call>{FLAT_CALL});")
_OPENS_A_BLOCK = re.compile(r"(?:box|def|for|if|while)\b(?!.*\b(?:else|pragma)\b)", re.DOTALL)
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
    def __init__(self, text: str) -> None:
        # Text that was copied from a web page has no-break spaces.
        self._text = text.translate(_ODD_SPACES)
        self._lines = LineCounter(self._text)
        self.dialect, self._position = dialect_and_start(self._text)
        # A long circuit repeats its statements, so equal ones share a node, which therefore has no line.
        self._plain_statement = lru_cache(maxsize=2**16)(partial(plain_statement, dialect=self.dialect))

    def take_flat_calls(self, run: Callable[[str], bool]) -> None:
        """Hand the text of each flat call that comes next to `run`, and move past it unless that returns False."""
        while match := _NEXT_FLAT_CALL.match(self._text, self._position):
            if not run(match["call"]):
                return
            self._position = match.end()

    def take_statements(self) -> list[tuple[Statement, int]] | None:
        """The next one or more top-level statements, with their lines; or None at the end of the text.

        A statement inside a block has its line in its `span`, if that differs.
        """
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
        match = _NEXT.match(self._text, position)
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
        if ELSE.match(self._text, position + 1):
            return None
        block = plain_gate_header(header, self.dialect) if is_gate else _with_empty_body(header)
        empty_body = _body_of(block)
        if block is None or empty_body != []:
            return None
        empty_body.extend(body)
        return block, position + 1

    def _by_reference(self, position: int) -> tuple[list[Statement], int]:
        line = self._lines.line_at(position)
        statements, end = parse_next(self._text, position, self._lines)
        if self.dialect is Dialect.VERSION_2 and not all(map(_is_of_version_2, nested_statements(statements))):
            start = self._text[position:end].partition("\n")[0]
            raise LineError(line, f"this is not valid in OpenQASM 2, which the file is in: {brief(start)}")
        return statements, end


def _with_empty_body(header: str) -> Statement | None:
    """The reference parser still reads what stands before the brace, which is short."""
    try:
        statements = parse_code(f"{header}{{}}", first_line=1)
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


def _is_of_version_2(statement: Statement) -> bool:
    if isinstance(statement, ast.ClassicalDeclaration):
        return isinstance(statement.type, ast.BitType)
    return isinstance(statement, _STATEMENTS_OF_VERSION_2)
