"""A table of text, and the formats that it is written in."""

import csv
import io
from dataclasses import dataclass

from fdgen.support.text import latex_text, markdown_text, printable, spreadsheet_text


@dataclass(frozen=True)
class Table:
    """The first `text_columns` columns align left, and the others right."""

    header: list[str]
    rows: list[list[str]]
    text_columns: int = 1

    def plain(self) -> str:
        lines = [[printable(cell) for cell in line] for line in [self.header, *self.rows]]
        widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
        formats = [f"{side}{width}" for side, width in zip(self._sides("<", ">"), widths, strict=True)]
        return "\n".join("  ".join(map(format, line, formats)).rstrip() for line in lines)

    def markdown(self) -> str:
        header, *rows = ([markdown_text(cell) for cell in line] for line in [self.header, *self.rows])
        return "\n".join(f"| {' | '.join(line)} |" for line in [header, self._sides(":--", "--:"), *rows])

    def latex(self) -> str:
        """A tabular for the booktabs package."""
        header, *rows = (" & ".join(map(latex_text, line)) + r" \\" for line in [self.header, *self.rows])
        opening = rf"\begin{{tabular}}{{{''.join(self._sides('l', 'r'))}}}"
        return "\n".join([opening, r"\toprule", header, r"\midrule", *rows, r"\bottomrule", r"\end{tabular}", ""])

    def csv(self) -> str:
        output = io.StringIO()
        lines = ([_csv_cell(cell) for cell in line] for line in [self.header, *self.rows])
        csv.writer(output, lineterminator="\n").writerows(lines)
        return output.getvalue()

    def _sides(self, left: str, right: str) -> list[str]:
        return [left if column < self.text_columns else right for column in range(len(self.header))]


def _csv_cell(cell: str) -> str:
    try:
        float(cell)
    except ValueError:
        return spreadsheet_text(cell)
    return cell
