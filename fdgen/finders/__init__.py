"""Finding flow, one algorithm to a file. Each declares what it can do as a `Method`, and `find.py` lists them."""
