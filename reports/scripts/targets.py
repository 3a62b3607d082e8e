"""Write reports/reference/targets.md: the headline ratios, each taken within one of the targets-* runs."""

from collections.abc import Iterator
from pathlib import Path

from fdgen.bench.reporting.cells import TimedCell, cell_text, cells_of
from fdgen.bench.results import load_results
from fdgen.support.tables import Table
from fdgen.support.text import human_seconds, three_digits

REFERENCE = Path(__file__).parents[1] / "reference"


def ratio_lines(cells: list[TimedCell]) -> Iterator[list[str]]:
    for cell in (cell for cell in cells if len(cell.times) > 1):
        others = dict(cell.times)
        ours, best = others.pop("auto"), min(others, key=others.__getitem__)
        times = map(human_seconds, (ours, others[best]))
        yield [cell_text(cell.keys), best, *times, f"{three_digits(others[best] / ours)}×"]


def main() -> None:
    runs = [
        cells_of(load_results(REFERENCE / f"targets-{name}"))
        for name in ("qubits", "circuits", "qutrits", "pauli", "sparse")
    ]
    lines = [line for cells in runs for line in ratio_lines(cells)]
    table = Table(["graphs", "fastest other", "fdgen", "the other", "ratio"], lines, 2)
    method = (
        "`fdgen.find_flow`, with C, NC and layers built, against the fastest other finder in the same run, "
        "on one thread.\n"
        "`x_like=1` means XY planes only, and `file` the graph of a random 2,000-gate Clifford+T circuit on 64 qubits."
    )
    (REFERENCE / "targets.md").write_text(f"# Against other libraries\n\n{method}\n\n{table.markdown()}\n", "utf-8")


if __name__ == "__main__":
    main()
