"""Commands that prepare for the others: init and compile."""

from pathlib import Path

import click

import fdgen
from fdgen.cli.options import PATH, in_python, workers_option
from fdgen.support.text import printable


@click.command(epilog=in_python("write_starter_config"))
@click.argument("file", type=PATH, default="fdgen.toml")
def init(file: Path) -> None:
    """Write a config to start from, with comments.

    FILE is fdgen.toml by default. If it is "-", the config is printed.

    \b
    Example:
      fdgen init study.toml
    """
    from fdgen.config_config_starter import starter_text

    if str(file) == "-":
        click.echo(starter_text(), nl=False)
        return
    fdgen.write_starter_config(file)
    click.echo(printable(f"Wrote {file}. Edit it, and pass it to `fdgen run`."))


@click.command("compile", epilog=in_python("compile_kernels"))
@click.option("--d", type=int, multiple=True, help="Compile only what this dimension needs. It may be repeated.")
@workers_option
def compile_kernels(d: tuple[int, ...], workers: int | None) -> None:
    """Compile fdgen's inner loops ahead of time.

    Otherwise each is compiled when a large job first needs it. Use this when you build a container image.
    The variable NUMBA_CACHE_DIR chooses the folder in which the compiled code is kept.

    \b
    Example:
      fdgen compile --d 2 --d 3
    """
    dimensions = d if d else None
    fdgen.compile_kernels(dimensions, workers, progress=None)
    click.echo("The kernels are compiled.")


PREPARING_COMMANDS = [init, compile_kernels]
