"""The families of graphs, one to a file, with the parts that they share and the table that lists them.

- `catalogue` has the table, and makes checked cells.
- `dense`, `sparse` (with `circuit`), `reduced`, `paper` and `uniform` (which is `random`) are the families.
- `draft`, `boundary`, `moves` and `pauli` serve the families that fill in a matrix.
- `wires` serves the families that grow a list of edges.
- `surrounding` grows a graph of a family around a given core.
- `lower_bound` builds the paper's hard instances. It draws nothing, and so is not in the table.
"""
