"""Timing finders, checking their answers, and reporting on both."""
