"""Reading a config, with errors that name the file, the key and the cause."""

import re
import tomllib
from collections.abc import Mapping
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
from pydantic import ValidationError

from fdgen.config.grid import MAX_CELLS, Portion, portions_of
from fdgen.config.schema import SECTIONS, Benchmark, ConfigKeys, Samplers
from fdgen.errors import InputError, brief, suggest
from fdgen.generators.families import checked_storage
from fdgen.generators.rows import checked_seed
from fdgen.support.decoding import FilePath, read_text, source_name
from fdgen.support.text import file_name

MAX_CONFIG_BYTES = 1_000_000
CARD_KEYS = ("name", "description", "license", "citation")

# tomllib takes quadratic time on a key with very many dots.
_DEEP_KEY = re.compile(r"""(?:\.[ \t]*+(?:[\w-]++|"[^"\n]*+"|'[^'\n]*+')[ \t]*+){32}""")


@dataclass(frozen=True)
class Config:
    card: dict[str, str]  # By CARD_KEYS.
    seed: int
    portions: list[Portion]
    benchmark: Benchmark
    samplers: Samplers | None
    path: Path

    @property
    def title(self) -> str:
        return self.card["name"] or self.path.stem

    @property
    def has_edges(self) -> bool:
        return any(portion.cell.storage == "edges" for portion in self.portions)

    def default_folder(self, parent: str) -> Path:
        return Path(parent, file_name(self.title))

    def resolved_data(self) -> dict[str, Any]:
        """All that defines the dataset, as a config with one block to a cell."""
        storage = {"storage": "edges"} if self.has_edges else {}
        return self.card | {"seed": self.seed, **storage, "data": [portion.as_block() for portion in self.portions]}


ConfigSource: TypeAlias = Config | Mapping[str, Any] | FilePath


def as_config(source: ConfigSource) -> Config:
    if isinstance(source, Config):
        return source
    if isinstance(source, Mapping):
        return config_from(as_toml_values(source))
    if not isinstance(source, str | PathLike):
        raise InputError(f"a config must be a path or a dict, got {brief(source)}")
    return load_config(source)


def as_toml_values(value: Any) -> Any:
    """Python has more ways to write a list or a number than TOML does."""
    if isinstance(value, Mapping):
        return {key: as_toml_values(member) for key, member in value.items()}
    if isinstance(value, list | tuple | range):
        return [as_toml_values(member) for member in value[: MAX_CELLS + 1]]
    if isinstance(value, PathLike):
        return str(value)
    return value.tolist() if isinstance(value, np.ndarray | np.generic) else value


def load_config(path: FilePath, encoding: str | None = None) -> Config:
    text = read_text(path, MAX_CONFIG_BYTES, encoding)
    try:
        return config_from(_parse(text), Path(path))
    except InputError as error:
        raise InputError(f"{source_name(path)}: {error}") from None


def _parse(text: str) -> dict[str, Any]:
    try:
        if not _DEEP_KEY.search(text):
            return tomllib.loads(text)
    except ValueError as error:
        raise InputError(f"broken TOML: {error}") from None
    except RecursionError:
        pass
    raise InputError("keys, lists and tables may be nested at most 32 deep")


def config_from(values: dict[str, Any], path: Path | None = None) -> Config:
    """`path` is the file that the values came from, if any."""
    try:
        keys = ConfigKeys.model_validate(values)
    except ValidationError as error:
        # A misspelt key also shows as a missing one; the spelling is the better message.
        raise InputError(_describe(min(error.errors(), key=lambda e: e["type"] != "extra_forbidden"))) from None
    portions: dict[str, Portion] = {}
    storage = checked_storage(keys.storage)
    for number, block in enumerate(keys.data, 1):
        try:
            for portion in portions_of(dict(block), storage, MAX_CELLS - len(portions)):
                if portions.setdefault(portion.cell.key, portion) is not portion:
                    raise InputError(f"the cell {portion.cell} appears twice, and would repeat its rows")
        except InputError as error:
            raise InputError(f"[[data]] block {number}: {error}" if path else error) from None
    names = {name for portion in portions.values() for name in portion.splits}
    if len({name.lower() for name in names}) < len(names):
        raise InputError(f"split names become folders, so they must differ by more than case; got {sorted(names)}")
    card = {key: getattr(keys, key) for key in CARD_KEYS}
    return Config(
        card, checked_seed(keys.seed), list(portions.values()), keys.benchmark, keys.samplers, path or Path("dataset")
    )


def _describe(error: Any) -> str:
    *parents, last = error["loc"]
    if error["type"] == "extra_forbidden":
        detail = f"unknown key {brief(last)}; {_hint(last, parents)}"
    elif error["type"] == "missing":
        detail = f"the key {last!r} is required"
    else:
        parents.append(last)
        message = error["msg"].removeprefix("Value error, ").replace("Input should", "it must")
        message = re.sub("a valid dictionary or instance of .*", "a table", message)
        detail = message if error["type"] == "value_error" else f"{message}, got {brief(error['input'])}"
    return f"{_place(parents)}: {detail}" if parents else detail


def _hint(key: str, parents: list[Any]) -> str:
    """Where a misplaced key belongs, or what a misspelt one may mean."""
    if parents and key in ConfigKeys.model_fields:
        return "it belongs at the top, before any table"
    for name in ("data", "benchmark"):
        if key in SECTIONS[name].model_fields:
            return f"it belongs under {_place([name])}"
    section = next((SECTIONS[part] for part in reversed(parents) if part in SECTIONS), ConfigKeys)
    return suggest(key, section.model_fields)


def _place(path: list[str | int]) -> str:
    first, *rest = path
    section = "[[data]]" if first == "data" else f"[{first}]" if first in SECTIONS else first
    numbered = "block" if first == "data" else "entry"
    return " ".join([str(section), *(part if isinstance(part, str) else f"{numbered} {part + 1}" for part in rest)])
