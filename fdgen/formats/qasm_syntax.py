"""The quick path: plain statements, which make up nearly all of a long file.

The reference parser takes about a millisecond for a statement. This one gives the same nodes for gate
calls, measurements, resets, barriers, delays and registers, and gives up on anything else. It also
reads what only OpenQASM 2 has: `opaque`, `^` as a power, and names that later became keywords.
"""

import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeVar

from openqasm3 import ast

from fdgen.formats.parsing_interop_comments import COMMENT
from fdgen.formats.qasm_syntax_syntax_dialect import Dialect

Operand = ast.Identifier | ast.IndexedIdentifier
Item = TypeVar("Item")

_NAME = r"[A-Za-z_Α-ΡΣ-Ωα-ω][A-Za-z_Α-ΡΣ-Ωα-ω0-9]*+"
_INTEGER = r"[0-9]{1,300}+"
_NUMBER = rf"(?:{_INTEGER}(?:\.[0-9]*+)?+|\.[0-9]++)(?:[eE][+-]?[0-9]++)?+"
_TOKEN = re.compile(rf"{COMMENT}|({_NAME}|{_NUMBER}|\$[0-9]++|\*\*|->|==|\+\+|[^ \t\n])")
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


@dataclass
class OpaqueDeclaration(ast.Statement):
    """OpenQASM 2's gate without a body."""

    name: str


class _NotPlainError(Exception):
    pass


def plain_statement(text: str, dialect: Dialect) -> ast.Statement | None:
    """The node of one statement, given without its semicolon. None unless every token was recognised."""
    return _parsed(text, dialect, _Parser.statement)


def plain_gate_header(text: str, dialect: Dialect) -> ast.QuantumGateDefinition | None:
    """A definition with an empty body, from the text before its brace."""
    return _parsed(text, dialect, _Parser.gate_header)


def plain_expression(text: str, dialect: Dialect) -> ast.Expression | None:
    return _parsed(text, dialect, _Parser.expression)


def plain_operand(text: str, dialect: Dialect) -> Operand | None:
    return _parsed(text, dialect, _Parser.operand)


def _parsed(text: str, dialect: Dialect, rule: Callable[["_Parser"], Item]) -> Item | None:
    parser = _Parser(text, dialect)
    try:
        node = rule(parser)
        parser.expect(_END)
    except _NotPlainError:
        return None
    return node


class _Parser:
    """Each rule takes its tokens from the front, and raises `_NotPlainError` if they do not fit."""

    def __init__(self, text: str, dialect: Dialect) -> None:
        tokens = [token for token in _TOKEN.findall(text) if token]  # A comment gives an empty one.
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

    def _parenthesised(self, rule: Callable[[], Item]) -> list[Item]:
        """A list in parentheses, which may be empty or left out."""
        if not self._accept("("):
            return []
        items = [] if self._next == ")" else self._list_of(rule)
        self.expect(")")
        return items

    def _list_of(self, rule: Callable[[], Item]) -> list[Item]:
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
