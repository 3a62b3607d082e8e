"""The TOML config: its keys, reading it, and the cells that its `[[data]]` blocks span.

Each key of a block but `count`, `split` and `angles` is an *axis*, with one value or a list of them. The block has a
cell for every way to choose one value on each axis. A cell with its count and its splits is a `Portion`.

pydantic checks the keys, apart from those that shape graphs. These have the type `object` here, and are checked where
the cells are made. Every error names the file, the key and the cause, in the words of TOML and not those of pydantic.
"""

import itertools
import math
import os
import re
import shlex
import tomllib
import unicodedata
from collections.abc import Collection, Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from datetime import datetime
from fractions import Fraction
from importlib.resources import files
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Self, TypeAlias

import numpy as np
from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationError,
    create_model,
    model_validator,
)

from fdgen.algebra.fields import checked_count, whole_number
from fdgen.computations.pattern import check_angle_count, checked_angle_kind
from fdgen.errors import InputError, brief, suggest
from fdgen.generators.cell import KNOBS, SPELLING_OF_NONE, Cell, check_x_like_holds, checked_real
from fdgen.generators.families import checked_storage, family_named, make_cell
from fdgen.generators.rows import checked_seed
from fdgen.support.folders import write_whole
from fdgen.support.reading import FilePath, as_path, read_text, source_name
from fdgen.support.text import file_name, valid_text

if TYPE_CHECKING:
    from pydantic_core import ErrorDetails

# A dataset's card spells out every cell of its config, and that text must fit too.
MAX_CONFIG_BYTES = 16_000_000
LONGEST_NAME = 200
_MAX_CELLS = 10_000
_MAX_COUNT = 10**12
_SECONDS_IN_A_DAY = 86_400

SPLIT_NAME = "[A-Za-z][A-Za-z0-9_]{0,63}"
# The keys that only describe a dataset, on its card. They shape no rows.
CARD_KEYS = ("name", "description", "license", "citation", "url", "creator", "date_published")
_DEFAULT_FINDERS = ("square", "general", "layered", "frontier")


# The keys


def _as_list(value: object) -> list[object]:
    """Wherever a config takes a list, a single value stands for the list of just that value."""
    return value if isinstance(value, list) else [value]


def _checked_url(text: str) -> str:
    if text and not re.fullmatch(r"https?://\S+", text):
        raise ValueError(f"it must be an address that starts with https:// or http://, got {brief(text)}")
    return text


def _as_date_text(value: object) -> str:
    """TOML has dates of its own, which are written without quotes."""
    try:
        return "" if value == "" else datetime.fromisoformat(str(value)).date().isoformat()
    except ValueError:
        raise ValueError(f"it must be a date such as 2026-12-31, got {brief(value)}") from None


_Whole = Annotated[int, BeforeValidator(lambda value: whole_number(value, "the value"))]
_Seconds = Annotated[float, Field(gt=0, le=_SECONDS_IN_A_DAY)]


class _Section(BaseModel):
    """A table of a config. It refuses unknown keys, and takes no value of one type for another."""

    model_config = ConfigDict(extra="forbid", frozen=True, strict=True)


class _KeysOfEveryFamily(_Section):
    family: object = "dense"
    d: object
    n: object
    io: object
    count: object
    overlap: object = 0
    no_flow: object = 0.0
    split: object = "train"
    angles: object = None


# A `[[data]]` block also has a key for each knob, which is None unless given. A type checker cannot follow that.
if TYPE_CHECKING:
    Block = _KeysOfEveryFamily
else:
    Block = create_model("Block", __base__=_KeysOfEveryFamily, **dict.fromkeys(KNOBS, (object, None)))


