"""The proof that a graph has no flow."""

from dataclasses import dataclass, field
from typing import Literal, TypeAlias

import numpy as np

from fdgen.algebra.arrays import Array

Obstruction: TypeAlias = Literal["rank", "cycle", "input"]


@dataclass(frozen=True, eq=False)
class NoFlow:
    """Why a graph has no flow: which condition of the paper's Theorem 4.5 fails, and where the search stalled.

    `why_no_flow` returns one.

    Attributes
    ----------
    layer : numpy.ndarray
        The layers that were found before the search stalled, with -1 on the stalled vertices.
    stuck : list of int
        The stalled vertices. None of them can be measured last among them, so no order of measurement exists.
    obstruction : {"rank", "cycle", "input"}
        M has no right inverse; or no right inverse gives an acyclic order; or an input is Z-like.
    reason : str
        The same in a sentence.
    pauli_reading_has_flow : bool
        True if the graph was imported without `pauli=True`, and would have flow with it.

    Examples
    --------
    >>> import fdgen
    >>> cut = fdgen.OpenGraph([[0, 0], [0, 0]], inputs=[0], outputs=[1], labels={0: (0, 1)}, d=3)
    >>> answer = fdgen.why_no_flow(cut)
    >>> answer.obstruction, answer.stuck
    ('rank', [0])
    """

    layer: Array
    obstruction: Obstruction
    reason: str
    pauli_reading_has_flow: bool = field(default=False, kw_only=True, repr=False)

    @property
    def stuck(self) -> list[int]:
        """The stalled vertices. None of them can be measured last among them."""
        return list(np.flatnonzero(self.layer < 0).tolist())
