"""Random programs, run by fdgen and by independent interpreters.

OpenQASM's integers are those of C99, so a program's arithmetic is held against the same program in C.
Braket, pyqasm and Qiskit check the quantum part, each on as much of the language as it reads rightly.
"""

import subprocess
from typing import NamedTuple

import numpy as np
import pyqasm
import qiskit_qasm3_import
from braket.default_simulator.openqasm.interpreter import Interpreter
from hypothesis import given, settings
from hypothesis import strategies as st
from qiskit import QuantumCircuit
from qiskit.quantum_info import Operator

from fdgen.formats.qasm import read_qasm
from tests.helpers.circuits import V3, assert_is_the_circuit, big_endian

choices = st.randoms(use_true_random=False)


class Code(NamedTuple):
    qasm: str
    c: str


def filled(qasm, c, *parts):
    """Both templates, each with its own language's parts. None for `c` means that it is the same."""
    return Code(qasm.format(*(part.qasm for part in parts)), (c or qasm).format(*(part.c for part in parts)))


def same(text):
    return Code(str(text), str(text))


def lines(parts):
    return filled("\n".join(["{}"] * len(parts)), None, *parts)


class TwinWriter:
    """Writes a program in OpenQASM and in C. Integers stay small, so that none overflows in either."""

    def __init__(self, random):
        self.random = random
        self.integers = ["a", "b"]
        self.subroutines = []
        self.names = 0

    def program(self):
        definitions = [self.subroutine(f"f{number}") for number in range(self.random.randrange(3))]
        body = lines([self.locals(), *(self.statement(2, in_loop=False) for _ in range(6)), self.output(every=True)])
        qasm_head = f"{V3}qubit[3] q;\nconst int k = -7;\n"
        c_head = "#include <stdio.h>\ntypedef __int128 Int;\nconst Int k = -7;\n"
        return filled("{}{}\n{}", "{}{}\nint main(void) {{ {} }}", Code(qasm_head, c_head), lines(definitions), body)

    def locals(self):
        numbers = [same(self.random.randint(-20, 20)) for _ in range(5)]
        return filled(
            "int a = {}; int[32] b = {}; uint[8] u = {}; uint[16] w = {}; array[int[32], 3] t = {{2, -3, {}}};",
            "Int a = {}; Int b = {}; unsigned char u = {}; unsigned short w = {}; Int t[3] = {{2, -3, {}}};",
            *numbers,
        )

    def subroutine(self, name):
        # An array can only be declared at the top level, so a subroutine gets one by reference.
        head = Code(
            f"def {name}(int a, uint[8] u, mutable array[int[32], 3] t, qubit[3] q) -> int {{"
            " int b = 1; uint[16] w = 9;",
            f"Int {name}(Int a, unsigned char u, Int *t) {{ Int b = 1; unsigned short w = 9;",
        )
        early = filled("if ({}) {{ return {}; }}", None, self.integer(1), self.small())
        body = [self.statement(1, in_loop=False), early, self.statement(1, in_loop=False)]
        self.subroutines.append(name)
        return lines([head, *body, filled("return {}; }}", None, self.small())])

    def atom(self):
        return self.random.choice(
            [
                same(self.random.choice(self.integers)),
                same(self.random.choice(self.integers)),
                filled("({})", "((Int) {})", same(self.random.randint(-9, 9))),
                same("k"),
                same(f"t[{self.random.randrange(3)}]"),
                Code("t[-1]", "t[2]"),
                Code("int(u)", "(Int) u"),
                Code("int(w)", "(Int) w"),
                Code("int(int[8](u))", "(Int) (signed char) u"),
                filled("int(u[{}])", "(Int) (u >> {} & 1)", same(self.random.randrange(8))),
                Code("int(w[2:5])", "(Int) (w >> 2 & 15)"),
                Code("int(popcount(w))", "(Int) __builtin_popcount(w)"),
            ]
        )

    def integer(self, depth):
        if depth == 0:
            return self.atom()
        left, right = self.integer(depth - 1), self.integer(self.random.randrange(depth))
        symbol = self.random.choice(["+", "-", "*", "&", "|", "^", "<", "<=", "==", "!=", "&&", "||"])
        divisor = same(self.random.choice([-7, -2, 2, 3, 5]))
        return self.random.choice(
            [
                filled(f"int({{}} {symbol} {{}})", f"(Int) ({{}} {symbol} {{}})", left, right),
                filled("({} + {} * {} - {})", None, left, right, self.atom(), self.atom()),
                filled("({} / {})", None, left, divisor),
                filled("({} % {})", None, left, divisor),
                filled("({} / (2 * {} + 1))", None, left, right),
                filled("({} % (2 * {} + 1))", None, left, right),
                filled("(- {})", None, left),
                filled("(~{})", None, left),
                filled("int(!{})", "(Int) !{}", left),
                filled("int(bool({}))", "(Int) ({} != 0)", left),
                filled("({} ** 2)", "({0} * {0})", self.atom()),
                filled("int({} / 4.0)", "(Int) ({} / 4.0)", self.atom()),
            ]
        )

    def small(self):
        return filled("({} % 1000)", None, self.integer(2))

    def unsigned(self, name):
        distance = same(self.random.randrange(10))
        cast = "(unsigned char)" if name == "u" else "(unsigned short)"
        return self.random.choice(
            [
                filled(
                    f"{name} {self.random.choice(['=', '+=', '-=', '*=', '^=', '|=', '&='])} {{}};", None, self.small()
                ),
                filled(f"{name} {self.random.choice(['<<=', '>>='])} {{}};", None, distance),
                filled(f"{name} = ~{name} >> {{}};", f"{name} = {cast} ~{name} >> {{}};", distance),
                filled(f"{name} = {name} << {{0}} >> 1;", f"{name} = {cast} ({name} << {{0}}) >> 1;", distance),
                Code(f"{name} = {name} * {name} - {name};", f"{name} = (Int) {name} * {name} - {name};"),
                filled(f"{name}[3] = bool({{}});", f"{name} = {name} & ~8 | ({{}} != 0) << 3;", self.integer(1)),
            ]
        )

    def output(self, every=False):
        values = [same(name) for name in ("a", "b", "u", "w", "t[0]", "t[1]", "t[2]")] if every else [self.small()]
        qasm, c = "p({}) q[({} % 3 + 3) % 3];", 'printf("%d %d\\n", (int) {}, (int) (({} % 3 + 3) % 3));'
        return lines([filled(qasm, c, value, self.integer(1)) for value in values])

    def block(self, depth, in_loop):
        return filled(
            "{{ {} }}", None, lines([self.statement(depth, in_loop) for _ in range(self.random.randint(1, 2))])
        )

    def statement(self, depth, in_loop):
        kinds = [self.output, self.output, self.assignment, lambda: self.unsigned(self.random.choice("uw"))]
        kinds += [self.call] * bool(self.subroutines) + [self.jump] * in_loop
        nested = [self.branch, self.switch, self.for_range, self.for_set, self.while_loop]
        if depth and self.random.random() < 0.6:
            return self.random.choice(nested)(depth - 1, in_loop)
        return self.random.choice(kinds)()

    def assignment(self):
        target = self.random.choice(["a", "b", "t[0]", "t[2]"])
        symbol = self.random.choice(["=", "+=", "-=", "*=", "&=", "^="])
        divisor = same(self.random.choice([-3, 1, 2]))
        return filled(f"{target} {symbol} {{}}; {target} /= {{}}; {target} %= 997;", None, self.small(), divisor)

    def call(self):
        name = self.random.choice(self.subroutines)
        return filled(f"b = {name}({{}}, {{}}, t, q);", f"b = {name}({{}}, {{}}, t);", self.small(), self.small())

    def jump(self):
        return filled(f"if ({{}}) {self.random.choice(['break', 'continue'])};", None, self.integer(1))

    def branch(self, depth, in_loop):
        return filled(
            "if ({}) {} else {}", None, self.integer(2), self.block(depth, in_loop), self.block(depth, in_loop)
        )

    def switch(self, depth, in_loop):
        # In C a `break` would leave the switch and not the loop, so it is written as a chain of conditions.
        return filled(
            "switch ({} % 3) {{ case 0, -2 {} case 1 {} default {} }}",
            "{{ Int s = {} % 3; if (s == 0 || s == -2) {} else if (s == 1) {} else {} }}",
            self.integer(1),
            *(self.block(depth, in_loop) for _ in range(3)),
        )

    def loop_body(self, depth):
        self.names += 1
        self.integers.append(name := f"i{self.names}")
        body = self.block(depth, in_loop=True)
        self.integers.pop()
        return same(name), body

    def for_range(self, depth, in_loop):
        step = self.random.choice([-2, -1, 1, 3])
        first, last = (filled("({} % 4)", None, self.integer(1)) for _ in range(2))
        return filled(
            f"for int {{0}} in [{{2}}:{step}:{{3}}] {{1}}",
            f"for (Int {{0}} = {{2}}, end = {{3}}; {{0}} {'<=' if step > 0 else '>='} end; {{0}} += {step}) {{1}}",
            *self.loop_body(depth),
            first,
            last,
        )

    def for_set(self, depth, in_loop):
        return filled(
            "for int {0} in {{{2}, {3}}} {1}",
            "for (Int set[3] = {{{2}, {3}}}, at = 0, {0} = set[0]; at < 2; {0} = set[++at]) {1}",
            *self.loop_body(depth),
            self.small(),
            self.small(),
        )

    def while_loop(self, depth, in_loop):
        condition = self.integer(1)
        name, body = self.loop_body(depth)
        template = "{{ {kind} {0} = 0; while ({0} < 3 && {2} != 1) {{ {0} += 1; {1} }} }}"
        return filled(template.replace("{kind}", "int"), template.replace("{kind}", "Int"), name, body, condition)


