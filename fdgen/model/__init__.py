"""Labelled open graphs, their flows and matrices, and the checks that need no finder.

Start with `graph.py` and `flow.py`, and then `matrices.py` and `checking.py`.
"""
