"""The quick path gives the reference parser's own nodes and lines, or gives way to it."""

import contextlib
import io
import itertools

import openqasm3
from hypothesis import given, settings
from hypothesis import strategies as st

from fdgen.formats.qasm_syntax import plain_statement
from fdgen.formats.qasm_syntax_syntax_dialect import Dialect
from fdgen.formats.qasm_syntax_syntax_reference import nested_statements
from fdgen.formats.qasm_syntax_syntax_source import Source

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
# Each either breaks a statement or changes what it means.
SPLICES = [*"()[],=^~!<&|.:_$#", "++", "->", "+=", "0x", "ns", "im", "e", " in ", " int ", " true ", "/**/", " "]


def by_reference(text):
    with contextlib.redirect_stderr(io.StringIO()):
        return openqasm3.parse(text).statements


@settings(max_examples=300)
@given(plain_statements)
def test_a_plain_statement_is_recognised(text):
    assert [plain_statement(text, Dialect.VERSION_3)] == by_reference(f"{text};")


@settings(max_examples=1500)
@given(plain_statements, st.sampled_from(SPLICES), st.integers(0, 60), st.integers(0, 2))
def test_whatever_is_recognised_is_what_the_reference_parser_reads(text, splice, place, dropped):
    place %= len(text) + 1
    changed = text[:place] + splice + text[place + dropped :]
    node = plain_statement(changed, Dialect.VERSION_3)
    assert node is None or [node] == by_reference(f"{changed};")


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
