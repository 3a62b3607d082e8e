"""JSON that refuses what is ambiguous, and says where."""

import json
import re
from collections import Counter
from typing import Any

import numpy as np

from fdgen.errors import InputError, brief

MAX_NESTING = 32

# The closing quote is optional, so that a string that never ends is passed over once, in linear time.
_STRING = re.compile(r'"(?:[^"\\]++|\\.)*+"?', re.DOTALL)
_SPACE = re.compile(r"\s*")
# Turns an opening bracket into the signed byte 1, and a closing one into -1.
_BRACKET_TO_STEP = bytes.maketrans(b"[{]}", b"\x01\x01\xff\xff")
_NOT_BRACKETS = bytes(byte for byte in range(256) if byte not in b"[{]}")


class _DuplicateKeyError(Exception):
    def __init__(self, key: str) -> None:
        super().__init__(key)
        self.key = key


def parse_values(text: str) -> list[Any]:
    """The values that follow each other in the text: one for JSON, several for JSON Lines."""
    _check_nesting(text)
    decoder = json.JSONDecoder(object_pairs_hook=_object_without_duplicates)
    values = []
    position = _after_space(text, position=0)
    while position < len(text):
        try:
            value, end = decoder.raw_decode(text, position)
        except json.JSONDecodeError as error:
            raise InputError(f"line {error.lineno}, column {error.colno}: broken JSON: {error.msg}") from None
        except _DuplicateKeyError as error:
            raise InputError(_describe_duplicate(text, error.key)) from None
        except ValueError:  # Python refuses to read huge integers.
            raise InputError("a number has too many digits") from None
        values.append(value)
        position = _after_space(text, end)
    return values


def _object_without_duplicates(pairs: list[tuple[str, object]]) -> dict[str, object]:
    members = dict(pairs)
    if len(members) < len(pairs):
        uses = Counter(key for key, _ in pairs)
        most_used = max(uses, key=lambda key: uses[key])
        raise _DuplicateKeyError(most_used)
    return members


def _describe_duplicate(text: str, key: str) -> str:
    """The decoder does not say where it was, so the line given is the last one that has this key."""
    message = f"duplicate key {brief(key)}"
    quoted = json.dumps(key, ensure_ascii=False)
    matches = list(re.finditer(re.escape(quoted) + r"\s*:", text))
    if not matches:  # The text spells the key with other escapes.
        return message
    line = text.count("\n", 0, matches[-1].start()) + 1
    return f"line {line}: {message}"


def _after_space(text: str, position: int) -> int:
    match = _SPACE.match(text, position)
    return match.end() if match else position


def _check_nesting(text: str) -> None:
    """The decoder recurses, so the depth is measured first, by counting the brackets that are not in strings."""
    outside_strings = _STRING.sub("", text).encode(errors="replace")
    steps = outside_strings.translate(_BRACKET_TO_STEP, delete=_NOT_BRACKETS)
    depths = np.frombuffer(steps, np.int8).cumsum(dtype=np.int32)
    if depths.max(initial=0) > MAX_NESTING:
        raise InputError(f"lists and objects may be nested at most {MAX_NESTING} deep")
