"""OpenQASM 2 and 3. A program is run as far as its text fixes it, which leaves a list of gates.

Everything here but this file needs the `openqasm3` package, so import it late.
"""
