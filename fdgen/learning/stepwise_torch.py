"""The step-wise model's network, which says whether each system of equations from stepwise.py has a solution.

Each equation and each unknown has a state, and they pass messages along the terms. The network is told nothing of how
to solve a system. All that it knows of the field is how to multiply: the non-zero elements are the powers of one of
them, so they can stand round a circle, and a term turns its messages by the angle of its coefficient.

The network comes first. Then follow the step function that is made of it, its training, and its weights as a file.
They are apart from stepwise.py because importing them needs the `ml` extra.
"""

import contextlib
import io
import math
import pickle
import threading
import zipfile
import zlib
from collections.abc import Iterable, Iterator, Sequence
from functools import cache
from pathlib import Path

import numpy as np
import torch
from numpy.typing import ArrayLike
from torch import Tensor, nn

from fdgen.algebra import Array
from fdgen.corpus.row import Row
from fdgen.errors import InputError, MissingExtraError
from fdgen.learning.steps import checked_solved
from fdgen.learning.stepwise import (
    Questions,
    QuestionSampler,
    Systems,
    TrainingSet,
    questions_of,
    rules_of,
    training_set_of,
)
from fdgen.model.graph import Graph
from fdgen.support.folders import write_whole
from fdgen.support.progress import progress_bar
from fdgen.support.reading import FilePath, as_path

_WIDTH = 32  # The length of a state. Its entries are taken in pairs, as complex numbers.
# How many times its angle a term turns each of those numbers by. The pattern is repeated to fill the width.
_TURNS = (0, 1, 0, 1, 0, 1, 0, 2)
_RIGHT_SIDE_FEATURES = 3  # Whether it is not zero, and then its point on the circle.

_ROUNDS = 8
# A vertex that is taken too early spoils the order for good, while one that is passed over stays ready. So the model
# takes only vertices with at least this logit, unless there is none.
_SURE_FROM = 5.0
# Work is cut into pieces of about these sizes, which bounds the memory and keeps the network's states in the cache.
_EDGES_AT_A_TIME = 200_000
_TERMS_AT_A_TIME = 8_000

_PEAK_LEARNING_RATE = 0.003
_WARM_UP_SHARE = 0.05
_BETAS = (0.9, 0.98)
_LARGEST_GRADIENT = 1.0
# The number of rounds varies from batch to batch, so the network learns to hold an answer once it has found it.
_TRAINING_ROUNDS = (5, 6, 7)
_UPDATES_PER_REPORT = 100

# It goes up whenever the network, or what it is shown, changes so that earlier weights would mean something else.
_WEIGHTS_FORMAT = 1
_KIND = "fdgen step-wise model"
_MOST_FILE_BYTES = 10_000_000
# In earlier versions a file could run code even with `weights_only` (CVE-2025-32434 and CVE-2026-24747).
_SAFE_TORCH = "2.10"

_using_torchs_random_state = threading.Lock()


# The network


class Solvability(nn.Module):  # type: ignore[misc]  # mypy is set to skip torch, so it cannot see this base.
    """All rounds of messages share their weights, so it can be run for any number of them."""

    def __init__(self) -> None:
        super().__init__()
        # Stored weights are keyed by these names and by those in _Update.
        self.embed = nn.Linear(_RIGHT_SIDE_FEATURES, _WIDTH)
        self.first_unknown_state = nn.Parameter(0.1 * torch.randn(_WIDTH))
        self.update_unknowns = _Update()
        self.update_equations = _Update()
        self.evidence = nn.Linear(_WIDTH, _WIDTH)
        self.verdict = nn.Linear(_WIDTH, 1)

    def forward(self, systems: Systems, rounds: int) -> Tensor:
        """For each system, the logit of its having a solution."""
        left_sides = systems.left_sides
        equation_of_term = torch.from_numpy(left_sides.equation_of_term)
        unknown_of_term = torch.from_numpy(left_sides.unknown_of_term)
        times_coefficient = _rotations(systems)
        over_coefficient = None if times_coefficient is None else times_coefficient.conj_physical()

        right_sides = self.embed(_right_side_features(systems))
        equations = right_sides
        unknowns = self.first_unknown_state.expand(left_sides.unknowns.size, _WIDTH)
        silence = torch.zeros_like(unknowns)
        for _ in range(rounds):
            to_unknowns = _turned(equations.index_select(0, equation_of_term), over_coefficient)
            unknowns = self.update_unknowns(unknowns, silence.index_add(0, unknown_of_term, to_unknowns))
            to_equations = _turned(unknowns.index_select(0, unknown_of_term), times_coefficient)
            equations = self.update_equations(equations, right_sides.index_add(0, equation_of_term, to_equations))

        # One equation that cannot be met decides the matter, however many others there are. So this takes a maximum.
        evidence = self.evidence(equations).relu()
        system_of_equation = torch.from_numpy(left_sides.equations.owners)[:, None].expand_as(evidence)
        strongest = torch.zeros(len(systems.d), _WIDTH).scatter_reduce(0, system_of_equation, evidence, "amax")
        return self.verdict(strongest)[:, 0]


class _Update(nn.Module):  # type: ignore[misc]  # mypy is set to skip torch, so it cannot see this base.
    """The next state, from the present one and from the sum of the messages that have come."""

    def __init__(self) -> None:
        super().__init__()
        self.widen = nn.Linear(2 * _WIDTH, 2 * _WIDTH)
        self.narrow = nn.Linear(2 * _WIDTH, _WIDTH)
        self.normalise = nn.LayerNorm(_WIDTH)

    def forward(self, state: Tensor, heard: Tensor) -> Tensor:
        hidden = self.widen(torch.cat([state, heard], dim=1)).relu()
        return self.normalise(state + self.narrow(hidden))


