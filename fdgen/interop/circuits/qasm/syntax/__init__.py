"""From the text of a program to its statements, as nodes of the `openqasm3` package."""
