"""Fitting docstrings and the commands' help, which are written for a terminal, to reStructuredText."""

import re

import click
from docutils import nodes
from sphinx.application import Sphinx
from sphinx.util import logging

_SIZE_OF_A_SET = re.compile(r"\|([IO])\|")
_PAGE = re.compile(r"\bdocs/([a-z-]+)\.md")


def as_rst(line: str) -> str:
    """Bars around a letter would be a substitution. The file of a page becomes a link to it."""
    line = _SIZE_OF_A_SET.sub(r"\\|\1\\|", line)
    return _PAGE.sub(r":doc:`/docs/\1`", line)


def fit_docstring(app: Sphinx, what: str, name: str, named: object, options: object, lines: list[str]) -> None:
    if not any(lines):
        logging.getLogger(__name__).warning("the public name %s has no docstring", name)
    is_in_example = False
    for number, line in enumerate(lines):
        if line.startswith(">>>"):
            is_in_example = True
        elif not line:
            is_in_example = False
        if not is_in_example:
            lines[number] = as_rst(line)


def fit_description(app: Sphinx, context: click.Context, lines: list[str]) -> None:
    """sphinx-click marks the lines of an example with bars. They become a block of code."""
    fitted = []
    for line in lines:
        if line.startswith("| Example"):
            fitted += [".. code-block:: sh", ""]
        elif line.startswith("| "):
            fitted.append(f"   {line.removeprefix('| ').strip()}")
        else:
            fitted.append(as_rst(line))
    lines[:] = fitted


def fit_options(app: Sphinx, context: click.Context, lines: list[str]) -> None:
    lines[:] = [as_rst(line) for line in lines]


def fit_dashes(app: Sphinx, page: nodes.document, name: str) -> None:
    """Sphinx puts two hyphens between a parameter and its description, and leaves it to smart quotes to join them."""
    for field in page.findall(nodes.field_body):
        for text in list(field.findall(nodes.Text)):
            if " -- " in text:
                text.parent.replace(text, nodes.Text(text.replace(" -- ", " – ")))


def setup(app: Sphinx) -> None:
    app.connect("autodoc-process-docstring", fit_docstring)
    app.connect("doctree-resolved", fit_dashes)
    app.connect("sphinx-click-process-description", fit_description)
    app.connect("sphinx-click-process-options", fit_options)
