"""Exact linear algebra on sparse matrices that change as they are eliminated."""
