"""From a finder's entry in a config to its adapter. This imports users' code, so only workers call it."""

import pickle
import pkgutil
import sys
from importlib.metadata import entry_points
from pathlib import Path

from fdgen.bench.contestants.adapters import Adapter, BuiltIn, Causal, Function
from fdgen.bench.contestants.commands import Command
from fdgen.bench.contestants.functions import SentFinder
from fdgen.bench.contestants.peers import PEERS
from fdgen.config.schema import Finder
from fdgen.errors import InputError, suggest
from fdgen.finders.methods import METHODS

ENTRY_POINT_GROUP = "fdgen.finders"


def load_adapter(finder: Finder, folders: list[Path], scratch: Path) -> Adapter:
    """`folders` are where users' modules and programs are looked for."""
    if isinstance(finder, SentFinder):
        return Function(pickle.loads(finder.pickled), finder.pickled)
    if finder.command:
        return Command(finder.command, folders, scratch)
    target = finder.function or finder.name
    if target in METHODS:
        return BuiltIn(target)
    if target == "causal":
        return Causal(target)
    if target in PEERS:
        return PEERS[target]()
    installed = entry_points(group=ENTRY_POINT_GROUP)
    if target in installed.names:
        function = installed[target].load()
    elif ":" in target:
        sys.path[:0] = map(str, folders)
        function = pkgutil.resolve_name(target)
    else:
        known = [*METHODS, "causal", *PEERS, *installed.names]
        raise InputError(f"it is no known finder, and not of the form module:function; {suggest(target, known)}")
    if not callable(function):
        raise InputError(f"it must be a function, got {type(function).__name__}")
    return Function(function)
