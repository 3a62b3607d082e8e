"""From a dataset to its rows."""
