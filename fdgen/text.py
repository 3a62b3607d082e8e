"""Text in and out: reading files as people save them, and keeping users' text inert in what we write."""

import codecs
import logging
import re
import sys
from os import PathLike
from pathlib import Path

from fdgen.errors import InputError

FilePath = str | PathLike[str]

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_OTHER_CODE_PAGES = ["cp1251", "cp1253", "cp932", "gb18030", "cp949", "big5", "cp1256", "cp1255"]
_LATEX = {char: f"\\{char}" for char in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",
    "]": "{]}",
    "*": "{*}",
    "±": r"$\pm$",
    "×": r"$\times$",
    "µ": r"$\mu$",
    "–": "--",
}


def source_name(path: FilePath) -> str:
    return "standard input" if path == "-" else str(path)


def read_text(path: FilePath, most_bytes: int, encoding: str | None = None) -> str:
    """The text of a file, or of standard input for "-", with plain newlines and no byte-order mark."""
    source = source_name(path)
    try:
        if path == "-":
            data = sys.stdin.buffer.read(most_bytes + 1)
        else:
            with Path(path).open("rb") as file:
                data = file.read(most_bytes + 1)
    except (OSError, ValueError) as error:
        raise InputError(f"{source}: cannot be read: {getattr(error, 'strerror', error)}") from None
    if len(data) > most_bytes:
        raise InputError(f"{source}: the file must be at most {human_bytes(most_bytes)}")
    try:
        text = data.decode(encoding) if encoding else _decode(data, source)
    except (UnicodeError, LookupError) as error:
        raise InputError(f"{source}: cannot be read as text: {error}") from None
    text = text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")
    if not text.strip():
        raise InputError(f"{source}: the file is empty")
    return text


def _decode(data: bytes, source: str) -> str:
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return data.decode(encoding)
    # Both formats begin with an ASCII character, which shows UTF-16 that has no mark.
    if len(data) > 1 and 0 in data[:2]:
        return data.decode("utf-16-be" if data[0] == 0 else "utf-16-le")
    try:
        return data.decode()
    except UnicodeDecodeError:
        encoding = _code_page(data)
    text = data.decode(encoding)
    logging.getLogger("fdgen").warning("%s is not UTF-8; reading it as %s", source, encoding)
    return text


def _code_page(data: bytes) -> str:
    """Western text has accents among plain letters. Runs of other bytes mean another script."""
    if not re.search(rb"[\x80-\xff]{3}|[\x81\x8d\x8f\x90\x9d]", data):
        return "cp1252"
    import charset_normalizer

    words = b" ".join(re.findall(rb'[\x80-\xff][^"\s]*', data[: 2**20]))
    guess = charset_normalizer.from_bytes(words, cp_isolation=_OTHER_CODE_PAGES).best()
    return guess.encoding if guess else "cp1252"


def printable(text: object) -> str:
    """One line, with control characters spelled out so that they cannot steer a terminal."""
    return "".join(char if char.isprintable() else ascii(char)[1:-1] for char in str(text))


def markdown_text(text: object) -> str:
    escaped = re.sub(r"[\\`*\[\]|#~$]|(?<![^\W_])_|_(?![^\W_])", r"\\\g<0>", printable(text))
    return escaped.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")


def markdown_block(text: str, language: str = "") -> str:
    """A code block whose fence is longer than any run of backticks inside."""
    fence = "`" * max([3, *(len(run) + 1 for run in re.findall("`+", text))])
    return f"{fence}{language}\n{text.rstrip()}\n{fence}"


def latex_text(text: object) -> str:
    """Characters that plain pdflatex cannot set become their code point."""
    return "".join(
        _LATEX.get(char) or (char if char.isascii() or re.match("[À-ÏÑ-ÖØ-Ýß-ïñ-öø-ý]", char) else f"U+{ord(char):04X}")
        for char in printable(text)
    )


def spreadsheet_text(text: str) -> str:
    """A leading quote stops a spreadsheet from running the cell as a formula."""
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) else text


def file_name(text: str) -> str:
    """A name that stays inside its folder on any system."""
    return re.sub(r'[\x00-\x1f<>:"/\\|?*]', "_", text).strip(" .")[:60] or "unnamed"


def human_bytes(size: float) -> str:
    for unit, scale in (("TB", 1e12), ("GB", 1e9), ("MB", 1e6), ("kB", 1e3)):
        if size >= 0.9995 * scale:
            return f"{three_digits(size / scale)} {unit}"
    return f"{size:.0f} bytes"


def human_seconds(seconds: float) -> str:
    for unit, scale, least in (("days", 86400, 2), ("h", 3600, 2), ("min", 60, 2), ("s", 1, 1), ("ms", 1e-3, 1)):
        if seconds >= 0.9995 * scale * least:
            return f"{three_digits(seconds / scale)} {unit}"
    return f"{three_digits(seconds * 1e6)} µs"


def three_digits(value: float) -> str:
    return f"{value:,.0f}" if value >= 999.5 else f"{value:.3g}"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