class Finder(_Section):
    """A finder to time: a built-in's or entry point's name, `module:function`, or a command."""

    name: Annotated[str, Field(min_length=1, max_length=200)]
    function: str | None = None
    command: Annotated[list[str], Field(min_length=1)] | None = None
    # Those that it needs besides its modules and the files that its command names.
    files: Annotated[list[str], BeforeValidator(_as_list)] | None = None

    @model_validator(mode="before")
    @classmethod
    def _expand_short_forms(cls, value: object) -> object:
        """A finder may be given by its name alone, and a command as one string."""
        if isinstance(value, str):
            return {"name": value}
        if not isinstance(value, dict):
            return value
        keys = dict(value)
        if isinstance(keys.get("command"), str):
            keys["command"] = shlex.split(keys["command"])
        if keys.get("function") and keys.get("command"):
            raise ValueError("a finder takes a function or a command, not both")
        return keys


class Benchmark(_Section):
    """The `[benchmark]` table: which finders or extractors to time, on how many graphs, and for how long."""

    finders: Annotated[list[Finder], BeforeValidator(_as_list), Field(min_length=1)] = [
        Finder(name=name) for name in _DEFAULT_FINDERS
    ]
    extractors: Annotated[list[Finder], BeforeValidator(_as_list), Field(min_length=1)] | None = None
    baseline: str | None = None
    graphs: str | None = None
    workdir: str | None = None
    instances: Annotated[_Whole, Field(ge=1, le=1_000_000)] = 3
    timeout: _Seconds = 10.0
    rounds: Annotated[_Whole, Field(ge=1, le=1000)] = 5
    min_time: _Seconds = 0.01
    threads: Annotated[_Whole, Field(ge=1, le=1024)] = 1
    operations: bool = False
    memory_mb: Annotated[_Whole, Field(ge=1)] | None = None

    @property
    def key_of_entries(self) -> str:
        return "finders" if self.extractors is None else "extractors"

    @property
    def entries(self) -> list[Finder]:
        """What is timed. The benchmark's code calls an extractor a finder too."""
        return self.extractors or self.finders

    @model_validator(mode="after")
    def _check_names(self) -> Self:
        if self.extractors is not None and "finders" in self.model_fields_set:
            raise ValueError("a benchmark times finders or extractors, not both")
        names = [finder.name for finder in self.entries]
        for name in names:
            if names.count(name) > 1:
                raise ValueError(f"finder {name!r} is listed twice")
        if self.baseline is not None and self.baseline not in names:
            raise ValueError(f"baseline must be one of the {self.key_of_entries}, got {self.baseline!r}")
        return self


class Samplers(_Section):
    """The `[samplers]` table: the comparison of ways to make a graph with flow."""

    d: Annotated[list[_Whole], BeforeValidator(_as_list), Field(min_length=1, max_length=12)]
    n: Annotated[list[_Whole], BeforeValidator(_as_list), Field(min_length=1, max_length=100)]
    outputs: _Whole = 2
    seconds: _Seconds = 1.0


class ConfigKeys(_Section):
    """The top level of a config."""

    name: Annotated[str, Field(max_length=LONGEST_NAME)] = ""
    description: str = ""
    license: str = ""
    citation: str = ""
    url: Annotated[str, AfterValidator(_checked_url)] = ""
    creator: str = ""
    date_published: Annotated[str, BeforeValidator(_as_date_text)] = ""
    seed: object = 0
    storage: object = "matrices"
    data: Annotated[list[Block], BeforeValidator(_as_list)] = []
    benchmark: Benchmark = Benchmark()
    samplers: Samplers | None = None


# The tables, by the key under which a config holds them.
_SECTIONS: dict[str, type[_Section]] = {"data": Block, "benchmark": Benchmark, "finders": Finder, "samplers": Samplers}


# A checked config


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
            # A block gives the two sizes together, as `io`, and the storage is a key of the whole config.
            if value is not None and key not in ("n_inputs", "n_outputs", "storage", "angles"):
                block[key] = value
            elif key in knobs and key in SPELLING_OF_NONE:
                block[key] = SPELLING_OF_NONE[key]
        block["io"] = [[self.cell.n_inputs, self.cell.n_outputs]]
        block["count"] = self.count
        if self.cell.angles:
            block["angles"] = self.cell.angles
        is_one_split = self.splits == {self.cell.split: 1.0}
        block["split"] = self.cell.split if is_one_split else self.splits
        return block


