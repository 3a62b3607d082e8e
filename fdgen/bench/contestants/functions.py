"""Finders that are given as Python functions, which must travel to a process of their own."""

import itertools
from collections.abc import Iterable, Mapping
from typing import Annotated, Any

import cloudpickle
from pydantic import Field

from fdgen.config.schema import Finder
from fdgen.errors import InputError


class SentFinder(Finder):
    """A function that no name may lead to, such as a lambda or one defined in a notebook."""

    pickled: Annotated[bytes, Field(exclude=True)]


def finder_entries(finders: Any) -> list[Any]:
    """Entries for a config, from a list of entries and functions, or a dict of them by name."""
    if isinstance(finders, Mapping) and not {"command", "function"} & finders.keys():
        return [_entry(str(name), finder) for name, finder in finders.items()]
    listed = list(finders) if isinstance(finders, Iterable) and not isinstance(finders, str | Mapping) else [finders]
    taken = {finder for finder in listed if isinstance(finder, str)}
    for place, finder in enumerate(listed):
        if callable(finder):
            name = getattr(finder, "__name__", None) or getattr(getattr(finder, "func", None), "__name__", "function")
            names = itertools.chain([name], (f"{name} {number}" for number in itertools.count(2)))
            listed[place] = _entry(next(name for name in names if name not in taken), finder)
            taken.add(listed[place].name)
    return listed


def _entry(name: str, finder: Any) -> Any:
    if not callable(finder):
        return {"name": name} | (dict(finder) if isinstance(finder, Mapping) else {"function": finder})
    try:
        return SentFinder(name=name, function="(a Python object)", pickled=cloudpickle.dumps(finder))
    except Exception as error:
        raise InputError(f"finder {name!r} cannot be sent to a process of its own: {error}") from None
