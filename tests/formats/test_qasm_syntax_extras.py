"""OpenQASM's refusals, and its plain parser.

What a file does not fix, or what is no circuit, is refused with its line and its cause. The plain parser gives the
reference parser's own nodes and lines, or gives way to it.
"""

import contextlib
import io
import itertools

import openqasm3
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fdgen.formats.qasm_syntax import Dialect, Source, nested_statements, plain_statement
from tests.helpers import refusal_of
from tests.helpers.circuits import V2, V3

# Each program starts on line 4, after a register q of two qubits.
IN_VERSION_3 = {
    # Not unitary.
    "bit b = measure q[0];\nreset q;": "line 5: a mid-circuit reset follows the measurement of line 4",
    "/* a\nb */ h q;\nreset q;": "line 6: a mid-circuit reset;",
    "for int i in [0:1] {\n h q;\n measure q; }": "line 5: a gate follows the mid-circuit measurement of line 6",
    "measure q[0];\nx q[0];": "line 5: a gate follows the mid-circuit measurement of line 4",
    "x q[0]; measure q[0]; x q[0];\nh q[0];": "line 5: a gate follows the mid-circuit measurement of line 4",
    "bit b = measure q[0];\nrz(b * pi) q[1];": "line 5: a gate depends on the measurement of line 4",
    "def f(qubit a) { reset a; }\ngate g a { f(a); }\ng q;": "line 4: the body of a gate cannot use a reset",
    "#pragma braket noise bit_flip(0.1) q[0]": "line 4: Braket's `noise` pragma",
    "box {\n#pragma braket unitary([[0, 1], [1, 0]]) q[0]\n}": "line 5: Braket's `unitary` pragma",
    "#pragma braket teleport q[0]": "line 4: this pragma of Braket's is not known",
    "cal { play(drive, pulse); }": "line 4: a `cal` block acts on the hardware",
    "bit b = measure_x q[0];": "line 4: 'measure_x' is called like a measurement",
    # Not fixed by the file.
    "bit b;\nwhile (b) {\n x q; }": "line 5: a condition (`while`) depends on 'b', which has not been given a value",
    "input int k; int j = k;\nif (j == 1) { x q; }": "line 5: a condition (`if`) depends on the input 'k'",
    "input int k;\nswitch (k) { case 1 { } }": "line 5: a condition (`switch`) depends on the input 'k'",
    "input int n;\nfor int i in [1:n / 2] h q;": "line 5: a loop's bound depends on the input 'n'",
    "input float f;\nh q[int(f)];": "line 5: an index depends on the input 'f'",
    "input uint n;\nqubit[n] r;": "line 5: a size depends on the input 'n'",
    "input int n;\nctrl(n) @ x q[0], q[1];": "line 5: the number of controls depends on the input 'n'",
    "input int n;\npow(n) @ x q[0];": "line 5: the exponent of `pow` depends on the input 'n'",
    "input float t;\npow(0.5) @ rzz(t) q[0], q[1];": "line 5: a fractional `pow` of a compound gate",
    "input float t; gate g(x) a {\nif (x > 0) h a; }\ng(t) q;": "line 5: a condition (`if`) depends on an `input`",
    "input bool b; def f(qubit a) -> bool { h a; return true; }\nb && f(q[0]);": "line 5: whether the subroutine",
    "extern f() -> float;\nrz(f()) q;": "line 5: a gate depends on the `extern` function 'f'",
    "def f() -> int { }\nh q[f()];": "line 5: an index depends on 'f', which returned no value",
    "delay[1dt] q;\nrz(1dt / 1ns) q;": "line 5: a gate depends on a duration",
    # Left to the compiler.
    "int[8] i = 127; i += 1;\nrz(i) q;": "line 5: a gate depends on an integer that overflowed 8 bits",
    "uint[2] a = 3;\nif (a + a == 2) h q;": "line 5: a condition (`if`) depends on an integer that overflowed 2 bits",
    "uint i = 0;\nfor int j in [0:i - 1] h q;": "line 5: a loop's bound depends on an unsigned integer that went below",
    "uint i = 1;\nif (-1 < i) h q;": "line 5: a condition (`if`) depends on a comparison of a negative integer",
    "rz(-8 >> 1) q;": "line 4: a gate depends on a right shift of a negative integer",
    "angle[4] a = 7 * pi / 8; angle[2] b = a;\nrz(b) q;": "line 5: a gate depends on an angle that was narrowed",
    "angle[2] a = pi;\nrz(a + 0.3) q;": "line 5: the operator `+` joins an angle[2] and a number that is not one",
    "array[int, 2] a = {0, 0};\nfor int i in a { a[1] = 1; h q[i]; }": "line 5: an index depends on an element that",
    # Mistakes.
    "h q[0];\n/* note\ncx q[0], q[1];": "line 5: the comment that `/*` opens here is never closed",
    "for int i in [0:1] {\n h q; /* note\n}": "line 5: the comment that `/*` opens here is never closed",
    "gate g a { }\ngate g a { }": "line 5: the gate 'g' is defined twice",
    "def f() { }\ndef f() { }": "line 5: the subroutine 'f' is defined twice",
    "def f() { }\ngate f a { }": "line 5: 'f' is defined twice",
    "gate g a, a { }": "line 4: the gate 'g' has two arguments of one name",
    "int q;": "line 4: 'q' is declared twice",
    'include "rest.qasm";': "line 4: the file 'rest.qasm' is included, but includes are never opened",
    'include "own.inc";\nms(1, 2, 3) q[0], q[1];': "line 5: the gate 'ms' is not defined in this file, and 'own.inc'",
    "const int n = 1;\nn = 2;": "line 5: a `const` value or a `readonly` array cannot be assigned to",
    "def f(readonly array[int, 1] a) {\na[0] = 1; } array[int, 1] a; f(a);": "line 5: a `const` value or a `readonly`",
    "def f() {\n h q; }\nf();": "line 5: the body of a subroutine can use only its own arguments and `const` values, "
    "not 'q' (in the call of 'f' on line 6)",
    "float x = 1; gate g a {\nrz(x) a; } x = 2; g q;": "line 5: the body of a gate can use only its own arguments",
    "gate g a {\nh $0; } g q;": "line 5: the body of a gate cannot use the qubit '$0'",
    "def f(qubit a, qubit b) { }\nf(q[0], q[0]);": "line 5: a call passes one qubit twice",
    "def f(qubit[3] a) { }\nf(q);": "line 5: the argument 'a' must have 3 qubits, got 2",
    "def f(qubit a) { }\nf q[0];": "line 5: 'f' is a subroutine",
    "def f() { }\nrz(f()) q;": "line 5: 'f' returns no value",
    "f(q);": "line 4: 'f' is no built-in function",
    "h q[0.5];": "line 4: an index must be a whole number, got 0.5",
    "h q[1:0];": "line 4: a slice must not be empty",
    "for int i in [0:0:1] h q;": "line 4: a range's step must not be 0",
    "rz(1.5 & 1) q;": "line 4: the operator `&` does not apply to the types float and int",
    "rz(1 % 0) q;": "line 4: cannot compute `%` here: division by zero",
    "rz(sqrt(-1)) q;": "line 4: cannot compute `sqrt`",
    "rz(1im) q;": "line 4: a gate's argument must be a real number",
    'bit[2] c = "101";': "line 4: a value of type bit[3] cannot become one of type bit[2]",
    "bit[3] c;\nc = measure q;": "line 5: a measurement of 2 qubits cannot be stored in 3 bits",
    "array[int, 2] a = {1, 2, 3};": "line 4: a list of 3 stands where the array has 2 places",
    "switch (1) { case 1 { } case 2 - 1 { } }": "line 4: a `switch` has two cases for 1",
    "for int i in [0:1] {\n h q;\n h q\n h q; }": "line 6: this is not valid OpenQASM: 'h q'",
    "h q;\nbreak;": "line 5: this is not valid OpenQASM: 'break;' ('break' statement outside loop)",
    "h q; ? h q;": "line 4: this is not valid OpenQASM",
    "gate g a {\n h a;\n": "this is not valid OpenQASM",
    "end;\nh q[0": "line 5: this is not valid OpenQASM",
    "OPENQASM 3.0;": "line 4: the `OPENQASM` header may only stand first",
    # Past a limit.
    "while (true) { t q; }": "line 4: this `while` loop never ends",
    "int i = 0; while (i >= 0) { i += 1; }": "at most 524,288 steps",
    "def f() { f(); }\nf();": "at most 400 deep",
    "def f(int n) { if (n > 0) { f(n - 1); f(n - 1); } }\nf(99);": "at most 524,288 steps",
    "for int i in [0:10 ** 12] { }": "line 4: a program may take at most 33,554,432 steps",
    "for int i in [0:10 ** 5] for int j in [0:i] h q;": "line 4: a circuit may expand to at most 4,194,304 gates",
    "pow(10 ** 12) @ swap q[0], q[1];": "line 4: a circuit may expand to at most",
    "qubit[60] r; ctrl(59) @ x " + ", ".join(f"r[{i}]" for i in range(60)) + ";": "line 4: a circuit may expand",
    "pow(1e308) @ z q;": "line 4: the exponent of `pow` may be at most",
    "rz(9 ** 9 ** 9) q;": "line 4: a gate depends on a power of more than 4,096 bits",
    "rz(" + "9" * 5000 + ") q;": "line 4: a number has too many digits",
    "array[int, 1000000, 1000000] a;": "line 4: an array may have at most",
    "uint[1000000] u;": "line 4: this size must be at least 1 and at most 4,096",
    "int i = "
    + "(" * 3000
    + "1"
    + ")" * 3000
    + ";": "line 4: expressions, blocks or definitions are nested too deeply",
}
IN_VERSION_2 = {
    "creg c[2]; measure q -> c;\n\ncx q[1], q[0];": "line 6: a gate follows the mid-circuit measurement of line 4",
    "creg c[1]; measure q[0] -> c[0];\nif(c==1) x q[1];": "line 5: a condition (`if`) depends on the measurement",
    "opaque pulse a;\npulse q;": "line 5: the gate 'pulse' is opaque",
    "opaque zz(t) a, b;\nzz(0.3) q[0], q[1];": "line 5: the gate 'zz' is opaque",
    "opaque g a;\ngate g a { }": "line 5: the gate 'g' is defined twice",
    "nonsense q[0];": "line 4: the gate 'nonsense' is not defined",
    "gate loop a { loop a; }\nloop q;": "line 4: the gate 'loop' is not defined in this file (in the call of",
    "h q[2];": "line 4: an index lies outside its register",
    "cx q[1], q[1];": "line 4: a gate names one qubit twice",
    "qreg r[3];\ncx q, r;": "line 5: the registers of one gate must have one size",
    "rz q[0];": "line 4: the gate 'rz' takes 1 angle and 1 qubit here, got 0 and 1",
    "rz(1/0) q[0];": "line 4: cannot compute",
    "rz(1e999) q[0];": "line 4: a number is too large",
    "h q[0]\nh q[1];": "line 4: this is not valid OpenQASM",
    "h q[0];\nh q[1]\n": "line 5: this is not valid OpenQASM: 'h q[1]'",
    "for int i in [0:1] h q;": "line 4: this is not valid in OpenQASM 2",
    "rz(" + "(" * 9000 + "1" + ")" * 9000 + ") q;": "line 4: expressions, blocks or definitions are nested too deeply",
    "qreg r[999999999999];": "line 4: a circuit may have at most 65,536 qubits",
    "qreg r[9999];\n" + "h r;" * 9999: "line 5: a circuit may expand to at most",
    "gate g0 a {h a;}" + "".join(f"gate g{i + 1} a {{g{i} a; g{i} a;}}" for i in range(60)): "line 4: a circuit may",
}
REFUSALS = {
    **{f"{V3}qubit[2] q;\n{program}": message for program, message in IN_VERSION_3.items()},
    **{f"{V2}qreg q[2];\n{program}": message for program, message in IN_VERSION_2.items()},
    V2: "the circuit has no qubits",
    "\nOPENQASM 4.0;": "line 2: OpenQASM 2 and 3 are read, but this is version '4'",
    "qreg q[1];\nrz(1 / 2) q;": "line 2: OpenQASM 2 and 3 divide integers differently",
    "qreg q[1];\nrz(2 ^ 2) q;": "line 2: `^` is a power in OpenQASM 2 and xor in 3",
}

