"""Where pickles of earlier releases look for the dataset that `pyg_dataset` returns."""

from fdgen.learning.loading.geometric_stream import GraphStream

__all__ = ["GraphStream"]
