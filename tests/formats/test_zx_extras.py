"""Diagrams in pyzx, and as pyzx and ZXLive save them."""

import itertools
import json
import random
from collections import defaultdict
from fractions import Fraction
from functools import reduce

import numpy as np
import opt_einsum
import pytest
import pyzx
from pyzx import EdgeType, VertexType
from pyzx.symbolic import new_var

import fdgen
from fdgen.formats.zx import fuse_spiders, simple_copy
from tests.helpers import graph_parts, load_text, refusal_of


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


def old_json(diagram, numbered, typed_edges=False):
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
        if diagram.edge_type((u, v)) == EdgeType.HADAMARD and typed_edges:
            edges.append((f"v{u}", f"v{v}", "hadamard"))
        elif diagram.edge_type((u, v)) == EdgeType.HADAMARD:
            nodes[f"h{u}_{v}"] = {"annotation": {"coord": [0, 0]}, "data": {"type": "hadamard", "is_edge": "true"}}
            edges += [(f"v{u}", f"h{u}_{v}"), (f"v{v}", f"h{u}_{v}")]
        else:
            edges.append((f"v{u}", f"v{v}"))
    undirected = {f"e{n}": dict(zip(("src", "tgt", "type"), edge, strict=False)) for n, edge in enumerate(edges)}
    return json.dumps({"wire_vertices": wires, "node_vertices": nodes, "undir_edges": undirected})


def tangled_multigraph(seed):
    """With parallel edges, loops, boxes that have both legs on one spider, and gaps in its numbers."""
    generator, diagram = random.Random(seed), pyzx.Graph("multigraph")
    diagram.set_auto_simplify(False)
    gap = diagram.add_vertices(3)
    ends = [diagram.add_vertex(VertexType.BOUNDARY, qubit, row) for row in (0, 9) for qubit in range(2)]
    spiders = [
        diagram.add_vertex(generator.choice([VertexType.Z, VertexType.X]), index % 2, 1 + index, Fraction(1, 2))
        for index in range(5)
    ]
    diagram.add_edges(zip(ends, spiders, strict=False))
    for _ in range(9):
        first, second = generator.choices(spiders, k=2)
        if generator.random() < 0.3:
            box = diagram.add_vertex(VertexType.H_BOX, 3, 3)
            diagram.add_edges([(first, box), (box, second)])
        else:
            diagram.add_edge((first, second), generator.choice([EdgeType.SIMPLE, EdgeType.HADAMARD]))
    diagram.remove_vertices(gap)
    diagram.set_inputs(tuple(ends[:2]))
    diagram.set_outputs(tuple(ends[2:]))
    return diagram


def tensor_by_definition(diagram):
    """Each edge is a wire that is summed over. The result is by the boundaries, in the order of their numbers."""
    hadamard, legs, operands = np.array([[1, 1], [1, -1]]), defaultdict(list), []
    for index, edge in enumerate(diagram.edges()):
        for side, end in enumerate(diagram.edge_st(edge)):
            legs[end].append(2 * index + side)
        is_hadamard = diagram.edge_type(edge) == EdgeType.HADAMARD
        operands += [hadamard if is_hadamard else np.eye(2), [2 * index, 2 * index + 1]]
    for vertex in diagram.vertices():
        kind, count = diagram.type(vertex), len(legs[vertex])
        if kind == VertexType.H_BOX:
            operands += [hadamard, legs[vertex]]
        elif kind != VertexType.BOUNDARY:
            basis = np.eye(2) if kind == VertexType.Z else hadamard
            zeros, ones = (reduce(np.multiply.outer, [state] * count, np.ones(())) for state in basis)
            operands += [zeros + np.exp(1j * np.pi * float(diagram.phase(vertex))) * ones, legs[vertex]]
    boundaries = sorted((*diagram.inputs(), *diagram.outputs()))
    return opt_einsum.contract(*operands, [legs[boundary][0] for boundary in boundaries])


def wire(vertex=(), edge=(1, 2, 1), **changes):
    vertices = [{"id": number, "t": number % 2, "pos": [number, 0]} for number in range(3)]
    vertices[1] |= dict(vertex)
    value = {"version": 2, "backend": "simple", "vertices": vertices, "edges": [[0, 1, 1], edge]}
    return json.dumps(value | {"inputs": [0], "outputs": [2]} | changes)


