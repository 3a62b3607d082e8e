"""The keys of a config.

Those that shape graphs have the type `object` here, because they are checked where the cells are made.
"""

import re
import shlex
from datetime import datetime
from typing import TYPE_CHECKING, Annotated, Self

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, create_model, model_validator

from fdgen.algebra.fields_fields_arguments import whole_number
from fdgen.errors import brief
from fdgen.generators.knobs import KNOBS

LONGEST_NAME = 200
_DEFAULT_FINDERS = ("square", "general", "layered", "frontier")
_SECONDS_IN_A_DAY = 86_400


def as_list(value: object) -> list[object]:
    """Wherever a config takes a list, a single value stands for the list of just that value."""
    return value if isinstance(value, list) else [value]


def _as_whole(value: object) -> int:
    return whole_number(value, "the value")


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


Whole = Annotated[int, BeforeValidator(_as_whole)]
Seconds = Annotated[float, Field(gt=0, le=_SECONDS_IN_A_DAY)]


class Section(BaseModel):
    """A table of a config. It refuses unknown keys, and takes no value of one type for another."""

    model_config = ConfigDict(extra="forbid", frozen=True, strict=True)


class _KeysOfEveryFamily(Section):
    family: object = "dense"
    d: object
    n: object
    io: object
    count: object
    overlap: object = 0
    no_flow: object = 0.0
    split: object = "train"


# A `[[data]]` block also has a key for each knob, which is None unless given. A type checker cannot follow that.
if TYPE_CHECKING:
    Block = _KeysOfEveryFamily
else:
    Block = create_model("Block", __base__=_KeysOfEveryFamily, **dict.fromkeys(KNOBS, (object, None)))


class Finder(Section):
    """A finder to time: a built-in's or entry point's name, `module:function`, or a command.

    `files` are those that it needs besides its modules and the files that its command names.
    """

    name: Annotated[str, Field(min_length=1, max_length=200)]
    function: str | None = None
    command: Annotated[list[str], Field(min_length=1)] | None = None
    files: Annotated[list[str], BeforeValidator(as_list)] | None = None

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


class Benchmark(Section):
    """The `[benchmark]` table: which finders to time, on how many graphs, and for how long."""

    finders: Annotated[list[Finder], BeforeValidator(as_list), Field(min_length=1)] = [
        Finder(name=name) for name in _DEFAULT_FINDERS
    ]
    baseline: str | None = None
    graphs: str | None = None
    workdir: str | None = None
    instances: Annotated[Whole, Field(ge=1, le=1_000_000)] = 3
    timeout: Seconds = 10.0
    rounds: Annotated[Whole, Field(ge=1, le=1000)] = 5
    min_time: Seconds = 0.01
    threads: Annotated[Whole, Field(ge=1, le=1024)] = 1
    operations: bool = False
    memory_mb: Annotated[Whole, Field(ge=1)] | None = None

    @model_validator(mode="after")
    def _check_names(self) -> Self:
        names = [finder.name for finder in self.finders]
        for name in names:
            if names.count(name) > 1:
                raise ValueError(f"finder {name!r} is listed twice")
        if self.baseline is not None and self.baseline not in names:
            raise ValueError(f"baseline must be one of the finders, got {self.baseline!r}")
        return self


class Samplers(Section):
    """The `[samplers]` table: the comparison of ways to make a graph with flow."""

    d: Annotated[list[Whole], BeforeValidator(as_list), Field(min_length=1, max_length=12)]
    n: Annotated[list[Whole], BeforeValidator(as_list), Field(min_length=1, max_length=100)]
    outputs: Whole = 2
    seconds: Seconds = 1.0


class ConfigKeys(Section):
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
    data: Annotated[list[Block], BeforeValidator(as_list)] = []
    benchmark: Benchmark = Benchmark()
    samplers: Samplers | None = None


# The tables, by the key under which a config holds them.
SECTIONS: dict[str, type[Section]] = {"data": Block, "benchmark": Benchmark, "finders": Finder, "samplers": Samplers}
