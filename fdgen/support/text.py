"""Text that fdgen writes: quantities for people, tables and pages.

Users' words, such as the names of files and finders, are kept inert in each format. They cannot steer a terminal,
become markup or a formula, or lead out of a folder.
"""

import csv
import hashlib
import html
import io
import json
import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

# Quantities and phrases


class Unit(NamedTuple):
    symbol: str
    size: float
    least: int = 1  # Fewer of them than this are given in the next smaller unit.


_BYTE_UNITS = (Unit("TB", size=1e12), Unit("GB", size=1e9), Unit("MB", size=1e6), Unit("kB", size=1e3))
_TIME_UNITS = (
    Unit("days", size=86400, least=2),
    Unit("h", size=3600, least=2),
    Unit("min", size=60, least=2),
    Unit("s", size=1),
    Unit("ms", size=1e-3),
)
_MICROSECOND = Unit("µs", size=1e-6)
# Three digits round this up to 1, so 999.6 kB is shown as 1 MB and not as 1,000 kB.
_NEARLY_ONE = 0.9995


def human_bytes(size: float) -> str:
    unit = _largest_unit(size, _BYTE_UNITS)
    return f"{size:.0f} bytes" if unit is None else f"{three_digits(size / unit.size)} {unit.symbol}"


def human_seconds(seconds: float) -> str:
    unit = time_unit(seconds)
    return f"{three_digits(seconds / unit.size)} {unit.symbol}"


def time_unit(seconds: float) -> Unit:
    return _largest_unit(seconds, _TIME_UNITS) or _MICROSECOND


def _largest_unit(quantity: float, units: tuple[Unit, ...]) -> Unit | None:
    """None if the quantity is too small for all of the units."""
    return next((unit for unit in units if quantity >= _NEARLY_ONE * unit.size * unit.least), None)


def three_digits(value: float) -> str:
    """Three significant digits, or the whole number where those would need an exponent."""
    if value >= 999.5:
        return f"{value:,.0f}"
    return f"{value:.3g}"


def counted(count: int, noun: str) -> str:
    """Such as "1 row" or "1,000 rows"."""
    ending = "" if count == 1 else "s"
    return f"{count:,} {noun}{ending}"


def changes(old: Mapping[str, object], new: Mapping[str, object]) -> list[str]:
    """A phrase for each key of `new` whose value is not the one in `old`."""
    changed = [key for key in new if old.get(key) != new[key]]
    return [f"{key} was {old.get(key)}, and is now {new[key]}" for key in changed]


# Tables and pages


@dataclass(frozen=True)
class Table:
    """The first `text_columns` columns align left, and the others right."""

    header: list[str]
    rows: list[list[str]]
    text_columns: int = 1

    def plain(self) -> str:
        """For a terminal: columns padded with spaces."""
        lines = [list(map(printable, line)) for line in [self.header, *self.rows]]
        widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
        alignments = self._alignments(left="<", right=">")
        texts = []
        for line in lines:
            padded = [f"{cell:{side}{width}}" for cell, side, width in zip(line, alignments, widths, strict=True)]
            texts.append("  ".join(padded).rstrip())
        return "\n".join(texts)

    def markdown(self) -> str:
        header, *rows = [" | ".join(map(_markdown_text, line)) for line in [self.header, *self.rows]]
        rule = " | ".join(self._alignments(left=":--", right="--:"))
        return "\n".join(f"| {line} |" for line in [header, rule, *rows])

    def latex(self) -> str:
        """A tabular for the booktabs package."""
        header, *rows = [" & ".join(map(_latex_text, line)) + r" \\" for line in [self.header, *self.rows]]
        alignments = "".join(self._alignments(left="l", right="r"))
        lines = [
            r"\begin{tabular}{" + alignments + "}",
            r"\toprule",
            header,
            r"\midrule",
            *rows,
            r"\bottomrule",
            r"\end{tabular}",
        ]
        return "\n".join(lines) + "\n"

    def csv(self) -> str:
        output = io.StringIO()
        writer = csv.writer(output, lineterminator="\n")
        for line in [self.header, *self.rows]:
            writer.writerow(map(_csv_cell, line))
        return output.getvalue()

    def _alignments(self, *, left: str, right: str) -> list[str]:
        """For each column, the mark by which a format aligns it."""
        return [left if column < self.text_columns else right for column in range(len(self.header))]


