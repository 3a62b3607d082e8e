"""Reading text files as people save them."""

import codecs
import logging
import os
import re
import sys
from os import PathLike
from pathlib import Path

from fdgen.errors import InputError
from fdgen.support.text import human_bytes

FilePath = str | PathLike[str]
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_OTHER_CODE_PAGES = ["cp1251", "cp1253", "cp932", "gb18030", "cp949", "big5", "cp1256", "cp1255"]
# A byte that is not UTF-8, as "surrogateescape" decodes it.
_STRAY = "[\udc80-\udcff]"
# Left out are the rare characters that cp1252 spells by chance, as with É or ß before a closing quote.
_SURELY_UTF8 = "[\x80-\u017f\u0370-\u06ff\u0800-\ud7ff\ue000-\U0010ffff]"


def source_name(path: FilePath) -> str:
    return "standard input" if path == "-" else str(path)


def read_text(path: FilePath, most_bytes: int, encoding: str | None = None) -> str:
    """The text of a file, or of standard input for "-", with plain newlines and no byte-order mark."""
    source = source_name(path)
    is_too_large = False
    try:
        if path == "-":
            data = sys.stdin.buffer.read(most_bytes + 1)
        else:
            with Path(path).open("rb") as file:
                is_too_large = os.fstat(file.fileno()).st_size > most_bytes
                data = b"" if is_too_large else file.read(most_bytes + 1)
    except (OSError, ValueError) as error:
        raise InputError(f"{source}: cannot be read: {getattr(error, 'strerror', error)}") from None
    if is_too_large or len(data) > most_bytes:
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
        return _decode_legacy(data, source)


def _decode_legacy(data: bytes, source: str) -> str:
    if text := _mended_utf8(data):
        encoding = "UTF-8 mixed with cp1252"
    else:
        encoding = _code_page(data)
        text = data.decode(encoding)
    logging.getLogger("fdgen").warning("%s is not UTF-8; reading it as %s", source, encoding)
    return text


def _mended_utf8(data: bytes) -> str | None:
    """A second editor leaves single Western bytes among the plain letters of a UTF-8 file. None for other files."""
    text = data.decode(errors="surrogateescape")
    if not re.search(_SURELY_UTF8, text) or re.search(rf"{_STRAY}[^\x00-\x7f]|[^\x00-\x7f]{_STRAY}", text):
        return None
    return re.sub(_STRAY, lambda stray: stray[0].encode(errors="surrogateescape").decode("cp1252"), text)


def _code_page(data: bytes) -> str:
    """Western text has accents among plain letters. Runs of other bytes mean another script."""
    if not re.search(rb"[\x80-\xff]{3}|[\x81\x8d\x8f\x90\x9d]", data):
        return "cp1252"
    import charset_normalizer

    words = b" ".join(re.findall(rb'[\x80-\xff][^"\s]*', data[: 2**20]))
    guess = charset_normalizer.from_bytes(words, cp_isolation=_OTHER_CODE_PAGES).best()
    return guess.encoding if guess else "cp1252"
