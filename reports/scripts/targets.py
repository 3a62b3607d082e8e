"""Write reports/reference/targets.md: the headline ratios, each taken within one of the targets-* runs."""

from pathlib import Path

from fdgen.bench.reporting.cells import TimedCell, cell_text, cells_of
from fdgen.bench.results import load_results
from fdgen.support.tables import Table
from fdgen.support.text import human_seconds, three_digits

REFERENCE = Path(__file__).parents[1] / "reference"
RUNS = ("qubits", "circuits", "qutrits", "pauli", "sparse")


def ratio_line(cell: TimedCell) -> list[str]:
    """fdgen's finder "auto" against the fastest other one."""
    ours = cell.times["auto"]
    others = {finder: seconds for finder, seconds in cell.times.items() if finder != "auto"}
    fastest_other = min(others, key=lambda finder: others[finder])
    theirs = others[fastest_other]
    ratio = f"{three_digits(theirs / ours)}×"
    return [cell_text(cell.keys), fastest_other, human_seconds(ours), human_seconds(theirs), ratio]


def main() -> None:
    lines = []
    for name in RUNS:
        cells = cells_of(load_results(REFERENCE / f"targets-{name}"))
        lines += [ratio_line(cell) for cell in cells if len(cell.times) > 1]
    table = Table(["graphs", "fastest other", "fdgen", "the other", "ratio"], lines, text_columns=2)
    method = (
        "`fdgen.find_flow`, with C, NC and layers built, against the fastest other finder in the same run, "
        "on one thread.\n"
        "`x_like=1` means XY planes only, and `file` the graph of a random 2,000-gate Clifford+T circuit on 64 qubits."
    )
    (REFERENCE / "targets.md").write_text(f"# Against other libraries\n\n{method}\n\n{table.markdown()}\n", "utf-8")


if __name__ == "__main__":
    main()
