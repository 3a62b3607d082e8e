"""Hypothesis strategies for open graphs, and a check that finds a small graph on which a finder is wrong.

The three names in `__all__` are public, and docs/testing.md shows how to use them. They need the extra `testing`.
"""

from fdgen.support.extras import require

require("hypothesis", "testing")

from fdgen.testing.checking import FinderError, check_finder  # noqa: E402
from fdgen.testing.strategies import graphs  # noqa: E402

__all__ = ["FinderError", "check_finder", "graphs"]
