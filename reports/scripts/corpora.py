"""Write reports/reference/corpora.md: the audits and baselines of the classification corpora."""

import os
import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import fdgen
from fdgen.learning.baselines import baseline_table
from fdgen.support.text import Table

ROOT = Path(__file__).parents[2]
NAMES = ("flow-existence-matched", "size-generalisation-matched")
ROWS = 4000
EPOCHS = 4


def audit_table(audit: fdgen.Audit) -> Table:
    """A row for each cell that the audit could score."""
    rows = []
    for cell, score in audit.cells.items():
        if score is not None:
            rows.append([cell, str(score.matched), str(score.unmatched), str(score.both)])
    return Table(["cell", "AUC: matched features", "unmatched", "both"], rows)


def section(name: str) -> str:
    """Generate one corpus, and return its part of the page."""
    with tempfile.TemporaryDirectory() as folder:
        fdgen.generate_dataset(ROOT / f"configs/corpora/{name}.toml", folder)
        audit = fdgen.audit_dataset(folder)
        scores = fdgen.run_baselines(folder, rows=ROWS, epochs=EPOCHS)
    text = f"## {name}\n\n{audit_table(audit).markdown()}\n\n{baseline_table(scores).markdown()}\n"
    print(text, flush=True)
    return text


def main() -> None:
    os.environ["OMP_NUM_THREADS"] = "1"  # The two processes would otherwise compete for every core.
    with ProcessPoolExecutor(2) as pool:
        sections = list(pool.map(section, NAMES))
    method = (
        f"Written by `python reports/scripts/corpora.py`: `fdgen audit`, with 95% intervals, and `fdgen baselines "
        f"--rows {ROWS} --epochs {EPOCHS}`,\nas the mean of three seeds ± half their range. No model was tuned.\n"
    )
    page = "\n".join(["# Audits and baselines of the shipped corpora\n", method, *sections])
    (ROOT / "reports/reference/corpora.md").write_text(page, "utf-8")


if __name__ == "__main__":
    main()
