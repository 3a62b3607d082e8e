"""Pictures in notebooks."""

import pkgutil


class Pictured:
    """Shows as a picture in a notebook."""

    __slots__ = ()

    def _repr_png_(self) -> bytes | None:
        # Bound by name and at display time: the model must load without the drawing code above it.
        png: bytes | None = pkgutil.resolve_name("fdgen.interop.drawing:notebook_png")(self)
        return png
