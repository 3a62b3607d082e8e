"""Paths, text files and JSON as people give them. What is ambiguous is refused, with its place."""

import json
import os
import re
import sys
from collections import Counter
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from fdgen.errors import InputError, brief
from fdgen.support.text import human_bytes

FilePath = str | os.PathLike[str]

_STANDARD_INPUT = "-"
_BYTE_ORDER_MARK = "\ufeff"
_DOS_END_OF_FILE = "\x1a"

_MAX_NESTING = 32
# The closing quote is optional, so that a string that never ends is passed over once, in linear time.
_STRING = re.compile(r'"(?:[^"\\]++|\\.)*+"?', re.DOTALL)
_SPACE = re.compile(r"\s*")
# Turns an opening bracket into the signed byte 1, and a closing one into -1.
_BRACKET_TO_STEP = bytes.maketrans(b"[{]}", b"\x01\x01\xff\xff")
_NOT_BRACKETS = bytes(byte for byte in range(256) if byte not in b"[{]}")


# Paths


def as_path(location: object) -> Path:
    """A path that a user gave. A leading ~ is the home folder, though no shell has expanded it."""
    if not isinstance(location, str | os.PathLike) or "\0" in os.fsdecode(location):
        raise InputError(f"the path of a file or a folder is needed, got {brief(location)}")
    # Path's own method raises for a name such as "~draft.json".
    return Path(os.path.expanduser(os.fsdecode(location)))  # noqa: PTH111


def listed_paths(given: FilePath | Iterable[FilePath], requirement: str) -> list[FilePath]:
    """One path stands for the list of just that path. The requirement opens the refusal of anything else."""
    if isinstance(given, str | os.PathLike):
        return [given]
    paths = list(given) if isinstance(given, Iterable) else [given]
    for path in paths:
        if not isinstance(path, str | os.PathLike):
            raise InputError(f"{requirement}, got {brief(path)}")
    return paths


def source_name(path: FilePath) -> str:
    """What a message calls the file."""
    return "standard input" if path == _STANDARD_INPUT else str(path)


# Text


def read_text(path: FilePath, most_bytes: int, encoding: str | None = None) -> str:
    """The text of a file, or of standard input for "-", with plain newlines and no byte-order mark."""
    source = source_name(path)
    try:
        data = _read_bytes(path, most_bytes)
    except OSError as error:
        raise InputError(f"{source}: cannot be read: {error.strerror}") from None
    if data is None:
        raise InputError(f"{source}: the file must be at most {human_bytes(most_bytes)}")
    try:
        # json tells UTF-8, UTF-16 and UTF-32 apart in any text that starts with a mark or an ASCII character,
        # as every kind of file does.
        text = data.decode(encoding or json.detect_encoding(data))
    except UnicodeDecodeError as error:
        raise InputError(f"{source}: {_undecodable_place(error, encoding or error.encoding)}") from None
    except (UnicodeError, LookupError) as error:
        raise InputError(f"{source}: cannot be read with this --encoding: {error}") from None
    text = text.lstrip(_BYTE_ORDER_MARK).rstrip(_DOS_END_OF_FILE)
    text = _with_plain_newlines(text)
    if not text.strip():
        raise InputError(f"{source}: the file is empty")
    return text


def _read_bytes(path: FilePath, most_bytes: int) -> bytes | None:
    """None if there are too many. A pipe does not tell its size, so one byte more than the limit is asked for."""
    if path == _STANDARD_INPUT:
        data = sys.stdin.buffer.read(most_bytes + 1)
    else:
        with as_path(path).open("rb") as file:
            if os.fstat(file.fileno()).st_size > most_bytes:
                return None
            data = file.read(most_bytes + 1)
    return data if len(data) <= most_bytes else None


def _undecodable_place(error: UnicodeDecodeError, encoding: str) -> str:
    text_before = error.object[: error.start].decode(encoding, errors="replace")
    lines = _with_plain_newlines(text_before.lstrip(_BYTE_ORDER_MARK)).split("\n")
    return (
        f"line {len(lines)}, column {len(lines[-1]) + 1}: the byte {error.object[error.start]:#04x} is not {encoding} "
        "text. Save the file as UTF-8, or name its encoding, as in --encoding cp1252"
    )


def _with_plain_newlines(text: str) -> str:
    return text.replace("\r\n", "\n").replace("\r", "\n")


# JSON


class _DuplicateKeyError(Exception):
    """Its text is the key."""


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
            raise InputError(_describe_duplicate(text, key=str(error))) from None
        except ValueError:  # Python refuses to read huge integers.
            raise InputError("a number has too many digits") from None
        values.append(value)
        position = _after_space(text, end)
    return values


def _check_nesting(text: str) -> None:
    """The decoder recurses, so the depth is measured first, by counting the brackets that are not in strings."""
    import numpy as np  # Most users of this file need only its paths.

    outside_strings = _STRING.sub("", text).encode(errors="replace")
    steps = outside_strings.translate(_BRACKET_TO_STEP, delete=_NOT_BRACKETS)
    depths = np.frombuffer(steps, np.int8).cumsum(dtype=np.int32)
    if depths.max(initial=0) > _MAX_NESTING:
        raise InputError(f"lists and objects may be nested at most {_MAX_NESTING} deep")


def _object_without_duplicates(pairs: list[tuple[str, object]]) -> dict[str, object]:
    members = dict(pairs)
    if len(members) < len(pairs):
        [(most_used, _)] = Counter(key for key, _ in pairs).most_common(1)
        raise _DuplicateKeyError(most_used)
    return members


def _after_space(text: str, position: int) -> int:
    match = _SPACE.match(text, position)
    return match.end() if match else position


def _describe_duplicate(text: str, key: str) -> str:
    """The decoder does not say where it was, so the line given is the last one that has this key."""
    message = f"duplicate key {brief(key)}"
    quoted = json.dumps(key, ensure_ascii=False)
    matches = list(re.finditer(re.escape(quoted) + r"\s*:", text))
    if not matches:  # The text spells the key with other escapes.
        return message
    line = text.count("\n", 0, matches[-1].start()) + 1
    return f"line {line}: {message}"
