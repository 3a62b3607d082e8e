"""What a graph with angles computes.

- `pattern` has the `Pattern`: a graph with flow, and the basis in which each vertex is measured.
- `rotation_form` reads off the flow what a pattern does: a Clifford map, and then a rotation for each vertex.
- `matrix` multiplies that out.
"""
