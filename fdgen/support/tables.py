"""A table of text, and the formats that it is written in."""

import csv
import io
from collections.abc import Callable
from dataclasses import dataclass

from fdgen.support.text import latex_text, markdown_text, printable, spreadsheet_text


@dataclass(frozen=True)
class Table:
    """The first `text_columns` columns align left, and the others right."""

    header: list[str]
    rows: list[list[str]]
    text_columns: int = 1

    def plain(self) -> str:
        """For a terminal: columns padded with spaces."""
        lines = [_escaped(line, printable) for line in [self.header, *self.rows]]
        widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
        alignments = self._alignments(left="<", right=">")
        texts = []
        for line in lines:
            padded = [f"{cell:{side}{width}}" for cell, side, width in zip(line, alignments, widths, strict=True)]
            texts.append("  ".join(padded).rstrip())
        return "\n".join(texts)

    def markdown(self) -> str:
        header = _escaped(self.header, markdown_text)
        rule = self._alignments(left=":--", right="--:")
        rows = [_escaped(row, markdown_text) for row in self.rows]
        return "\n".join(_markdown_line(line) for line in [header, rule, *rows])

    def latex(self) -> str:
        """A tabular for the booktabs package."""
        alignments = "".join(self._alignments(left="l", right="r"))
        lines = [
            r"\begin{tabular}{" + alignments + "}",
            r"\toprule",
            _latex_line(self.header),
            r"\midrule",
            *map(_latex_line, self.rows),
            r"\bottomrule",
            r"\end{tabular}",
        ]
        return "\n".join(lines) + "\n"

    def csv(self) -> str:
        output = io.StringIO()
        writer = csv.writer(output, lineterminator="\n")
        for line in [self.header, *self.rows]:
            writer.writerow(_escaped(line, _csv_cell))
        return output.getvalue()

    def _alignments(self, *, left: str, right: str) -> list[str]:
        """For each column, the mark by which a format aligns it."""
        return [left if column < self.text_columns else right for column in range(len(self.header))]


def _escaped(line: list[str], escape: Callable[[str], str]) -> list[str]:
    return [escape(cell) for cell in line]


def _markdown_line(cells: list[str]) -> str:
    return "| " + " | ".join(cells) + " |"


def _latex_line(cells: list[str]) -> str:
    return " & ".join(_escaped(cells, latex_text)) + r" \\"


def _csv_cell(cell: str) -> str:
    """A number stays as it is, although a negative one starts as a formula does."""
    try:
        float(cell)
    except ValueError:
        return spreadsheet_text(cell)
    return cell
