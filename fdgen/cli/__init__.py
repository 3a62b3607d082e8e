"""The `fdgen` command. Each command imports what it needs as it runs, which keeps `--help` quick."""

import click

from fdgen.cli import benchmarks, datasets, graphs, inspection
from fdgen.cli.common import CommandGroup
from fdgen.version import VERSION


@click.group(
    cls=CommandGroup,
    commands=[*datasets.COMMANDS, *inspection.COMMANDS, *benchmarks.COMMANDS, *graphs.COMMANDS],
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
@click.version_option(VERSION, message="fdgen %(version)s")
def main() -> None:
    """Generate labelled open F_d-graphs with flow, store them in Parquet, and time flow finders.

    \b
    Example:
      fdgen init && fdgen run fdgen.toml
    """
