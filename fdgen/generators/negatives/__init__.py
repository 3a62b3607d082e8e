"""Negatives: graphs without flow, made from graphs of a family so that they are hard to tell apart from those."""
