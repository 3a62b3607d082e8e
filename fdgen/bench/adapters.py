"""The one shape in which the benchmark sees any finder, and that shape for Python functions."""

import hashlib
import json
import math
import os
import shutil
import subprocess
import sys
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated, Any, Generic, NamedTuple, TypeAlias, TypeVar

import cloudpickle
import numpy as np
from pydantic import Field

from fdgen.algebra import Array
from fdgen.algebra.compressed import SparseMatrix, is_sparse
from fdgen.algebra.dense import Matrix
from fdgen.config import Finder
from fdgen.errors import FlowError, InputError, RunError, brief
from fdgen.finders.auto import order_has_flow
from fdgen.finders.causal import has_causal_flow
from fdgen.finders.find import flow_or_reason
from fdgen.finders.method import Method
from fdgen.interop.answers import correction_from_names, layer_from_names
from fdgen.interop.graph_file import graph_json
from fdgen.model.check_dense import check_ordered_correction
from fdgen.model.checking import check_flow, prove
from fdgen.model.flow import (
    AnyFlow,
    Flow,
    FlowLike,
    NoFlow,
    SparseFlow,
    correction_of,
    has_sparse_correction,
    held_correction,
    order_matrix_of,
)
from fdgen.model.graph import Graph, OpenGraph, SparseGraph, altered, held_adjacency, weights_of
from fdgen.support import compiling
from fdgen.support.reading import as_path
from fdgen.version import VERSION

# ==== was bench/contestants/answers.py ====
# What a finder claims, and whether that is right.

# What a Python finder returns: a flow or a correction matrix, True for a bare verdict, or False or None for no flow.
Answer: TypeAlias = FlowLike | bool | None


@dataclass(frozen=True, eq=False, kw_only=True)
class Claim:
    """A finder's answer in the form that is sent to the judge. A part that the finder did not give is None.

    Attributes
    ----------
    has_flow
        The verdict. It is None for a yardstick, which does other work than finding flow and has checked it itself.
    correction
        C, as a reduced dense matrix or as scipy's compressed columns.
    layer
        The layer of each vertex.
    order_matrix
        NC.
    malformed
        What is wrong with an answer that could not even be read, or that failed a yardstick's own check.
    is_causal
        Whether the question was that of causal flow.
    """

    has_flow: bool | None
    correction: Matrix | None = None
    layer: Array | None = None
    order_matrix: Array | None = None
    malformed: str | None = None
    is_causal: bool = False

    def digest(self) -> bytes:
        """It is the same for the same answer, which then need not be judged again."""
        state = hashlib.sha256(repr((self.has_flow, self.malformed)).encode())
        for array in self._arrays():
            state.update(b"none" if array is None else array.tobytes())
        return state.digest()

    def _arrays(self) -> list[Array | None]:
        if is_sparse(self.correction):
            columns: SparseMatrix = self.correction
            return [columns.indptr, columns.indices, columns.data, self.layer, self.order_matrix]
        return [self.correction, self.layer, self.order_matrix]


def _claim_of(graph: Graph, answer: Answer) -> Claim:
    """The claim that a Python finder makes. It raises InputError or FlowError for an answer that cannot be read."""
    if answer is None or isinstance(answer, bool | np.bool_):
        return Claim(has_flow=bool(answer))
    correction = _claimed_correction(graph, answer)
    if isinstance(answer, AnyFlow):
        layer = np.asarray(answer.layer)
        return Claim(has_flow=True, correction=correction, layer=layer, order_matrix=order_matrix_of(answer))
    return Claim(has_flow=True, correction=correction)


def _claimed_correction(graph: Graph, answer: FlowLike) -> Matrix:
    if has_sparse_correction(answer):
        matrix: SparseMatrix = held_correction(answer) if isinstance(answer, AnyFlow) else answer
        return matrix.tocsc()
    # A dense answer is checked against a dense graph, so `to_dense` refuses it if the graph is too large for that.
    return correction_of(graph.to_dense(), answer)


