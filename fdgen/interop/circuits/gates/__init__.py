"""Gates on qubits, whatever file they came from: the known ones, and what modifiers make of them."""
