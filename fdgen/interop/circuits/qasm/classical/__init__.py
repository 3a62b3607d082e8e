"""The classical values of OpenQASM 3: their types, casts, operators and variables."""
