"""The `fdgen` command, which parses its arguments, calls the library and prints.

Each command imports what it needs as it runs, which keeps `--help` quick.
"""

import click

from fdgen.cli import benchmarks, datasets, graphs
from fdgen.cli.options import CommandGroup
from fdgen.version import VERSION


@click.group(
    cls=CommandGroup,
    commands=[*datasets.COMMANDS, *graphs.COMMANDS, *benchmarks.COMMANDS],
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