def angle(random, variables):
    term = f" * {random.choice(variables)}" if variables and random.random() < 0.7 else ""
    return f"{random.randint(-30, 30) / 10 + 0.013:.3f}{term} + 0.1"


def gate_call(random, qubits, variables, *, own_gates=(), modifiers=()):
    """`own_gates` each take one angle and two qubits."""
    name, has_angle, size = random.choice(
        [("h", 0, 1), ("t", 0, 1), ("rx", 1, 1), ("ry", 1, 1), ("rz", 1, 1), ("cz", 0, 2), ("swap", 0, 2)]
        + [(own, 1, 2) for own in own_gates] * 3
    )
    prefix = ""
    for modifier in random.sample(modifiers, random.randint(0, min(2, len(modifiers)))):
        is_control = "ctrl" in modifier
        if size + is_control <= len(qubits):
            prefix, size = f"{modifier} @ {prefix}", size + is_control
    return f"{prefix}{name}{f'({angle(random, variables)})' * has_angle} {', '.join(random.sample(qubits, size))};"


def looping_program(random, header, modifiers):
    def calls(qubits, variables, **options):
        return " ".join(gate_call(random, qubits, variables, **options) for _ in range(2))

    # The range ends on one of its members, since pyqasm would otherwise run past its end.
    first, step = random.randrange(2), random.randint(1, 2)
    turning = [f"q[(i + {offset}) % 3]" for offset in range(3)]
    full = {"own_gates": ["g"], "modifiers": modifiers}
    return f"""{header}qubit[3] q;
        gate g(x) a, b {{ {calls(["a", "b"], ["x"])} }}
        def f(float[64] y, qubit[3] r) {{ {calls(["r[0]", "r[1]", "r[2]"], ["y"], **full)} }}
        for int i in [{first}:{step}:{first + 2 * step}] {{
            {calls(turning, ["i"], **full)}
            if (i == {random.randrange(4)}) {{ f({angle(random, ["i"])}, q); }} else {{ {calls(turning, [])} }}
        }}
        f(0.4, q);"""


