"""Each public name says what it takes, returns and raises, in numpydoc form, and shows an example that runs."""

import ast
import dataclasses
import inspect
import re

import pytest

from tests.helpers import ROOT
from tests.helpers.public import CLASSES, FUNCTIONS, METHODS, NEED_EXTRAS, PUBLIC, SLOW, run_examples


def sections_of(documented):
    _, *headings_and_bodies = re.split(r"^(\w[\w ]*)\n-+\n", inspect.getdoc(documented), flags=re.MULTILINE)
    return dict(zip(headings_and_bodies[::2], headings_and_bodies[1::2], strict=True))


def names_listed(section):
    heads = [line.split(" : ")[0] for line in section.splitlines() if line and not line.startswith(" ")]
    return [name.strip("* ") for head in heads for name in head.split(",")]


@pytest.mark.parametrize("name", FUNCTIONS | METHODS)
def test_a_function_lists_its_parameters_and_its_result(name):
    sections = sections_of(PUBLIC[name])
    parameters = inspect.signature(PUBLIC[name]).parameters
    named = {key for key, parameter in parameters.items() if parameter.kind != parameter.VAR_KEYWORD} - {"self"}
    listed = set(names_listed(sections.get("Parameters", "") + sections.get("Other Parameters", "")))
    has_more_keywords = any(parameter.kind == parameter.VAR_KEYWORD for parameter in parameters.values())
    assert named < listed if has_more_keywords else named == listed
    assert "Returns" in sections or "Yields" in sections
    assert "Raises" in sections or not named


@pytest.mark.parametrize("name", FUNCTIONS | METHODS)
def test_a_function_has_real_types(name):
    signature = inspect.signature(PUBLIC[name])
    annotations = [parameter.annotation for key, parameter in signature.parameters.items() if key != "self"]
    for annotation in [*annotations, signature.return_annotation]:
        assert annotation is not signature.empty
        assert str(annotation).removeprefix("typing.") != "Any"


@pytest.mark.parametrize("name", [name for name, kind in CLASSES.items() if dataclasses.is_dataclass(kind)])
def test_a_record_lists_its_fields(name):
    sections = sections_of(PUBLIC[name])
    listed = names_listed(sections.get("Parameters", "") + sections.get("Attributes", ""))
    assert {field.name for field in dataclasses.fields(PUBLIC[name])} <= set(listed)


@pytest.mark.parametrize("name", sorted(PUBLIC.keys() - NEED_EXTRAS - SLOW))
def test_the_example_runs(name):
    run_examples(name)


@pytest.mark.thorough
@pytest.mark.parametrize("name", sorted(SLOW))
def test_the_slow_example_runs(name):
    run_examples(name)


# Users call these on objects that public functions return.
RETURNED = {"StepwiseModel", "_WithEpochs", "GraphStream"}


def test_a_name_that_is_not_public_has_one_line_at_most():
    too_long = []
    for path in sorted(ROOT.glob("fdgen/**/*.py")):
        for top in ast.parse(path.read_text("utf-8")).body:
            if not isinstance(top, ast.FunctionDef | ast.ClassDef) or top.name in PUBLIC.keys() | RETURNED:
                continue
            if any("click." in ast.unparse(decorator) for decorator in top.decorator_list):
                continue  # A command's docstring is its help.
            named = [node for node in ast.walk(top) if isinstance(node, ast.FunctionDef | ast.ClassDef)]
            too_long += [f"{path.name}: {node.name}" for node in named if "\n" in (ast.get_docstring(node) or "")]
    assert too_long == []
