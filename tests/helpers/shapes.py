"""Large sparse graphs with flow, in shapes that are hard on a finder or a checker."""

import itertools

import numpy as np
from scipy import sparse

import fdgen


def from_edges(n, edges, inputs, outputs, z_like=(), d=2):
    first, second = np.array(edges).T
    one_way = sparse.csr_array((np.ones(len(first), int), (first, second)), shape=(n, n))
    labels = np.zeros((n, 2), int)
    labels[:, 1] = 1
    labels[list(z_like)] = (1, 0)
    return fdgen.SparseGraph(one_way + one_way.T, inputs, outputs, labels, d)


def triangular_lattice(side, without=()):
    """It has causal flow. With maximally delayed layers, a vertex needs half a row of correctors on average."""
    edges = []
    for row in range(side):
        for column in range(side):
            for down, right in ((1, 0), (0, 1), (1, 1)):
                if row + down < side and column + right < side:
                    edges.append((row * side + column, (row + down) * side + column + right))
    edges = [edge for edge in edges if set(edge).isdisjoint(without)]
    return from_edges(side**2, edges, range(side), range(side**2 - side, side**2))


def hub(length, short_wire_first=False):
    """A long wire, and a wire of one edge whose output is also joined to every second vertex of the long one."""
    wire = [vertex + 2 * short_wire_first for vertex in range(length)]
    start, centre = (0, 1) if short_wire_first else (length, length + 1)
    edges = [*itertools.pairwise(wire), (start, centre), *((vertex, centre) for vertex in wire[::2])]
    return from_edges(length + 2, edges, [wire[0], start], [wire[-1], centre])


def gadgets(count, wires=20, length=10, in_order=False):
    """A few short wires under many phase gadgets, each on three wires at one depth.

    The gadgets are numbered at random, or with `in_order` by the vertices that they are joined to.
    """
    generator = np.random.default_rng(count)
    on_wires = wires * length
    edges = [(vertex, vertex + wires) for vertex in range(on_wires - wires)]
    legs_by_gadget = []
    for _ in range(count):
        depth = generator.integers(1, length - 1)
        legs_by_gadget.append(sorted(depth * wires + generator.permutation(wires)[:3]))
    if in_order:
        legs_by_gadget.sort()
    for gadget, legs in enumerate(legs_by_gadget, start=on_wires):
        edges += [(gadget, leg) for leg in legs]
    z_like = range(on_wires, on_wires + count)
    return from_edges(on_wires + count, edges, range(wires), range(on_wires - wires, on_wires), z_like)


def gadgets_in_order(count):
    """The graph of `gadgets`, numbered so that gadgets which share neighbours lie side by side in memory."""
    return gadgets(count, in_order=True)
