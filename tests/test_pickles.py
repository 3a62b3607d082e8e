"""What users pickled with an earlier release still loads, and is what this one would make."""

import dataclasses
import pickle
import re

import numpy as np
import pytest

import fdgen
from tests.helpers import ROOT, pickled

RELEASES = {
    "release-of-format-1": pickled.objects_of_every_release,
    "release-of-format-2": pickled.objects_since_format_2,
}
# An old audit does not say what it left untested, and the size of a shard depends on the writer's version.
MAY_DIFFER = {"untested", "bytes"}
SIZE_IN_A_SUMMARY = re.compile(r"\d\.\d\d kB")


def assert_same(old, new):
    assert type(old) is type(new)
    if isinstance(new, fdgen.Graph):
        assert (old, list(old.names), old.inputs, dict(old.pauli_axes)) == (new, list(new.names), new.inputs, {})
    elif isinstance(new, fdgen.AnyFlow):
        assert (old, old.graph, old.layers, old.maximally_delayed) == (new, new.graph, new.layers, False)
        fdgen.check_flow(old.graph, old)
    elif dataclasses.is_dataclass(new):
        for field in dataclasses.fields(new):
            old_value = getattr(old, field.name)
            if field.name not in MAY_DIFFER:
                assert_same(old_value, getattr(new, field.name))
    elif isinstance(new, list):
        for old_member, new_member in zip(old, new, strict=True):
            assert_same(old_member, new_member)
    elif isinstance(new, np.ndarray):
        # A batch that was pickled with narrow matrices keeps them.
        np.testing.assert_array_equal(old.astype(np.int64) if old.dtype == np.uint8 else old, new, strict=True)
    elif isinstance(new, str):
        assert SIZE_IN_A_SUMMARY.sub("SIZE", old) == SIZE_IN_A_SUMMARY.sub("SIZE", new)
    else:
        assert old == new


@pytest.mark.parametrize("release", RELEASES)
def test_old_pickles_load_whole(release):
    old = pickle.loads((ROOT / f"tests/stored/pickles/{release}.pickle").read_bytes())
    new = RELEASES[release]()
    assert old.keys() == new.keys()
    if "info" in old:  # A block now spells out two more knobs, and the generator has a new version.
        cells = [cell | {"pauli": 0.0, "negatives": "changed"} for cell in old["info"].cells]
        text = str(old["info"]).replace("generator 1", "generator 2")
        old["info"] = dataclasses.replace(old["info"], cells=cells, _text=text)
    for name in new:
        assert_same(old[name], new[name])
        assert repr(old[name]).startswith(type(new[name]).__name__)


def test_new_pickles_name_each_class_by_a_module_that_has_it():
    for made in pickled.objects_since_format_2().values():
        assert repr(pickle.loads(pickle.dumps(made))) == repr(made)
