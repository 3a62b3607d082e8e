import pytest

from fdgen.cli import main
from tests.helpers import cli


@pytest.mark.parametrize("command", main.commands)
def test_every_help_has_an_example(command):
    assert f"  fdgen {command} " in cli(command, "--help").stdout
