"""The labelled open F_d-graph: one face, `Graph`, over two ways to store its weights."""

# Users' pickles name the classes by this module, so they must stay importable from here.
from fdgen.model.graph.base import Graph, OpenGraph, SameGraph, SparseGraph

__all__ = ["Graph", "OpenGraph", "SameGraph", "SparseGraph"]
