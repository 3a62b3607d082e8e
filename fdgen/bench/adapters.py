"""The one shape in which the benchmark sees any finder, and the judge of its answers.

An `Adapter` prepares a graph for its finder, calls it, and turns what it returns into a `Claim`. A `Judge` tests
that against the proved answer. Here are the adapters of fdgen's own finders, of Python functions and of programs.
extractors.py has those for patterns. peers.py has those of other libraries' finders, and picks the adapter for a
finder's *entry* in a config. The last part of this file makes such entries from the finders that a caller gives.
"""

import hashlib
import json
import math
import os
import shutil
import subprocess
import sys
from abc import ABC, abstractmethod
from collections.abc import Callable, Container, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated, Any, Generic, TypeAlias, TypeVar

import cloudpickle
import numpy as np
from pydantic import Field

from fdgen.algebra import Array
from fdgen.algebra.compressed import SparseMatrix, is_sparse
from fdgen.algebra.dense import Matrix
from fdgen.computations.circuit import Circuit, angles_of, table_of
from fdgen.computations.equivalence import check_equal
from fdgen.computations.pattern import Pattern, graph_under
from fdgen.config import Finder
from fdgen.errors import FlowError, InputError, RunError, WrongCircuitError, brief
from fdgen.finders.auto import order_has_flow
from fdgen.finders.causal import has_causal_flow
from fdgen.finders.find import flow_or_reason
from fdgen.finders.method import Method
from fdgen.formats.names import correction_from_names, layer_from_names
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

# What a Python finder returns: a flow or a correction matrix, True for a bare verdict, or False or None for no flow.
Answer: TypeAlias = FlowLike | bool | None

# A function need take only the kind of graph that its benchmark has. An extractor may return the text of a file.
FinderFunction: TypeAlias = (
    Callable[[OpenGraph], Answer] | Callable[[SparseGraph], Answer] | Callable[[Pattern], Circuit | str]
)
# A function; or what a config would have, which is a name or a table with the keys name, function, command and files.
FinderLike: TypeAlias = FinderFunction | str | Mapping[str, str | Sequence[str]]
# One finder, a list of them, or a dict of them by name.
Finders: TypeAlias = FinderLike | Iterable[FinderLike] | Mapping[str, FinderLike]

# What a finder works on, which is a graph or a pattern; that as the finder takes it; and an answer as it gives it.
Given = TypeVar("Given", bound=Graph | Pattern)
Prepared = TypeVar("Prepared")
Returned = TypeVar("Returned")

# A `function` that ends like this names a file that holds one. A report saves a function so if it has no module.
PICKLE_SUFFIX = ".pickle"

# In a command it stands for the path of the graph file, which otherwise comes last.
_PLACEHOLDER = "{}"
# A longer text is not taken for a path, because the system may refuse even to look it up.
_LONGEST_PATH = 255


@dataclass(frozen=True, eq=False, kw_only=True)
class Claim:
    """A finder's answer as it is sent to the judge. A part that the finder did not give is None."""

    has_flow: bool | None  # None from a yardstick, which does other work than finding flow and checks that itself.
    correction: Matrix | None = None  # C, as a reduced dense matrix or as scipy's compressed columns.
    layer: Array | None = None  # That of each vertex.
    order_matrix: Array | None = None  # NC.
    malformed: str | None = None  # Why the answer could not even be read, or failed a yardstick's own check.
    is_causal: bool = False  # Whether the question was that of causal flow.
    circuit: Circuit | None = None  # That of an extractor.

    def digest(self) -> bytes:
        """It is the same for the same answer, which then need not be judged again."""
        state = hashlib.sha256(repr((self.has_flow, self.malformed)).encode())
        for array in self._arrays():
            state.update(b"none" if array is None else array.tobytes())
        return state.digest()

    def _arrays(self) -> list[Array | None]:
        if self.circuit is not None:
            sizes = np.array([self.circuit.d, self.circuit.wires, self.circuit.inputs])
            return [sizes, table_of(self.circuit), angles_of(self.circuit)]
        if is_sparse(self.correction):
            columns: SparseMatrix = self.correction
            return [columns.indptr, columns.indices, columns.data, self.layer, self.order_matrix]
        return [self.correction, self.layer, self.order_matrix]


