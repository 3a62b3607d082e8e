"""Whether a dataset's rows are right, and whether they give their labels away."""
