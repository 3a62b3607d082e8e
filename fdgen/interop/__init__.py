"""Graph files, other libraries' graphs, and pictures."""