@dataclass(frozen=True)
class Config:
    """A checked config, with its blocks expanded into one portion for each cell."""

    card: dict[str, str]  # By CARD_KEYS.
    seed: int
    blocks: list[dict[str, object]]  # As they were written.
    portions: list[Portion]
    benchmark: Benchmark
    samplers: Samplers | None
    path: Path

    @property
    def title(self) -> str:
        return self.card["name"] or valid_text(self.path.stem)

    @property
    def has_edges(self) -> bool:
        """Whether its graphs are stored as lists of edges, and not as matrices."""
        return any(portion.cell.storage == "edges" for portion in self.portions)

    def default_folder(self, parent: FilePath) -> Path:
        """The folder in `parent` that is named after it, and that no config of another name has."""
        folder = Path(parent, file_name(self.title))
        if folder.exists() and not _is_listed_as_spelled(folder):
            raise InputError(
                f"this file system ignores case, so {folder} belongs to another name; give the config a new `name`"
            )
        return folder

    def resolved_data(self) -> dict[str, object]:
        """All that defines the dataset, as a config with one block to a cell."""
        resolved: dict[str, object] = {key: text for key, text in self.card.items() if text}
        resolved["seed"] = self.seed
        if self.has_edges:
            resolved["storage"] = "edges"
        resolved["data"] = [portion.as_block() for portion in self.portions]
        return resolved


def _is_listed_as_spelled(folder: Path) -> bool:
    # Some file systems list an accent apart from its letter.
    listed = {unicodedata.normalize("NFC", path.name) for path in folder.parent.iterdir()}
    return unicodedata.normalize("NFC", folder.name) in listed


ConfigSource: TypeAlias = Config | Mapping[str, object] | FilePath


# Reading a config


# tomllib takes quadratic time on a key with very many dots, so such a key is looked for first.
_DEEP_KEY = re.compile(r"(?:\.[ \t]*+[\w-]++[ \t]*+){32}")
# The dots in these do not count. The closing quotes are optional, so that an endless string is passed over only once.
_STRING_OR_COMMENT = re.compile(
    r"""
    "{3} (?: [^"\\]++ | \\. | "(?!"") )*+ "{0,5}
    | '{3} (?: [^']++ | '(?!'{2}) )*+ '{0,5}
    | " (?: [^"\\\n]++ | \\. )*+ "?
    | ' [^'\n]*+ '?
    | \# [^\n]*+
    """,
    re.VERBOSE | re.DOTALL,
)
_TOO_DEEP = "keys, lists and tables may be nested at most 32 deep"


def as_config(source: ConfigSource, encoding: str | None = None) -> Config:
    """The config that a caller of the library gives, as a path or as a dict with the TOML's keys."""
    if isinstance(source, str | PathLike):
        return load_config(source, encoding)
    if isinstance(source, Config):
        return source
    check_no_encoding(encoding)
    if isinstance(source, Mapping):
        return config_from(_as_toml_table(source))
    raise InputError(f"a config must be a path or a dict, got {brief(source)}")


def load_config(path: FilePath, encoding: str | None = None) -> Config:
    """The config in a TOML file."""
    text = read_text(path, MAX_CONFIG_BYTES, encoding)
    try:
        return config_from(_parse_toml(text), as_path(path))
    except InputError as error:
        raise InputError(f"{source_name(path)}: {error}") from None


def config_from(values: Mapping[str, object], path: Path | None = None, *, is_stored: bool = False) -> Config:
    """Check a dict of values such as TOML gives. They came from the file `path`, from a stored dataset, or neither."""
    try:
        keys = ConfigKeys.model_validate(values)
    except ValidationError as error:
        raise InputError(_describe_mistake(error)) from None
    portions = _all_portions(keys, is_from_file=path is not None, is_stored=is_stored)
    check_split_names_differ({name for portion in portions for name in portion.splits})
    return Config(
        card={key: getattr(keys, key) for key in CARD_KEYS},
        seed=checked_seed(keys.seed),
        blocks=[block.model_dump(exclude_unset=True, exclude_none=True) for block in keys.data],
        portions=portions,
        benchmark=keys.benchmark,
        samplers=keys.samplers,
        path=path or Path("dataset"),  # That gives a title to a config that has neither a name nor a file.
    )