class Judge:
    """Holds the proved answer for one graph, and tests claims against it."""

    def __init__(self, graph: Graph) -> None:
        truth = flow_or_reason(graph)
        prove(graph, truth, "judge")
        self.graph = graph
        self.flow = None if isinstance(truth, NoFlow) else truth
        self.has_flow = self.flow is not None
        self.has_causal_flow = has_causal_flow(graph)

    def fault(self, claim: Claim) -> str | None:
        """Why the claim is wrong, or None if it is right."""
        if claim.malformed or claim.has_flow is None:
            return claim.malformed
        wrong_verdict = self._fault_in_verdict(claim)
        if wrong_verdict is not None:
            return wrong_verdict
        try:
            self._check_correction(claim)
        except (FlowError, InputError) as error:
            return str(error)
        return None

    def _fault_in_verdict(self, claim: Claim) -> str | None:
        kind = "causal flow" if claim.is_causal else "flow"
        exists = self.has_causal_flow if claim.is_causal else self.has_flow
        if claim.has_flow == exists:
            return None
        if exists:
            return f"it says no {kind}, but the graph has one"
        return f"it says {kind}, but the graph has none"

    def _check_correction(self, claim: Claim) -> None:
        """Check whichever of C, the layers and NC the claim has."""
        correction = claim.correction
        if correction is None:
            if claim.layer is not None and not order_has_flow(self.graph, claim.layer):
                raise FlowError("layer", None, "no flow measures the vertices in these layers")
            return
        if claim.is_causal and (correction != 0).sum() != len(self.graph.non_outputs):
            raise FlowError("causal", None, "each vertex must have one corrector")
        if claim.layer is None:
            check_flow(self.graph, correction)
        elif is_sparse(correction):
            check_flow(self.graph, SparseFlow(correction, claim.layer))
        elif claim.order_matrix is None:
            check_ordered_correction(self.graph.to_dense(), correction, claim.layer)
        else:
            flow = Flow(correction, claim.order_matrix, claim.layer)
            if flow != self.flow:  # The judge's own flow is proved already.
                check_flow(self.graph, flow)


# ==== was bench/contestants/adapters.py ====

# A graph in the form that a finder takes, and an answer in the form that it gives.
Prepared = TypeVar("Prepared")
Returned = TypeVar("Returned")


class Adapter(ABC, Generic[Prepared, Returned]):
    """A finder. It is set up once for each graph, and then the other methods run in their order for each call.

    Only `call` is timed. It gets a fresh result of `prepare` each time, so nothing can be cached on that.
    """

    version: str | None = None  # A finder of the user's states none.
    is_causal = False  # Whether it looks for causal flow.

    def set_up(self, graph: Graph) -> None:
        """Get ready for a graph, or raise NotImplementedError with the reason that it is unsupported."""

    @abstractmethod
    def prepare(self, graph: Graph) -> Prepared:
        """A new copy of the graph, in the form that the finder takes."""

    @abstractmethod
    def call(self, prepared: Prepared) -> Returned:
        """Run the finder, and do nothing else."""

    def changed_input(self, graph: Graph, prepared: Prepared) -> bool:
        """Whether the call changed what it was given. Only users' own finders are checked for that."""
        return False

    def own_seconds(self, returned: Returned) -> float | None:
        """The time of the call, if the finder reports it."""
        return None

    @abstractmethod
    def claim(self, graph: Graph, returned: Returned) -> Claim:
        """The answer, in the form that the judge takes."""


# For code that only hands an adapter's values back to the same adapter, and so need not know their types.
AnyAdapter: TypeAlias = Adapter[Any, Any]


class GraphAdapter(Adapter[Graph, Answer]):
    """A finder that takes fdgen's own graphs."""

    def prepare(self, graph: Graph) -> Graph:
        return altered(graph, weights=weights_of(graph).copy(), labels=graph.labels.copy())

    def claim(self, graph: Graph, returned: Answer) -> Claim:
        return _claim_of(graph, returned)


class BuiltIn(GraphAdapter):
    """One of fdgen's own finders."""

    def __init__(self, method: Method) -> None:
        self._method = method
        self.is_causal = method.is_causal
        self.version = f"{VERSION}, interpreted" if compiling.mode() == "never" else VERSION

    def set_up(self, graph: Graph) -> None:
        objection = self._method.objection(graph)
        if objection is not None:
            raise NotImplementedError(objection)

    def call(self, prepared: Graph) -> Answer:
        return self._method.find(prepared)

    def claim(self, graph: Graph, returned: Answer) -> Claim:
        return replace(_claim_of(graph, returned), is_causal=self.is_causal)


