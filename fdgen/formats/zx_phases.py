"""The phases of spiders, in half turns: what they say of a measurement, and parsing them from a file.

A phase is a number, or is left open: as a polynomial of pyzx's, or as an expression of sympy's.
"""

import math
import re
from collections import defaultdict
from collections.abc import Mapping
from fractions import Fraction
from numbers import Rational
from typing import TYPE_CHECKING, Any

from fdgen.errors import InputError, brief
from fdgen.formats.parsing import LARGEST_ANGLE, half_turns, open_angle_error, quarter_turns
from fdgen.support.extras import require

if TYPE_CHECKING:
    from pyzx.symbolic import Poly


def radians_of(phase: Any, open_lines: Mapping[str, int], subject: str) -> float:
    """An open phase is refused. `open_lines` has the line on which its file first uses each variable."""
    if hasattr(phase, "terms"):
        variables = [variable.name for variable in phase.free_vars()]
        if variables:
            # One that is made from others, as by `pow`, has no line of its own.
            lines = [open_lines[name] for name in variables if name in open_lines] or open_lines.values()
            raise open_angle_error(subject, min(lines, default=None))
        phase = sum(constant for constant, _ in phase.terms)
    if getattr(phase, "free_symbols", None):
        raise open_angle_error(subject, line=None)
    if isinstance(phase, Rational):
        phase %= 2  # It may be too large for a float.
    number = complex(phase)
    if number.imag != 0:
        raise InputError(f"{subject} is complex, but a pattern needs a real one")
    return math.pi * math.fmod(number.real, 2)


def is_odd_quarter_turn(phase: "Fraction | complex | Poly") -> bool | None:
    """False for a phase of 0 or π, True for ±π/2, and None for any other. A Boolean variable may add π."""
    if hasattr(phase, "terms"):
        constant = sum(factor for factor, term in phase.terms if not term.vars)
        variable_part: Poly = phase - constant
        return is_odd_quarter_turn(constant) if variable_part.is_pauli else None
    if isinstance(phase, complex):
        return None
    if hasattr(phase, "free_symbols") and not isinstance(phase, Rational):
        return _is_odd_in_sympy(phase)
    turns = quarter_turns([Fraction(phase)])
    return None if turns is None else turns % 2 == 1


def _is_odd_in_sympy(phase: Any) -> bool | None:
    """The same for an expression of sympy's, in which a symbol that is declared an integer may add π."""
    if phase.is_number and phase.is_real:
        return is_odd_quarter_turn(Fraction(float(phase)))
    is_reduced_by_pyzx = type(phase).__name__ == "Mod" and phase.args[1] == 2
    unreduced = phase.args[0] if is_reduced_by_pyzx else phase
    if unreduced.is_integer:
        return False
    return True if (unreduced - Fraction(1, 2)).is_integer else None


# Parsing a phase, as pyzx's JSON and TikZ labels write it


# The coefficient of each product of symbols. A product is a sorted tuple, in which π is a symbol too.
_Polynomial = dict[tuple[str, ...], Fraction]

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
_PHASE_TOKEN = re.compile(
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
    """In half turns. `is_boolean` says which variables can only be 0 or 1, and so only add π."""
    try:
        polynomial = _PhaseParser(text).phase()
    except (_NotAPhaseError, RecursionError, ValueError):
        raise InputError(f"this is no phase that is read: {brief(text)}") from None
    terms: defaultdict[tuple[str, ...], Fraction] = defaultdict(Fraction)
    for symbols, coefficient in polynomial.items():
        if symbols.count(_PI) > 1:
            raise InputError(f"a phase may have only one π in each term, got {brief(text)}")
        # As in pyzx, the π may be left out: `\frac{\pi}{2}`, `π/2` and `1/2` are one phase.
        terms[tuple(symbol for symbol in symbols if symbol != _PI)] += coefficient
    constant = terms.pop((), Fraction(0))
    if "." in text and abs(constant) < LARGEST_ANGLE:
        constant = half_turns(float(constant) * math.pi)
    terms_with_variables = {symbols: coefficient for symbols, coefficient in terms.items() if coefficient}
    return _pyzx_polynomial(constant, terms_with_variables, is_boolean) if terms_with_variables else constant


def _pyzx_polynomial(constant: Fraction, terms: _Polynomial, is_boolean: Mapping[str, bool]) -> "Poly":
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


class _PhaseParser:
    """Each rule takes its tokens from the front, and raises `_NotAPhaseError` if they do not fit."""

    def __init__(self, text: str) -> None:
        # `\tfrac12` is short for `\tfrac{1}{2}`.
        text = re.sub(r"(frac)\s*+([0-9])\s*+([0-9])", r"\1{\2}{\3}", text.replace("−", "-"))
        tokens = [(match.lastgroup, match[0]) for match in _PHASE_TOKEN.finditer(text) if match.lastgroup]
        self._stack = [("end", _END), *reversed(tokens)]

    def phase(self) -> _Polynomial:
        result: _Polynomial = {(): Fraction(0)} if self._next == _END else self._sum()
        if self._next != _END:
            raise _NotAPhaseError
        return result

    @property
    def _next(self) -> str:
        _, token = self._stack[-1]
        return token

    def _sum(self) -> _Polynomial:
        result = self._product()
        while self._next in ("+", "-"):
            for symbols, coefficient in self._product().items():  # The product begins with the sign.
                result[symbols] = result.get(symbols, Fraction(0)) + coefficient
        return result

    def _product(self) -> _Polynomial:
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

    def _signed(self) -> _Polynomial:
        if self._next not in ("+", "-"):
            return self._power()
        _, token = self._stack.pop()
        sign = -1 if token == "-" else 1
        return {symbols: sign * coefficient for symbols, coefficient in self._signed().items()}

    def _power(self) -> _Polynomial:
        base = self._atom()
        if self._next != "^":
            return base
        self._stack.pop()
        exponent = self._atom()
        if list(exponent) != [()] or exponent[()].denominator != 1 or not 0 <= exponent[()] <= 256:
            raise _NotAPhaseError
        result: _Polynomial = {(): Fraction(1)}
        for _ in range(int(exponent[()])):
            result = _multiplied(result, base)
        return result

    def _atom(self) -> _Polynomial:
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


def _multiplied(first: _Polynomial, second: _Polynomial) -> _Polynomial:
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


def _divided(dividend: _Polynomial, divisor: _Polynomial) -> _Polynomial:
    if list(divisor) != [()] or divisor[()] == 0:
        raise _NotAPhaseError
    return _multiplied(dividend, {(): 1 / divisor[()]})
