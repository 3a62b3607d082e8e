"""Counting a finder's field operations: a figure that no machine moves."""

import copy

import numpy as np

from fdgen.algebra.fields import counting_field
from fdgen.errors import InputError, brief
from fdgen.finders.methods import METHODS
from fdgen.model.graph import Graph, any_graph

COUNTED = ("frontier", "square", "general", "layered")


def count_operations(graph: Graph, method: str = "frontier") -> int:
    """The multiply-adds in the row operations of one call: a row of n elements counts n, however it is packed.

    `method` is "frontier", "square", "general" or "layered". Setting up matrices is not counted.
    """
    if method not in COUNTED:
        raise InputError(f"operations are counted for the methods {', '.join(COUNTED)}, got {brief(method)}")
    counted, tally = copy.copy(any_graph(graph).to_dense()), np.zeros(1, np.int64)
    object.__setattr__(counted, "_field", counting_field(graph.d, tally))
    METHODS[method](counted)
    return int(tally[0])
