"""TikZ as people draw it. What pyzx itself writes is tested with its other formats."""

from fractions import Fraction

import pytest
import pyzx

import fdgen
from fdgen.formats.zx_phases import parse_phase
from tests.helpers import graph_parts, load_text, refusal_of


def node(name, style, x, y=0, label=""):
    return rf"\node [style={style}] ({name}) at ({x}, {y}) {{{label}}};"


def picture(*lines, label=""):
    """Two spiders, each with a boundary. The given lines start on line 8."""
    nodes = [node(0, "none", 0), node(1, "Z dot", 1, label=label), node(2, "Z dot", 3), node(3, "none", 4)]
    wires = [r"\draw (0.center) to (1);", r"\draw (2) to (3.center);"]
    return "\n".join([r"\begin{tikzpicture}", *nodes, *wires, *lines, r"\end{tikzpicture}"])


PLAIN, HADAMARD = r"\draw (1) to (2);", r"\draw [style=hadamard edge] (1) to (2);"

PHASES = {
    **dict.fromkeys(["", "$0$", r"\alpha - \alpha"], 0),
    **dict.fromkeys([r"\pi", "π", "1", "pi", r"\left(\pi\right)"], 1),
    **dict.fromkeys([r"\frac{\pi}{2}", r"\tfrac\pi2", r"\dfrac{1}{2}\pi", r"\tfrac12\,\pi", "π/2"], Fraction(1, 2)),
    **dict.fromkeys([r"\nicefrac{\pi}{2}", "0.5π", "0.4999999999", r"\pi - \frac{\pi}{2}"], Fraction(1, 2)),
    **dict.fromkeys([r"-\frac{\pi}{2}", r"\frac{-\pi}{2}", r"\frac{-1\pi}{2}", r"-\pi/2", "−π/2"], Fraction(-1, 2)),
    **dict.fromkeys([r"\frac{3\pi}{4}", r"3 \cdot \pi / 2^{2}", "3*pi/4", "7.5e-1"], Fraction(3, 4)),
    "2*3": 6,
    "π/4194304": Fraction(1, 2**22),
}

REFUSALS = {
    picture(PLAIN, label=r"$90^\circ$"): "line 3: this is no phase that is read",
    picture(PLAIN, label=r"$\sqrt{\pi}$"): "line 3: this is no phase that is read",
    picture(PLAIN, label=r"$\frac{1}{\pi}$"): "line 3: this is no phase that is read",
    picture(PLAIN, label="$(a+b+c+d+e)^{200}$"): "line 3: this is no phase that is read",
    picture(
        node(4, "star", 2)
    ): "line 8: a node must be a Z or X spider, a Hadamard box or plain, got the style 'star'",
    picture(node(1, "Z dot", 2)): "line 8: the node '1' is defined twice",
    picture(r"\draw [dashed] (1) to (2);"): "line 8: a wire must be plain or a `hadamard edge`, got 'dashed'",
    picture(r"\draw (1) to (9);"): "line 8: unknown node '9'",
    picture(r"\draw (1) to node [style=hadamard] {} (2);"): "line 8: a wire must run from node to node",
    picture(r"\foreach \i in {1} \draw (1) to (2);"): "line 8: a picture may hold only",
    picture(node(4, "X dot", 2.5), PLAIN): "line 8: the spider '4' lies on a wire but is not joined to it",
    picture(node(4, "hadamard", 2.5), PLAIN): "line 8: the box '4' has no legs",
    picture(node(4, "hadamard", 2), r"\draw (1) to (4);"): "line 8: the box '4' must be a Hadamard box with two legs",
    picture(node(4, "none", 3), r"\draw (1) to (4);"): "line 8: a wire ends at the node '4', which lies on others",
    picture(node(4, "text", 2), r"\draw (1) to (4);"): "line 8: the node '4' is only text",
    picture(
        node(4, "none", 1, 2), r"\draw (1) to (4);"
    ): "line 8: the diagram names no inputs or outputs, and boundary 4",
    picture(node(4, "none", 0, 2), node(5, "Z dot", -3), r"\draw (4) to (5);"): "boundary 4 stands among the inputs",
    picture(PLAIN) + "\n" + picture(PLAIN): "line 10: a TikZ file must hold one picture, got 2",
    picture(PLAIN).removesuffix(r"\end{tikzpicture}"): "line 9: the picture has no end",
}


@pytest.mark.parametrize(
    ("lines", "twin"),
    [
        ([node(4, "hadamard", 2), PLAIN], HADAMARD),
        ([node(4, "hadamard", 2, label="$H$"), r"\draw (1) to (4) to (2);"], HADAMARD),
        ([r"\draw[bend left=45, hadamard edge, looseness=1.5] (1)", "  -- (2); % A comment"], HADAMARD),
        ([r"\draw (1) to [style=hadamard edge] (2);"], HADAMARD),
        ([HADAMARD] * 3, HADAMARD),
        ([HADAMARD, r"\draw [in=135, out=45, loop] (1) to ();"], HADAMARD),
        ([node("mid", "none", 2), r"\draw (1) to (mid.center); \draw (mid.center) to (2);"], PLAIN),
        ([node(4, "none", 2), node(5, "none", 2), r"\draw (1) to (4);", r"\draw (5) to (2);"], PLAIN),
        ([PLAIN, node(4, "none", 9, label="A {caption}"), node(5, "text", 8, label=r"50\%")], PLAIN),
        ([PLAIN, node(4, "X dot", 2, 5, r"$\alpha$"), r"\path [use as bounding box] (0,0) rectangle (1,1);"], PLAIN),
    ],
    ids=range(10),
)
def test_other_ways_to_draw_a_wire(lines, twin):
    graph = load_text(picture(*lines))
    assert graph_parts(graph) == graph_parts(load_text(picture(twin)))
    assert graph.n == (2 if twin == HADAMARD else 1)


@pytest.mark.parametrize("idle", [[1], [0, 2], [0, 1, 2]])
def test_an_idle_wire_that_pyzx_has_not_placed_keeps_its_sides(idle):
    circuit = pyzx.Circuit(3)
    for qubit in {0, 1, 2} - set(idle):
        circuit.add_gate("T", qubit)
    diagram = circuit.to_graph()
    pyzx.simplify.to_graph_like(diagram)
    assert graph_parts(load_text(diagram.to_tikz())) == graph_parts(fdgen.from_pyzx(diagram))


@pytest.mark.parametrize(("text", "phase"), PHASES.items(), ids=range(len(PHASES)))
def test_a_phase_in_half_turns(text, phase):
    assert parse_phase(text, {}) == phase


@pytest.mark.parametrize(
    ("label", "pauli_labels"),
    [
        (r"$-\frac{\pi}{2}$", [[1, 1]]),
        (r"$\tfrac{3\pi}{2}$", [[1, 1]]),
        (r"$\neg$", [[1, 0]]),
        (r"$\theta_{1}'+\pi$", []),
    ],
)
def test_a_label_decides_whether_its_spider_is_pauli(label, pauli_labels):
    graph = load_text(picture(HADAMARD, label=label), pauli=True)
    assert graph.labels[list(graph.pauli)].tolist() == pauli_labels


@pytest.mark.parametrize(("text", "message"), REFUSALS.items(), ids=range(len(REFUSALS)))
def test_a_refusal_has_the_line_and_the_cause(text, message):
    assert message in refusal_of(text)
