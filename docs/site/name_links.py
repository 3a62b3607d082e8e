"""Linking each mention of a public name or of a command to its entry in the references."""

import re

from api_pages import FOLDER, public_names
from docutils import nodes
from sphinx import addnodes
from sphinx.application import Sphinx

from fdgen.cli import main

_COMMAND = re.compile(r"fdgen (\w+)( .*)?")
_NAME = re.compile(r"(?P<prefix>fdgen\.)?(?P<name>[\w.]+)(?P<arguments>\(.*\))?")
_TARGETS = {target.rpartition(".")[2]: target for target in public_names()}


def command_link(app: Sphinx, text: str) -> nodes.Element | None:
    command = _COMMAND.fullmatch(text)
    if command is None or command[1] not in main.commands:
        return None
    page = app.builder.get_relative_uri(app.env.docname, f"{FOLDER}/commands")
    return nodes.reference(refuri=f"{page}#fdgen-{command[1]}", internal=True)


def name_link(app: Sphinx, text: str) -> nodes.Element | None:
    mention = _NAME.fullmatch(text)
    if mention is None or mention["name"] not in _TARGETS:
        return None
    # A bare word such as `steps` or `read` may just as well be a keyword or a command.
    is_bare_word = mention["name"].isalpha() and mention["name"].islower()
    if is_bare_word and not mention["prefix"] and not mention["arguments"]:
        return None
    target = _TARGETS[mention["name"]]
    return addnodes.pending_xref(refdomain="py", reftype="obj", reftarget=target, refdoc=app.env.docname, refwarn=True)


def add_links(app: Sphinx, page: nodes.document) -> None:
    for code in list(page.findall(nodes.literal)):
        if not isinstance(code.parent, nodes.paragraph):  # It is in a heading, or in a link already.
            continue
        link = command_link(app, code.astext()) or name_link(app, code.astext())
        if link is not None:
            code.replace_self(link)
            link += code


def setup(app: Sphinx) -> None:
    app.connect("doctree-read", add_links)