def check_no_encoding(encoding: str | None) -> None:
    """For a call that reads no file."""
    if encoding is not None:
        raise InputError("encoding is that of a config's file, but no such file is given")


def _parse_toml(text: str) -> dict[str, object]:
    if _DEEP_KEY.search(_STRING_OR_COMMENT.sub("_", text)):
        raise InputError(_TOO_DEEP)
    try:
        return tomllib.loads(text)
    except ValueError as error:
        raise InputError(f"broken TOML: {error}") from None
    except RecursionError:
        raise InputError(_TOO_DEEP) from None


def _as_toml_table(table: Mapping[str, object]) -> dict[str, object]:
    return {key: _as_toml_value(value) for key, value in table.items()}


def _as_toml_value(value: object) -> object:
    """Python has more ways to write a list or a number than TOML does."""
    if isinstance(value, Mapping):
        return _as_toml_table(value)
    if isinstance(value, list | tuple | range):
        # A range can be too long to spell out, and one value more than the limit is enough to be refused.
        return [_as_toml_value(member) for member in value[: _MAX_CELLS + 1]]
    if isinstance(value, PathLike):
        return str(value)
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    return value


# From blocks to cells


def _all_portions(keys: ConfigKeys, *, is_from_file: bool, is_stored: bool) -> list[Portion]:
    """Those of every block. Only a file's errors name the block, as a command's flags have none to point to."""
    storage = checked_storage(keys.storage)
    by_cell: dict[str, Portion] = {}
    for number, block in enumerate(keys.data, start=1):
        try:
            for portion in _portions_of(block, storage=storage, room=_MAX_CELLS - len(by_cell)):
                if portion.cell.key in by_cell:
                    raise InputError(f"the cell {portion.cell} appears twice, and would repeat its rows")
                if not is_stored:
                    check_x_like_holds(portion.cell)
                by_cell[portion.cell.key] = portion
        except InputError as error:
            place = f"[[data]] block {number}: " if is_from_file else ""
            raise InputError(f"{place}{error}") from None
    return list(by_cell.values())


def _portions_of(block: Block, *, storage: str, room: int) -> list[Portion]:
    """A portion for each cell of the block. `room` is how many more cells the config may have."""
    count = checked_count(block.count, "count", least=1, most=_MAX_COUNT)
    splits = checked_splits(block.split)
    # The split that a cell names takes part in its draws. A block that is shared out draws as "train" does.
    split = "train" if len(splits) > 1 else next(iter(splits))
    axes = _axes_of(block)
    families = axes.pop("family")
    listed_knobs = {knob for family in families for knob in family_named(family).knobs}

    portions: list[Portion] = []
    for family in families:
        # A knob that none of the block's families has is kept, so that `make_cell` can refuse it.
        knobs_of_others = listed_knobs - set(family_named(family).knobs)
        own_axes = {key: values for key, values in axes.items() if key not in knobs_of_others}
        n_cells = math.prod(len(values) for values in own_axes.values())
        if len(portions) + n_cells > room:
            raise InputError(f"a config may span at most {_MAX_CELLS:,} cells")
        for point in itertools.product(*own_axes.values()):
            keys = dict(zip(own_axes, point, strict=True))
            inputs, outputs = (_size_of_side(size, keys["n"]) for size in _as_list(keys.pop("io")))
            cell = make_cell(family=family, inputs=inputs, outputs=outputs, split=split, storage=storage, **keys)
            if block.angles is not None:
                check_angle_count(cell.n, cell.d)
                cell = replace(cell, angles=checked_angle_kind(block.angles))
            portions.append(Portion(cell, count, splits))
    # At some n, a pair of shares may give the sizes that another pair does. The block then has that cell once.
    if any(_is_share(size) for pair in axes["io"] for size in _as_list(pair)):
        return list({portion.cell.key: portion for portion in portions}.values())
    return portions


def _is_share(size: object) -> bool:
    return isinstance(size, float) and 0 < size < 1