class Adapter(ABC, Generic[Given, Prepared, Returned]):
    """A finder. It is set up once for each graph, and then the other methods run in their order for each call."""

    version: str | None = None  # A finder of the user's states none.
    is_causal = False  # Whether it looks for causal flow.

    def set_up(self, graph: Given, /) -> None:
        """Get ready for a graph, or raise NotImplementedError with the reason that it is unsupported."""

    @abstractmethod
    def prepare(self, graph: Given, /) -> Prepared:
        """The graph as the finder takes it. Each call gets a new copy, so that nothing can be cached on that."""

    @abstractmethod
    def call(self, prepared: Prepared) -> Returned:
        """Run the finder, and do nothing else. This alone is timed."""

    def changed_input(self, graph: Given, prepared: Prepared, /) -> bool:
        """Whether the call changed what it was given. Only users' own finders are checked for that."""
        return False

    def own_seconds(self, returned: Returned) -> float | None:
        """The time of the call, if the finder reports it."""
        return None

    @abstractmethod
    def claim(self, graph: Given, returned: Returned, /) -> Claim:
        """The answer for the judge. It raises InputError or FlowError for one that cannot be read."""


# For code that only hands an adapter's values back to the same adapter, and so need not know their types.
AnyAdapter: TypeAlias = Adapter[Any, Any, Any]


class Judge:
    """Holds the proved answer for one graph or pattern, and tests claims against it."""

    def __init__(self, given: Graph | Pattern) -> None:
        graph = graph_under(given)
        truth = flow_or_reason(graph)
        prove(graph, truth, "judge")
        self.given = given
        self.graph = graph
        self.flow = None if isinstance(truth, NoFlow) else truth
        self.has_flow = self.flow is not None
        self.has_causal_flow = has_causal_flow(graph)

    def fault(self, claim: Claim) -> str | None:
        """Why the claim is wrong, or None if it is right. A circuit may raise NotProvedError."""
        if claim.malformed or claim.has_flow is None:
            return claim.malformed
        if claim.circuit is not None:
            return self._fault_in_circuit(claim.circuit)
        wrong_verdict = self._fault_in_verdict(claim)
        if wrong_verdict is not None:
            return wrong_verdict
        try:
            self._check_correction(claim)
        except (FlowError, InputError) as error:
            return str(error)
        return None

    def _fault_in_circuit(self, circuit: Circuit) -> str | None:
        assert isinstance(self.given, Pattern)
        try:
            check_equal(self.given, circuit)
        except WrongCircuitError as error:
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


# Finders in Python


class GraphAdapter(Adapter[Graph, Graph, Answer]):
    """A finder that takes fdgen's own graphs."""

    def prepare(self, graph: Graph) -> Graph:
        return fresh_copy(graph)

    def claim(self, graph: Graph, returned: Answer) -> Claim:
        if returned is None or isinstance(returned, bool | np.bool_):
            return Claim(has_flow=bool(returned))
        correction = _claimed_correction(graph, returned)
        if isinstance(returned, AnyFlow):
            layer = np.asarray(returned.layer)
            return Claim(has_flow=True, correction=correction, layer=layer, order_matrix=order_matrix_of(returned))
        return Claim(has_flow=True, correction=correction)


def fresh_copy(graph: Graph) -> Graph:
    return altered(graph, weights=weights_of(graph).copy(), labels=graph.labels.copy())


def _claimed_correction(graph: Graph, answer: FlowLike) -> Matrix:
    if has_sparse_correction(answer):
        matrix: SparseMatrix = held_correction(answer) if isinstance(answer, AnyFlow) else answer
        return matrix.tocsc()
    # A dense answer is checked against a dense graph, so `to_dense` refuses it if the graph is too large for that.
    return correction_of(graph.to_dense(), answer)


class BuiltIn(GraphAdapter):
    """One of fdgen's own finders."""

    def __init__(self, method: Method) -> None:
        self._method = method
        self.is_causal = method.is_causal
        self.version = own_version()

    def set_up(self, graph: Graph) -> None:
        objection = self._method.objection(graph)
        if objection is not None:
            raise NotImplementedError(objection)

    def call(self, prepared: Graph) -> Answer:
        return self._method.find(prepared)

    def claim(self, graph: Graph, returned: Answer) -> Claim:
        return replace(super().claim(graph, returned), is_causal=self.is_causal)


