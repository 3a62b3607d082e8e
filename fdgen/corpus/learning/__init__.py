"""Feeding rows to models, and scoring what they predict."""
