"""What all plots share. They use no pyplot, so they need no screen and leave the user's figures alone."""

import contextlib
import hashlib
import io
import os
import threading
import warnings
from functools import cache
from pathlib import Path
from typing import Any, TypedDict

import matplotlib
from matplotlib import font_manager
from matplotlib.figure import Figure
from PIL import Image
from PIL.PngImagePlugin import PngInfo

from fdgen.errors import InputError
from fdgen.support.text import printable

# Okabe and Ito's palette, safe for the common kinds of colour blindness; markers repeat the distinction.
COLOURS = ["#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#999933"]
_MARKERS = ["o", "s", "^", "D", "v", "P", "*"]

_FALLBACK_FONTS = ["Noto Sans CJK JP", "Microsoft YaHei", "PingFang SC", "Arial Unicode MS", "Noto Sans"]
# With no date in a file, the same data gives the same bytes.
_UNDATED: dict[str, dict[str, None]] = {"pdf": {"CreationDate": None}, "svg": {"Date": None}}
# The ids in an SVG file are random unless they are given a salt.
_SVG_SALT = "fdgen"
# The code by which matplotlib embeds TrueType fonts in a PDF. Many publishers refuse its default, Type 3.
_TRUETYPE = 42
_DOTS_PER_INCH = 130
# The key of a note in a PNG file, which holds the checksum of its pixels.
_SEAL = "fdgen"
_drawing = threading.Lock()


class SeriesStyle(TypedDict):
    """Keywords for matplotlib's `plot`."""

    color: str
    marker: str
    markersize: float


def new_figure(width: float, height: float) -> Figure:
    """An empty figure, with its size in inches."""
    return Figure(figsize=(width, height), layout="constrained")


def series_style(index: int) -> SeriesStyle:
    """The look of the series at this place in a legend."""
    colour = COLOURS[index % len(COLOURS)]
    marker = _MARKERS[index % len(_MARKERS)]
    return SeriesStyle(color=colour, marker=marker, markersize=4.5)


def plot_text(text: object) -> str:
    """A user's text, which matplotlib must not read as mathematics."""
    return printable(text).replace("$", r"\$")


@cache
def name_fonts() -> list[str]:
    """Font families for users' names, with whatever is installed for other scripts."""
    installed = set(font_manager.get_font_names())
    fallbacks = [font for font in _FALLBACK_FONTS if font in installed]
    return ["DejaVu Sans", *fallbacks]


def figure_bytes(figure: Figure, kind: str) -> bytes:
    """The content of a file in this format, such as "png"."""
    content = io.BytesIO()
    settings: dict[Any, object] = {"svg.hashsalt": _SVG_SALT, "pdf.fonttype": _TRUETYPE}
    # Both settings are those of the whole process, so threads take turns.
    with _drawing, warnings.catch_warnings(), matplotlib.rc_context(settings):
        # A user's name may be in a script that no installed font has.
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure.savefig(content, format=kind, dpi=_DOTS_PER_INCH, metadata=_UNDATED.get(kind))
    return content.getvalue()


def sealed_png(figure: Figure) -> bytes:
    """A PNG file with the checksum of its pixels, by which fdgen later tells that it drew it and nobody edited it."""
    content = io.BytesIO()
    with Image.open(io.BytesIO(figure_bytes(figure, "png"))) as picture:
        notes = PngInfo()
        notes.add_text(_SEAL, _pixel_digest(picture))
        picture.save(content, "png", pnginfo=notes, dpi=(_DOTS_PER_INCH, _DOTS_PER_INCH))
    return content.getvalue()


def check_picture_may_go(path: Path) -> None:
    """For a name that fdgen chose: refuse to replace anything but a `sealed_png` whose seal still holds."""
    if not os.path.lexists(path):
        return
    if path.is_file() and not path.is_symlink():
        unreadable = (OSError, SyntaxError, ValueError, Image.DecompressionBombError)
        with contextlib.suppress(*unreadable), Image.open(path, formats=["png"]) as picture:
            if _SEAL in picture.info and picture.info[_SEAL] == _pixel_digest(picture):
                return
    raise InputError(f"{path} exists already, and fdgen cannot tell that it drew it; move it away, or pass --out")


def _pixel_digest(picture: Image.Image) -> str:
    return hashlib.sha256(picture.tobytes()).hexdigest()
