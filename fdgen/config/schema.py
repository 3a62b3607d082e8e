"""The keys of a config. Those that shape graphs are checked where the cells are made."""

import shlex
from typing import Annotated, Any

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, create_model, model_validator

from fdgen.algebra.fields import whole_number
from fdgen.generators.knobs import KNOBS


def as_list(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [value]


Whole = Annotated[int, BeforeValidator(lambda value: whole_number(value, "the value"))]
Seconds = Annotated[float, Field(gt=0, le=86_400)]


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, strict=True)


class _BlockKeys(Section):
    family: Any = "dense"
    d: Any
    n: Any
    io: Any
    count: Any
    overlap: Any = 0
    no_flow: Any = 0.0
    split: Any = "train"


_KNOB_KEYS: dict[str, Any] = dict.fromkeys(KNOBS, (Any, None))
Block: Any = create_model("Block", __base__=_BlockKeys, **_KNOB_KEYS)


class Finder(Section):
    """A finder to time: a built-in's or entry point's name, `module:function`, or a command."""

    name: Annotated[str, Field(min_length=1, max_length=200)]
    function: str | None = None
    command: Annotated[list[str], Field(min_length=1)] | None = None

    @model_validator(mode="before")
    @classmethod
    def _expand_short_forms(cls, value: Any) -> Any:
        value = {"name": value} if isinstance(value, str) else value
        if isinstance(value, dict) and isinstance(value.get("command"), str):
            value = value | {"command": shlex.split(value["command"])}
        if isinstance(value, dict) and {"function", "command"} <= {key for key in value if value[key]}:
            raise ValueError("a finder takes a function or a command, not both")
        return value


class Benchmark(Section):
    finders: Annotated[list[Finder], BeforeValidator(as_list), Field(min_length=1)] = [
        Finder(name=name) for name in ("square", "general", "layered", "frontier")
    ]
    baseline: str | None = None
    graphs: str | None = None
    instances: Annotated[Whole, Field(ge=1, le=1_000_000)] = 3
    timeout: Seconds = 10.0
    rounds: Annotated[Whole, Field(ge=1, le=1000)] = 5
    min_time: Seconds = 0.01
    threads: Annotated[Whole, Field(ge=1, le=1024)] = 1
    operations: bool = False
    memory_mb: Annotated[Whole, Field(ge=1)] | None = None

    @model_validator(mode="after")
    def _check_names(self) -> "Benchmark":
        names = [finder.name for finder in self.finders]
        for name in names:
            if names.count(name) > 1:
                raise ValueError(f"finder {name!r} is listed twice")
        if self.baseline is not None and self.baseline not in names:
            raise ValueError(f"baseline must be one of the finders, got {self.baseline!r}")
        return self


class Samplers(Section):
    """The comparison of ways to make a graph with flow."""

    d: Annotated[list[Whole], BeforeValidator(as_list), Field(min_length=1, max_length=12)]
    n: Annotated[list[Whole], BeforeValidator(as_list), Field(min_length=1, max_length=100)]
    outputs: Whole = 2
    seconds: Seconds = 1.0


class ConfigKeys(Section):
    name: Annotated[str, Field(max_length=200)] = ""
    description: str = ""
    license: str = ""
    citation: str = ""
    seed: Any = 0
    storage: Any = "matrices"
    data: Annotated[list[Block], BeforeValidator(as_list)] = []
    benchmark: Benchmark = Benchmark()
    samplers: Samplers | None = None


SECTIONS: dict[str, type[Section]] = {"data": Block, "benchmark": Benchmark, "finders": Finder, "samplers": Samplers}
