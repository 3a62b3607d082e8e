"""What a graph with angles computes, and a circuit that computes the same.

pattern         a graph with flow, and the basis in which each vertex is measured
circuit         a list of gates
rotation_form   reads off the flow what a pattern does: a Clifford map, and then a rotation for each vertex
folding         brings patterns and circuits into that form, and merges its rotations
matrix          multiplies a form out
extraction      finds a short circuit for a pattern, by `greedy`, `windows` and `skeleton`
equivalence     tells whether a circuit has a pattern's map
"""
