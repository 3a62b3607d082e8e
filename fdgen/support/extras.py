"""Late import of optional libraries."""

import importlib
from typing import Any

from fdgen.errors import MissingExtraError


def require(module: str, extra: str) -> Any:
    """Import an optional module, or say how to install it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise MissingExtraError(
            f"this needs {module.partition('.')[0]}, from the extra fdgen[{extra}] ({error}). "
            f'In a clone of fdgen, run: pip install ".[{extra}]"'
        ) from None
