"""Flow finders, one algorithm to a file."""
