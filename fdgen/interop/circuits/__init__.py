"""From the text of a circuit to its gates, and from its gates to its graph."""
