"""The trained network as a step function, and its weights as a file. Importing this needs the `ml` extra."""

import io
import pickle
import zipfile
import zlib
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
import torch
from numpy.typing import ArrayLike

from fdgen.algebra.arrays import Array
from fdgen.errors import InputError, MissingExtraError
from fdgen.learning.baselines_models_base import own_random_state
from fdgen.learning.steps import checked_solved
from fdgen.learning.stepwise import Questions, questions_of, rules_of
from fdgen.learning.stepwise_torch_stepwise_network import Solvability
from fdgen.model.graph import Graph
from fdgen.support.folders import write_whole
from fdgen.support.reading import FilePath, as_path

_ROUNDS = 8
# A vertex that is taken too early spoils the order for good, while one that is passed over stays ready. So the model
# takes only vertices with at least this logit, unless there is none.
_SURE_FROM = 5.0
# Work is cut into pieces of about these sizes, which bounds the memory and keeps the network's states in the cache.
_EDGES_AT_A_TIME = 200_000
_TERMS_AT_A_TIME = 8_000

# Raised whenever the network, or what it is shown, changes so that earlier weights would mean something else.
_WEIGHTS_FORMAT = 1
_KIND = "fdgen step-wise model"
_MOST_FILE_BYTES = 10_000_000
# In earlier versions a file could run code even with `weights_only` (CVE-2025-32434 and CVE-2026-24747).
_SAFE_TORCH = "2.10"


class StepwiseModel:
    """A trained step function for `roll_out`. `train_stepwise` and `load_stepwise` return one.

    Examples
    --------
    >>> import fdgen
    >>> from itertools import islice
    >>> rows = list(islice(fdgen.stream({"data": {"d": 2, "n": 8, "io": [2, 2], "count": 1}}), 20))
    >>> model = fdgen.train_stepwise(rows, updates=5)
    >>> first_step = next(fdgen.steps(rows[0]))
    >>> [is_ready.shape for is_ready in model([rows[0].graph], [first_step.solved])]
    [(8,)]
    """

    def __init__(self, network: Solvability) -> None:
        self._network = network

    def __call__(self, graphs: Sequence[Graph], solved: Sequence[ArrayLike]) -> list[Array]:
        """For each graph, the vertices that are surely ready; or else the likeliest, if its chance is half or more."""
        answers = []
        for logits in self.logits(graphs, solved):
            least_taken = min(_SURE_FROM, logits.max(initial=0))
            answers.append(logits >= least_taken)
        return answers

    def logits(self, graphs: Sequence[Graph], solved: Sequence[ArrayLike]) -> list[Array]:
        """How sure the model is that each vertex is ready.

        Parameters
        ----------
        graphs : sequence of Graph
            Any graphs.
        solved : sequence of array_like
            For each graph and each vertex, whether it is solved.

        Returns
        -------
        list of numpy.ndarray
            For each graph, a logit for each vertex. It is minus infinity for a vertex that cannot be ready.

        Raises
        ------
        InputError
            If an argument is not as described.

        Examples
        --------
        >>> import fdgen
        >>> wire = fdgen.OpenGraph([[0, 2], [2, 0]], inputs=[0], outputs=[1], labels={0: (0, 1)}, d=5)
        >>> (logits,) = fdgen.train_stepwise([wire], updates=30).logits([wire], [[False, True]])
        >>> bool(logits[0] > 0), float(logits[1])
        (True, -inf)
        """
        if len(graphs) != len(solved):
            raise InputError(f"solved must have an array for each of {len(graphs):,} graphs, got {len(solved):,}")
        states = list(map(checked_solved, graphs, solved))
        by_graph = []
        for piece in _pieces([graph.n + graph.n_edges for graph in graphs], _EDGES_AT_A_TIME):
            piece_states = [states[index] for index in piece]
            questions = questions_of([rules_of(graphs[index]) for index in piece], piece_states)
            ends = np.cumsum([len(state) for state in piece_states])
            logits = np.full(ends[-1], -np.inf)
            logits[questions.vertices] = self._answer(questions)
            by_graph += np.split(logits, ends[:-1])
        return by_graph

    def _answer(self, questions: Questions) -> Array:
        logits = np.empty(len(questions))
        with torch.no_grad():
            for piece in _pieces(questions.term_counts, _TERMS_AT_A_TIME):
                logits[piece] = self._network(questions.systems(piece), _ROUNDS).numpy()
        return logits

    def save(self, path: FilePath) -> None:
        """Write the weights to a file, from which `load_stepwise` gives the same model.

        Parameters
        ----------
        path : str or path-like
            The file. It appears whole or not at all, and its folder is made if need be.

        Returns
        -------
        None
            Once the file is written.

        Raises
        ------
        OSError
            If the file cannot be written.

        Examples
        --------
        >>> import fdgen
        >>> wire = fdgen.OpenGraph([[0, 2], [2, 0]], inputs=[0], outputs=[1], labels={0: (0, 1)}, d=5)
        >>> fdgen.train_stepwise([wire], updates=1).save("weights/wire.pt")
        """
        write_whole(as_path(path), weights_bytes(self))


