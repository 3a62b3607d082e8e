"""Rewrites that keep the existence of flow: those that keep every vertex, and those that remove or insert one.

Each returns a new graph, held as the given one is. Its `_flow` twin carries a flow across instead of finding
it again, and returns a flow whose `graph` is the rewritten graph: a Flow, or for a SparseGraph a SparseFlow.
"""
