"""Paths and text files as people give them."""

import json
import os
import sys
from collections.abc import Iterable
from pathlib import Path

from fdgen.errors import InputError, brief
from fdgen.support.text import human_bytes

FilePath = str | os.PathLike[str]

_STANDARD_INPUT = "-"
_BYTE_ORDER_MARK = "\ufeff"
_DOS_END_OF_FILE = "\x1a"


def as_path(location: object) -> Path:
    """A path that a user gave. A leading ~ is the home folder, though no shell has expanded it."""
    if not isinstance(location, str | os.PathLike) or "\0" in os.fsdecode(location):
        raise InputError(f"the path of a file or a folder is needed, got {brief(location)}")
    # Path's own method raises for a name such as "~draft.json".
    return Path(os.path.expanduser(os.fsdecode(location)))  # noqa: PTH111


def source_name(path: FilePath) -> str:
    """What a message calls the file."""
    return "standard input" if path == _STANDARD_INPUT else str(path)


def read_text(path: FilePath, most_bytes: int, encoding: str | None = None) -> str:
    """The text of a file, or of standard input for "-", with plain newlines and no byte-order mark.

    Unless an encoding is given, the file must be in UTF-8, UTF-16 or UTF-32.
    """
    source = source_name(path)
    try:
        data = _read_bytes(path, most_bytes)
    except OSError as error:
        raise InputError(f"{source}: cannot be read: {error.strerror}") from None
    if data is None:
        raise InputError(f"{source}: the file must be at most {human_bytes(most_bytes)}")
    try:
        # Every kind of file starts with a mark or an ASCII character, which is all that json's test relies on.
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


def _undecodable_place(error: UnicodeDecodeError, encoding: str) -> str:
    text_before = error.object[: error.start].decode(encoding, errors="replace")
    lines = _with_plain_newlines(text_before.lstrip(_BYTE_ORDER_MARK)).split("\n")
    return (
        f"line {len(lines)}, column {len(lines[-1]) + 1}: the byte {error.object[error.start]:#04x} is not {encoding} "
        "text. Save the file as UTF-8, or name its encoding, as in --encoding cp1252"
    )


def _with_plain_newlines(text: str) -> str:
    return text.replace("\r\n", "\n").replace("\r", "\n")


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


def listed_paths(given: FilePath | Iterable[FilePath], requirement: str) -> list[FilePath]:
    """One path stands for the list of just that path. The requirement opens the refusal of anything else."""
    if isinstance(given, str | os.PathLike):
        return [given]
    paths = list(given) if isinstance(given, Iterable) else [given]
    for path in paths:
        if not isinstance(path, str | os.PathLike):
            raise InputError(f"{requirement}, got {brief(path)}")
    return paths
