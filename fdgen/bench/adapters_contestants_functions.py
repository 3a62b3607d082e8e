"""A config's entries for the finders that a caller gives. A Python function must travel to a process of its own."""

import sys
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Annotated, TypeAlias

import cloudpickle
from pydantic import Field

from fdgen.bench.adapters_contestants_answers import Answer
from fdgen.config_config_schema import Finder
from fdgen.errors import InputError
from fdgen.model.graph import OpenGraph, SparseGraph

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
