"""Measure what `fdgen bench` does not: compiling, generation, memory, workers and Dask. Run it on a quiet machine.

    python reports/scripts/system.py [--resume FILE] [SECTION ...]

With no section named, it measures all of them and writes reports/reference/system/report.md. Named sections are only
printed, so that the report never mixes two runs.
"""

import argparse
import json
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path

from system_sections import circuits, generation, graphs, loading, memory, starting
from system_sections.measuring import Line

from fdgen.support.machine import describe_machine, this_machine
from fdgen.support.text import Table

OUT = Path(__file__).parents[1] / "reference/system"
# In the order of the report. Each is given an empty folder to work in.
SECTIONS: dict[str, Callable[[Path], Iterator[Line]]] = {
    "empty_cache": starting.empty_cache,
    "library": graphs.library,
    "writer": generation.writer,
    "workers": generation.workers,
    "memory": memory.growth_with_rows,
    "loading": loading.epochs,
    "largest": memory.largest_graph,
    "families": generation.families,
    "matched": generation.matched,
    "flat_files": circuits.flat_files,
    "sparse": graphs.sparse,
    "hard_shapes": graphs.hard_shapes,
    "million": memory.million_rows,
    "dask": generation.dask,
}


def stored_lines(store: Path | None) -> dict[str, list[Line]]:
    """The lines of each section that an interrupted run had measured."""
    if store is None or not store.exists():
        return {}
    lines_by_section = {}
    for name, pairs in json.loads(store.read_text("utf-8")).items():
        lines_by_section[name] = [Line(what, measured) for what, measured in pairs]
    return lines_by_section


def report(lines_by_section: dict[str, list[Line]]) -> str:
    rows = []
    for name in SECTIONS:
        rows += [[line.what, line.measured] for line in lines_by_section[name]]
    escaped_table = Table(["What", "Measured"], rows, text_columns=2).markdown()
    table = escaped_table.replace("\\`", "`")  # The backticks in the lines are meant as Markdown.
    method = (
        "Written by `python reports/scripts/system.py`, with compiled kernels unless it says otherwise.\n"
        "k is |I| = |O|. "
        "A ratio over pairs of runs is their median, followed by their range and the median times."
    )
    machine = describe_machine(this_machine())
    return f"# Generation, memory and workers\n\n{method}\nMachine: {machine}.\n\n{table}\n"


def measure(section: str) -> list[Line]:
    with tempfile.TemporaryDirectory() as scratch:
        lines = list(SECTIONS[section](Path(scratch)))
    for line in lines:
        print(f"{line.what}: {line.measured}", flush=True)
    return lines


def write_report(store: Path | None) -> None:
    lines_by_section = stored_lines(store)
    for section in SECTIONS:
        if section in lines_by_section:
            continue
        lines_by_section[section] = measure(section)
        if store is not None:
            store.write_text(json.dumps(lines_by_section), "utf-8")
    OUT.mkdir(exist_ok=True)
    (OUT / "report.md").write_text(report(lines_by_section), "utf-8")


def main() -> None:
    parser = argparse.ArgumentParser()
    parser.add_argument("sections", nargs="*", metavar="SECTION", help=f"Any of {', '.join(SECTIONS)}.")
    parser.add_argument("--resume", type=Path, metavar="FILE", help="Keep finished sections here, and skip those.")
    arguments = parser.parse_args()
    for section in arguments.sections:
        if section not in SECTIONS:
            parser.error(f"there is no section {section!r}")
    for section in arguments.sections:
        measure(section)
    if not arguments.sections:
        write_report(arguments.resume)


if __name__ == "__main__":
    main()
