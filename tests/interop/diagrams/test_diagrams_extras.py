import json
import random
import re
from fractions import Fraction
from pathlib import Path

import pytest
import pyzx
from pyzx import EdgeType, VertexType
from pyzx.symbolic import new_var

import fdgen
from tests.helpers import cli


def load(text, name="diagram.txt"):
    Path(name).write_text(text, "utf-8")
    return fdgen.load_graph(name)


def random_diagram(seed):
    random.seed(seed)
    diagram = pyzx.generate.cliffordT(3, 30)
    if seed % 2:
        pyzx.full_reduce(diagram)
    return diagram


def with_boxes(diagram):
    """Each Hadamard edge becomes one box, or three in a row."""
    boxed = diagram.clone()
    for count, edge in enumerate(edge for edge in diagram.edges() if diagram.edge_type(edge) == EdgeType.HADAMARD):
        boxed.remove_edge(edge)
        boxes = [boxed.add_vertex(VertexType.H_BOX, 0, diagram.row(edge[0])) for _ in range(1 + 2 * (count % 2))]
        boxed.add_edges(zip([edge[0], *boxes], [*boxes, edge[1]], strict=True))
    return boxed


def old_json(diagram, numbered):
    """Quantomatic's format. The oldest files mark an input with true, and later ones with its place."""
    nodes, wires, edges = {}, {}, []
    for v in diagram.vertices():
        note = {"coord": [diagram.row(v), -diagram.qubit(v)]}
        if diagram.type(v) != VertexType.BOUNDARY:
            data = {"type": VertexType(diagram.type(v)).name, "value": pyzx.utils.phase_to_s(diagram.phase(v))}
            nodes[f"v{v}"] = {"annotation": note, "data": data}
            continue
        for key, side in (("input", diagram.inputs()), ("output", diagram.outputs())):
            note |= ({key: side.index(v)} if v in side else {}) if numbered else {key: v in side}
        wires[f"v{v}"] = {"annotation": note}
    for u, v in diagram.edges():
        if diagram.edge_type((u, v)) == EdgeType.HADAMARD:
            nodes[f"h{u}_{v}"] = {"annotation": {"coord": [0, 0]}, "data": {"type": "hadamard", "is_edge": "true"}}
            edges += [(f"v{u}", f"h{u}_{v}"), (f"v{v}", f"h{u}_{v}")]
        else:
            edges.append((f"v{u}", f"v{v}"))
    undirected = {f"e{number}": {"src": u, "tgt": v} for number, (u, v) in enumerate(edges)}
    return json.dumps({"wire_vertices": wires, "node_vertices": nodes, "undir_edges": undirected})


@pytest.mark.parametrize("seed", range(12))
def test_every_way_to_save_a_diagram_gives_its_graph(seed):
    diagram = random_diagram(seed)
    expected = fdgen.from_pyzx(diagram)
    assert fdgen.find_flow(expected)
    texts = [diagram.to_json(), with_boxes(diagram).to_json(), diagram.to_tikz(), pyzx.tikz.to_tikz(diagram, True)]
    texts.append("% Figure 1\n\\documentclass{standalone}\n" + diagram.to_tikz() + "\\end{document}")
    for text in texts:
        assert load(text) == expected
    assert list(load(diagram.to_tikz()).names) == list(expected.names)
    for numbered in (True, False):
        old = load(old_json(diagram, numbered), "old.qgraph")
        assert old == expected
        assert [old.names[v] for v in old.outputs] == [f"v{expected.names[v]}" for v in expected.outputs]


def picture(nodes, edges):
    lines = [r"\begin{tikzpicture}", r"\begin{pgfonlayer}{nodelayer}"]
    lines += [rf"\node [style={style}] ({n}) at ({x}, 0) {{}};" for n, (style, x) in enumerate(nodes)]
    lines += [r"\end{pgfonlayer}", r"\begin{pgfonlayer}{edgelayer}", *(rf"\draw ({u}) to ({v});" for u, v in edges)]
    return "\n".join([*lines, r"\end{pgfonlayer}", r"\end{tikzpicture}"])


@pytest.mark.parametrize(
    ("nodes", "edges", "n"),
    [
        ([("hadamard", 2)], [(1, 2)], 2),
        ([("hadamard", 2)], [(1, 4), (4, 2)], 2),
        ([("none", 2)], [(1, 4), (4, 2)], 1),
        ([("none", 2), ("none", 2)], [(1, 4), (5, 2)], 1),
    ],
)
def test_hand_drawn_wires(nodes, edges, n):
    graph = load(picture([("none", 0), ("Z dot", 1), ("Z dot", 3), ("none", 4), *nodes], [(0, 1), (2, 3), *edges]))
    assert (graph.n, graph.n_edges, len(graph.inputs), len(graph.outputs)) == (n, n - 1, 1, 1)


@pytest.mark.parametrize(
    ("is_bool", "constant", "label"), [(True, 0, [1, 0]), (True, Fraction(1, 2), [1, 1]), (False, 0, [0, 1])]
)
def test_a_hub_with_a_boolean_phase_is_a_gadget(is_bool, constant, label):
    diagram = fdgen.to_pyzx(fdgen.OpenGraph([[0, 1], [1, 0]], [], [1], {0: "YZ"}, 2))
    diagram.set_phase(0, new_var("a", is_bool, diagram.var_registry) + constant)
    for graph in (fdgen.from_pyzx(diagram), load(diagram.to_json()), load(diagram.to_tikz())):
        assert graph.labels[0].tolist() == label


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('{"backend": "simple", "version": 2}', "pyzx cannot read this diagram"),
        ('{"wire_vertices": {}, "node_vertices": {"v": {"data": {"type": "W_input"}}}}', "'W_input'"),
        (picture([("Z dot", 0), ("hadamard", 1)], [(0, 1)]), "a Hadamard box with two legs"),
        (picture([("Z dot", 0), ("none", 0)], [(0, 1)]), "to its left or right"),
        (picture([("Z dot", 0)], []) * 2, "one picture, got 2"),
        (picture([("star", 0)], []), "pyzx cannot read this diagram"),
    ],
    ids=range(6),
)
def test_a_bad_diagram_is_refused(text, message):
    assert re.search(f"^Error: standard input: .*{message}", cli("find", "-", stdin=text, code=2).stderr)
