"""What programs compute. Expected values are those of OpenQASM's specification, or of C99, which it defers to."""

import itertools
from functools import partial
from math import e, pi

import pytest
from openqasm3 import ast

import fdgen
from fdgen.formats.parsing import OpenAngle, parameter
from fdgen.formats.qasm import read_qasm
from fdgen.formats.qasm_operators import BUILT_IN, binary, call_built_in, unary
from fdgen.formats.qasm_values import Kind, Open, Overflowed, Scalar, Type, Unknown, cast, gate_angle
from tests.helpers import graph_parts, load_text
from tests.helpers.circuits import V2, V3, assert_same_graphs

VALUES = {
    # Integers.
    "3 / 2 * 2": 2,
    "-7 / 2": -3,
    "7 / -2": -3,
    "-7 % 3": -1,
    "7 % -3": 1,
    "mod(-7, 3)": -1,
    "3 / 4 * pi": 0,
    "3.0 / 4": 0.75,
    "2 ** 3 ** 2": 512,
    "-2 ** 2": -4,
    "2 ** -2": 0.25,
    "(2 ** 70 + 1) % 2": 1,
    "0xff + 0o73 + 0b1101 + 1_000": 255 + 59 + 13 + 1000,
    "~5": -6,
    "6 & 3 | 8 ^ 1": 11,
    "1 << 4 >> 2": 4,
    "int a = 2; a += 4; a *= 3; a -= 1; a /= 2; a %= 5; a **= 2; a <<= 2; a >>= 1; a |= 1; a &= 11; a ^= 8; a": 11,
    "int a = 2.9; a": 2,
    "int(-2.9)": -2,
    "bool(6 & 2) + bool(0.5) + bool(0)": 2,
    "(1 < 2) + (2 <= 1) + !0 + !7": 2,
    "false && 1 / 0 == 1": 0,
    "true || 1 / 0 == 1": 1,
    # Widths.
    "uint[2] m = 3; m << 1": 2,
    "uint[2] m = 3; m += 2; m": 1,
    "uint[2] m = 3; m + 1": 4,
    "uint[4] a = 15; uint[4] b = 3; uint[4] c = a * b + a; c": 12,
    "uint[4] a = 1; uint[4] b = 3; a - b + b": 1,
    "uint[3] u = 1; ~u": 6,
    "uint[8] u = -1; u": 255,
    "uint i = 0; int j = i - 1; j": -1,
    "uint[8] u = 200; int[8](u)": -56,
    "int[8] i = -56; uint[8](i)": 200,
    "uint[6] b = 37; popcount(b)": 3,
    "uint[6] b = 37; rotl(b, 3)": 44,
    "uint[6] b = 37; rotr(b, -3)": 44,
    # Bits.
    'bit[8] a = "1000_1111"; uint[8](a << 1)': 0b00011110,
    'bit[8] a = "10001111"; uint[8](rotl(a, 2))': 0b00111110,
    'bit[4] a = "1100"; bit[4] b = "1010"; uint[4](a ^ ~b)': 0b1001,
    'bit[4] c = "1111"; int[4](c)': -1,
    'bit[2] c = "11"; int(c)': 3,
    'bit[3] c = "001"; c[0] + 2 * c[-1]': 1,
    'int[32] i = 15; i[4:7] = "1010"; i': 0xAF,
    "int[32] i = 15; uint[16](i[0:2:31])": 3,
    "int[4] i = 0; i[3] = 1; i": -8,
    'bit[2] a = "01"; bit[2] b = "10"; let both = a ++ b; both[1] = 1; uint[4](both) + 16 * a[1]': 0b1011 + 16,
    'qubit r; bit[2] c = "10"; c[0] = measure r; c[1]': 1,
    "bit b = 1; b ^= 1; ~b": 1,
    # Angles.
    "angle[8] a = -pi; a / 4": pi / 4,
    "angle[4] a = 7 * (pi / 8); angle[4] b = pi / 8; b - a": 5 * pi / 4,
    "angle[4] a = 7 * (pi / 8); uint[4] two = 2; a / two": 3 * pi / 8,
    "angle[4] c = 5 * (pi / 4); uint[4] two = 2; two * c": pi / 2,
    "angle[4] c = 5 * (pi / 4); angle[4] b = pi / 8; c / b": 10,
    "angle[4] a = pi / 4; -a": 7 * pi / 4,
    "angle[4] a = 9 * (pi / 8); a << 2": pi / 2,
    "angle[4] a = 9 * (pi / 8); a >> 2": pi / 4,
    "angle[8] a = 6.283185307179586 * (127. / 512.); a": pi / 2,
    "angle[2] a = 1.0; a": pi / 2,
    "angle[32] d = pi; d == pi": 1,
    "angle[4] a = 3 * pi / 2; 2 * a >= a": 0,
    'angle[4](bit[4]("0110"))': 3 * pi / 4,
    "angle[4] a = pi; a[3]": 1,
    "angle a = -pi / 2; a / 3": pi / 2,
    # Floats, complex numbers and durations.
    "float[32] f = 16777217; int(f)": 16777216,
    "float[32] f = pi; f / 2": pi / 2,
    "floor(-1.5) + ceiling(1.2) + sqrt(9) + log(euler) + arccos(-1)": 4 + pi,
    "mod(-7.5, 2)": -1.5,
    "complex a = 10.0 + 5.0im; complex b = -2.0 - 7.0im; imag(a * b) + real(a / b)": -80 - 55 / 53,
    "duration a = 500ns; a / 1us": 0.5,
    # Arrays.
    "array[int[8], 2, 3] a = {{1, 2, 3}, {4, 5, 6}}; a[1, 0] + a[-1][-1] + sizeof(a) * sizeof(a, 1)": 16,
    "array[int[8], 3] a = {1, 2, 3}; array[int[8], 3] b = a; b[0] = 9; a[0]": 1,
    "array[int[8], 3] a = {1, 2, 3}; a[1:2] = a[0:1]; 10 * a[1] + a[2]": 12,
    "array[int[32], 2] a = {0, 1}; a[0][2] = 1; a[0]": 4,
    "array[uint[2], 1] a = {3}; a[0] += 2; a[0]": 1,
    # Loops and scopes.
    "int b = 0; for int i in {1, 5, 10} b += i; b": 16,
    "int b = 0; for uint i in [6:-2:1] b = 10 * b + i; b": 642,
    "int b = 0; for int i in [1:0] b = 1; b": 0,
    "int b = 0; for int i in [0:2] { i += 5; b += 1; }; b": 3,
    "array[float, 2] a = {1.5, 2.25}; float b = 0; for float f in a b += f; b": 3.75,
    'bit[3] c = "110"; int b = 0; for bit each in c b = 2 * b + each; b': 0b011,
    "int i = 0; int b = 0; while (i < 9) { i += 1; if (i == 2) continue; if (i == 4) break; b += i; }; b": 4,
    "int b = 0; for int i in [0:10 ** 15] { if (i == 3) break; b += 1; }; b": 3,
    "int b = 0; for int i in [0:3] { switch (i) { case 0, 2 { continue; } case 3 { break; } } b += i; }; b": 1,
    "int b = 0; switch (7) { case 1 { b = 1; } default { b = 2; } }; b": 2,
    "int i = 100; { i *= 2; int i = 1; i *= 2; }; i": 200,
    "int b = 0; if (false) b = 1; else if (true) b = 2; else b = 3; b": 2,
    # Subroutines.
    "def f(int n) -> int { if (n < 2) return 1; return n * f(n - 1); }; f(5)": 120,
    "def depth(int n) -> int { if (n == 0) { return 0; } return depth(n - 1) + 1; }; depth(399)": 399,
    "def f(int n) { n = 5; } int n = 1; f(n); n": 1,
    "def f(uint[2] n) -> uint[1] { return n; }; f(7)": 1,
    "const int c = 3; def f() -> int { for int i in [0:9] { if (i == c) return i; } return 0; }; f()": 3,
    "def f(mutable array[int[8], #dim=1] a) { a[2] = 10; } array[int[8], 5] a; f(a[1:3]); a[3]": 10,
    "def f(readonly array[int[8], 2] a) -> int { return a[1]; } array[int[8], 2] a = {3, 4}; f(a)": 4,
    "def sin(float x) -> float { return 2; }; sin(0)": 2,
    # A value that nothing needs may be unknown.
    "extern f(int) -> int; input int n; int[8] big = 1000; int unused = f(n) + big; 1": 1,
    "input float t; t - t + 0 * t + 1": 1,
}

