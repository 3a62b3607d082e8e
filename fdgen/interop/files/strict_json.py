"""JSON that refuses what is ambiguous, and says where."""

import json
import re
from collections import Counter
from typing import Any

import numpy as np

from fdgen.errors import InputError, brief

MAX_NESTING = 32

_STRING = re.compile(r'"(?:[^"\\]++|\\.)*+"?', re.DOTALL)
_SPACE = re.compile(r"\s*")


def parse_values(text: str) -> list[Any]:
    """The values that follow each other in the text: one for JSON, several for JSON Lines."""
    _check_nesting(text)
    decoder, values = json.JSONDecoder(object_pairs_hook=_object), []
    position = _after_space(text, 0)
    while position < len(text):
        try:
            value, position = decoder.raw_decode(text, position)
        except json.JSONDecodeError as error:
            raise InputError(f"line {error.lineno}, column {error.colno}: broken JSON: {error.msg}") from None
        except _DuplicateKeyError as error:
            raise InputError(_describe_duplicate(text, *error.args)) from None
        except ValueError:
            raise InputError("a number has too many digits") from None
        values.append(value)
        position = _after_space(text, position)
    return values


class _DuplicateKeyError(Exception):
    pass


def _object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    members = dict(pairs)
    if len(members) < len(pairs):
        raise _DuplicateKeyError(Counter(key for key, _ in pairs).most_common(1)[0][0])
    return members


def _describe_duplicate(text: str, key: str) -> str:
    matches = list(re.finditer(re.escape(json.dumps(key, ensure_ascii=False)) + r"\s*:", text))
    line = text.count("\n", 0, matches[-1].start()) + 1 if matches else None
    return f"{f'line {line}: ' if line else ''}duplicate key {brief(key)}"


def _after_space(text: str, position: int) -> int:
    match = _SPACE.match(text, position)
    return match.end() if match else position


def _check_nesting(text: str) -> None:
    steps = bytes(1 if char in b"[{" else 255 for char in range(256))
    others = bytes(char for char in range(256) if char not in b"[]{}")
    brackets = _STRING.sub("", text).encode(errors="replace").translate(steps, others)
    if np.frombuffer(brackets, np.int8).cumsum(dtype=np.int32).max(initial=0) > MAX_NESTING:
        raise InputError(f"lists and objects may be nested at most {MAX_NESTING} deep")