class Function(GraphAdapter):
    """A user's function."""

    def __init__(self, function: Callable[[Graph], Answer]) -> None:
        self._function = function

    def prepare(self, graph: Graph) -> Graph:
        # Under `functools.cache` it would know this copy by the one before, which is equal to it.
        if hasattr(self._function, "cache_clear"):
            self._function.cache_clear()
        copy = super().prepare(graph)
        weights_of(copy).wide_adjacency()  # Otherwise the function's first look at G would widen it, on the clock.
        return copy

    def call(self, prepared: Graph) -> Answer:
        return self._function(prepared)

    def changed_input(self, graph: Graph, prepared: Graph) -> bool:
        if (prepared.adjacency != held_adjacency(graph)).sum() > 0:
            return True
        # Graphs are equal whatever the order of their inputs and outputs, so that is compared too.
        return prepared != graph or prepared.inputs != graph.inputs or prepared.outputs != graph.outputs


# ==== was bench/contestants/commands.py ====
# A finder that is a program: it reads a graph file, and prints what `fdgen find --json` would.

_PLACEHOLDER = "{}"
# A longer text is not taken for a path, because the system may refuse even to look it up.
_LONGEST_PATH = 255


class _Printed(NamedTuple):
    """The JSON object that a program printed. Only `has_flow` is checked so far, and an absent key is None."""

    has_flow: bool
    correction: object
    layers: object
    seconds: object


class Command(Adapter[None, bytes]):
    """A program, which is run without a shell. The graph file's path replaces `{}`, or else comes last.

    The file is written once for each graph, so a call has nothing to prepare. It returns what the program printed.
    """

    def __init__(self, words: list[str], *, folders: list[Path], scratch: Path) -> None:
        program = found_program(words[0], folders)
        words = [str(program), *(_argument(word, folders) for word in words[1:])]
        self._file = scratch / "graph.json"
        self._words = _with_graph_file(words, self._file)

    def set_up(self, graph: Graph) -> None:
        self._content = graph_json(graph).encode()
        self._file.write_bytes(self._content)

    def prepare(self, graph: Graph) -> None:
        return None

    def call(self, prepared: None) -> bytes:
        finished = subprocess.run(self._words, stdin=subprocess.DEVNULL, capture_output=True, check=False)
        if finished.returncode != 0:
            raise RunError(f"the program ended with status {finished.returncode}: {last_line(finished.stderr)}")
        return finished.stdout

    def changed_input(self, graph: Graph, prepared: None) -> bool:
        return not self._file.is_file() or self._file.read_bytes() != self._content

    def own_seconds(self, returned: bytes) -> float | None:
        seconds = _parsed(returned).seconds
        if seconds is None:
            return None
        if isinstance(seconds, bool) or not isinstance(seconds, int | float) or not 0 <= seconds < math.inf:
            raise RunError(f"seconds must be a number of at least 0, got {brief(seconds)}")
        return float(seconds)

    def claim(self, graph: Graph, returned: bytes) -> Claim:
        printed = _parsed(returned)
        if not printed.has_flow:
            return Claim(has_flow=False)
        layer = None if printed.layers is None else layer_from_names(graph, printed.layers)
        correction = None if printed.correction is None else correction_from_names(graph, printed.correction)
        return Claim(has_flow=True, correction=correction, layer=layer)


def last_line(output: bytes) -> str:
    """The last line that a process wrote, which is where it most often says what went wrong."""
    lines = output.decode(errors="replace").strip().split("\n")
    return lines[-1]


def located(word: str, folders: list[Path]) -> Path | None:
    """The file or folder that a word names, in the first of the folders that has it."""
    if not word or len(os.fsencode(word)) > _LONGEST_PATH:
        return None
    given = as_path(word) if word.startswith("~/") else Path(word)  # There is no shell to expand it.
    return next((folder / given for folder in folders if (folder / given).exists()), None)


def found_program(word: str, folders: list[Path]) -> Path:
    """As in a shell, a bare name is looked for on the PATH."""
    is_bare_name = Path(word).name == word
    program = shutil.which(word) if is_bare_name else None
    if program is None and (path := located(word, folders)) is not None:
        program = shutil.which(path)
    if program is None:
        raise InputError(f"the program {brief(word)} was not found, or may not be run")
    return Path(program).absolute()


def _argument(word: str, folders: list[Path]) -> str:
    """A word that names a file beside the config, and none in the current folder, means that file."""
    may_be_path = "/" in word or "." in word
    path = located(word, folders) if may_be_path else None
    if path is None or Path(word).exists():
        return word
    return str(path)