TWINS = {
    "def pair(qubit a, qubit b) { h a; cx a, b; } pair(q[0], q[2]);": "h q[0]; cx q[0], q[2];",
    "def all(qubit[2] r) { h r; cx r[0], r[1]; } all(q[{2, 0}]);": "h q[2]; h q[0]; cx q[2], q[0];",
    "def read(qubit a) -> bit { h a; return measure a; } t q[0]; bit b = read(q[0]);": "t q[0]; h q[0];",
    "gate thrice a { for int i in [0:2] { t a; h a; } } thrice q[0];": "t q[0]; h q[0];" * 3,
    "gate g(n) a { if (n > 1) h a; else s a; } t q[0]; g(2) q[0]; g(0) q[0];": "t q[0]; h q[0]; s q[0];",
    "def half(float x) -> float { return x / 2; } gate g(x) a { rx(half(x)) a; } g(pi) q[0];": "rx(pi / 2) q[0];",
    "for float t in {pi / 2, pi / 4} { rz(t) q[0]; h q[0]; }": "s q[0]; h q[0]; t q[0]; h q[0];",
    "const uint[3] k = 5; for int i in [0:1] if (k[i]) cx q[i], q[2];": "cx q[0], q[2];",
    "for int i in [0:0] ctrl @x q[i], q[1];": "cx q[0], q[1];",
    "h q[0]; if (true) { end; } cx q[0], q[1];": "h q[0];",
    "h q[0]; gate h a { x a; } t q[0]; h q[0];": "h q[0]; t q[0]; x q[0];",
    "gate g a { h a; } gate h a { x a; } t q[0]; g q[0];": "t q[0]; h q[0];",
    "float x = pi / 2; gate g a { rx(x) a; } g q[0];": "rx(pi / 2) q[0];",
    "#pragma note /* opens nothing\nh q[0];\ncx q[0], q[1]; /* closed */": "h q[0]; cx q[0], q[1];",
    "#pragma braket verbatim\nbox { h q[0];\n#pragma a\n t q[0]; }\n#pragma braket result sample": "h q[0]; t q[0];",
    'defcalgrammar "openpulse"; cal { port d0; } defcal x $0 { { play(d0); // }\n } x q[0];': "x q[0];",
    "stretch g; delay[2 * g + durationof({ x q[1]; })] q; nop q[0]; x q[0];": "x q[0];",
    'include "local/more.inc"; h q[0];': "h q[0];",
    "\xa0h\xa0q[0];; for\xa0int i in [0:0] t q[i];": "h q[0]; t q[0];",
    # A parameter is an angle like no other, but sums of it are exact.
    "input float t; rx(t) q[0]; h q[0]; rz(sin(t)) q[0]; h q[0];": "rx(0.3) q[0]; h q[0]; rz(0.4) q[0]; h q[0];",
    "input float t; rz(t + pi / 2) q[0]; rz(-t) q[0]; h q[0];": "s q[0]; z q[0]; h q[0];",
    "input array[angle, 2] t; rz(t[0]) q[0]; rz(t[1] / 2) q[0]; h q[0];": "rz(1) q[0]; rz(2) q[0]; h q[0];",
    "input int k; rz(floor(k * 0.01)) q[0]; h q[0];": "t q[0]; h q[0];",
    "input float t; gate g(x) a, b { crx(x / 2) a, b; } inv @ g(t) q[0], q[1];": "inv @ crx(0.3) q[0], q[1];",
    "input float t; pow(0.5) @ rx(t) q[0]; h q[0]; pow(t) @ z q[0]; h q[0];": "rx(1) q[0]; h q[0]; t q[0]; h q[0];",
}