def own_version() -> str:
    return f"{VERSION}, interpreted" if compiling.mode() == "never" else VERSION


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


# Finders that are programs


class Program(Adapter[Given, None, bytes]):
    """A program, run without a shell. It reads the file of a graph or a pattern, and prints its answer."""

    def __init__(self, words: list[str], *, folders: list[Path], scratch: Path) -> None:
        program = found_program(words[0], folders)
        words = [str(program), *(_argument(word, folders) for word in words[1:])]
        self._file = scratch / "graph.json"
        if any(_PLACEHOLDER in word for word in words):
            self._words = [word.replace(_PLACEHOLDER, str(self._file)) for word in words]
        else:
            self._words = [*words, str(self._file)]

    def set_up(self, graph: Given) -> None:
        self._content = graph_json(graph).encode()
        self._file.write_bytes(self._content)

    def prepare(self, graph: Given) -> None:
        """The file was written once for the graph, so a call has nothing to prepare."""

    def call(self, prepared: None) -> bytes:
        finished = subprocess.run(self._words, stdin=subprocess.DEVNULL, capture_output=True, check=False)
        if finished.returncode != 0:
            raise RunError(f"the program ended with status {finished.returncode}: {last_line(finished.stderr)}")
        return finished.stdout

    def changed_input(self, graph: Given, prepared: None) -> bool:
        return not self._file.is_file() or self._file.read_bytes() != self._content


class Command(Program[Graph]):
    """It prints what `fdgen find --json` would."""

    def own_seconds(self, returned: bytes) -> float | None:
        seconds = _parsed(returned).get("seconds")
        if seconds is None:
            return None
        return checked_seconds(seconds)

    def claim(self, graph: Graph, returned: bytes) -> Claim:
        printed = _parsed(returned)
        if not printed["has_flow"]:
            return Claim(has_flow=False)
        layer = correction = None
        if printed.get("layers") is not None:
            layer = layer_from_names(graph, printed["layers"])
        if printed.get("correction") is not None:
            correction = correction_from_names(graph, printed["correction"])
        return Claim(has_flow=True, correction=correction, layer=layer)


def checked_seconds(seconds: object) -> float:
    if isinstance(seconds, bool) or not isinstance(seconds, int | float) or not 0 <= seconds < math.inf:
        raise RunError(f"seconds must be a number of at least 0, got {brief(seconds)}")
    return float(seconds)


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


def located(word: str, folders: list[Path]) -> Path | None:
    """The file or folder that a word names, in the first of the folders that has it."""
    if not word or len(os.fsencode(word)) > _LONGEST_PATH:
        return None
    given = as_path(word) if word.startswith("~/") else Path(word)  # There is no shell to expand it.
    return next((folder / given for folder in folders if (folder / given).exists()), None)


def last_line(output: bytes) -> str:
    """The last line that a process wrote, which is where it most often says what went wrong."""
    lines = output.decode(errors="replace").strip().split("\n")
    return lines[-1]


def _parsed(output: bytes) -> dict[str, object]:
    """The JSON object that a program printed. Only its `has_flow` is checked here."""
    try:
        value = json.loads(output)
    except (ValueError, RecursionError):
        value = None
    if not isinstance(value, dict) or not isinstance(value.get("has_flow"), bool):
        text = output.decode(errors="replace")
        raise RunError(f"the program must print a JSON object with has_flow, got {brief(text)}")
    return value


# Entries


class SentFinder(Finder):
    """A function that is sent as a pickle, since no name may lead to it: a lambda, say, or one from a notebook."""

    pickled: Annotated[bytes, Field(exclude=True)]
    script: Annotated[Path | None, Field(exclude=True)]  # The file in which the function was written, if it has one.


def target_of(finder: Finder) -> str:
    """The name of what a finder calls, unless it runs a command. Without a `function`, its own name serves."""
    return finder.function or finder.name


def calls_one_of(finder: Finder, names: Container[str]) -> bool:
    return not finder.command and target_of(finder) in names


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
