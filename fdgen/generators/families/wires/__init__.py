"""Graphs that grow as wires from the inputs, held as lists of edges: the parts of `sparse`, `circuit` and `reduced`.

A wire is a path whose last vertex is, for the moment, an output. Every move acts at the ends of the wires and
keeps the flow. docs/generators.md lists the moves.
"""