# Every operator, function and cast is tried on all of these, and must give a value of its type or a refusal.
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
TYPED_VALUES = [
    *(Scalar(each, value) for each, values in KNOWN.items() for value in values),
    *(Scalar(each, Unknown("a measurement")) for each in KNOWN),
    *(Scalar(each, Open("an input", parameter("x"))) for each in KNOWN),
    Scalar(Type(Kind.UINT, 4), Overflowed("an overflow", exact=-1, good_bits=4)),
    Scalar(Type(Kind.INT), Overflowed("an overflow", exact=17, good_bits=4)),
]
PYTHON_TYPES = {Kind.FLOAT: float, Kind.DURATION: float, Kind.COMPLEX: complex}


boolean = partial(Scalar, Type(Kind.BOOL))
integer = partial(Scalar, Type(Kind.INT))
int4 = partial(Scalar, Type(Kind.INT, 4))
uint = partial(Scalar, Type(Kind.UINT))
uint4 = partial(Scalar, Type(Kind.UINT, 4))
bits4 = partial(Scalar, Type(Kind.BITS, 4))
angle = partial(Scalar, Type(Kind.ANGLE))
angle4 = partial(Scalar, Type(Kind.ANGLE, 4))  # In sixteenths of a turn.
real = partial(Scalar, Type(Kind.FLOAT))
real16 = partial(Scalar, Type(Kind.FLOAT, 16))
complex_ = partial(Scalar, Type(Kind.COMPLEX))
seconds = partial(Scalar, Type(Kind.DURATION))
TRUE, FALSE = boolean(1), boolean(0)

