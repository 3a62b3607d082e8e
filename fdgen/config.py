"""Reading a config, with errors that name the file, the key and the cause."""

import re
import tomllib
import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import TypeAlias

import numpy as np
from pydantic import ValidationError

from fdgen.config_config_grid import MAX_CELLS, Portion, check_split_names_differ, portions_of
from fdgen.config_config_mistakes import describe_mistake
from fdgen.config_config_schema import Benchmark, ConfigKeys, Samplers
from fdgen.errors import InputError, brief
from fdgen.generators.families import checked_storage
from fdgen.generators.rows import checked_seed
from fdgen.support.reading import FilePath, as_path, read_text, source_name
from fdgen.support.text import file_name, valid_text

# A dataset's card spells out every cell of its config, and that text must fit too.
MAX_CONFIG_BYTES = 16_000_000
# The keys that only describe a dataset, on its card. They shape no rows.
CARD_KEYS = ("name", "description", "license", "citation", "url", "creator", "date_published")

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
# It gives a title to a config that has neither a name nor a file.
_STAND_IN_PATH = Path("dataset")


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
    listed = {_composed(path.name) for path in folder.parent.iterdir()}
    return _composed(folder.name) in listed


def _composed(name: str) -> str:
    """Some file systems list an accent apart from its letter."""
    return unicodedata.normalize("NFC", name)


ConfigSource: TypeAlias = Config | Mapping[str, object] | FilePath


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


def check_no_encoding(encoding: str | None) -> None:
    """For a call that reads no file."""
    if encoding is not None:
        raise InputError("encoding is that of a config's file, but no such file is given")


def _as_toml_table(table: Mapping[str, object]) -> dict[str, object]:
    return {key: _as_toml_value(value) for key, value in table.items()}


def _as_toml_value(value: object) -> object:
    """Python has more ways to write a list or a number than TOML does."""
    if isinstance(value, Mapping):
        return _as_toml_table(value)
    if isinstance(value, list | tuple | range):
        # A range can be too long to spell out, and one value more than the limit is enough to be refused.
        return [_as_toml_value(member) for member in value[: MAX_CELLS + 1]]
    if isinstance(value, PathLike):
        return str(value)
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    return value


def load_config(path: FilePath, encoding: str | None = None) -> Config:
    """The config in a TOML file."""
    text = read_text(path, MAX_CONFIG_BYTES, encoding)
    try:
        return config_from(_parse_toml(text), as_path(path))
    except InputError as error:
        raise InputError(f"{source_name(path)}: {error}") from None


def _parse_toml(text: str) -> dict[str, object]:
    if _DEEP_KEY.search(_STRING_OR_COMMENT.sub("_", text)):
        raise InputError(_TOO_DEEP)
    try:
        return tomllib.loads(text)
    except ValueError as error:
        raise InputError(f"broken TOML: {error}") from None
    except RecursionError:
        raise InputError(_TOO_DEEP) from None


def config_from(values: Mapping[str, object], path: Path | None = None) -> Config:
    """Check a dict of values such as TOML gives. `path` is the file that they came from, if any."""
    try:
        keys = ConfigKeys.model_validate(values)
    except ValidationError as error:
        raise InputError(describe_mistake(error)) from None
    portions = _all_portions(keys, is_from_file=path is not None)
    check_split_names_differ({name for portion in portions for name in portion.splits})
    return Config(
        card={key: getattr(keys, key) for key in CARD_KEYS},
        seed=checked_seed(keys.seed),
        blocks=[block.model_dump(exclude_unset=True, exclude_none=True) for block in keys.data],
        portions=portions,
        benchmark=keys.benchmark,
        samplers=keys.samplers,
        path=path or _STAND_IN_PATH,
    )


def _all_portions(keys: ConfigKeys, *, is_from_file: bool) -> list[Portion]:
    """Those of every block. Only a file's errors name the block, as a command's flags have none to point to."""
    storage = checked_storage(keys.storage)
    by_cell: dict[str, Portion] = {}
    for number, block in enumerate(keys.data, start=1):
        try:
            for portion in portions_of(block, storage=storage, room=MAX_CELLS - len(by_cell)):
                if portion.cell.key in by_cell:
                    raise InputError(f"the cell {portion.cell} appears twice, and would repeat its rows")
                by_cell[portion.cell.key] = portion
        except InputError as error:
            place = f"[[data]] block {number}: " if is_from_file else ""
            raise InputError(f"{place}{error}") from None
    return list(by_cell.values())
