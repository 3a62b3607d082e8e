"""What all plots share. They use no pyplot, so they need no screen and leave the user's figures alone."""

import warnings
from functools import cache
from pathlib import Path
from typing import IO, Any

import matplotlib
from matplotlib import font_manager
from matplotlib.figure import Figure

from fdgen.support.text import printable

# Okabe and Ito's palette, safe for the common kinds of colour blindness; markers repeat the distinction.
COLOURS = ["#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#999933"]
MARKERS = ["o", "s", "^", "D", "v", "P", "*"]

_FALLBACK_FONTS = ["Noto Sans CJK JP", "Microsoft YaHei", "PingFang SC", "Arial Unicode MS", "Noto Sans"]
# With no date in a file, the same data gives the same bytes.
_UNDATED: dict[str, dict[str, Any]] = {"pdf": {"CreationDate": None}, "svg": {"Date": None}}


def new_figure(width: float, height: float) -> Figure:
    return Figure(figsize=(width, height), layout="constrained")


def series_style(index: int) -> dict[str, Any]:
    return {"color": COLOURS[index % len(COLOURS)], "marker": MARKERS[index % len(MARKERS)], "markersize": 4.5}


def plot_text(text: object) -> str:
    """A user's text, which matplotlib must not read as mathematics."""
    return printable(text).replace("$", r"\$")


@cache
def name_fonts() -> list[str]:
    """Font families for users' names, with whatever is installed for other scripts."""
    installed = set(font_manager.get_font_names())
    return ["DejaVu Sans", *(font for font in _FALLBACK_FONTS if font in installed)]


def save_figure(figure: Figure, target: Path | IO[bytes], kind: str) -> None:
    with warnings.catch_warnings(), matplotlib.rc_context({"svg.hashsalt": "fdgen", "pdf.fonttype": 42}):
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure.savefig(target, format=kind, dpi=130, metadata=_UNDATED.get(kind))
