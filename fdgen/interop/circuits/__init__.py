"""From the text of a circuit, in OpenQASM or DITQASM, to its gates and then to its graph."""
