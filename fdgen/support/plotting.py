"""What all plots share. They use no pyplot, so they need no screen and leave the user's figures alone."""

import warnings
from functools import cache
from pathlib import Path
from typing import IO, TypedDict

import matplotlib
from matplotlib import font_manager
from matplotlib.figure import Figure

from fdgen.support.text import printable

# Okabe and Ito's palette, safe for the common kinds of colour blindness; markers repeat the distinction.
COLOURS = ["#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#999933"]
MARKERS = ["o", "s", "^", "D", "v", "P", "*"]

_FALLBACK_FONTS = ["Noto Sans CJK JP", "Microsoft YaHei", "PingFang SC", "Arial Unicode MS", "Noto Sans"]
# With no date in a file, the same data gives the same bytes.
_UNDATED: dict[str, dict[str, None]] = {"pdf": {"CreationDate": None}, "svg": {"Date": None}}
# The ids in an SVG file are random unless they are given a salt.
_SVG_SALT = "fdgen"
# The code by which matplotlib embeds TrueType fonts in a PDF. Many publishers refuse its default, Type 3.
_TRUETYPE = 42
_DOTS_PER_INCH = 130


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
    marker = MARKERS[index % len(MARKERS)]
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


def save_figure(figure: Figure, target: Path | IO[bytes], kind: str) -> None:
    """`kind` is the format, such as "png"."""
    with warnings.catch_warnings(), matplotlib.rc_context({"svg.hashsalt": _SVG_SALT, "pdf.fonttype": _TRUETYPE}):
        # A user's name may be in a script that no installed font has.
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure.savefig(target, format=kind, dpi=_DOTS_PER_INCH, metadata=_UNDATED.get(kind))
