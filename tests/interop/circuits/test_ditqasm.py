"""DITQASM needs no extra. Its graphs are held against the matrices of their circuits."""

import itertools
import random
from pathlib import Path

import numpy as np
import pytest

import fdgen
from tests.helpers import cli


def load(d, wires, lines):
    header = f"DITQASM 2.0;\nqreg q [{wires}]{[d] * wires};\ncreg meas[{wires}];\n"
    Path("circuit.qasm").write_text(header + "\n".join(lines))
    return fdgen.load_graph("circuit.qasm")


def matrix_of(graph):
    """What the graph does when every vertex is measured at angle 0, with the outcome 0."""
    d, size = graph.d, len(graph.inputs)
    values = np.array(list(itertools.product(range(d), repeat=graph.n)))
    phases = np.exp(2j * np.pi * (values @ np.triu(graph.adjacency.astype(int)) * values).sum(axis=1) / d)
    matrix, places = np.zeros((d**size, d**size), complex), d ** np.arange(size)[::-1]
    np.add.at(matrix, (values[:, graph.outputs] @ places, values[:, graph.inputs] @ places), phases)
    return matrix / np.linalg.norm(matrix[:, 0])


@pytest.mark.parametrize("d", [2, 3, 5])
@pytest.mark.parametrize("seed", range(8))
def test_the_graph_computes_the_circuit(d, seed):
    generator, lines, state = random.Random(seed), [], np.eye(d * d, dtype=complex).reshape(d, d, -1)
    fourier = np.exp(2j * np.pi * np.outer(range(d), range(d)) / d)
    for name in generator.choices(["h", "cz", "csum"], k=3 if d == 5 else 5):
        a, b = generator.sample(range(2), 2)
        lines.append(f"h q[{a}];" if name == "h" else f"{name} q[{a}], q[{b}];")
        state = np.moveaxis(state, a, 0)
        if name == "h":
            state = np.tensordot(fourier / np.sqrt(d), state, 1)
        else:
            state = (
                state * fourier[..., None] if name == "cz" else np.array([np.roll(state[c], c, 0) for c in range(d)])
            )
        state = np.moveaxis(state, 0, a)
    graph = load(d, 2, [*lines, "measure q[0] -> meas[0];"])
    assert graph.d == d
    assert np.allclose(matrix_of(graph), state.reshape(d * d, -1))
    assert fdgen.has_causal_flow(graph)


def test_other_gates_change_only_angles_or_add_a_gadget():
    plain = load(3, 2, ["h q[0];", "csum q[0], q[1];"])
    diagonal = ["rz (0, 1, np.pi / (2)) q[0];", "virtrz (1, 0.2) q[0];", "s q[0];", "z q[0];"]
    assert load(3, 2, ["h q[0]; // A comment;", *diagonal, "csum q[0], q[1];", "x q[1];"]) == plain
    gadget = load(5, 2, ["ls (0.3) q[0], q[1];"])
    assert (gadget.adjacency[2].tolist(), gadget.labels[2].tolist()) == ([1, 4, 0], [1, 0])
    assert fdgen.find_flow(gadget)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("qreg q [2][3,5];", "line 2: all qudits must share one prime dimension d, got [3, 5]"),
        ("qreg q [1][3];\nqreg r [1];", "line 3: all qudits must share"),
        ("qreg q [1][4];", "flow needs a prime"),
        ("qreg q [1][3];\nrxy (0, 1, 1.5, 0) q[0];", "line 3: the gate 'rxy' is not read"),
        ("qreg q [2][3,3];\nz q[0] ctl q[1] [1];", "the controlled gate (`ctl`) 'z' is not read"),
        ("qreg q [2][3,3];\ncsum q[0], q[0];", "each named once"),
        ("qreg q [2][3,3];\nh q[2];", "'q[2]' is no qudit"),
        (
            "qreg q [1][3];\nmeasure q[0] -> c[0];\nh q[0];",
            "line 4: a gate follows the mid-circuit measurement of line 3",
        ),
        ("qreg q [999999999];", "at most"),
        ("", "no qudits"),
    ],
)
def test_a_refusal_names_the_line_and_the_gate(text, message):
    assert message in cli("find", "-", stdin=f"DITQASM 2.0;\n{text}", code=2).stderr