def weights_bytes(model: StepwiseModel) -> bytes:
    content = io.BytesIO()
    torch.save({"kind": _KIND, "format": _WEIGHTS_FORMAT, "weights": model._network.state_dict()}, content)
    return content.getvalue()


def _pieces(sizes: ArrayLike, about: int) -> Iterator[Array]:
    """The numbers of some things of these sizes, in consecutive pieces whose sizes add up to about so much."""
    piece_of_each = np.cumsum(sizes) // about
    piece_starts = np.flatnonzero(np.diff(piece_of_each)) + 1
    return filter(len, np.split(np.arange(len(piece_of_each)), piece_starts))


def loaded_model(path: Path) -> StepwiseModel:
    # torch is often installed apart from the extra, and is then not held to the extra's floor.
    if torch.__version__ < _SAFE_TORCH:
        raise MissingExtraError(f"loading weights safely needs torch {_SAFE_TORCH} or newer, got {torch.__version__}")
    refusal = f"{path} does not hold the weights of a step-wise model"
    if not path.is_file():
        raise InputError(f"{refusal}: there is no such file")
    if path.stat().st_size > _MOST_FILE_BYTES:
        raise InputError(f"{refusal}: it is far too large")
    if not _is_whole_archive(path):
        raise InputError(f"{refusal}: it is damaged, or of another kind")
    try:
        # With `weights_only`, a file can hold nothing but tensors and plain values, so it cannot run code.
        saved = torch.load(path, map_location="cpu", weights_only=True)
    except (pickle.UnpicklingError, RuntimeError, EOFError, ValueError, LookupError, OSError):
        raise InputError(f"{refusal}: it is damaged, or of another kind") from None
    if not isinstance(saved, dict) or saved.get("kind") != _KIND:
        raise InputError(f"{refusal}: it is some other file of torch's")
    if saved.get("format") != _WEIGHTS_FORMAT:
        raise InputError(f"{path} has weights of another format than {_WEIGHTS_FORMAT}; a newer fdgen may read it")
    with own_random_state():  # A new network draws its first weights.
        network = Solvability()
    try:
        network.load_state_dict(saved.get("weights"))
    except (RuntimeError, TypeError):
        raise InputError(f"{refusal}: its tensors do not fit the network") from None
    return StepwiseModel(network)


def _is_whole_archive(path: Path) -> bool:
    """torch's file is a zip archive, but torch does not test its checksums."""
    try:
        with zipfile.ZipFile(path) as archive:
            unpacked_bytes = sum(member.file_size for member in archive.infolist())
            return unpacked_bytes <= _MOST_FILE_BYTES and archive.testzip() is None
    except (zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError, ValueError):
        return False
