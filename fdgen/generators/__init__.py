"""Families of graphs, and negatives, which are graphs without flow that are made from those.

- `rows` gives the graph of each row of a `cell`. `families` has the table of families, and makes checked cells.
- `dense`, `wires`, `reduced` and `paper` have the samplers.
- `changed` and `matched` are the two ways to make negatives. The second relies on `statistics` and `cores`.

Every draw comes from the row's own stream. A change in what is drawn, or in which order, changes
the rows of users' datasets.
"""
