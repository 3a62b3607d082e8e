"""From a config to a dataset, in the one pass that `dataset.py` shows."""