# Whether each holds for a left side that is less than the right one, equal to it, and greater.
ORDERINGS = {"<": (1, 0, 0), "<=": (1, 1, 0), ">": (0, 0, 1), ">=": (0, 1, 1), "==": (0, 1, 0), "!=": (1, 0, 1)}
# What must be accepted. Each case is the operands, and then the result.
BINARY = {
    "+": [
        (integer(-7), integer(2), integer(-5)),
        (uint4(9), uint4(6), uint4(15)),
        (TRUE, TRUE, integer(2)),
        (integer(1), real(0.5), real(1.5)),
        (complex_(1 + 2j), real(0.5), complex_(1.5 + 2j)),
        (angle4(9), angle4(10), angle4(3)),
        (seconds(0.5), seconds(0.25), seconds(0.75)),
    ],
    "-": [
        (integer(-7), integer(2), integer(-9)),
        (uint4(3), integer(5), integer(-2)),
        (real(0.5), integer(2), real(-1.5)),
        (angle4(1), angle4(7), angle4(10)),
        (seconds(0.5), seconds(0.125), seconds(0.375)),
    ],
    "*": [
        (integer(-7), integer(2), integer(-14)),
        (real16(1.5), real(-3.0), real(-4.5)),
        (complex_(1 + 2j), complex_(3 - 1j), complex_(5 + 5j)),
        (uint4(2), angle4(10), angle4(4)),
        (integer(3), seconds(0.5), seconds(1.5)),
    ],
    "/": [
        (integer(-7), integer(2), integer(-3)),
        (integer(-7), real(2.0), real(-3.5)),
        (complex_(5 + 5j), complex_(3 - 1j), complex_(1 + 2j)),
        (angle4(7), uint4(2), angle4(3)),
        (angle4(10), angle4(3), uint4(3)),
        (seconds(0.5), seconds(0.25), real(2.0)),
    ],
    "%": [(integer(-7), integer(3), integer(-1)), (uint4(14), uint4(4), uint4(2)), (real(7.5), integer(2), real(1.5))],
    "**": [
        (integer(-2), integer(3), integer(-8)),
        (integer(2), integer(-2), real(0.25)),
        (real(9.0), real(0.5), real(3.0)),
        (complex_(1 + 1j), integer(2), complex_(2j)),
    ],
    **{
        symbol: [(of(0b0110), of(0b0011), of(result)) for of in (integer, uint4, bits4, angle4)]
        for symbol, result in {"&": 0b0010, "|": 0b0111, "^": 0b0101}.items()
    },
    "<<": [
        (integer(11), integer(2), integer(44)),
        *((of(0b1011), integer(2), of(0b1100)) for of in (uint4, bits4, angle4)),
    ],
    ">>": [(of(0b1011), integer(2), of(0b0010)) for of in (integer, uint4, bits4, angle4)],
    **{
        symbol: [
            (of(left), of(2), boolean(result))
            for of in (integer, uint4, bits4, angle4, real, seconds)
            for left, result in zip((1, 2, 3), results, strict=True)
        ]
        for symbol, results in ORDERINGS.items()
    },
}
UNARY = {
    "-": [
        (integer(3), integer(-3)),
        (real(-1.5), real(1.5)),
        (complex_(1 - 2j), complex_(-1 + 2j)),
        (angle4(2), angle4(14)),
        (seconds(0.5), seconds(-0.5)),
    ],
    "~": [(integer(5), integer(-6)), (TRUE, FALSE), *((of(0b0001), of(0b1110)) for of in (uint4, bits4, angle4))],
    "!": [(TRUE, FALSE), (integer(0), TRUE), (real(0.5), FALSE), (bits4(0), TRUE)],
}
CASTS = [
    (real(0.5), TRUE),
    (angle4(0), FALSE),
    (real(-2.9), integer(-2)),
    (TRUE, integer(1)),
    (uint4(12), int4(-4)),
    (bits4(0b1111), int4(-1)),
    (integer(5), uint(5)),
    (integer(-1), uint4(15)),
    (bits4(0b1001), uint4(9)),
    (int4(-8), bits4(0b1000)),
    (angle4(6), bits4(0b0110)),
    (real(-pi / 2), angle4(12)),
    (angle4(8), angle(2**63)),
    (integer(-3), real(-3.0)),
    (angle4(4), real(pi / 2)),
    (integer(2049), real16(2048.0)),  # It has 11 significant bits, and a tie goes to the even one.
    (real(1.5), complex_(1.5 + 0j)),
    (seconds(0.5), seconds(0.5)),
]
FUNCTIONS = {
    "sin": [(real(pi / 6), real(0.5)), (angle4(4), real(1.0))],
    "cos": [(real(pi / 3), real(0.5)), (integer(0), real(1.0))],
    "tan": [(real(pi / 4), real(1.0))],
    "arcsin": [(real(0.5), real(pi / 6))],
    "asin": [(real(0.5), real(pi / 6))],
    "arccos": [(real(0.5), real(pi / 3))],
    "acos": [(real(0.5), real(pi / 3))],
    "arctan": [(integer(1), real(pi / 4))],
    "atan": [(integer(1), real(pi / 4))],
    "log": [(real(e**2), real(2.0))],
    "ln": [(real(e**2), real(2.0))],
    "exp": [(integer(1), real(e)), (complex_(pi * 0.5j), complex_(1j))],
    "sqrt": [(real(2.25), real(1.5)), (complex_(-4 + 0j), complex_(2j))],
    "floor": [(real(-1.5), real(-2.0))],
    "ceiling": [(real(-1.5), real(-1.0))],
    "mod": BINARY["%"],
    "pow": BINARY["**"],
    "real": [(complex_(1 - 2j), real(1.0))],
    "imag": [(complex_(1 - 2j), real(-2.0))],
    "popcount": [(of(0b1011), uint(3)) for of in (uint4, bits4)],
    "rotl": [(of(0b1001), integer(1), of(0b0011)) for of in (uint4, bits4)],
    "rotr": [(of(0b1001), integer(1), of(0b1100)) for of in (uint4, bits4)],
}


