"""The features that compare the labels of neighbours.

Matching knows only whether a vertex is X-like or Z-like. But a vertex with few neighbours may have flow with one
Z-like label and not with another, and so give the answer away. These features tell such labels apart.
"""

import itertools

import numpy as np

from fdgen.algebra.arrays import Array
from fdgen.model.graph import OpenGraph, roles_of
from fdgen.model.graph_graph_roles import INPUT, OUTPUT
from fdgen.model.vertices import pauli_mask

_SHAPES = ("(x, 0)", "(0, z)", "(x, z)")
# An input is in two groups: that of the inputs, and either that of its label or that of the outputs.
_GROUPS = ["input", "output", *(f"planar {shape}" for shape in _SHAPES), *(f"Pauli {shape}" for shape in _SHAPES)]
_LOW_LABEL_DEGREES = (1, 2)

LABEL_NAMES = [
    *(f"edges from {first} to {second}" for first, second in itertools.combinations_with_replacement(_GROUPS, 2)),
    *(
        f"edges from {first} of degree {degree} to {second}"
        for degree, first, second in itertools.product(_LOW_LABEL_DEGREES, _GROUPS, _GROUPS)
    ),
]


def label_features(graph: OpenGraph, linked: Array) -> list[Array]:
    """Vectors that, laid end to end, hold the value of each of LABEL_NAMES. `linked` is 1.0 where there is an edge."""
    members = _members(graph)
    # The entry [v, g] is the number of neighbours that the vertex v has in group g.
    neighbours_in = linked @ members.T
    each_pair_once = np.triu_indices(len(_GROUPS))
    features = [(members @ neighbours_in)[each_pair_once]]
    degrees = linked.sum(axis=1)
    for degree in _LOW_LABEL_DEGREES:
        members_of_degree = members * (degrees == degree)
        features.append((members_of_degree @ neighbours_in).ravel())
    return features


def _members(graph: OpenGraph) -> Array:
    """The entry [g, v] is 1.0 where the vertex v is in group g, and 0.0 elsewhere."""
    roles = roles_of(graph)
    is_pauli = pauli_mask(graph)
    has_x_part, has_z_part = (graph.labels != 0).T
    shapes = [has_x_part & ~has_z_part, ~has_x_part & has_z_part, has_x_part & has_z_part]
    groups = [
        (roles & INPUT) != 0,
        (roles & OUTPUT) != 0,
        *(shape & ~is_pauli for shape in shapes),
        *(shape & is_pauli for shape in shapes),
    ]
    return np.array(groups, float)
