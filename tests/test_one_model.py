"""Callers use the base classes of graphs and of flows. Only the model and the finders ask which kind they hold."""

import ast

from tests.helpers import ROOT

KINDS = {"OpenGraph", "SparseGraph", "Flow", "SparseFlow"}
MAY_ASK = ("fdgen/model/", "fdgen/finders/")


def calls_in_the_source():
    for path in sorted(ROOT.glob("fdgen/**/*.py")):
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.Call):
                yield path.relative_to(ROOT).as_posix(), node


def asks_for_a_kind(call):
    if ast.unparse(call.func) != "isinstance":
        return False
    return any(isinstance(node, ast.Name) and node.id in KINDS for node in ast.walk(call.args[1]))


def test_nothing_above_the_finders_asks_which_kind_a_graph_or_flow_is():
    asking = {path for path, call in calls_in_the_source() if asks_for_a_kind(call)}
    assert "fdgen/finders/method.py" in asking
    assert sorted(path for path in asking if not path.startswith(MAY_ASK)) == []


def test_nothing_changes_a_frozen_object_from_outside():
    assert [path for path, call in calls_in_the_source() if ast.unparse(call.func) == "object.__setattr__"] == []
