"""DITQASM needs no extra. Its graphs are held against the matrices of their circuits."""

import itertools
import random
from pathlib import Path

import numpy as np
import pytest

import fdgen
from tests.helpers import cli


def load(d, wires, lines, **options):
    header = f"DITQASM 2.0;\nqreg q [{wires}]{[d] * wires};\ncreg meas[{wires}];\n"
    Path("circuit.qasm").write_text(header + "\n".join(lines))
    return fdgen.load_graph("circuit.qasm", **options)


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


@pytest.mark.parametrize("d", [2, 3, 5])
@pytest.mark.parametrize("seed", range(20))
def test_a_vertex_is_pauli_exactly_when_it_measures_an_eigenbasis_of_its_label(d, seed):
    generator, lines, phases = random.Random(seed), [], np.zeros(d)
    levels = np.arange(d)
    for name in generator.choices(["s", "z", "clifford", "virtrz"], weights=[3, 2, 3, 1], k=3):
        if name == "s":
            lines.append("s q[0];")
            phases += np.pi / 2 * levels if d == 2 else 2 * np.pi / d * (levels * (levels + 1) // 2)
        elif name == "z":
            lines.append("z q[0];")
            phases += 2 * np.pi / d * levels
        else:
            unit = np.pi / 2 if d == 2 else 2 * np.pi / d
            square = generator.randrange(1, 4)
            angles = (
                {x: unit * square * x * x for x in range(d)}
                if name == "clifford"
                else {1: unit / generator.choice([1, 3])}
            )
            for level, angle in angles.items():
                lines.append(f"virtrz ({level}, {-angle}) q[0];")
                phases[level] += angle
    measured_state = np.exp(-1j * phases)
    clock = np.exp(2j * np.pi * levels / d)
    overlaps = [abs(np.vdot(measured_state, np.roll(clock**b * measured_state, 1))) / d for b in range(d)]
    expected = [[1, b] for b, overlap in enumerate(overlaps) if np.isclose(overlap, 1)]
    graph = load(d, 1, [*lines, "h q[0];"], pauli=True)
    assert [graph.labels[vertex].tolist() for vertex in graph.pauli] == expected


def test_the_cx_of_qubits_has_the_graph_of_their_sum():
    for call in ("cx q[0], q[1];", "cx (0, 1, 1, 0.0) q[0], q[1];", "x q[1] ctl q[0] [1];"):
        assert load(2, 2, ["h q[0];", call]) == load(2, 2, ["h q[0];", "csum q[0], q[1];"])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("qreg q [2][3,5];", "line 2: all qudits must share one prime dimension d, got [3, 5]"),
        ("qreg q [1][3];\nqreg r [1];", "line 3: all qudits must share"),
        ("qreg q [1][4];", "flow needs a prime"),
        ("qreg q [1][3];\nswirl q[0];", "line 3: the gate 'swirl' is not read"),
        ("qreg q [1][3];\ncuone (custom_data) q[0];", "line 3: the gate 'cuone' is not read, since the file does not"),
        ("qreg q [1][3];\ngell (0, 1, s) q[0];", "line 3: a Gell-Mann matrix is not unitary"),
        ("qreg q [2][3,3];\nz q[0] ctl q[0] [1];", "line 3: `ctl` names the gate's own target"),
        ("qreg q [2][3,3];\nz q[0] ctl q[1] [3];", "line 3: `ctl` needs single qudits"),
        ("qreg q [3][3,3,3];\ncsum q[0], q[1] ctl q[2] [1];", "line 3: only a gate on one qudit may have `ctl`"),
        ("qreg q [2][3,3];\nbarrier q[0]\ncsum q[0], q[1];", "line 3: this is not valid DITQASM"),
        ("qreg q [2][3,3];\ncreg c[2]\ncsum q[0], q[1];", "line 3: this is not valid DITQASM"),
        ("qreg q [2][3,3];\nmeasure q[0] -> c[0]\nh q[1];", "line 3: this is not valid DITQASM"),
        ("qreg q [2][3,3];\n/* note\nh q[0];", "line 3: the comment that `/*` opens here is never closed"),
        ("qreg q [2][3,3];\nh q", "line 3: the last statement has no `;`"),
        ("qreg q [1][3];\nh (1) q[0];", "line 3: the gate 'h' takes 0 arguments, got 1"),
        ("qreg q [1][3];\nvirtrz (3, 0.1) q[0];", "line 3: a level must be a whole number from 0 to 2, got 3"),
        ("qreg q [1][3];\nrz (1, 1, 0.1) q[0];", "line 3: a gate on two levels needs two different ones"),
        ("qreg q [1][3];\nvirtrz (0, exit()) q[0];", "line 3: these arguments are not numbers"),
        ("qreg q [1][3];\npm (0, 0, 1) q[0];", "line 3: a permutation must list each of the 3 levels once"),
        ("qreg q [2][65521,65521];\nz q[0] ctl q[1] [1];", "line 3: a circuit may expand to at most"),
        ("qreg q [2][3,3];\ncsum q[0], q[0];", "each named once"),
        ("qreg q [2][3,3];\nh q[2];", "'q[2]' is no qudit"),
        (
            "qreg q [1][3];\nmeasure q[0] -> c[0];\nh q[0];",
            "line 4: a gate follows the mid-circuit measurement of line 3",
        ),
        ("qreg q [999999999];", "line 2: a circuit may have at most 65,536 qubits or qudits"),
        ("", "no qudits"),
    ],
)
def test_a_refusal_names_the_line_and_the_gate(text, message):
    assert message in cli("find", "-", stdin=f"DITQASM 2.0;\n{text}", code=2).stderr