def operator_by_braket(text):
    circuit = QuantumCircuit(3)
    for instruction in Interpreter().build_circuit(text).instructions:
        controls = instruction.control_state
        block, size = np.asarray(instruction.matrix, complex), 2 ** len(instruction.targets)
        matrix = np.eye(size, dtype=complex)
        start = int("".join(map(str, [0, *controls])), 2) * len(block)
        matrix[start : start + len(block), start : start + len(block)] = block
        circuit.unitary(big_endian(matrix), list(instruction.targets))
    return Operator(circuit)


@settings(max_examples=80)
@given(choices)
def test_integers_loops_and_subroutines_do_what_they_do_in_c(random):
    program = TwinWriter(random).program()
    subprocess.run(["cc", "-w", "-x", "c", "-o", "twin", "-"], input=program.c, text=True, check=True)
    printed = subprocess.run(["./twin"], capture_output=True, text=True, check=True).stdout
    expected = [tuple(map(int, line.split())) for line in printed.splitlines()]
    assert [(gate.angles[0], gate.qubits[0]) for gate in read_qasm(program.qasm).steps] == expected


@settings(max_examples=30)
@given(choices)
def test_loops_subroutines_and_modifiers_have_the_unitary_of_brakets_interpreter(random):
    text = looping_program(random, "OPENQASM 3.0;\n", ["ctrl", "negctrl", "inv"])
    assert_is_the_circuit(text, operator_by_braket(text))


@settings(max_examples=20)
@given(choices)
def test_loops_and_subroutines_have_the_unitary_that_pyqasm_unrolls(random):
    text = looping_program(random, V3, [])
    module = pyqasm.loads(text)
    module.unroll()
    assert_is_the_circuit(text, Operator(qiskit_qasm3_import.parse(pyqasm.dumps(module))))


@settings(max_examples=30)
@given(choices)
def test_definitions_and_powers_have_the_unitary_of_qiskits_importer(random):
    modifiers = ["ctrl", "negctrl", "inv"]
    first = " ".join(gate_call(random, ["a", "b"], ["x"], modifiers=modifiers) for _ in range(2))
    second = gate_call(random, ["a", "b"], ["x"], own_gates=["g"], modifiers=modifiers)
    qubits = ["q[0]", "q[1]", "q[2]"]
    modifiers += ["pow(2)", "pow(-3)"]  # Qiskit cannot take a power inside a definition.
    calls = " ".join(gate_call(random, qubits, [], own_gates=["g", "k"], modifiers=modifiers) for _ in range(3))
    text = f"{V3}gate g(x) a, b {{ {first} }} gate k(x) a, b {{ {second} }} qubit[3] q; {calls}"
    assert_is_the_circuit(text, Operator(qiskit_qasm3_import.parse(text)))