NUMBERS = ["1", "20", "007", "0.5", "1.", ".5e-3", "2E+2"]
expressions = st.recursive(
    st.sampled_from([*NUMBERS, "pi", "θ", "a_1", "a[1]"]),
    lambda inner: (
        st.builds("{} {} {}".format, inner, st.sampled_from(["+", "-", "*", "/", "%", "**"]), inner)
        | st.builds("-{}".format, inner)
        | st.builds("({})".format, inner)
        | st.builds("sin({})".format, inner)
    ),
    max_leaves=6,
)
operands = st.sampled_from(["q", "$3"]) | st.builds("q[{}]".format, expressions)
operand_lists = st.lists(operands, min_size=1, max_size=3).map(", ".join)
modifiers = st.sampled_from(["", "", "inv @ ", "ctrl @ negctrl(2) @ "]) | st.builds("pow({}) @ ".format, expressions)
plain_statements = st.one_of(
    st.builds("{}g({}, {}) {}".format, modifiers, expressions, expressions, operand_lists),
    st.builds("{}g {}".format, modifiers, operand_lists),
    st.builds("{}gphase({})".format, modifiers, expressions),
    st.builds("measure {} -> c[0]".format, operands),
    st.builds("c = measure {}".format, operands),
    st.builds("reset {}".format, operands),
    st.builds("barrier {}".format, operand_lists),
    st.builds("delay[1.5 us] {}".format, operand_lists),
    st.sampled_from(["qubit[2] q", "qubit q", "bit[3] c", "qreg q[1]", "creg c[2]", "barrier"]),
)
# Each may break a statement, or change what it means.
SPLICES = [*"()[],=^~!<&|.:_$#", "++", "->", "+=", "0x", "ns", "im", "e", " in ", " int ", " true ", "/**/", " "]


