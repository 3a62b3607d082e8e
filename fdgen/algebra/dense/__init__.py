"""Exact linear algebra on dense matrices, whose rows are packed into words."""
