"""Every operator, function and cast, on every kind of value, gives a value or a refusal."""

import itertools

import pytest
from openqasm3 import ast

import fdgen
from fdgen.formats.parsing import OpenAngle, parameter
from fdgen.formats.qasm_operators import binary, unary
from fdgen.formats.qasm_operators_classical_functions import BUILT_IN, call_built_in
from fdgen.formats.qasm_values import Kind, Open, Overflowed, Scalar, Type, Unknown
from fdgen.formats.qasm_values_classical_casts import cast, gate_angle

KNOWN = {
    Type(Kind.BOOL): [0, 1],
    Type(Kind.INT): [0, -3, 2**4000],
    Type(Kind.INT, 4): [-8, 7],
    Type(Kind.UINT): [0, 5],
    Type(Kind.UINT, 4): [15],
    Type(Kind.BITS, 4): [9],
    Type(Kind.BITS, 5000): [2**4999],
    Type(Kind.ANGLE): [2**63],
    Type(Kind.ANGLE, 4): [0, 3],
    Type(Kind.FLOAT): [0.0, -1.5, 1e308],
    Type(Kind.FLOAT, 16): [60000.0],
    Type(Kind.COMPLEX): [0j, 1e308 + 1j],
    Type(Kind.DURATION): [0.0, 1e-6],
}
VALUES = [
    *(Scalar(each, value) for each, values in KNOWN.items() for value in values),
    *(Scalar(each, Unknown("a measurement")) for each in KNOWN),
    *(Scalar(each, Open("an input", parameter("x"))) for each in KNOWN),
    Scalar(Type(Kind.UINT, 4), Overflowed("an overflow", exact=-1, good_bits=4)),
    Scalar(Type(Kind.INT), Overflowed("an overflow", exact=17, good_bits=4)),
]
PYTHON_TYPES = {Kind.FLOAT: float, Kind.DURATION: float, Kind.COMPLEX: complex}


def check(operation, *arguments):
    try:
        result = operation(*arguments)
    except fdgen.InputError:
        return
    if isinstance(result.value, Unknown):
        return
    assert type(result.value) is PYTHON_TYPES.get(result.type.kind, int), (arguments, result.type)
    assert not isinstance(result.value, int) or result.type.holds(result.value), (arguments, result.type)
    if result.type.kind is Kind.FLOAT:
        assert isinstance(gate_angle(result), float | OpenAngle)


@pytest.mark.parametrize("symbol", sorted(ast.BinaryOperator.__members__.keys() - {"&&", "||"}))
def test_binary_operators(symbol):
    for left, right in itertools.product(VALUES, repeat=2):
        check(binary, symbol, left, right)


def test_unary_operators_and_casts():
    for value in VALUES:
        for symbol in ast.UnaryOperator.__members__:
            check(unary, symbol, value)
        for target in KNOWN:
            check(cast, value, target)


@pytest.mark.parametrize("name", sorted(BUILT_IN))
def test_functions(name):
    for count in (1, 2):
        for arguments in itertools.product(VALUES, repeat=count):
            check(call_built_in, name, arguments)
