"""Flat calls, which are all that an exported circuit holds after its declarations.

A *flat call* stands at the top level, and looks like `rz(pi/4) q[2];` or `cx $0, $1;`. Its arguments are arithmetic
on numbers and pi, without parentheses. Each of its operands is one qubit with a fixed number.
"""

from typing import NamedTuple

_FLAT_NAME = r"[A-Za-z_][A-Za-z_0-9]*+"
_FLAT_NUMBER = r"[0-9]++(?:\.[0-9]*+)?+(?:[eE][+-]?[0-9]++)?+"
_DIVISION = r"/(?![*/])"  # With one of these after it, it would start a comment.
_ARGUMENTS = rf"(?:{_FLAT_NUMBER}|pi\b|[-+*, ]|{_DIVISION})++"
_OPERAND = rf"(?:{_FLAT_NAME}\[[0-9]++\]|\$[0-9]++)"

FLAT_CALL = rf"{_FLAT_NAME}(?:\({_ARGUMENTS}\) *+| ++){_OPERAND}(?:, *+{_OPERAND})*+"


class FlatCall(NamedTuple):
    """The parts of a call, as they are written."""

    name: str
    arguments: list[str]
    operands: list[str]


def parts_of(text: str) -> FlatCall:
    """The text must match FLAT_CALL."""
    if "(" not in text:
        name, _, operands = text.partition(" ")
        return FlatCall(name, [], operands.split(","))
    name, _, rest = text.partition("(")
    arguments, _, operands = rest.partition(")")
    return FlatCall(name, arguments.split(","), operands.split(","))