def render(name: str, /, **values: object) -> str:
    """Fill in the template `name`.jinja, from the folder `templates`."""
    import jinja2

    # An HTML page escapes every value. Other pages pass users' words through the filters.
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("fdgen"),
        autoescape=name.endswith(".html"),
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    environment.filters.update(text=_markdown_text, block=_markdown_block, yaml=_yaml_string)
    return valid_text(environment.get_template(f"{name}.jinja").render(values))


# Keeping users' words inert

_MARKDOWN_SPECIAL = re.compile(
    r"""
    [\\`*\[\]|#~$]
    | (?<![^\W_])_  # An underscore is harmless only inside a word, with a letter or digit before it
    | _(?![^\W_])   # and after it.
    """,
    re.VERBOSE,
)
_SHORTEST_FENCE = 3

_LATEX = {
    "&": r"\&",
    "%": r"\%",
    "$": r"\$",
    "#": r"\#",
    "_": r"\_",
    "{": r"\{",
    "}": r"\}",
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
    "†": r"$^\dagger$",
}
# The letters of Latin-1 that plain pdflatex can set: all but eth and thorn.
_LATEX_LETTER = re.compile("[À-ÏÑ-ÖØ-Ýß-ïñ-öø-ý]")

_NOT_IN_FILE_NAMES = re.compile(r'[\x00-\x1f<>:"/\\|?*\ud800-\udfff]')
_LONGEST_FILE_NAME = 60
_DIGITS_OF_A_TAG = 8


def printable(text: object) -> str:
    """One line, with control characters spelled out so that they cannot steer a terminal."""
    line = str(text)
    if line.isprintable():
        return line
    return "".join(char if char.isprintable() else char.encode("unicode_escape").decode() for char in line)


def valid_text(text: str) -> str:
    """Text that can be stored. The name of a file may have bytes that are not UTF-8, and those are spelled out."""
    return text.encode(errors="backslashreplace").decode()


def file_name(text: str) -> str:
    """A name that stays inside its folder on any system. One that had to change gets a tag, which keeps it apart."""
    name = _NOT_IN_FILE_NAMES.sub("_", text).strip(" .")
    if name == text and 0 < len(name) <= _LONGEST_FILE_NAME:
        return name
    tag = hashlib.sha256(valid_text(text).encode()).hexdigest()[:_DIGITS_OF_A_TAG]
    start = name[: _LONGEST_FILE_NAME - _DIGITS_OF_A_TAG - 1] or "unnamed"
    return f"{start}-{tag}"


def _markdown_text(text: object) -> str:
    """Text that Markdown shows as it is, with no emphasis, link, table cell or HTML made of it."""
    escaped = _MARKDOWN_SPECIAL.sub(r"\\\g<0>", printable(text))
    return html.escape(escaped, quote=False)


def _markdown_block(text: str, language: str = "") -> str:
    """A code block whose fence is longer than any run of backticks inside."""
    longest_run = max(map(len, re.findall("`+", text)), default=0)
    fence = "`" * max(longest_run + 1, _SHORTEST_FENCE)
    return f"{fence}{language}\n{text.rstrip()}\n{fence}"


def _latex_text(text: object) -> str:
    """Text that LaTeX shows as it is. Characters that plain pdflatex cannot set become their code point."""
    return "".join(map(_latex_character, printable(text)))


def _latex_character(char: str) -> str:
    if char in _LATEX:
        return _LATEX[char]
    if char.isascii() or _LATEX_LETTER.match(char):
        return char
    return f"U+{ord(char):04X}"


def _csv_cell(cell: str) -> str:
    """A leading quote stops a spreadsheet from running the cell as a formula. A negative number needs none."""
    try:
        float(cell)
    except ValueError:
        if cell.lstrip().startswith(("=", "+", "-", "@")):
            return f"'{cell}"
    return cell


def _yaml_string(text: object) -> str:
    """A JSON string is a YAML string too, if it has no escaped surrogates and no raw control characters."""
    return json.dumps(printable(text), ensure_ascii=False)
