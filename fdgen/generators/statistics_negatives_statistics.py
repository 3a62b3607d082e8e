"""Integer statistics of a graph that give flow away, unless graphs with and without flow share them.

Changing them changes the rows of every matched dataset. `names.py` says what each one is.
"""

from fdgen.generators.statistics import statistics
from fdgen.generators.statistics_statistics_names import COARSE, NAMES
from fdgen.generators.statistics_statistics_ranks import RANKS, boundary_ranks

__all__ = ["COARSE", "NAMES", "RANKS", "boundary_ranks", "statistics"]
