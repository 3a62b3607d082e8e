"""The phase of a spider, as pyzx's JSON and TikZ labels write it.

A phase counts half turns. As in pyzx, the π may be left out: `\\frac{\\pi}{2}`, `π/2` and `1/2` are one phase.
"""

import math
import re
from collections import defaultdict
from collections.abc import Mapping
from fractions import Fraction
from typing import TYPE_CHECKING

from fdgen.errors import InputError, brief
from fdgen.formats.parsing import LARGEST_ANGLE, half_turns
from fdgen.support.extras import require

if TYPE_CHECKING:
    from pyzx.symbolic import Poly

# The coefficient of each product of symbols. A product is a sorted tuple, in which π is a symbol too.
Polynomial = dict[tuple[str, ...], Fraction]

_PI = "π"
_MOST_SYMBOLS = 100_000  # In all the terms of a product together.
_MOST_BITS = 4096
_GREEK = """alpha beta gamma delta epsilon varepsilon zeta eta theta vartheta iota kappa lambda mu nu xi rho varrho
sigma tau upsilon phi varphi chi psi omega Gamma Delta Theta Lambda Xi Sigma Phi Psi Omega"""
_FRACTIONS = (r"\frac", r"\tfrac", r"\dfrac", r"\nicefrac", r"\sfrac")
_TIMES = ("*", "⋅", "·", "×", r"\cdot", r"\times")
_CLOSERS = {"(": ")", "{": "}"}
_END = ""

_ONLY_LAYOUT = (
    r"[\s$~]++|\\[ ,;:!]|\\(?:left|right|displaystyle|textstyle|scriptstyle|tiny|small|scriptsize)(?![A-Za-z])"
)
_GREEK_COMMAND = rf"\\(?:{'|'.join(_GREEK.split())})(?![A-Za-z])"
_SUFFIX = r"(?:_(?:\{[\w,+-]++\}|\w++)|\[[0-9]++\]|')*+"
_TOKEN = re.compile(
    rf"""{_ONLY_LAYOUT}
    |(?P<number>(?:[0-9]++\.?+[0-9]*+|\.[0-9]++)(?:[eE][+-]?[0-9]{{1,3}}+(?![0-9]))?+)
    |(?P<pi>(?:\\pi|(?i:pi))(?![A-Za-z0-9_])|\\pi(?=[0-9])|π)
    |(?P<symbol>(?:{_GREEK_COMMAND}|[A-Za-z_](?:[A-Za-z0-9]|_(?!\{{))*+|[Α-Ωα-ω]){_SUFFIX})
    |(?P<other>\\[A-Za-z]++|.)""",
    re.VERBOSE | re.DOTALL,
)


class _NotAPhaseError(Exception):
    pass


def parse_phase(text: str, is_boolean: Mapping[str, bool]) -> "Fraction | Poly":
    """`is_boolean` says which variables can only be 0 or 1, and so only add π."""
    try:
        polynomial = _Parser(text).phase()
    except (_NotAPhaseError, RecursionError, ValueError):
        raise InputError(f"this is no phase that is read: {brief(text)}") from None
    terms: defaultdict[tuple[str, ...], Fraction] = defaultdict(Fraction)
    for symbols, coefficient in polynomial.items():
        if symbols.count(_PI) > 1:
            raise InputError(f"a phase may have only one π in each term, got {brief(text)}")
        terms[tuple(symbol for symbol in symbols if symbol != _PI)] += coefficient
    constant = terms.pop((), Fraction(0))
    if "." in text and abs(constant) < LARGEST_ANGLE:
        constant = half_turns(float(constant) * math.pi)
    terms_with_variables = {symbols: coefficient for symbols, coefficient in terms.items() if coefficient}
    return _as_pyzx(constant, terms_with_variables, is_boolean) if terms_with_variables else constant


def _as_pyzx(constant: Fraction, terms: Polynomial, is_boolean: Mapping[str, bool]) -> "Poly":
    symbolic = require("pyzx.symbolic", "peers")
    converted = [(constant, symbolic.Term([]))] if constant else []
    for symbols, coefficient in terms.items():
        product = symbolic.Term([])
        for symbol in symbols:
            variable = symbolic.new_var(symbol, is_bool=is_boolean.get(symbol, False))
            [(_, term)] = variable.terms
            product *= term
        converted.append((coefficient, product))
    return symbolic.Poly(converted)


