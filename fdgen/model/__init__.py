"""Labelled open graphs, their flows and matrices, and the checks that need no finder."""
