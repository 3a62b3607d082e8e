"""Rows in the forms that models take: padded batches, and the graphs of PyTorch Geometric."""
