"""The `fdgen` command, which parses its arguments, calls the library and prints.

Each command imports what it needs as it runs, which keeps `--help` quick.
"""

import click

from fdgen.cli import benchmarks, datasets, finding, graphs, inspection, learning, preparing
from fdgen.cli.group import CommandGroup
from fdgen.version import VERSION

_COMMANDS = [
    *preparing.PREPARING_COMMANDS,
    *datasets.COMMANDS,
    *inspection.INSPECTION_COMMANDS,
    *learning.LEARNING_COMMANDS,
    *benchmarks.COMMANDS,
    *finding.FINDING_COMMANDS,
    *graphs.COMMANDS,
]


@click.group(
    cls=CommandGroup,
    commands=_COMMANDS,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
@click.version_option(VERSION, message="fdgen %(version)s")
def main() -> None:
    """Generate graphs with flow, store them in Parquet, and time the algorithms that find flow.

    The graphs describe measurement-based quantum computations on qubits or qudits.
    docs/tutorial.md shows the main commands, and docs/glossary.md explains the terms.

    \b
    Example:
      fdgen init && fdgen run fdgen.toml
    """
