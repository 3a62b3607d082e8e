"""Saying what is wrong with the keys of a config in the words of TOML, and not in those of pydantic."""

import re
from collections.abc import Sequence
from typing import TYPE_CHECKING

from pydantic import ValidationError

from fdgen.config_config_schema import SECTIONS, ConfigKeys, Section
from fdgen.errors import brief, suggest

if TYPE_CHECKING:
    from pydantic_core import ErrorDetails

# The keys, and the indices in lists, that lead from the top of a config to a value. An example is ("data", 0, "n").
_Location = Sequence[str | int]

# pydantic's names for kinds of mistake.
_UNKNOWN_KEY = "extra_forbidden"
_MISSING_KEY = "missing"
_REFUSED_BY_OUR_VALIDATOR = "value_error"


def describe_mistake(error: ValidationError) -> str:
    """One of the mistakes that pydantic found, with its place in the config."""
    mistake = _most_telling(error.errors())
    *table, key = mistake["loc"]
    if mistake["type"] == _UNKNOWN_KEY:
        return _with_place(table, f"unknown key {brief(key)}; {_hint(str(key), table)}")
    if mistake["type"] == _MISSING_KEY:
        return _with_place(table, f"the key {key!r} is required")
    return _with_place(mistake["loc"], _describe_bad_value(mistake))


def _most_telling(mistakes: list["ErrorDetails"]) -> "ErrorDetails":
    """A misspelt key also shows as a missing one, and the spelling is the better message."""
    for mistake in mistakes:
        if mistake["type"] == _UNKNOWN_KEY:
            return mistake
    return mistakes[0]


def _describe_bad_value(mistake: "ErrorDetails") -> str:
    message = mistake["msg"].removeprefix("Value error, ")
    message = message.replace("Input should", "it must")
    message = re.sub("a valid dictionary or instance of .*", "a table", message)
    if mistake["type"] == _REFUSED_BY_OUR_VALIDATOR:  # Our own messages are complete.
        return message
    return f"{message}, got {brief(mistake['input'])}"


def _hint(key: str, table: _Location) -> str:
    """Where a misplaced key belongs, or what a misspelt one may mean."""
    if table and key in ConfigKeys.model_fields:
        return "it belongs at the top, before any table"
    for name in ("data", "benchmark"):
        if key in SECTIONS[name].model_fields:
            return f"it belongs under {_heading(name)}"
    return suggest(key, _innermost_section(table).model_fields)


def _innermost_section(location: _Location) -> type[Section]:
    for step in reversed(location):
        if isinstance(step, str) and step in SECTIONS:
            return SECTIONS[step]
    return ConfigKeys


def _with_place(location: _Location, message: str) -> str:
    """The message after its place, such as "[[data]] block 1" or "[benchmark] finders entry 2"."""
    if not location:
        return message
    top_key, *steps = location
    item = "block" if top_key == "data" else "entry"
    words = [_heading(str(top_key))]
    for step in steps:
        words.append(step if isinstance(step, str) else f"{item} {step + 1}")
    return f"{' '.join(words)}: {message}"


def _heading(top_key: str) -> str:
    """A key of the top level, as a config spells it."""
    if top_key == "data":
        return "[[data]]"
    if top_key in SECTIONS:
        return f"[{top_key}]"
    return top_key