def _with_graph_file(words: list[str], file: Path) -> list[str]:
    if any(_PLACEHOLDER in word for word in words):
        return [word.replace(_PLACEHOLDER, str(file)) for word in words]
    return [*words, str(file)]


def _parsed(output: bytes) -> _Printed:
    try:
        value = json.loads(output)
    except (ValueError, RecursionError):
        value = None
    if not isinstance(value, dict) or not isinstance(value.get("has_flow"), bool):
        text = output.decode(errors="replace")
        raise RunError(f"the program must print a JSON object with has_flow, got {brief(text)}")
    return _Printed(
        has_flow=value["has_flow"],
        correction=value.get("correction"),
        layers=value.get("layers"),
        seconds=value.get("seconds"),
    )


# ==== was bench/contestants/functions.py ====
# A config's entries for the finders that a caller gives. A Python function must travel to a process of its own.

# A function need take only the kind of graph that its benchmark has.
FinderFunction: TypeAlias = Callable[[OpenGraph], Answer] | Callable[[SparseGraph], Answer]
# A function; or what a config would have, which is a name or a table with the keys name, function, command and files.
FinderLike: TypeAlias = FinderFunction | str | Mapping[str, str | Sequence[str]]
# One finder, a list of them, or a dict of them by name.
Finders: TypeAlias = FinderLike | Iterable[FinderLike] | Mapping[str, FinderLike]

# A `function` that ends like this names a file that holds one. A report saves a function so if it has no module.
PICKLE_SUFFIX = ".pickle"


class SentFinder(Finder):
    """A function that is sent as a pickle, since no name may lead to it: a lambda, say, or one from a notebook."""

    pickled: Annotated[bytes, Field(exclude=True)]
    script: Annotated[Path | None, Field(exclude=True)]  # The file in which the function was written, if it has one.


def target_of(finder: Finder) -> str:
    """The name of what a finder calls, unless it runs a command. Without a `function`, its own name serves."""
    return finder.function or finder.name


def finder_entries(finders: object) -> list[object]:
    """A config's list of finders, from what a caller gave as `Finders`. The config's schema then checks it."""
    if isinstance(finders, Mapping):
        is_one_finder = "command" in finders or "function" in finders
        if is_one_finder:
            return _listed_entries([finders])
        return [_named_entry(str(name), finder) for name, finder in finders.items()]
    if isinstance(finders, Iterable) and not isinstance(finders, str):
        return _listed_entries(list(finders))
    return _listed_entries([finders])


def _named_entry(name: str, finder: object) -> object:
    if callable(finder):
        return _sent(name, finder)
    if isinstance(finder, Mapping):
        return {"name": name, **finder}
    return {"name": name, "function": finder}


def _listed_entries(finders: list[object]) -> list[object]:
    """Each function goes by its own name, with a number after it if that name is taken."""
    taken = {finder for finder in finders if isinstance(finder, str)}
    entries: list[object] = []
    for finder in finders:
        if callable(finder):
            name = _unused_name(own_name(finder), taken)
            taken.add(name)
            entries.append(_sent(name, finder))
        else:
            entries.append(finder)
    return entries


def own_name(function: object) -> str:
    name: str | None = getattr(function, "__name__", None)
    if name:
        return name
    wrapped = getattr(function, "func", None)  # A functools.partial has no name, but holds its function here.
    return getattr(wrapped, "__name__", "function")


def _unused_name(wanted: str, taken: set[str]) -> str:
    name = wanted
    number = 1
    while name in taken:
        number += 1
        name = f"{wanted} {number}"
    return name


def _sent(name: str, function: object) -> SentFinder:
    try:
        return SentFinder(
            name=name, function="(a Python object)", pickled=cloudpickle.dumps(function), script=_script_of(function)
        )
    except Exception as error:
        raise InputError(f"finder {name!r} cannot be sent to a process of its own: {error}") from None


def _script_of(function: object) -> Path | None:
    """Only the main script is looked for. The worker imports any other module that the function needs, and names it."""
    inner = getattr(function, "func", function)
    script = getattr(sys.modules["__main__"], "__file__", None)
    if getattr(inner, "__module__", None) == "__main__" and script and Path(script).is_file():
        return Path(script).absolute()
    return None
