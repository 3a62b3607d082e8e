"""The statistics on which pairs are matched, against counts over plain sets."""

import itertools
from collections import Counter

import galois
import pytest

import fdgen
from fdgen.generators.statistics import NAMES, RANKS, boundary_ranks, statistics
from tests.helpers import any_graph

GRAPHS = [
    *(any_graph(seed, 3, 5 + seed, pauli=0.3) for seed in range(12)),
    *(fdgen.generate(n, 3, 3, 4, family="sparse", overlap=1, pauli=0.2, seed=n) for n in (24, 63, 64, 65, 150)),
]


def neighbours_in(graph):
    return [{other for other in range(graph.n) if graph.adjacency[vertex, other]} for vertex in range(graph.n)]


def groups_of(graph):
    internal = set(range(graph.n)) - {*graph.inputs, *graph.outputs}
    z_like = {vertex for vertex in internal if (graph.labels[vertex, 0] != 0) != (vertex in graph.pauli)}
    return {
        "inputs": set(graph.inputs),
        "outputs": set(graph.outputs),
        "Z-like": z_like,
        "Pauli": set(graph.pauli),
        "X-like": internal - z_like - set(graph.pauli),
    }


def short_cycles(neighbours):
    triangles = set()
    squares = set()
    for middle, around in enumerate(neighbours):
        for first, last in itertools.permutations(around, 2):
            if first in neighbours[last]:
                triangles.add(frozenset((first, middle, last)))
            for opposite in (neighbours[first] & neighbours[last]) - {middle}:
                # A 4-cycle is fixed by its two diagonals.
                squares.add(frozenset([frozenset((first, last)), frozenset((middle, opposite))]))
    most_common = max(len(first & second) for first, second in itertools.combinations(neighbours, 2))
    # Matching needs no more than equality, so fdgen leaves each triangle counted thrice and each 4-cycle four times.
    return {"triangles": 3 * len(triangles), "4-cycles": 4 * len(squares), "most common neighbours": most_common}


def thin_and_twin_lines(neighbours, groups):
    everyone = set(range(len(neighbours)))
    rows = everyone - groups["outputs"] - groups["Z-like"]
    columns = everyone - groups["inputs"] - groups["Z-like"]
    counts = {}
    blocks = {"rows of G": (everyone, everyone), "rows of M": (rows, columns), "columns of M": (columns, rows)}
    for name, (vertices, across) in blocks.items():
        lines = [frozenset(neighbours[vertex] & across) for vertex in vertices]
        counts[f"empty {name}"] = sum(len(line) == 0 for line in lines)
        counts[f"single {name}"] = sum(len(line) == 1 for line in lines)
        counts[f"twin {name}"] = len(lines) - len(set(lines))
    return counts


def distances_from_the_sides(neighbours, groups):
    counts = {}
    for side, other_side in (("inputs", "outputs"), ("outputs", "inputs")):
        distance = dict.fromkeys(groups[side], 0)
        queue = list(distance)
        for vertex in queue:
            for other in neighbours[vertex] - distance.keys():
                distance[other] = distance[vertex] + 1
                queue.append(other)
        counts[f"unreached from the {side}"] = len(neighbours) - len(distance)
        counts[f"farthest from the {side}"] = max(distance.values(), default=0)
        counts[f"distances from the {side}"] = sum(distance.values())
        counts[f"other side from the {side}"] = sum(distance.get(vertex, 0) for vertex in groups[other_side])
    return counts


def degrees_by_group(neighbours, groups):
    counts = {}
    for group, members in groups.items():
        counts[f"leaves of {group}"] = sum(len(neighbours[vertex]) == 1 for vertex in members)
        counts[f"squared degrees of {group}"] = sum(len(neighbours[vertex]) ** 2 for vertex in members)
        around = [other for vertex in members for other in neighbours[vertex]]
        counts[f"neighbours' degrees of {group}"] = sum(len(neighbours[other]) for other in around)
        for other_group, others in groups.items():
            edges = [len(neighbours[vertex] & others) for vertex in members]
            counts[f"edges from {group} to {other_group}"] = sum(edges)
            counts[f"no edge from {group} to {other_group}"] = edges.count(0)
            counts[f"squared edges from {group} to {other_group}"] = sum(count**2 for count in edges)
    return counts


def neighbourhoods(neighbours, groups):
    kinds = Counter(
        tuple((vertex in members, len(around & members)) for members in groups.values())
        for vertex, around in enumerate(neighbours)
    )
    return {"kinds of neighbourhood": len(kinds), "commonest neighbourhood": max(kinds.values())}


@pytest.mark.parametrize("graph", GRAPHS, ids=repr)
def test_every_statistic_is_what_its_name_says(graph):
    neighbours = neighbours_in(graph)
    expected = short_cycles(neighbours)
    for count in (thin_and_twin_lines, distances_from_the_sides, degrees_by_group, neighbourhoods):
        expected |= count(neighbours, groups_of(graph))
    assert dict(zip(NAMES, statistics(graph).tolist(), strict=True)) == expected


@pytest.mark.parametrize("graph", GRAPHS, ids=repr)
def test_the_ranks_across_the_boundary(graph):
    groups = groups_of(graph)
    expected = {}
    for side in ("inputs", "outputs"):
        beyond = set(range(graph.n)) - groups[side]
        for suffix, columns in (("", beyond), (" to X-like vertices", beyond - groups["Z-like"])):
            block = galois.GF(3)(graph.adjacency[sorted(groups[side])][:, sorted(columns)])
            expected[f"rank across the {side}{suffix}"] = len(block.row_space()) if block.size else 0
    assert dict(zip(RANKS, boundary_ranks(graph), strict=True)) == expected