def old_wire(data=(), edge=(), **changes):
    edges = {"e": {"src": "i", "tgt": "v"}, "f": {"src": "v", "tgt": "o", **dict(edge)}}
    wires = {"i": {"annotation": {"input": 0}}, "o": {"annotation": {"output": 0}}}
    return json.dumps(
        {"wire_vertices": wires, "node_vertices": {"v": {"data": dict(data)}}, "undir_edges": edges} | changes
    )


REFUSALS = {
    '{"backend": "simple", "version": 2}': "`vertices` must be a list",
    wire(version=3): "version 2 of pyzx's JSON is read",
    wire({"t": 5}): "vertices[1]: a vertex must be a Z or X spider, a Hadamard box or a boundary",
    wire({"t": 3, "phase": "π/2"}): "the H-box 1 has the phase 1/2 π, but only one with the phase π is",
    wire({"t": 3, "data": {"label": "2"}}): "vertices[1]: an H-box must be a Hadamard",
    wire({"t": 99}): "vertex 1 must be a Z or X spider",
    wire({"is_ground": True}): "vertices[1]: a vertex must have no ground",
    wire({"phse": "π"}): "vertices[1]: a vertex has the key 'phse'",
    wire({"phase": "π*π"}): "vertices[1]: a phase may have only one π",
    wire({"id": 0}): "vertices[1]: vertex 0 is listed twice",
    wire(edge=[1, 2, 3]): "edges[1]: an edge must be plain (1) or a Hadamard edge (2)",
    wire(edge=[1, 7, 1]): "edges[1]: unknown vertex 7",
    wire(edge=[0, 1, 1]): "boundary 0 must have one edge, got 2",
    wire(inputs=[1]): "must be boundaries of the diagram, unlike 1",
    wire(inputs=[0, 2]): "boundary 2 is listed twice",
    wire(inputs=[]): "boundary 0 is neither an input nor an output",
    old_wire({"type": "W_input"}): "node_vertices['v']: a vertex must be a Z or X spider or a Hadamard box",
    old_wire(edge={"type": "w_io"}): "undir_edges['f']: an edge must be plain or a Hadamard edge",
    old_wire(edge={"tgt": "x"}): "undir_edges['f']: unknown vertex 'x'",
    old_wire(dir_edges={"g": {"src": "i", "tgt": "o"}}): "a diagram with `dir_edges` is not read",
    json.dumps({"initial_graph": wire(), "proof_steps": [{"rule": "x"}]}): "proof_steps[0]: the `graph` of a step must",
}


@pytest.mark.parametrize("seed", range(12))
def test_every_way_to_save_a_diagram_gives_its_graph(seed):
    diagram = random_diagram(seed)
    expected = fdgen.from_pyzx(diagram)
    assert fdgen.find_flow(expected)
    texts = [diagram.to_json(), with_boxes(diagram).to_json(), diagram.to_tikz(), pyzx.tikz.to_tikz(diagram, True)]
    texts.append("% Figure 1\n\\documentclass{standalone}\n" + diagram.to_tikz() + "\\end{document}")
    for text in texts:
        assert load_text(text) == expected
    assert list(load_text(diagram.to_tikz()).names) == list(expected.names)
    for numbered, typed_edges in ((True, False), (False, False), (True, True)):
        old = load_text(old_json(diagram, numbered, typed_edges), "old.qgraph")
        assert old == expected
        assert [old.names[v] for v in old.outputs] == [f"v{expected.names[v]}" for v in expected.outputs]


@pytest.mark.parametrize(
    ("is_bool", "constant", "label"), [(True, 0, [1, 0]), (True, Fraction(1, 2), [1, 1]), (False, 0, [0, 1])]
)
def test_a_hub_with_a_boolean_phase_is_a_gadget(is_bool, constant, label):
    diagram = fdgen.to_pyzx(fdgen.OpenGraph([[0, 1], [1, 0]], [], [1], {0: "YZ"}, 2))
    diagram.set_phase(0, new_var("a", is_bool, diagram.var_registry) + constant)
    for graph in (fdgen.from_pyzx(diagram), load_text(diagram.to_json()), load_text(diagram.to_tikz())):
        assert graph.labels[0].tolist() == label


