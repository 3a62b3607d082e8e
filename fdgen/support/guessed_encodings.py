"""Decoding a text file that does not say which encoding it has."""

import codecs
import logging
import re

# UTF-32 comes first, because its little-endian mark begins with that of UTF-16.
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_WESTERN = "cp1252"
_OTHER_CODE_PAGES = ["cp1251", "cp1253", "cp932", "gb18030", "cp949", "big5", "cp1256", "cp1255"]
_MOST_BYTES_TO_GUESS_FROM = 2**20

# A byte that is not UTF-8, as "surrogateescape" decodes it.
_STRAY = "[\udc80-\udcff]"
_NOT_ASCII = r"[^\x00-\x7f]"
_STRAY_BESIDE_NOT_ASCII = f"{_STRAY}{_NOT_ASCII}|{_NOT_ASCII}{_STRAY}"
# A character that shows UTF-8. Left out are the rare ones that cp1252 spells by chance, as with É or ß before a
# closing quote.
_SURELY_UTF8 = "[\x80-\u017f\u0370-\u06ff\u0800-\ud7ff\ue000-\U0010ffff]"
# Three bytes in a row that are not ASCII, or one of the five bytes that cp1252 does not use.
_NOT_WESTERN = rb"[\x80-\xff]{3}|[\x81\x8d\x8f\x90\x9d]"
# From a byte that is not ASCII to the next quote or space.
_FOREIGN_WORD = rb'[\x80-\xff][^"\s]*'


def decode_by_guessing(data: bytes, source: str) -> str:
    """The text. If it is in no form of Unicode, a warning names the `source` and the guess."""
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if data.startswith(mark):
            return data.decode(encoding)
    # Configs and graph files begin with an ASCII character, whose zero byte shows UTF-16 that has no mark.
    if len(data) > 1 and 0 in data[:2]:
        return data.decode("utf-16-be" if data[0] == 0 else "utf-16-le")
    try:
        return data.decode("utf-8")
    except UnicodeDecodeError:
        return _decode_legacy(data, source)


def _decode_legacy(data: bytes, source: str) -> str:
    text = _mended_utf8(data)
    if text is not None:
        encoding = f"UTF-8 mixed with {_WESTERN}"
    else:
        encoding = _code_page(data)
        text = data.decode(encoding)
    logging.getLogger("fdgen").warning("%s is not UTF-8; reading it as %s", source, encoding)
    return text


def _mended_utf8(data: bytes) -> str | None:
    """A second editor leaves single Western bytes among the plain letters of a UTF-8 file. None for other files."""
    text = data.decode("utf-8", errors="surrogateescape")
    if not re.search(_SURELY_UTF8, text) or re.search(_STRAY_BESIDE_NOT_ASCII, text):
        return None
    return re.sub(_STRAY, _as_western, text)


def _as_western(stray: re.Match[str]) -> str:
    byte = stray.group().encode("utf-8", errors="surrogateescape")
    return byte.decode(_WESTERN)


def _code_page(data: bytes) -> str:
    """Western text has accents among plain letters. Runs of other bytes mean another script."""
    if not re.search(_NOT_WESTERN, data):
        return _WESTERN
    import charset_normalizer

    # Most of a file is ASCII syntax, which says nothing about the script.
    words = re.findall(_FOREIGN_WORD, data[:_MOST_BYTES_TO_GUESS_FROM])
    guess = charset_normalizer.from_bytes(b" ".join(words), cp_isolation=_OTHER_CODE_PAGES).best()
    return guess.encoding if guess else _WESTERN
