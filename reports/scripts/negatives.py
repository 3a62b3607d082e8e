"""Write reports/reference/negatives.md: what the audit finds in single cells with both verdicts."""

import os
import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import fdgen
from fdgen.support.text import Table

OUT = Path(__file__).parents[1] / "reference/negatives.md"
ROWS = 1400  # The audit samples hardly more than this at n = 288.
FAMILIES = ("uniform", "dense", "sparse", "circuit", "reduced")
LARGE = {"n": 288, "io": [4, 4]}
GROUPS = {
    "Grown around a core": [
        *({"family": family, "d": d} | LARGE for family in FAMILIES for d in (2, 3)),
        *({"family": family, "d": 2} | LARGE | {"io": [2, 2]} for family in ("uniform", "dense", "sparse", "reduced")),
        *({"family": family, "d": 2} | LARGE | {"io": [2, 5]} for family in ("dense", "circuit")),
        *({"family": family, "d": 2} | LARGE | {"pauli": 0.3} for family in ("dense", "sparse")),
        {"family": "circuit", "d": 3} | LARGE | {"io": [3, 3], "degree": 3},
    ],
    "Pauli vertices beside Z-like ones": [
        {"family": "sparse", "d": d, "n": 32, "io": [4, 4], "pauli": 0.3, "degree": degree}
        for d in (2, 3)
        for degree in (3, 4)
    ],
    "Small cells": [
        {"family": family, "d": d, "n": n, "io": [k, k]}
        for family in FAMILIES
        for d in (2, 3)
        for n, k in ((16, 3), (32, 4))
    ],
    "Uniform graphs on two wires": [
        {"family": "uniform", "d": d, "n": n, "io": [2, 2]} for d in (2, 3) for n in (16, 32)
    ],
    "Changed negatives, for comparison": [
        {"family": "sparse", "d": 2, "n": 32, "io": [4, 4], "negatives": "changed"},
        {"family": "circuit", "d": 2} | LARGE | {"negatives": "changed"},
    ],
}


def audited(block: dict[str, object]) -> list[str]:
    with tempfile.TemporaryDirectory() as folder:
        fdgen.generate_dataset({"data": block | {"no_flow": 0.5, "count": ROWS}}, folder)
        (score,) = fdgen.audit_dataset(folder).cells.values()
    line = [" ".join(f"{key}={value}" for key, value in block.items()).removeprefix("family="), str(score.worst)]
    print(*line, flush=True)
    return line


def main() -> None:
    os.environ["OMP_NUM_THREADS"] = "1"  # The two processes would otherwise compete for every core.
    sections = [
        "# Audits of single cells\n",
        f"Written by `python reports/scripts/negatives.py`. Each cell has {ROWS:,} rows, half of them without flow, "
        "and the default\nfor every other key. The AUC is the highest of the audit's three, with its 95% interval.\n",
    ]
    with ProcessPoolExecutor(2) as pool:
        for title, blocks in GROUPS.items():
            table = Table(["cell", "AUC"], list(pool.map(audited, blocks)))
            sections.append(f"## {title}\n\n{table.markdown()}\n")
    OUT.write_text("\n".join(sections), "utf-8")


if __name__ == "__main__":
    main()
