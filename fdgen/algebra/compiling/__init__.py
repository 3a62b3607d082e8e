"""How plain Python functions become machine code, and how they run until then."""
