"""Writing datasets: from a config in the one pass that `dataset.py` shows, and from users' graphs in `importing.py`."""