def value_of(program):
    """The program ends with an expression, which becomes the angle of a gate."""
    statements, _, expression = program.rpartition(";")
    (gate,) = read_qasm(f"{V3}qubit q; {statements}; p({expression}) q;").steps
    return gate.angles[0]


def assert_computes(operation, case):
    """If the first operand is unknown instead, the operation is still accepted, and its result is unknown."""
    first, *others, expected = case
    result = operation(first, *others)
    assert result.type == expected.type, case
    assert result.value == pytest.approx(expected.value, rel=0, abs=1e-12), case
    unknown = Unknown("a measurement")
    assert operation(Scalar(first.type, unknown), *others) == Scalar(expected.type, unknown), case


def assert_fits_its_type_or_is_refused(operation, *arguments):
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


@pytest.mark.parametrize(("program", "expected"), VALUES.items(), ids=range(len(VALUES)))
def test_a_value(program, expected):
    assert value_of(program) == pytest.approx(expected, abs=1e-12)


@pytest.mark.parametrize(("program", "twin"), TWINS.items(), ids=range(len(TWINS)))
def test_a_program_has_the_graph_of_its_unrolled_twin(program, twin):
    assert_same_graphs(f"{V3}qubit[3] q;\n{program}", f"{V3}qubit[3] q;\n{twin}")


