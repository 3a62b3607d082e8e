"""A vertex's role: whether it is an input, an output, both or neither. Kernels read it as two bits.

OUTPUT is the higher bit, so a vertex is measured exactly when its role is below OUTPUT.
"""

from collections.abc import Iterable

import numpy as np

from fdgen.algebra.arrays import Array

INTERNAL = 0
INPUT = 1
OUTPUT = 2


def role_array(n: int, inputs: Iterable[int], outputs: Iterable[int]) -> Array:
    """The role of each vertex, read-only."""
    roles = np.zeros(n, np.uint8)
    # With the usual few inputs and outputs, these loops are quicker than indexing by a list.
    for vertex in inputs:
        roles[vertex] = INPUT
    for vertex in outputs:
        roles[vertex] |= OUTPUT
    roles.setflags(write=False)
    return roles
