import inspect
import re
import typing

import pytest

import fdgen
from fdgen.cli import main
from fdgen.config import Block, ConfigKeys
from tests.helpers import cli

# The exceptions that docs/library.md lists.
KEYWORD_OF_FLAG = {("baselines", "no_network"): "network"}
NEED_NO_KEYWORD = {("find", "as_json")}
CONFIG_KEYS = {*Block.model_fields, *ConfigKeys.model_fields, "inputs", "outputs"}


def keywords_of(function):
    keywords = set()
    for name, parameter in inspect.signature(function).parameters.items():
        if parameter.kind == parameter.VAR_KEYWORD:
            (unpacked,) = typing.get_args(parameter.annotation)
            keywords |= unpacked.__annotations__.keys()
        else:
            keywords.add(name)
    return keywords


@pytest.mark.parametrize("command", main.commands)
def test_every_help_has_an_example(command):
    assert f"  fdgen {command} " in cli(command, "--help").stdout


def test_the_list_of_commands_cuts_no_summary_short():
    listing = cli("--help").stdout.partition("Commands:\n")[2].splitlines()
    assert len(listing) == len(main.commands)
    assert [line for line in listing if line.endswith("...")] == []


@pytest.mark.parametrize("command", main.commands)
def test_every_command_names_a_public_function_that_has_a_keyword_for_each_flag(command):
    name = re.search(r"In Python: `fdgen\.(\w+)`\n$", cli(command, "--help").stdout)[1]
    assert name in fdgen.__all__
    keywords = keywords_of(getattr(fdgen, name))
    if command == "generate":
        keywords |= CONFIG_KEYS
    flags = [flag.name for flag in main.commands[command].params if flag.param_type_name == "option"]
    wanted = {KEYWORD_OF_FLAG.get((command, flag), flag) for flag in flags if (command, flag) not in NEED_NO_KEYWORD}
    assert wanted <= keywords