def _added(first: Polynomial, second: Polynomial, sign: int) -> Polynomial:
    for symbols, coefficient in second.items():
        first[symbols] = first.get(symbols, Fraction(0)) + sign * coefficient
    return first


def _multiplied(first: Polynomial, second: Polynomial) -> Polynomial:
    longest = max(map(len, first)) + max(map(len, second)) + 1
    if len(first) * len(second) * longest > _MOST_SYMBOLS:
        raise _NotAPhaseError
    product: defaultdict[tuple[str, ...], Fraction] = defaultdict(Fraction)
    for first_symbols, first_coefficient in first.items():
        for second_symbols, second_coefficient in second.items():
            product[tuple(sorted(first_symbols + second_symbols))] += first_coefficient * second_coefficient
    if any(max(abs(value.numerator), value.denominator).bit_length() > _MOST_BITS for value in product.values()):
        raise _NotAPhaseError
    return dict(product)


def _divided(dividend: Polynomial, divisor: Polynomial) -> Polynomial:
    if list(divisor) != [()] or divisor[()] == 0:
        raise _NotAPhaseError
    return _multiplied(dividend, {(): 1 / divisor[()]})


class _Parser:
    def __init__(self, text: str) -> None:
        # `\tfrac12` is short for `\tfrac{1}{2}`.
        text = re.sub(r"(frac)\s*+([0-9])\s*+([0-9])", r"\1{\2}{\3}", text.replace("−", "-"))
        tokens = [(match.lastgroup, match[0]) for match in _TOKEN.finditer(text) if match.lastgroup]
        self._stack = [("end", _END), *reversed(tokens)]

    def phase(self) -> Polynomial:
        result: Polynomial = {(): Fraction(0)} if self._next == _END else self._sum()
        if self._next != _END:
            raise _NotAPhaseError
        return result

    @property
    def _next(self) -> str:
        _, token = self._stack[-1]
        return token

    def _sum(self) -> Polynomial:
        result = self._product()
        while self._next in ("+", "-"):
            result = _added(result, self._product(), sign=1)  # The product begins with the sign.
        return result

    def _product(self) -> Polynomial:
        result = self._signed()
        while True:
            kind, token = self._stack[-1]
            if token == "/":
                self._stack.pop()
                result = _divided(result, self._signed())
            elif token in _TIMES:
                self._stack.pop()
                result = _multiplied(result, self._signed())
            elif kind in ("pi", "symbol") or token in _CLOSERS or token in _FRACTIONS:
                result = _multiplied(result, self._power())
            else:
                return result

    def _signed(self) -> Polynomial:
        if self._next not in ("+", "-"):
            return self._power()
        _, token = self._stack.pop()
        sign = -1 if token == "-" else 1
        return _added({}, self._signed(), sign)

    def _power(self) -> Polynomial:
        base = self._atom()
        if self._next != "^":
            return base
        self._stack.pop()
        exponent = self._atom()
        if list(exponent) != [()] or exponent[()].denominator != 1 or not 0 <= exponent[()] <= 256:
            raise _NotAPhaseError
        result: Polynomial = {(): Fraction(1)}
        for _ in range(int(exponent[()])):
            result = _multiplied(result, base)
        return result

    def _atom(self) -> Polynomial:
        kind, token = self._stack.pop()
        if kind == "number":
            return {(): Fraction(token)}
        if kind == "pi":
            return {(_PI,): Fraction(1)}
        if kind == "symbol":
            return {(re.sub(r"[\\{}]", "", token),): Fraction(1)}
        if token in _FRACTIONS:
            numerator = self._atom()
            return _divided(numerator, self._atom())
        if token not in _CLOSERS:
            raise _NotAPhaseError
        inner = self._sum()
        _, closer = self._stack.pop()
        if closer != _CLOSERS[token]:
            raise _NotAPhaseError
        return inner
