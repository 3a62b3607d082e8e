"""Rewrites that keep the existence of flow, one family of rules to a file.

Each returns a new graph. Its `_flow` twin carries a flow across instead of finding it again, and
returns a Flow whose `graph` is the rewritten graph.
"""