def _right_side_features(systems: Systems) -> Tensor:
    angles = _angles(systems.right_sides, d=systems.left_sides.equations.spread(systems.d))
    is_not_zero = torch.from_numpy(systems.right_sides != 0)
    on_circle = torch.stack([torch.ones_like(angles), angles.cos(), angles.sin()], dim=1)
    return on_circle * is_not_zero[:, None]


def _rotations(systems: Systems) -> Tensor | None:
    """For each term, a complex factor for each pair of entries. None for qubits, where every coefficient is 1."""
    if (systems.d == 2).all():
        return None
    left_sides = systems.left_sides
    angles = _angles(left_sides.coefficients, d=left_sides.terms.spread(systems.d))
    turned = angles[:, None] * torch.tensor(_TURNS)
    return torch.polar(torch.ones_like(turned), turned).repeat(1, _WIDTH // 2 // len(_TURNS))


def _turned(messages: Tensor, rotations: Tensor | None) -> Tensor:
    if rotations is None:
        return messages
    as_complex = torch.view_as_complex(messages.view(-1, _WIDTH // 2, 2))
    return torch.view_as_real(as_complex * rotations).view(-1, _WIDTH)


def _angles(elements: Array, *, d: Array) -> Tensor:
    """The angle of each element, in the field that goes with it."""
    angles = np.zeros(len(elements), np.float32)
    for prime in np.flatnonzero(np.bincount(d)).tolist():
        is_in_field = d == prime
        angles[is_in_field] = angles_of_field(prime)[elements[is_in_field]]
    return torch.from_numpy(angles)


@cache
def angles_of_field(d: int) -> Array:
    """For each element of F_d an angle, such that multiplying two elements adds their angles. That of 0 is 0."""
    all_powers = (_powers(element, d) for element in range(1, d))
    powers_of_generator = next(powers for powers in all_powers if len(powers) == d - 1)
    angles = np.zeros(d, np.float32)
    angles[powers_of_generator] = 2 * math.pi * np.arange(d - 1) / (d - 1)
    return angles


def _powers(element: int, d: int) -> list[int]:
    """From 1 on, until they would repeat."""
    powers = [1]
    while (power := powers[-1] * element % d) != 1:
        powers.append(power)
    return powers


# The step function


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


def _pieces(sizes: ArrayLike, about: int) -> Iterator[Array]:
    """The numbers of some things of these sizes, in consecutive pieces whose sizes add up to about so much."""
    piece_of_each = np.cumsum(sizes) // about
    piece_starts = np.flatnonzero(np.diff(piece_of_each)) + 1
    return filter(len, np.split(np.arange(len(piece_of_each)), piece_starts))


# Training


def trained_model(rows: Iterable[Row | Graph], *, updates: int, seed: int) -> StepwiseModel:
    """It leaves torch's random state as it was."""
    generator = np.random.default_rng(seed)
    training_set = training_set_of(rows, generator)
    with own_random_state():
        torch.manual_seed(int(generator.integers(2**63)))
        network = Solvability()
    _train(network, training_set, generator, updates=updates)
    return StepwiseModel(network)


@contextlib.contextmanager
def own_random_state() -> Iterator[None]:
    """Put torch's random state back afterwards. A process has only one, so threads take turns."""
    with _using_torchs_random_state, torch.random.fork_rng():
        yield


def _train(network: Solvability, training_set: TrainingSet, generator: np.random.Generator, *, updates: int) -> None:
    optimiser = torch.optim.AdamW(network.parameters(), _PEAK_LEARNING_RATE, betas=_BETAS, foreach=True)
    schedule = torch.optim.lr_scheduler.LambdaLR(optimiser, lambda done: _share_of_peak(done, updates))
    questions, is_ready = training_set
    sampler = QuestionSampler(questions, generator)
    recent_losses = []
    with progress_bar(updates, "updates") as bar:
        for _ in range(updates):
            batch = sampler.next_batch()
            logits = network(questions.systems(batch), generator.choice(_TRAINING_ROUNDS))
            targets = torch.from_numpy(is_ready[batch]).float()
            losses = nn.functional.binary_cross_entropy_with_logits(logits, targets, reduction="none")
            loss = losses.mean()
            optimiser.zero_grad()
            loss.backward()
            nn.utils.clip_grad_norm_(network.parameters(), _LARGEST_GRADIENT)
            optimiser.step()
            schedule.step()
            sampler.note(batch, losses.detach().numpy())

            bar.update()
            recent_losses.append(loss.item())
            if len(recent_losses) == _UPDATES_PER_REPORT:
                bar.set_postfix(loss=np.mean(recent_losses))
                recent_losses.clear()


def _share_of_peak(done: int, updates: int) -> float:
    """The learning rate rises quickly, and then falls evenly to nothing."""
    rising = (done + 1) / (_WARM_UP_SHARE * updates)
    falling = 1 - done / updates
    return min(rising, falling)


# The weights as a file


def weights_bytes(model: StepwiseModel) -> bytes:
    content = io.BytesIO()
    torch.save({"kind": _KIND, "format": _WEIGHTS_FORMAT, "weights": model._network.state_dict()}, content)
    return content.getvalue()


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
