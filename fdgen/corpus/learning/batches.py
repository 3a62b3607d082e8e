"""Where pickles of earlier releases look for `Batch`."""

from fdgen.learning.loading.batches import Batch

__all__ = ["Batch"]