@pytest.mark.parametrize("seed", range(40))
def test_a_multigraph_keeps_its_meaning_and_its_numbers(seed):
    diagram = tangled_multigraph(seed)
    expected, actual = tensor_by_definition(diagram), tensor_by_definition(simple_copy(diagram))
    assert abs(np.vdot(expected, actual)) == pytest.approx(np.linalg.norm(expected) * np.linalg.norm(actual), abs=1e-6)
    assert np.allclose(expected, 0) == np.allclose(actual, 0)
    graph = fdgen.from_pyzx(diagram, pauli=True)
    assert graph_parts(load_text(diagram.to_json(), pauli=True)) == graph_parts(graph)
    spiders_and_ends = {vertex for vertex in diagram.vertices() if diagram.type(vertex) != VertexType.H_BOX}
    assert {graph.names[vertex] for vertex in graph.inputs} <= spiders_and_ends
    assert min(graph.names) >= 3


@pytest.mark.parametrize("size", [1, 2, 3])
def test_a_part_without_a_boundary_is_a_scalar(size):
    diagram = random_diagram(1)
    expected = graph_parts(fdgen.from_pyzx(diagram))
    part = [diagram.add_vertex(VertexType.Z, 50, row, Fraction(1, 4)) for row in range(size)]
    diagram.add_edges(itertools.combinations(part, 2), EdgeType.HADAMARD)
    for graph in (fdgen.from_pyzx(diagram), load_text(diagram.to_json()), load_text(diagram.to_tikz())):
        assert graph_parts(graph) == expected


def test_a_detached_vertex_of_a_graph_is_no_scalar():
    graph = fdgen.OpenGraph([[0, 1, 0], [1, 0, 0], [0, 0, 0]], [0], [1], {0: "XY", 2: "XY"}, 2)
    assert fdgen.from_pyzx(fdgen.to_pyzx(graph)) == load_text(fdgen.to_pyzx(graph).to_json()) == graph


@pytest.mark.parametrize("as_saved", [lambda value: value, json.dumps], ids=["objects", "strings"])
def test_a_proof_gives_its_last_diagram(as_saved):
    first, middle, last = (json.loads(random_diagram(seed).to_json()) for seed in range(3))
    steps = [as_saved({"rule": "fuse", "graph": as_saved(diagram)}) for diagram in (middle, last)]
    for proof_steps, expected in (([], first), (steps, last)):
        proof = json.dumps({"initial_graph": as_saved(first), "proof_steps": proof_steps})
        assert graph_parts(load_text(proof, "proof.zxp")) == graph_parts(load_text(json.dumps(expected)))


def test_the_files_that_the_refusals_start_from_are_sound():
    assert load_text(wire()).n == load_text(old_wire()).n == 1


@pytest.mark.parametrize(("text", "message"), REFUSALS.items(), ids=range(len(REFUSALS)))
def test_a_refusal_has_the_place_and_the_cause(text, message):
    assert message in refusal_of(text)


@pytest.mark.parametrize("seed", range(30))
def test_fusing_leaves_the_spiders_and_phases_that_pyzx_leaves(seed):
    random.seed(seed)
    ours = pyzx.generate.cliffordT(2 + seed % 5, 200)
    pyzx.simplify.to_gh(ours)
    # Plain edges across wires make parallel edges and loops of both kinds when they are fused.
    spiders = [vertex for vertex in ours.vertices() if ours.type(vertex) == VertexType.Z]
    for _ in range(seed):
        ours.add_edge(tuple(random.sample(spiders, 2)))
    theirs = ours.clone()

    fuse_spiders(ours)
    ours.remove_isolated_vertices()  # pyzx drops these scalars as it fuses, and fdgen in a step of its own.
    pyzx.simplify.spider_simp(theirs)

    assert ours.graph == theirs.graph
    assert ours.phases() == theirs.phases()


def test_a_boundary_without_a_wire_does_not_disturb_fusing():
    diagram = random_diagram(seed=0)
    expected = fdgen.from_pyzx(diagram)
    diagram.add_vertex(VertexType.BOUNDARY)
    assert fdgen.from_pyzx(diagram) == expected