def test_a_parameter_survives_reduction_and_cancels_in_it():
    def reduced(first, second):
        gadgets = f"rzz({first}) q[0], q[1]; cx q[1], q[2]; rzz({second}) q[0], q[1]; h q; rzz({first}) q[1], q[2];"
        return graph_parts(load_text(f"{V3}input float t; qubit[3] q; h q; {gadgets} h q;", reduce=True))

    assert reduced("t", "-t") == reduced(0.3, -0.3) != reduced("t", "t") == reduced(0.3, 0.3)


@pytest.mark.parametrize(
    ("header", "radians"), [(V2, 0.5), (V3, 0), ('include "qelib1.inc";', 0.5), ('include "stdgates.inc";', 0)]
)
def test_only_version_3_divides_integers(header, radians):
    assert read_qasm(f"{header} qreg q[1]; p(1 / 2) q[0];").steps[0].angles == (radians,)


def test_the_classical_statements_that_pytket_writes():
    program = "qreg q[1]; creg a[2]; creg b[2]; a = 3; b = (a ^ 1); t q; if (b == 2) h q;"
    assert_same_graphs(V2 + program, f"{V2}qreg q[1]; t q; h q;")


def test_the_bits_of_version_2_start_at_0():
    assert_same_graphs(f"{V2}qreg q[1]; creg c[2]; t q; if (c == 0) h q; if (c == 1) x q;", f"{V2}qreg q[1]; t q; h q;")


@pytest.mark.parametrize(
    ("gates", "label"),
    [
        ("rz(1.57079633) q;", [1, 1]),
        ("rz(-3.1415926536) q;", [1, 0]),
        ("rz(2e-16) q;", [1, 0]),
        ("rz(0.1) q; rz(0.2) q; rz(pi / 2 - 0.3) q;", [1, 1]),
        ("rz(pi / 2 ** 40) q; rz(-pi / 2 ** 40) q;", [1, 0]),
        ("rz(1.5708) q;", None),
        ("rz(pi / 2 + 1e-7) q;", None),
        ("rz(pi / 2 ** 22) q;", None),
        ("rz(pi / 2 ** 70) q;", None),
        ("rz(1e-12) q;", None),
        ("s q; rz(pi / 2 ** 40) q;", None),
        ("rz(1e300) q;", None),
    ],
)
def test_which_angles_are_pauli(gates, label):
    graph = load_text(f"{V3}qubit q; {gates} h q;", pauli=True)
    assert (graph.labels[0].tolist() if graph.pauli else None) == label


def test_a_tiny_rotation_is_still_a_vertex():
    assert load_text(f"{V3}qubit q; t q; rx(pi / 2 ** 30) q; t q;").n == 3


@pytest.mark.parametrize("symbol", sorted(ast.BinaryOperator.__members__.keys() - {"&&", "||"}))
def test_binary_operators(symbol):
    for case in BINARY[symbol]:
        assert_computes(partial(binary, symbol), case)
    for left, right in itertools.product(TYPED_VALUES, repeat=2):
        assert_fits_its_type_or_is_refused(binary, symbol, left, right)


def test_unary_operators_and_casts():
    for symbol in ast.UnaryOperator.__members__:
        for case in UNARY[symbol]:
            assert_computes(partial(unary, symbol), case)
    for given, expected in CASTS:
        assert_computes(partial(cast, target=expected.type), (given, expected))
    for value in TYPED_VALUES:
        for symbol in ast.UnaryOperator.__members__:
            assert_fits_its_type_or_is_refused(unary, symbol, value)
        for target in KNOWN:
            assert_fits_its_type_or_is_refused(cast, value, target)


@pytest.mark.parametrize("name", sorted(BUILT_IN))
def test_functions(name):
    for case in FUNCTIONS[name]:
        assert_computes(lambda *arguments: call_built_in(name, arguments), case)
    for count in (1, 2):
        for arguments in itertools.product(TYPED_VALUES, repeat=count):
            assert_fits_its_type_or_is_refused(call_built_in, name, arguments)
