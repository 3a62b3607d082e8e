"""From a `[[data]]` block to its cells."""

import itertools
import math
import re
from dataclasses import asdict, dataclass
from typing import Any

from fdgen.algebra.fields import checked_count
from fdgen.config.schema import as_list
from fdgen.errors import InputError, brief
from fdgen.generators.cell import Cell
from fdgen.generators.families import family_named, make_cell
from fdgen.generators.knobs import KNOBS, checked_real

MAX_CELLS = 10_000
MAX_COUNT = 10**12
SPLIT_NAME = "[A-Za-z][A-Za-z0-9_]{0,63}"


@dataclass(frozen=True)
class Portion:
    """A cell, how many rows it has, and the share of each split, by name."""

    cell: Cell
    count: int
    splits: dict[str, float]

    def as_block(self) -> dict[str, Any]:
        """The block, with every default spelled out, that gives just this portion."""
        keys = {key: value for key, value in asdict(self.cell).items() if value is not None and key != "storage"}
        sides = [[keys.pop("n_inputs"), keys.pop("n_outputs")]]
        split = self.cell.split if self.splits == {self.cell.split: 1.0} else self.splits
        return keys | {"io": sides, "count": self.count, "split": split}


def portions_of(block: dict[str, Any], storage: str, room: int) -> list[Portion]:
    """Families may be listed; each then takes those knobs of the block that it has."""
    count, splits = checked_count(block["count"], "count", 1, MAX_COUNT), checked_splits(block["split"])
    axes = {key: as_list(value) for key, value in block.items() if key not in ("count", "split")}
    axes["io"] = _pairs(block["io"])
    for key, values in axes.items():
        if not values:
            raise InputError(f"{key} must have at least one value, got an empty list")
    families = axes.pop("family")
    used = {knob for family in families for knob in family_named(family).knobs}
    portions: list[Portion] = []
    for family in families:
        own = {key: axes[key] for key in axes if key not in KNOBS or key not in used - set(family_named(family).knobs)}
        if len(portions) + math.prod(map(len, own.values())) > room:
            raise InputError(f"a config may span at most {MAX_CELLS:,} cells")
        for point in itertools.product(*own.values()):
            keys = dict(zip(own, point, strict=True))
            inputs, outputs = keys.pop("io")
            name = next(iter(splits)) if len(splits) == 1 else "train"
            cell = make_cell(family=family, inputs=inputs, outputs=outputs, split=name, storage=storage, **keys)
            portions.append(Portion(cell, count, splits))
    return portions


def _pairs(value: Any) -> list[Any]:
    pairs = [value] if isinstance(value, list) and value and not isinstance(value[0], list) else value
    if not isinstance(pairs, list) or not all(isinstance(pair, list) and len(pair) == 2 for pair in pairs):
        raise InputError(f"io must be pairs of [inputs, outputs], such as [[2, 2], [2, 4]], got {brief(value)}")
    return pairs


def checked_splits(value: Any) -> dict[str, float]:
    if not isinstance(value, str | dict):
        raise InputError(f"split must be a name, or a table of names and shares, got {brief(value)}")
    given = {value: 1.0} if isinstance(value, str) else value
    for name in given:
        if not isinstance(name, str) or not re.fullmatch(SPLIT_NAME, name) or name.lower() == "all":
            raise InputError(
                "a split's name must be a letter followed by up to 63 letters, digits or underscores, "
                f"and not 'all', or Hugging Face datasets refuses it; got {brief(name)}"
            )
    shares = {name: checked_real(share, f"the share of split {name!r}") for name, share in sorted(given.items())}
    if not math.isclose(sum(shares.values()), 1, abs_tol=1e-6):
        raise InputError(f"the shares of split must add up to 1, got {sum(shares.values()):g}")
    return {name: share for name, share in shares.items() if share}
