"""The finders that a benchmark can time, and the judge of their answers."""
