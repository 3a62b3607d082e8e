"""The sections of a report: each table with its title and the note that explains it."""

from typing import NamedTuple

from fdgen.bench.reporting import tables
from fdgen.bench.reporting.analysis import Analysis
from fdgen.support.tables import Table


class Section(NamedTuple):
    name: str  # For its files, and for links to it.
    title: str
    note: str
    table: Table


def sections_of(analysis: Analysis) -> list[Section]:
    """Every section, in the order of the page. The table of one that does not apply to this run has no rows."""
    cells = analysis.cells
    finders = analysis.results.finders
    return [
        Section(
            name="fastest",
            title="Who is fastest",
            note="The largest cell of each kind that two finders finished, "
            "and how many times as long the next one takes.",
            table=tables.leader_table(analysis.ranked_cells),
        ),
        Section(
            name="failures",
            title="Failures",
            note="A failed call never gets a time.",
            table=tables.failure_table(analysis.trials),
        ),
        Section(
            name="times",
            title="Time of a call",
            note="The median over a cell's graphs, ± half the interquartile range of all its samples.",
            table=tables.time_table(cells, finders),
        ),
        Section(
            name="speed-up",
            title=f"Speed-up over {analysis.baseline}",
            note="The baseline's time divided by the finder's. Above 1 is faster.",
            table=tables.speed_up_table(cells, finders, analysis.baseline),
        ),
        Section(
            name="exponents",
            title="Scaling in n",
            note="The slope of log time against log n over the largest sizes, beside the proved worst case.",
            table=tables.exponent_table(analysis.time_fits),
        ),
        Section(
            name="operations",
            title="Field operations",
            note="Multiply-adds in the row operations of one call: the median over a cell's graphs.",
            table=tables.operation_table(cells, finders),
        ),
        Section(
            name="operation-exponents",
            title="Scaling of operations in n",
            note="The same fit to the counts, which no machine moves.",
            table=tables.exponent_table(analysis.operation_fits),
        ),
        Section(
            name="memory",
            title="Peak memory",
            note="The most resident memory that one call added to its process.",
            table=tables.memory_table(cells, finders),
        ),
    ]
