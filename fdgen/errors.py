"""Every error that fdgen raises on purpose, and the phrases that their messages share.

An `InputError` blames what the user gave, a `RunError` what happened during the work, and a `FlowError` a claimed flow.
Two more say what became of a circuit that was checked.
"""

import difflib
from collections.abc import Iterable

RESUME_ADVICE = "finished work is kept, and the same command resumes it"

_LONGEST_QUOTE = 60
_ELLIPSIS = "..."


class FdgenError(Exception):
    """The base class of every error that fdgen raises on purpose.

    The message is complete, and is meant to be shown without a traceback.

    Examples
    --------
    >>> import fdgen
    >>> try:
    ...     fdgen.generate(n=3, d=5, inputs=2, outputs=2)
    ... except fdgen.FdgenError as error:
    ...     print(error)
    n must be at least 4 for 2 inputs and 2 outputs with overlap 0, got 3
    """


class InputError(FdgenError, ValueError):
    """An argument, config or file is not acceptable.

    It is also a ValueError. A command that meets one exits with status 2.

    Examples
    --------
    >>> import fdgen
    >>> try:
    ...     fdgen.generate(n=8, d=4, inputs=2, outputs=2)
    ... except fdgen.InputError as error:
    ...     print(error)
    d must be a prime below 65,536 (flow needs a prime dimension), got 4
    """


class MissingExtraError(InputError, ImportError):
    """An optional library is not installed.

    It is also an InputError and an ImportError. The message names the extra of fdgen that brings the library.

    Examples
    --------
    Here Python is made to behave as if networkx were not installed.

    >>> import fdgen
    >>> from unittest import mock
    >>> graph = fdgen.generate(n=4, d=3, inputs=1, outputs=1)
    >>> try:
    ...     with mock.patch.dict("sys.modules", networkx=None):
    ...         fdgen.to_networkx(graph)
    ... except fdgen.MissingExtraError as error:
    ...     print(str(error).partition(" (")[0])
    this needs networkx, from the extra fdgen[peers]
    """


class RunError(FdgenError):
    """Work on good input could not be finished, as when a disk is full or a worker process dies.

    A command that meets one exits with status 1.

    Examples
    --------
    A DatasetError is one kind of it.

    >>> import fdgen
    >>> issubclass(fdgen.DatasetError, fdgen.RunError)
    True
    """


class DatasetError(RunError):
    """A dataset is damaged or unfinished.

    Examples
    --------
    >>> import fdgen
    >>> from pathlib import Path
    >>> info = fdgen.generate_dataset({"data": {"d": 3, "n": 6, "io": [1, 1], "count": 2}}, "corpus")
    >>> Path("corpus/data/train/part-00000.parquet").unlink()
    >>> try:
    ...     rows = list(fdgen.read("corpus"))
    ... except fdgen.DatasetError as error:
    ...     print(error)
    corpus: data/train/part-00000.parquet is missing; `fdgen generate` rebuilds damaged shards
    """


class FlowError(FdgenError, ValueError):
    """A claimed flow is not a flow (the paper's Definition 2.7), or lacks a property that was asked of it.

    It is also a ValueError.

    Parameters
    ----------
    condition : str
        The name of the condition that fails, such as "shape", "correction" or "order".
    vertex : int or None
        The vertex at which it fails, or None if no single vertex is to blame.
    detail : str
        What is wrong, in words. It ends the message.

    Attributes
    ----------
    condition : str
        As given.
    vertex : int or None
        As given.

    Examples
    --------
    The only flow of this wire has C = [[3]].

    >>> import fdgen
    >>> wire = fdgen.OpenGraph([[0, 2], [2, 0]], inputs=[0], outputs=[1], labels={0: (0, 1)}, d=5)
    >>> try:
    ...     fdgen.check_flow(wire, [[1]])
    ... except fdgen.FlowError as error:
    ...     print(error.condition, error.vertex)
    correction 0
    """

    def __init__(self, condition: str, vertex: int | None, detail: str) -> None:
        # Unpickling calls the class with these arguments, so all three are passed on.
        super().__init__(condition, vertex, detail)
        self.condition = condition
        self.vertex = vertex
        self._detail = detail

    def __str__(self) -> str:
        return f"the {self.condition} condition fails: {self._detail}"


class WrongCircuitError(FdgenError, ValueError):
    """A circuit was shown to have another map than its pattern.

    It is also a ValueError.

    Examples
    --------
    >>> import fdgen
    >>> wire = fdgen.OpenGraph([[0, 1], [1, 0]], inputs=[0], outputs=[1], labels={0: "XY"}, d=2)
    >>> try:
    ...     fdgen.check_circuit(fdgen.Pattern(wire, [0, 0]), fdgen.Circuit([], d=2, wires=1))
    ... except fdgen.WrongCircuitError as error:
    ...     print(error)
    the circuit is wrong: it differs from the pattern by a Clifford gate
    """


class NotProvedError(FdgenError):
    """A circuit could be shown neither to have its pattern's map, nor to have another.

    Examples
    --------
    It is no kind of `WrongCircuitError`, so code that catches that one does not take such a circuit for wrong.

    >>> import fdgen
    >>> issubclass(fdgen.NotProvedError, fdgen.WrongCircuitError)
    False
    """


def brief(value: object) -> str:
    """A value as an error message quotes it: short, whatever its size."""
    try:
        text = repr(value)
    except (ValueError, RecursionError):  # Python refuses to print huge integers.
        return "a value too large to show"
    if len(text) <= _LONGEST_QUOTE:
        return text
    return text[: _LONGEST_QUOTE - len(_ELLIPSIS)] + _ELLIPSIS


def suggest(word: object, known: Iterable[str]) -> str:
    """The end of a message about an unknown word: the nearest known one, or all of them."""
    choices = list(known)
    nearest = difflib.get_close_matches(str(word).lower(), choices, n=1)
    if nearest:
        return f"did you mean {nearest[0]!r}?"
    return f"choose from {', '.join(choices)}"
