"""Whether a config extends a stored dataset. It may add cells and raise counts, but must leave each row as it is."""

from dataclasses import asdict, replace

from fdgen.config import Config
from fdgen.config_config_grid import Portion
from fdgen.corpus.manifest import Manifest, stored_config
from fdgen.errors import brief
from fdgen.generators.cell import GENERATOR_VERSION, Cell
from fdgen.generators.matched import leaks_through_labels
from fdgen.support.text import changes


def obstacle_to_extending(existing: Manifest, config: Config, *, update_card: bool) -> str | None:
    """The first thing that keeps the config from extending the dataset, in words; or None if nothing does."""
    if existing.merged:
        return "it was merged from others"
    if existing.imported:
        return "its graphs were imported"
    if not 1 <= existing.generator_version <= GENERATOR_VERSION:
        return f"it has generator version {existing.generator_version}, and this fdgen has {GENERATOR_VERSION}"
    stored = stored_config(existing)
    for portion in stored.portions:
        if leaks_through_labels(portion.cell, existing.generator_version):
            return f"the labels in its cell {portion.cell} give the verdict away, and it now has other rows"
    changed_keys = changes(_keys_of_all_cells(stored), _keys_of_all_cells(config))
    if changed_keys:
        return changed_keys[0]
    changed_cell = _first_changed_cell(stored=stored, wanted=config)
    if changed_cell is not None:
        return changed_cell
    if stored.card != config.card and not update_card:
        return f"{_card_changes(stored=stored, wanted=config)} (--update-card accepts that)"
    return None


def _keys_of_all_cells(config: Config) -> dict[str, object]:
    return {"seed": config.seed, "storage": "edges" if config.has_edges else "matrices"}


def _first_changed_cell(*, stored: Config, wanted: Config) -> str | None:
    wanted_by_key = {portion.cell.key: portion for portion in wanted.portions}
    for old in stored.portions:
        new = wanted_by_key.get(old.cell.key)
        if new is None:
            return _cell_is_gone(old.cell, stored=stored, wanted=wanted)
        changed_rows = _changes_to_rows(old=old, new=new)
        if changed_rows:
            return f"{changed_rows[0]}, in the cell {old.cell}"
    return None


def _changes_to_rows(*, old: Portion, new: Portion) -> list[str]:
    rows_left = min(old.count, new.count)  # A larger count changes none of the stored rows.
    before = {"count": f"{old.count:,}", "split": old.splits}
    after = {"count": f"{rows_left:,}", "split": new.splits}
    return changes(before, after)


def _cell_is_gone(cell: Cell, *, stored: Config, wanted: Config) -> str:
    """The added cell that is most like this one was probably edited from it, so the message says how they differ."""
    stored_keys = {portion.cell.key for portion in stored.portions}
    added = [portion.cell for portion in wanted.portions if portion.cell.key not in stored_keys]
    if replace(cell, negatives="matched") in added:
        return (
            f"its cell {cell} has changed negatives, and the config asks for matched ones, as it now does by default; "
            'to keep the rows, add negatives = "changed" to that block'
        )
    edits = [changes(asdict(cell), asdict(other)) for other in added]
    fewest_edits = min(edits, key=len, default=[])
    if not fewest_edits:
        return f"the cell {cell} is gone"
    return f"the cell {cell} is gone: {'; '.join(fewest_edits)}"


def _card_changes(*, stored: Config, wanted: Config) -> str:
    before = {key: brief(text) for key, text in stored.card.items()}
    after = {key: brief(text) for key, text in wanted.card.items()}
    if before == after:  # The texts differ only in what `brief` has cut off.
        return "its card differs"
    return "; ".join(changes(before, after))
