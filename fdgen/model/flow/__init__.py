"""A flow: one face, `AnyFlow`, over a dense and a sparse form. Also the proof that there is none."""

# Users' pickles name the classes by this module, so they must stay importable from here.
from fdgen.model.flow.base import AnyFlow, Entries, Flow, SparseFlow
from fdgen.model.flow.no_flow import NoFlow

__all__ = ["AnyFlow", "Entries", "Flow", "NoFlow", "SparseFlow"]
