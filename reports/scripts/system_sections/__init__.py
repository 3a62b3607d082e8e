"""The sections that system.py measures. Each is a function that yields lines of the report. k is |I| = |O|."""
