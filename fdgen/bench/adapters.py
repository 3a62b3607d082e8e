"""The one shape in which the benchmark sees any finder, and that shape for Python functions."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import replace
from typing import Any, Generic, TypeAlias, TypeVar

from fdgen.bench.adapters_contestants_answers import Answer, Claim, claim_of
from fdgen.finders.method import Method
from fdgen.model.graph import Graph, altered, held_adjacency, weights_of
from fdgen.support import compiling
from fdgen.version import VERSION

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
        return claim_of(graph, returned)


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
        return replace(claim_of(graph, returned), is_causal=self.is_causal)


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
