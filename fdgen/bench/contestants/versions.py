"""Versions for users' own finders, which state none."""

import hashlib
from collections.abc import Iterable
from pathlib import Path

# A longer text is not taken for a path, because the system may refuse even to look it up.
LONGEST_PATH = 255


def file_version(paths: Iterable[str], *, code: bytes = b"") -> str:
    """A digest of a finder's code and files. A text that names no file is passed over."""
    state = hashlib.sha256(code)
    for path in paths:
        if len(path) <= LONGEST_PATH and Path(path).is_file():
            state.update(Path(path).read_bytes())
    return f"sha256:{state.hexdigest()[:12]}"
