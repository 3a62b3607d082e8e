"""Timing finders, checking their answers, and reporting on both. Start with run.py, which names the other files."""