def _size_of_side(size: object, n: object) -> object:
    """A share of n is rounded to the nearest count from 1. A half goes down, so that two halves fit into an odd n."""
    if not _is_share(size):
        if isinstance(size, float) and not size.is_integer():
            raise InputError(f"io must hold whole numbers, or shares of n between 0 and 1, got {brief(size)}")
        return size
    exact = Fraction(str(size)) * checked_count(n, "n")
    return max(math.ceil(exact - Fraction(1, 2)), 1)


def _axes_of(block: Block) -> dict[str, list[object]]:
    """The values on each axis, by its key. They are not checked until a cell is made of them."""
    axes = {key: _as_list(value) for key, value in block if key not in ("count", "split", "angles")}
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


# Saying what is wrong with a key


# The keys, and the indices in lists, that lead from the top of a config to a value. An example is ("data", 0, "n").
_Location = Sequence[str | int]


def _describe_mistake(error: ValidationError) -> str:
    """One of the mistakes that pydantic found, with its place in the config."""
    mistakes = error.errors()
    # A misspelt key also shows as a missing one, and the spelling is the better message.
    unknown_keys = [mistake for mistake in mistakes if mistake["type"] == "extra_forbidden"]
    mistake = (unknown_keys or mistakes)[0]
    *table, key = mistake["loc"]
    if unknown_keys:
        return _with_place(table, f"unknown key {brief(key)}; {_hint(str(key), table)}")
    if mistake["type"] == "missing":
        return _with_place(table, f"the key {key!r} is required")
    return _with_place(mistake["loc"], _describe_bad_value(mistake))


def _describe_bad_value(mistake: "ErrorDetails") -> str:
    message = mistake["msg"].removeprefix("Value error, ")
    message = message.replace("Input should", "it must")
    message = re.sub("a valid dictionary or instance of .*", "a table", message)
    if mistake["type"] == "value_error":  # It comes from one of our own validators, whose messages are complete.
        return message
    return f"{message}, got {brief(mistake['input'])}"


def _hint(key: str, table: _Location) -> str:
    """Where a misplaced key belongs, or what a misspelt one may mean."""
    if table and key in ConfigKeys.model_fields:
        return "it belongs at the top, before any table"
    for name in ("data", "benchmark"):
        if key in _SECTIONS[name].model_fields:
            return f"it belongs under {_heading(name)}"
    sections = [_SECTIONS[step] for step in table if isinstance(step, str) and step in _SECTIONS]
    innermost = sections[-1] if sections else ConfigKeys
    return suggest(key, innermost.model_fields)


def _with_place(location: _Location, message: str) -> str:
    """The message after its place, such as "[[data]] block 1" or "[benchmark] finders entry 2"."""
    if not location:
        return message
    top_key, *steps = location
    item = "block" if top_key == "data" else "entry"
    words = [_heading(str(top_key))]
    for step in steps:
        words.append(step if isinstance(step, str) else f"{item} {step + 1}")
    return f"{' '.join(words)}: {message}"


def _heading(top_key: str) -> str:
    """A key of the top level, as a config spells it."""
    if top_key == "data":
        return "[[data]]"
    if top_key in _SECTIONS:
        return f"[{top_key}]"
    return top_key


# The commented config that a new user starts from


def write_starter_config(file: FilePath = "fdgen.toml") -> Path:
    """Write a small config whose comments explain its keys, as `fdgen init` does.

    Parameters
    ----------
    file : str or os.PathLike, default "fdgen.toml"
        The new file. Its folder is made if it is missing.

    Returns
    -------
    pathlib.Path
        The path of the file.

    Raises
    ------
    InputError
        If the file exists already.
    OSError
        If it cannot be written.

    Examples
    --------
    >>> import fdgen
    >>> path = fdgen.write_starter_config("study.toml")
    >>> "[[data]]" in path.read_text("utf-8")
    True
    """
    path = as_path(file)
    if os.path.lexists(path):
        raise InputError(f"{path} exists already; name another file")
    write_whole(path, starter_text().encode())
    return path


def starter_text() -> str:
    return files("fdgen").joinpath("templates", "starter.toml").read_text("utf-8")
