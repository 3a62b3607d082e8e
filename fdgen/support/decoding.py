"""Reading text files as people save them."""

import os
import sys
from os import PathLike
from pathlib import Path

from fdgen.errors import InputError
from fdgen.support.guessed_encodings import decode_by_guessing
from fdgen.support.text import human_bytes

FilePath = str | PathLike[str]

_STANDARD_INPUT = "-"
_BYTE_ORDER_MARK = "\ufeff"
_DOS_END_OF_FILE = "\x1a"


def source_name(path: FilePath) -> str:
    """What a message calls the file."""
    return "standard input" if path == _STANDARD_INPUT else str(path)


def read_text(path: FilePath, most_bytes: int, encoding: str | None = None) -> str:
    """The text of a file, or of standard input for "-", with plain newlines and no byte-order mark.

    The encoding is guessed unless it is given.
    """
    source = source_name(path)
    try:
        data = _read_bytes(path, most_bytes)
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", error)
        raise InputError(f"{source}: cannot be read: {cause}") from None
    if data is None:
        raise InputError(f"{source}: the file must be at most {human_bytes(most_bytes)}")
    try:
        text = data.decode(encoding) if encoding else decode_by_guessing(data, source)
    except (UnicodeError, LookupError) as error:
        raise InputError(f"{source}: cannot be read as text: {error}") from None
    text = text.lstrip(_BYTE_ORDER_MARK).rstrip(_DOS_END_OF_FILE)
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    if not text.strip():
        raise InputError(f"{source}: the file is empty")
    return text


def _read_bytes(path: FilePath, most_bytes: int) -> bytes | None:
    """None if there are too many. A pipe does not tell its size, so one byte more than the limit is asked for."""
    if path == _STANDARD_INPUT:
        data = sys.stdin.buffer.read(most_bytes + 1)
    else:
        with Path(path).open("rb") as file:
            if os.fstat(file.fileno()).st_size > most_bytes:
                return None
            data = file.read(most_bytes + 1)
    return data if len(data) <= most_bytes else None
