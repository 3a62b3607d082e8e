"""From a finder's entry in a config to its adapter. That imports users' code, so only workers do it."""

import pickle
import pkgutil
import sys
from collections.abc import Callable
from functools import partial
from importlib.metadata import entry_points
from pathlib import Path

from fdgen.bench.adapters import AnyAdapter, BuiltIn, Function
from fdgen.bench.adapters_contestants_commands import Command, located
from fdgen.bench.adapters_contestants_functions import PICKLE_SUFFIX, SentFinder, target_of
from fdgen.bench.peers import Graphix, Pyzx, Swiflow
from fdgen.bench.peers_contestants_yardstick import FlintInverse
from fdgen.config_config_schema import Finder
from fdgen.errors import InputError, suggest
from fdgen.finders.find import BUILT_IN

ENTRY_POINT_GROUP = "fdgen.finders"
# The entries that other libraries serve. A library is imported only when its adapter is made.
_PEERS: dict[str, Callable[[], AnyAdapter]] = {
    "graphix": Graphix,
    "swiflow": Swiflow,
    "pyzx": Pyzx,
    "graphix-pauli": partial(Graphix, "pauli"),
    "swiflow-pauli": partial(Swiflow, "pauli"),
    "pyzx-pauli": partial(Pyzx, "pauli"),
    "graphix-causal": partial(Graphix, "causal"),
    "swiflow-causal": partial(Swiflow, "causal"),
    "flint-inverse": FlintInverse,
}


def load_adapter(finder: Finder, *, folders: list[Path], scratch: Path) -> AnyAdapter:
    """Users' modules and programs are looked for in `folders`. The adapter may write its files to `scratch`."""
    if isinstance(finder, SentFinder):
        return Function(pickle.loads(finder.pickled))
    if finder.command:
        return Command(finder.command, folders=folders, scratch=scratch)
    target = target_of(finder)
    if target in BUILT_IN:
        return BuiltIn(BUILT_IN[target])
    if target in _PEERS:
        return _PEERS[target]()
    function = _imported(target, folders)
    if not callable(function):
        raise InputError(f"it must be a function, got {type(function).__name__}")
    return Function(function)


def package_of(finder: Finder) -> str | None:
    """The top-level package or module that a user's function is named in. Nothing is imported to find it."""
    target = target_of(finder)
    if finder.command or target in BUILT_IN or target in _PEERS:
        return None
    installed = entry_points(group=ENTRY_POINT_GROUP)
    module = installed[target].module if target in installed.names else target.partition(":")[0]
    return module.partition(".")[0]


def _imported(target: str, folders: list[Path]) -> object:
    """What the name of an entry point, `module:function`, or the path of a pickle leads to."""
    installed = entry_points(group=ENTRY_POINT_GROUP)
    if target in installed.names:
        return installed[target].load()
    if target.endswith(PICKLE_SUFFIX) and (file := located(target, folders)):
        sys.path[:0] = [str(folder) for folder in folders]
        return pickle.loads(file.read_bytes())
    if ":" in target:
        sys.path[:0] = [str(folder) for folder in folders]
        return pkgutil.resolve_name(target)
    known = [*BUILT_IN, *_PEERS, *installed.names]
    raise InputError(f"it is no known finder, and not of the form module:function; {suggest(target, known)}")
