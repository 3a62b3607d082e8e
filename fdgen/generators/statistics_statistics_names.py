"""What each statistic is, its name, and its place in the vector of all of them. None depends on the weights.

Each constant in the second half is the place of one statistic, or an array with the places of several.
"""

from collections.abc import Iterable
from itertools import product

import numpy as np

from fdgen.algebra.arrays import Array

# The groups of vertices. "Z-like" holds the internal vertices that are Z-like, and "X-like" the planar internal ones
# that are not. A vertex may be in two groups: an input may be an output, and a Pauli vertex an input or Z-like.
GROUPS = ("inputs", "outputs", "Z-like", "Pauli", "X-like")
INPUTS, OUTPUTS, Z_LIKE_VERTICES, PAULI_VERTICES, X_LIKE_VERTICES = range(len(GROUPS))
GROUP_COUNT = len(GROUPS)

# The sides of the boundary. They are the first two groups, and are numbered as those.
_SIDES = ("inputs", "outputs")

# A line is a row or a column of a matrix, taken as the set of places at which it is not zero.
# M stands here for its block without the rows and the columns of the Z-like vertices.
_LINES = ("rows of G", "rows of M", "columns of M")
ROWS_OF_G, ROWS_OF_M, COLUMNS_OF_M = range(len(_LINES))

# The first of the NAMES. The variants of a dense graph hardly ever share more than these.
COARSE = ["triangles", *(f"{name} of {group}" for group, name in product(GROUPS, ("leaves", "squared degrees")))]

NAMES = [
    *COARSE,
    "4-cycles",
    "most common neighbours",
    *(f"{name} {lines}" for lines, name in product(_LINES, ("empty", "single", "twin"))),
    *(
        f"{name} from the {side}"
        for side, name in product(_SIDES, ("unreached", "farthest", "distances", "other side"))
    ),
    *(f"neighbours' degrees of {group}" for group in GROUPS),
    *(
        f"{name} from {group} to {other}"
        for group, other, name in product(GROUPS, GROUPS, ("edges", "no edge", "squared edges"))
    ),
    "kinds of neighbourhood",
    "commonest neighbourhood",
]


def _places(prefix: str, endings: Iterable[str]) -> Array:
    return np.array([NAMES.index(f"{prefix} {ending}") for ending in endings])


def _places_by_two_groups(name: str) -> Array:
    return np.array([_places(f"{name} from {group} to", GROUPS) for group in GROUPS])


# Matching needs no more than equality, so each triangle stays counted three times, and each 4-cycle four times.
TRIANGLES = NAMES.index("triangles")
FOUR_CYCLES = NAMES.index("4-cycles")
MOST_COMMON_NEIGHBOURS = NAMES.index("most common neighbours")  # The most neighbours that two vertices share.

# Indexed by the kind of line: how many lines have no entry, have one entry, and equal an earlier line.
EMPTY_LINES = _places("empty", _LINES)
SINGLE_LINES = _places("single", _LINES)
TWIN_LINES = _places("twin", _LINES)

# Indexed by the side from which distances are measured.
UNREACHED = _places("unreached from the", _SIDES)  # How many vertices have no path to that side.
FARTHEST = _places("farthest from the", _SIDES)  # The largest distance of a vertex that has such a path.
DISTANCES = _places("distances from the", _SIDES)  # The sum of those distances.
DISTANCES_OF_OTHER_SIDE = _places("other side from the", _SIDES)  # The same sum over the other side alone.

# Indexed by a group. Each is a sum over the vertices of that group.
LEAVES = _places("leaves of", GROUPS)  # A vertex counts if it has one neighbour.
SQUARED_DEGREES = _places("squared degrees of", GROUPS)
NEIGHBOURS_DEGREES = _places("neighbours' degrees of", GROUPS)  # A vertex adds the degrees of all its neighbours.

# Indexed by two groups. A vertex of the first that has k neighbours in the second adds k to the EDGES,
# and k² to the SQUARED_EDGES. It counts among those WITHOUT_EDGE if k is 0.
EDGES = _places_by_two_groups("edges")
WITHOUT_EDGE = _places_by_two_groups("no edge")
SQUARED_EDGES = _places_by_two_groups("squared edges")

# Two vertices have the same kind of neighbourhood if they are in the same groups, and have equally many
# neighbours in each group. These are the number of such kinds, and the most vertices that one kind has.
KINDS_OF_NEIGHBOURHOOD = NAMES.index("kinds of neighbourhood")
COMMONEST_NEIGHBOURHOOD = NAMES.index("commonest neighbourhood")
