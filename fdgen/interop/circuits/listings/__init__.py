"""Formats that list a gate to a line: `.qc` and `.tfc`, and Quipper's ASCII."""