def by_reference(text):
    with contextlib.redirect_stderr(io.StringIO()):
        return openqasm3.parse(text).statements


PROGRAM = """OPENQASM 3.0; // A comment; {
include "stdgates.inc";
gate g(a) u, v { h u; /* } */
  for int i in [0:1] {
    rz(a) v; }
}
array[int, 2] a = {1,
  2};
for int i in {1, 2}
  h q[i];
if (a[0] == 1) {
  h q; } else if (true)
  x q;
else { y q; }
def f(qubit a) -> bit {
  h a;
  return measure a; }
defcal x $0 { ; { /* }
}
while (true) { if (true) {
  h q; } }
switch (1) { case 1 {
  h q; } default {
  x q; } }
box[1ns] { h q;
  reset q; }
if (true) for int i in [0:1] {
  h q; }
#pragma a; b {
h q;
"""


@pytest.mark.parametrize(("text", "message"), REFUSALS.items(), ids=range(len(REFUSALS)))
def test_a_refusal_has_the_line_and_the_cause(text, message, capfd):
    assert message in refusal_of(text)
    assert capfd.readouterr().err == ""


@settings(max_examples=300)
@given(plain_statements)
def test_a_plain_statement_is_recognised(text):
    assert [plain_statement(text, Dialect.VERSION_3)] == by_reference(f"{text};")


def test_whatever_is_recognised_is_what_the_reference_parser_reads():
    recognised = set()

    @settings(max_examples=1500)
    @given(plain_statements, st.sampled_from(SPLICES), st.integers(0, 60), st.integers(0, 2))
    def compare(text, splice, place, dropped):
        place %= len(text) + 1
        changed = text[:place] + splice + text[place + dropped :]
        node = plain_statement(changed, Dialect.VERSION_3)
        if node is not None:
            assert [node] == by_reference(f"{changed};")
            recognised.add(changed)

    compare()
    assert len(recognised) >= 30, "a parser that gives up on everything is never wrong"


def test_a_program_is_cut_into_the_reference_parsers_statements_with_their_lines():
    expected = by_reference(PROGRAM)
    taken = itertools.chain.from_iterable(iter(Source(PROGRAM).take_statements, None))
    statements, lines = zip(*taken, strict=True)
    assert list(statements) == expected
    assert list(lines) == [statement.span.start_line for statement in expected]
    for statement, reference in zip(statements, expected, strict=True):
        _, *inner = nested_statements([statement])
        _, *expected_inner = nested_statements([reference])
        assert [each.span.start_line for each in inner] == [each.span.start_line for each in expected_inner]
