"""An audit as text."""

from collections import Counter

from fdgen.corpus.adversary import Score
from fdgen.corpus.audit_auditing_audit import Audit
from fdgen.errors import RunError
from fdgen.support.folders import Folder
from fdgen.support.tables import Table
from fdgen.support.text import counted

# The heading for each key of a split's `Audit.balance`.
_CLASSES = {"flow": "with flow", "rank": "no flow: rank", "cycle": "no flow: cycle", "input": "no flow: input"}


def leaks(audit: Audit, max_auc: float | None) -> list[str]:
    """A sentence for each finding that fails the audit. An AUC fails it only if there is a limit."""
    found = []
    for (first, second), count in audit.overlaps.items():
        found.append(f"splits {first} and {second} share {counted(count, 'graph')}, up to renumbering")
    if max_auc is None:
        return found
    for name, score in audit.families.items():
        if score is not None and score.worst.value > max_auc:
            found.append(_auc_leak(f"family {name}", score, max_auc))
    # Among many cells, one would exceed the limit by chance. So a cell's whole interval must exceed it.
    for name, score in audit.cells.items():
        if score is not None and score.worst.low > max_auc:
            found.append(_auc_leak(f"cell {name}", score, max_auc))
    return found


def check_passed(audit: Audit, folder: Folder, max_auc: float | None) -> None:
    """Raise a RunError if the audit of this dataset has found a leak. With a limit, all must have been tested too."""
    found = leaks(audit, max_auc)
    if found:
        raise RunError(f"{folder} has {counted(len(found), 'leak')}; the first is that {found[0]}")
    if max_auc is not None and audit.untested:
        raise RunError(f"{folder} does not pass the limit on the AUC, since not all of it could be tested")


def _auc_leak(place: str, score: Score, max_auc: float) -> str:
    return f"simple statistics predict has_flow in {place}: AUC {score.worst.value:.3f} is above {max_auc:g}"


def verdict_lines(audit: Audit, max_auc: float | None) -> list[str]:
    """The closing lines of the report: what was not tested, and then the conclusion."""
    lines = [f"Untested: {place}, since {reason}." for place, reason in audit.untested.items()]
    found = leaks(audit, max_auc)
    if found:
        lines += [f"Leak: {leak}" for leak in found]
    elif not audit.ok:
        lines.append("A model can score here without learning flow; --max-auc fails on that.")
    elif not audit.untested:
        lines.append("No leak found.")
    elif max_auc is None:  # With a limit, whatever is untested fails the audit, so nothing reassuring is said.
        lines.append("No leak found in what could be tested.")
    return lines


def audit_text(audit: Audit) -> str:
    """The tables of the report, and a warning for each leaky family or cell."""
    paragraphs = [_split_table(audit).plain(), _family_table(audit).plain()]
    scores = audit.families | audit.cells
    if scores:
        paragraphs.append(_score_table(scores).plain())
    warnings = [
        f"Warning: in {place}, simple statistics predict has_flow (AUC {score.worst})."
        for place, score in audit.leaky.items()
    ]
    if warnings:
        paragraphs.append("\n".join(warnings))
    return "\n\n".join(paragraphs)


def class_counts(audit: Audit, split: str) -> dict[str, int]:
    """The number of the split's rows in each class, under the heading of that class. Empty classes are there too."""
    return {heading: audit.balance[split][key] for key, heading in _CLASSES.items()}


def _split_table(audit: Audit) -> Table:
    lines = []
    for split, duplicates in audit.duplicates.items():
        counts = [audit.balance[split].total(), *class_counts(audit, split).values(), duplicates]
        lines.append([split, *(f"{count:,}" for count in counts)])
    return Table(["split", "rows", *_CLASSES.values(), "duplicates"], lines)


def _family_table(audit: Audit) -> Table:
    lines = []
    for family in audit.degrees:
        degrees = _mean_and_range(audit.degrees[family])
        depths = _mean_and_range(audit.depths[family])
        lines.append([family, degrees, depths, _shares(audit.labels[family])])
    return Table(["family", "degree: mean (range)", "depth: mean (range)", "labels (0,z) (x,0) (x,z)"], lines)


def _mean_and_range(counts: Counter[int]) -> str:
    if not counts:
        return "-"
    mean = sum(value * count for value, count in counts.items()) / counts.total()
    return f"{mean:.1f} ({min(counts)} to {max(counts)})"


def _shares(counts: Counter[str]) -> str:
    total = max(counts.total(), 1)
    return " ".join(f"{count / total:.0%}" for count in counts.values())


def _score_table(scores: dict[str, Score | None]) -> Table:
    header = ["family or cell", "AUC: matched features", "unmatched", "both", "best single features"]
    lines = [[name, *_score_columns(score)] for name, score in scores.items()]
    return Table(header, lines, text_columns=len(header))


def _score_columns(score: Score | None) -> list[str]:
    if score is None:
        return ["too few rows", "", "", ""]
    best = "; ".join(f"{name} {auc:.2f}" for name, auc in score.leaks.items())
    return [str(score.matched), str(score.unmatched), str(score.both), best]
