"""From a `[[data]]` block to its cells.

Each key of a block but `count` and `split` is an axis, with one value or a list of them. The block has a cell for every
way to choose one value on each axis.
"""

import itertools
import math
import re
from collections.abc import Collection, Iterator
from dataclasses import asdict, dataclass

from fdgen.algebra.fields_fields_arguments import checked_count
from fdgen.config_config_schema import Block, as_list
from fdgen.errors import InputError, brief
from fdgen.generators.cell import Cell
from fdgen.generators.families import family_named, make_cell
from fdgen.generators.knobs import SPELLING_OF_NONE, checked_real

MAX_CELLS = 10_000
MAX_COUNT = 10**12
SPLIT_NAME = "[A-Za-z][A-Za-z0-9_]{0,63}"

_NOT_AXES = ("count", "split")
# A block gives the two sizes together, as `io`, and the storage is a key of the whole config.
_NOT_IN_BLOCKS = ("n_inputs", "n_outputs", "storage")

# The values on each axis, by its key. They are not checked until a cell is made of them.
_Axes = dict[str, list[object]]


@dataclass(frozen=True)
class Portion:
    """A cell, how many rows it has, and the share of each split, by name."""

    cell: Cell
    count: int
    splits: dict[str, float]

    def as_block(self) -> dict[str, object]:
        """The block, with every default spelled out, that gives just this portion."""
        block: dict[str, object] = {}
        knobs = family_named(self.cell.family).knobs
        for key, value in asdict(self.cell).items():
            if value is not None and key not in _NOT_IN_BLOCKS:
                block[key] = value
            elif key in knobs:
                block[key] = SPELLING_OF_NONE[key]
        block["io"] = [[self.cell.n_inputs, self.cell.n_outputs]]
        block["count"] = self.count
        is_one_split = self.splits == {self.cell.split: 1.0}
        block["split"] = self.cell.split if is_one_split else self.splits
        return block


def portions_of(block: Block, *, storage: str, room: int) -> list[Portion]:
    """A portion for each cell of the block. `room` is how many more cells the config may have."""
    count = checked_count(block.count, "count", least=1, most=MAX_COUNT)
    splits = checked_splits(block.split)
    axes = _axes_of(block)
    families = axes.pop("family")
    listed_knobs = _knobs_of(families)

    portions: list[Portion] = []
    for family in families:
        own_axes = _axes_for(family, axes, listed_knobs)
        n_cells = math.prod(len(values) for values in own_axes.values())
        if len(portions) + n_cells > room:
            raise InputError(f"a config may span at most {MAX_CELLS:,} cells")
        for keys in _points(own_axes):
            inputs, outputs = as_list(keys.pop("io"))
            cell = make_cell(
                family=family, inputs=inputs, outputs=outputs, split=_split_of_cells(splits), storage=storage, **keys
            )
            portions.append(Portion(cell, count, splits))
    return portions


def _axes_of(block: Block) -> _Axes:
    axes = {key: as_list(value) for key, value in block if key not in _NOT_AXES}
    axes["io"] = _checked_pairs(block.io)
    for key, values in axes.items():
        if not values:
            raise InputError(f"{key} must have at least one value, got an empty list")
    return axes


def _checked_pairs(io: object) -> list[object]:
    """The values of the axis `io`. A single pair may be given without a list around it."""
    if isinstance(io, list):
        is_single_pair = len(io) > 0 and not isinstance(io[0], list)
        pairs: list[object] = [io] if is_single_pair else io
        if all(isinstance(pair, list) and len(pair) == 2 for pair in pairs):
            return pairs
    raise InputError(f"io must be pairs of [inputs, outputs], such as [[2, 2], [2, 4]], got {brief(io)}")


def _knobs_of(families: list[object]) -> set[str]:
    knobs: set[str] = set()
    for family in families:
        knobs.update(family_named(family).knobs)
    return knobs


def _axes_for(family: object, axes: _Axes, listed_knobs: set[str]) -> _Axes:
    """The axes without the knobs that are there only for other families of the block.

    `listed_knobs` are those of all the block's families. Any other knob is kept, so that `make_cell` can refuse it.
    """
    knobs_of_others = listed_knobs - set(family_named(family).knobs)
    return {key: values for key, values in axes.items() if key not in knobs_of_others}


def _points(axes: _Axes) -> Iterator[dict[str, object]]:
    """Every way to choose one value on each axis. The last axis varies fastest."""
    for values in itertools.product(*axes.values()):
        yield dict(zip(axes, values, strict=True))


def _split_of_cells(splits: dict[str, float]) -> str:
    """The split that a cell names, which takes part in its draws. A block that is shared out draws as "train" does."""
    if len(splits) > 1:
        return "train"
    (only_split,) = splits
    return only_split


def checked_splits(value: object) -> dict[str, float]:
    """The share of each split, in the order of their names. A split whose share is 0 is left out."""
    if not isinstance(value, str | dict):
        raise InputError(f"split must be a name, or a table of names and shares, got {brief(value)}")
    given = {value: 1.0} if isinstance(value, str) else value
    for name in given:
        _check_split_name(name)
    shares = {name: checked_real(given[name], f"the share of split {name!r}") for name in sorted(given)}
    total = sum(shares.values())
    if not math.isclose(total, 1, abs_tol=1e-6):
        raise InputError(f"the shares of split must add up to 1, got {total:g}")
    splits = {name: share for name, share in shares.items() if share > 0}
    check_split_names_differ(splits)
    return splits


def check_split_names_differ(names: Collection[str]) -> None:
    if len({name.lower() for name in names}) < len(names):
        raise InputError(f"split names become folders, so they must differ by more than case; got {sorted(names)}")


def _check_split_name(name: object) -> None:
    if not isinstance(name, str) or not re.fullmatch(SPLIT_NAME, name) or name.lower() == "all":
        raise InputError(
            "a split's name must be a letter followed by up to 63 letters, digits or underscores, "
            f"and not 'all', or Hugging Face datasets refuses it; got {brief(name)}"
        )
