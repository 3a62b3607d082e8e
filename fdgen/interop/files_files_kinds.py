"""Telling the kinds of file apart, and finding them in a folder."""

import enum
import logging
import re
from pathlib import Path

from fdgen.errors import InputError
from fdgen.formats.parsing_interop_comments import SPACE_AND_COMMENTS
from fdgen.support.folders import is_litter
from fdgen.support.reading import FilePath, as_path
from fdgen.support.text import counted


class Kind(enum.Enum):
    JSON = enum.auto()
    OPENQASM = enum.auto()
    DITQASM = enum.auto()
    QC = enum.auto()
    QUIPPER = enum.auto()
    TIKZ = enum.auto()


SUFFIXES = {
    ".json": Kind.JSON,
    ".jsonl": Kind.JSON,
    ".zxg": Kind.JSON,
    ".zxp": Kind.JSON,
    ".qgraph": Kind.JSON,
    ".qasm": Kind.OPENQASM,
    ".qasm2": Kind.OPENQASM,
    ".qasm3": Kind.OPENQASM,
    ".ditqasm": Kind.DITQASM,
    ".qc": Kind.QC,
    ".tfc": Kind.QC,
    ".quipper": Kind.QUIPPER,
    ".quip": Kind.QUIPPER,
    ".tikz": Kind.TIKZ,
}
ALL_KINDS = (
    "fdgen reads its own graph files (JSON or JSON Lines), circuits in OpenQASM 2, OpenQASM 3, DITQASM, .qc, .tfc "
    "or Quipper's ASCII, pyzx's diagrams as JSON or TikZ, and ZXLive's proofs"
)

_QASM_KEYWORDS = "OPENQASM|include|qreg|creg|qubit|bit|gate|opaque|input|const|def|defcalgrammar|array|#?pragma"
# OpenQASM starts with a keyword, with a comment that is never closed, or with a gate on a physical qubit such as $0.
_QASM_START = rf"(?:{_QASM_KEYWORDS})\b|/\*|\w++[^;\n]{{0,200}}?\$\d"
# How the text of each kind starts, in the order in which they are tried.
_STARTS = {
    Kind.JSON: re.compile(rf"{SPACE_AND_COMMENTS}[{{\[]"),
    Kind.DITQASM: re.compile(rf"{SPACE_AND_COMMENTS}DITQASM"),
    Kind.QUIPPER: re.compile(r"\s*+Inputs:\s*+(?:none|[0-9]++:[QC]bit)"),
    Kind.QC: re.compile(r"(?:\s++|#[^\n]*+)*+\.[vio]\s"),
    Kind.OPENQASM: re.compile(rf"{SPACE_AND_COMMENTS}(?:{_QASM_START})"),
    Kind.TIKZ: re.compile(r".*?\\begin\{tikzpicture\}", re.DOTALL),
}
_BYTES_THAT_TELL = 256
_MOST_NAMES_SHOWN = 5


def kind_of(text: str, suffix: str) -> Kind:
    """The text decides. Where it does not, the file's suffix picks the reader that will say what is wrong."""
    for kind, start in _STARTS.items():
        if start.match(text):
            return kind
    if SUFFIXES.get(suffix, Kind.JSON) is Kind.JSON:
        raise InputError(f"this kind of file is not known; {ALL_KINDS}")
    return SUFFIXES[suffix]


def is_folder(location: FilePath) -> bool:
    return location != "-" and as_path(location).is_dir()


def files_in(location: FilePath) -> list[FilePath]:
    """The file itself, or the graph files at the top of a folder. A note names those that are passed over."""
    if not is_folder(location):
        return [location]
    graph_files: list[FilePath] = []
    other_names = []
    for path in sorted(as_path(location).iterdir()):
        if is_litter(path.name) or path.is_dir():
            continue
        if is_graph_file(path):
            graph_files.append(path)
        else:
            other_names.append(path.name)
    if not graph_files:
        raise InputError(f"{location} holds no file that ends in {', '.join(SUFFIXES)}, and none of Quipper's")
    if other_names:
        _note_passed_over(location, other_names)
    return graph_files


def _note_passed_over(folder: FilePath, names: list[str]) -> None:
    shown = ", ".join(names[:_MOST_NAMES_SHOWN])
    if len(names) > _MOST_NAMES_SHOWN:
        shown += ", ..."
    logging.getLogger("fdgen").warning(
        "%s: passing over %s not named like a graph file: %s", folder, counted(len(names), "file"), shown
    )


def is_graph_file(path: Path) -> bool:
    """Whether a file in a folder is read. Its suffix tells, but Quipper's often have none, so their start does."""
    if path.suffix.lower() in SUFFIXES:
        return True
    try:
        if not path.is_file():
            return False
        with path.open("rb") as file:
            head = file.read(_BYTES_THAT_TELL)
    except (OSError, ValueError):
        return False
    # Without zero bytes and bytes outside ASCII, the letters are the same in every form of Unicode.
    # That also drops a byte-order mark.
    letters = head.replace(b"\0", b"").decode("ascii", errors="ignore")
    return _STARTS[Kind.QUIPPER].match(letters) is not None
