"""The arguments of a DITQASM gate. MQT Qudits evaluates them as Python; here only arithmetic is allowed."""

import ast
import math
import operator
from collections.abc import Callable
from functools import lru_cache

from fdgen.errors import InputError, brief
from fdgen.formats.ditqasm_qudits_gates import Argument
from fdgen.formats.parsing import LARGEST_ANGLE

_OPERATORS: dict[type, Callable[[float, float], float]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: math.pow,
}
_ONLY_ARITHMETIC = frozenset("0123456789.,+-*/()[] \t\n_abcdefghijklmnopqrstuvwxyzE")


@lru_cache(maxsize=4096)
def parse_arguments(text: str) -> tuple[Argument, ...]:
    """From the text between a gate's parentheses."""
    try:
        if not _ONLY_ARITHMETIC.issuperset(text):
            raise ValueError
        listed = ast.parse(f"[{text.strip().removeprefix('[').removesuffix(']')}]", mode="eval").body
        if not isinstance(listed, ast.List):
            raise ValueError
        return tuple(map(_argument, listed.elts))
    except (SyntaxError, ValueError, ArithmeticError, RecursionError, MemoryError):
        raise InputError(f"these arguments are not numbers, or arithmetic on numbers and pi: {brief(text)}") from None


def _argument(node: ast.expr) -> Argument:
    if isinstance(node, ast.Name) and len(node.id) == 1:
        return node.id
    number = _number(node)
    if not abs(number) <= LARGEST_ANGLE:
        raise ValueError
    return number


def _number(node: ast.expr) -> float:
    match node:
        case ast.Constant(value=int() | float() as value):
            return float(value)
        case ast.Name(id="pi") | ast.Attribute(value=ast.Name(id="np" | "numpy" | "math"), attr="pi"):
            return math.pi
        case ast.UnaryOp(op=ast.USub()):
            return -_number(node.operand)
        case ast.UnaryOp(op=ast.UAdd()):
            return _number(node.operand)
        case ast.BinOp() if type(node.op) in _OPERATORS:
            return _OPERATORS[type(node.op)](_number(node.left), _number(node.right))
    raise ValueError
