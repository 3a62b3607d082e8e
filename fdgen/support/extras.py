"""Late import of optional libraries."""

import importlib
from types import ModuleType

from fdgen.errors import MissingExtraError


def require(module: str, extra: str) -> ModuleType:
    """Import an optional module, or say how to install it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        library = module.partition(".")[0]
        raise MissingExtraError(
            f"this needs {library}, from the extra fdgen[{extra}] ({error}). "
            f'In a clone of fdgen, run: pip install ".[{extra}]"'
        ) from None
